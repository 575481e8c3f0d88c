"""Writing and reading `core.json`."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from hdlgen.errors import RequestError
from hdlgen.filters.design import Design
from hdlgen.filters.families import prototype
from hdlgen.filters.families.prototype import Prototype
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.steering import Steering
from hdlgen.manifest import datapath
from hdlgen.manifest.datapath import Json
from hdlgen.rtl.pipeline import Pipeline
from hdlgen.spec import Method, Spec
from hdlgen.spec.files import stored_options
from hdlgen.spec.identifiers import module_name
from hdlgen.spec.quantities import HERTZ, Band, parse_quantity

FILE_NAME = "core.json"
FORMAT = 1


@dataclass(frozen=True)
class StoredCore:
    """A core as its `core.json` describes it."""

    name: str
    design: Design
    datapath: Datapath
    band: Band
    latency_cycles: int
    lanes: int
    cycles_per_sample: int
    method: Method
    error_bound_lsb: float
    settling_samples: int | None
    sample_rate_hz: Fraction | None

    def transfer_at(self, fraction: int) -> Transfer:
        """The exact design of a run-time core, that many codes above its shortest delay."""
        steering = self.datapath.steering
        assert steering is not None
        family = _family(self.method, steering.order)
        return family.transfer(Fraction(steering.min_code + fraction, 1 << steering.delay_bits))

    @property
    def line_samples(self) -> int:
        """How far back each channel's delay line reaches."""
        steering = self.datapath.steering
        return steering.longest_lag if steering else self.design.bulk_delay


@cache
def _family(method: Method, order: int) -> Prototype:
    return prototype(Spec(delay=0, method=method, order=order))


def describe(pipeline: Pipeline) -> Json:
    core = pipeline.core
    realisation, budget = core.sized.realisation, core.sized.budget
    return {
        "format": FORMAT,
        "name": core.name,
        "spec": stored_options(core.spec),
        "delay": str(core.design.delay),
        "method": core.method.value,
        "center": str(core.design.center),
        "order": core.design.order,
        "sections": [stage.name for stage in core.structure],
        "coef_bits": realisation.coef_bits,
        "guard_bits": core.datapath.guard_bits,
        "latency_cycles": pipeline.latency_cycles,
        "lanes": core.spec.lanes,
        "channels": core.spec.channels,
        "cycles_per_sample": pipeline.folding.phases,
        **_delay_port(core.datapath.steering),
        "error_bound_lsb": budget.error_bound_lsb,
        "rounding_bound_lsb": budget.rounding_bound_lsb,
        "settling_samples": core.settling_samples,
        "band": list(core.band),
        "delay_error": _rounded(core.deviation.delay_samples),
        "gain_error_db": _rounded(core.deviation.gain_db),
        "flatness": {"ideal": asdict(core.design.flatness), "quantized": asdict(core.flatness)},
        "warnings": pipeline.warnings,
        "cost": asdict(core.sized.cost),
        "ideal": describe_filter(core.design.transfer, core.design.bulk_delay, exact=True),
        "quantized": describe_filter(realisation.transfer, core.design.bulk_delay, exact=False),
        "datapath": datapath.encode(core.datapath),
    }


def _delay_port(steering: Steering | None) -> Json:
    if steering is None:
        return {}
    return {
        "min_delay": steering.min_code / 2**steering.delay_bits,
        "max_delay": steering.max_code / 2**steering.delay_bits,
        "delay_bits": steering.delay_bits,
        "delay_width": steering.port_width,
    }


def _rounded(value: float) -> float:
    """Without the last digits, which differ from one platform to the next."""
    return float(f"{round(value, 10):.5g}")


def describe_filter(transfer: Transfer, bulk_delay: int, *, exact: bool) -> Json:
    # An all-pass whose last coefficient is zero still reads as b = a reversed.
    padded = (*transfer.a, *[Fraction(0)] * (len(transfer.b) - len(transfer.a)))
    b, a = transfer.b, padded if padded[::-1] == transfer.b else transfer.a
    record: Json = {"b": list(map(float, b)), "a": list(map(float, a)), "bulk_delay": bulk_delay}
    if exact:
        record |= {"b_exact": list(map(str, b)), "a_exact": list(map(str, a))}
    return record


def interpret(record: Mapping[str, Any]) -> StoredCore:
    ideal = record["ideal"]
    transfer = Transfer(*(tuple(map(Fraction, ideal[key])) for key in ("b_exact", "a_exact")))
    delay, center = Fraction(record["delay"]), Fraction(record["center"])
    design = Design(delay, int(ideal["bulk_delay"]), transfer, center=center)
    settling = record["settling_samples"]
    rate = parse_quantity(record["spec"].get("sample_rate", ""), HERTZ)
    return StoredCore(
        name=module_name(record["name"]),
        design=design,
        datapath=datapath.decode(record["datapath"], design.bulk_delay),
        band=Band(*map(float, record["band"])),
        latency_cycles=int(record["latency_cycles"]),
        lanes=int(record["lanes"]),
        cycles_per_sample=int(record["cycles_per_sample"]),
        method=Method(record["method"]),
        error_bound_lsb=float(record["error_bound_lsb"]),
        settling_samples=None if settling is None else int(settling),
        sample_rate_hz=None if rate is None else rate.value,
    )


def read_record(folder: Path) -> Json:
    path = folder / FILE_NAME
    if not path.is_file():
        hint = f"; give the folder, {folder.parent}" if (folder.parent / FILE_NAME).exists() else ""
        raise RequestError(
            f"{folder} is not a core's folder: it has no {FILE_NAME}"
            + (hint or "; hdlgen generate --delay 2.3 --name fd writes one to rtl_out/fd")
        )
    try:
        record = json.loads(path.read_bytes())
        newer = record["format"] > FORMAT
    except OSError as problem:
        raise RequestError(f"cannot read {path}: {problem.strerror}") from None
    except (ValueError, KeyError, TypeError) as problem:
        raise _damaged(folder, problem) from None
    if newer:
        raise RequestError(
            f"{path} has format {record['format']}, and this hdlgen reads up to format {FORMAT}; "
            "upgrade hdlgen"
        )
    return dict(record)


def load(folder: Path) -> StoredCore:
    record = read_record(folder)
    try:
        return interpret(record)
    except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError) as problem:
        raise _damaged(folder, problem) from None


def verilog_file(folder: Path, core: StoredCore) -> Path:
    if not (path := folder / f"{core.name}.v").is_file():
        raise RequestError(f"{path} is missing; hdlgen generate {folder / 'spec.toml'} writes it")
    return path


def _damaged(folder: Path, problem: Exception) -> RequestError:
    cause = f"{problem} is missing" if isinstance(problem, KeyError) else str(problem)
    return RequestError(
        f"{folder / FILE_NAME} is damaged ({cause}); write it again with "
        f"hdlgen generate {folder / 'spec.toml'} --out {folder.parent} --force"
    )
