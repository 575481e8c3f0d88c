"""Reading `core.json`. Every field is checked, since the file may have been edited."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import msgspec

from hdlgen.beat import Interface
from hdlgen.chips import GENERIC
from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.filters.design import FixedDesign
from hdlgen.filters.polynomials import roots_within
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.chain import DatapathChain
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.realisation import SETTLING_POLE_RADIUS
from hdlgen.graph.reduction import transfer_function
from hdlgen.manifest import FILE_NAME, FORMAT, Json, datapath, hardware, schema
from hdlgen.manifest.blocks import StoredBlock, check_chain, stored_blocks
from hdlgen.manifest.designs import stored_design, stored_example
from hdlgen.manifest.format_1 import from_format_1
from hdlgen.manifest.format_2 import from_format_2, lacks_taps
from hdlgen.manifest.replacing import require_finished
from hdlgen.manifest.schema import require
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.spec.identifiers import module_name
from hdlgen.spec.options import DEFAULT_OUT
from hdlgen.spec.quantities import HERTZ, Band, parse_quantity
from hdlgen.writing import require_readable


@dataclass(frozen=True)
class StoredCore:
    """A core as its `core.json` describes it. In a chain, the design, the example, the data path
    and the hardware are those of its main block."""

    name: str
    design: FixedDesign | VariableDesign
    """The error bound is against this design."""
    example: FixedDesign
    """This is that design at its delay, or at one of them."""
    datapath: Datapath
    hardware: HardwarePlan | None
    """Formats 1 and 2 did not store it."""
    band: Band
    latency_cycles: int
    lanes: int
    cycles_per_sample: int
    idle_in_reset: bool
    """If so, it holds its ready and its valid low while the reset is high."""
    response_error_db: float | None
    """Format 1 stated none."""
    response_error_at: schema.WorstCaseRecord | None
    error_bound_lsb: float
    rounding_bound_lsb: float
    settling_samples: int | None
    sample_rate_hz: Fraction | None
    clock_mhz: float | None
    """The core was made for this clock."""
    warnings: Sequence[str] = ()
    """These say what is known to be wrong with its files. Every command passes them on."""
    aliasing_db: float | None = None
    aliasing_at: float | None = None
    """A resampler's aliasing is at its worst for a tone of this frequency."""
    ahead: Sequence[StoredBlock] = ()
    behind: Sequence[StoredBlock] = ()

    @property
    def blocks(self) -> list[StoredBlock]:
        return [*self.ahead, StoredBlock(self.design, self.datapath, self.hardware), *self.behind]

    @cached_property
    def chain(self) -> DatapathChain:
        return DatapathChain([block.datapath for block in self.blocks], self.lanes)

    @cached_property
    def interface(self) -> Interface:
        if self.hardware is None:
            return Interface.of(self.chain)
        return Interface.of(self.chain, self.hardware.user_bits, self.hardware.has_registers)

    @property
    def device(self) -> str | None:
        """The core was generated for this part, if for any."""
        chip = self.hardware.chip if self.hardware else GENERIC
        return None if chip is GENERIC else chip.name

    @property
    def beats_to_fill(self) -> int:
        """This many beats go by before the first one has passed the line."""
        return -(-self.chain.reach * self.datapath.channels // self.lanes)


@os_errors_explained("read")
def load(folder: Path) -> StoredCore:
    require_finished(folder)
    with _reading(folder) as record:
        core = interpret(record)
        if record["format"] != 2 or not lacks_taps(record):
            return core
    warning = (
        f"the hardware in {folder} is wrong: the hdlgen that wrote it left out all the taps but "
        f"one. Do not use it; write it again with {regenerating_command(folder)}"
    )
    return replace(core, warnings=[warning])


def digest(content: bytes) -> str:
    # A checkout on Windows changes the line ends, and that is no edit.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def file_digests(folder: Path) -> Mapping[str, str]:
    """Gives the digests of the files that were written with the core."""
    with _reading(folder) as record:
        return msgspec.convert(record.get("files", {}), dict[str, str])


def stored_format(folder: Path) -> int:
    with _reading(folder) as record:
        return int(record["format"])


def regenerating_command(folder: Path) -> str:
    # The parent of "." is "." again.
    parent = folder.parent if folder.name not in ("", "..") else folder / ".."
    return f"hdlgen generate {folder / 'spec.toml'} --out {parent}"


def verilog_file(folder: Path, core: StoredCore) -> Path:
    if not (path := folder / f"{core.name}.v").is_file():
        raise RequestError(f"{path} is missing; {regenerating_command(folder)} writes it")
    require_readable(path)
    return path


def interpret(fields: Json) -> StoredCore:
    """Raises ValueError, with the field that is wrong."""
    record = msgspec.convert(_in_todays_format(fields), schema.CoreRecord)
    try:
        name = module_name(record.name)
    except ValueError as problem:
        raise ValueError(f"name {problem}") from None
    stored, example = datapath.decode(record.datapath), stored_example(record)
    ahead, lanes = stored_blocks(record.blocks_ahead, record.lanes)
    _check_datapath(fields, record, stored, lanes)
    behind, out_lanes = stored_blocks(record.blocks_behind, stored.sequencer.lanes_out(lanes))
    require(record.out_lanes in (None, out_lanes), "out_lanes differs from the sequencer's")
    require(record.band[0] <= record.band[1], "band does not rise")
    require(
        record.settling_samples is None
        or record.settling_samples >= stored.sequencer.longest_whole,
        "settling_samples is shorter than the line",
    )
    core = StoredCore(
        name=name,
        design=stored_design(fields, record, stored, example),
        example=example,
        datapath=stored,
        hardware=hardware.decode(plan, stored, lanes) if (plan := record.hardware) else None,
        band=Band(*record.band),
        latency_cycles=record.latency_cycles,
        lanes=record.lanes,
        cycles_per_sample=record.cycles_per_sample,
        idle_in_reset=record.idle_in_reset,
        response_error_db=record.response_error_db,
        response_error_at=record.response_error_at,
        error_bound_lsb=record.error_bound_lsb,
        rounding_bound_lsb=record.rounding_bound_lsb,
        settling_samples=record.settling_samples,
        sample_rate_hz=_hertz(record, "sample_rate"),
        clock_mhz=float(clock / 10**6) if (clock := _hertz(record, "clock")) else None,
        aliasing_db=record.aliasing_db,
        aliasing_at=record.aliasing_at,
        ahead=ahead,
        behind=behind,
    )
    check_chain(core.chain)
    if registers := core.interface.registers:
        require(bool(registers.side_ports), "has_registers needs a side port")
        require(fields.get("registers") == registers.addresses, "registers differs from the ports'")
    return core


def _in_todays_format(fields: Json) -> Json:
    if fields["format"] == FORMAT:
        return fields
    return from_format_2(fields if fields["format"] == 2 else from_format_1(fields))


def _check_datapath(fields: Json, record: schema.CoreRecord, stored: Datapath, lanes: int) -> None:
    require(record.channels == stored.channels, "channels differs from the data path's")
    require(record.lanes == 1 or record.channels == 1, "lanes does not go with channels")
    require(stored.mix is None or stored.mix.lanes == lanes, "lanes differs from the mix's")
    require(stored.sequencer.serves_lanes(lanes), "lanes differs from the sequencer's")
    for key, value in stored.facts.items():
        require(fields.get(key) == value, f"{key} differs from the data path's, {value}")
    poles = transfer_function(stored.graph).a
    require(roots_within(poles, SETTLING_POLE_RADIUS), "the data path is not stable")


def _hertz(record: schema.CoreRecord, key: str) -> Fraction | None:
    if key not in record.spec:
        return None
    rate = parse_quantity(str(record.spec[key]), HERTZ)
    if rate is None or rate.value <= 0:
        raise ValueError(f"{key} is not a rate")
    return rate.value


class _Header(msgspec.Struct):
    format: schema.Count


@contextmanager
def _reading(folder: Path) -> Iterator[Json]:
    """Whatever is wrong with the file, there or in the `with` block, becomes a `RequestError`."""
    path = folder / FILE_NAME
    if not path.is_file():
        nearby = (folder.parent, DEFAULT_OUT / folder)
        hints = (f"; give the folder, {near}" for near in nearby if (near / FILE_NAME).exists())
        raise RequestError(
            f"{folder} is not a core's folder: it has no {FILE_NAME}"
            + next(hints, "; hdlgen generate --delay 2.3 --name fd writes one to rtl_out/fd")
        )
    try:
        record = json.loads(path.read_bytes())
        if (format := msgspec.convert(record, _Header).format) > FORMAT:
            raise RequestError(
                f"{path} has format {format}, and this hdlgen reads up to format {FORMAT}; "
                "upgrade hdlgen"
            )
        yield record
    except OSError as problem:
        raise RequestError(f"cannot read {path}: {problem.strerror}") from None
    except (ValueError, ArithmeticError, RecursionError, msgspec.ValidationError) as problem:
        raise RequestError(
            f"{path} is damaged ({problem}); write it again with "
            f"{regenerating_command(folder)} --force"
        ) from None
