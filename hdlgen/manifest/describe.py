"""Describes a core as `core.json` does."""

from dataclasses import asdict
from fractions import Fraction
from typing import TYPE_CHECKING

from hdlgen.filters.transfer import Transfer
from hdlgen.manifest import FORMAT, Json, datapath, hardware
from hdlgen.manifest.blocks import describe_blocks
from hdlgen.manifest.designs import describe_design
from hdlgen.spec.files import stored_options

if TYPE_CHECKING:  # Amaranth is slow to load, and reading a core has no need of it.
    from hdlgen.rtl.core_pipeline import CorePipeline
    from hdlgen.rtl.usage.totals import Usage


def describe(pipeline: "CorePipeline") -> Json:
    core = pipeline.core
    (design, quantized), budget = core.example, core.budget
    registers = pipeline.chain.interface.registers
    return {
        "format": FORMAT,
        "name": core.name,
        "spec": stored_options(core.spec),
        "delay": str(design.delay),
        "method": str(core.method),
        "center": str(design.center),
        "order": design.order,
        "sections": [section.name for section in core.structure],
        "coef_bits": core.sized.realisation.coef_bits,
        "guard_bits": core.guard_bits,
        "latency_cycles": pipeline.chain.latency_cycles,
        "lanes": int(core.spec.lanes),
        "out_lanes": core.chain.out_lanes,
        "channels": core.spec.channels,
        "cycles_per_sample": pipeline.chain.cycles_per_sample,
        "idle_in_reset": True,
        **core.datapath.facts,
        **({"registers": registers.addresses} if registers else {}),
        "delay_offset": core.delay_offset,
        "response_error_db": core.deviation.response_db,
        "response_error_at": {
            "frequency": round(core.worst_case.frequency, 6),
            "delay": core.worst_case.delay,
        },
        **core.accuracy.facts,
        "error_bound_lsb": budget.error_bound_lsb,
        "rounding_bound_lsb": budget.rounding_bound_lsb,
        "settling_samples": core.settling_samples,
        "band": list(core.band),
        "delay_error": _rounded(core.deviation.delay_samples),
        "gain_error_db": _rounded(core.deviation.gain_db),
        "flatness": {"ideal": asdict(design.flatness), "quantized": asdict(core.flatness)},
        "warnings": pipeline.warnings,
        "cost": asdict(core.cost),
        "ideal": describe_filter(design.transfer, design.bulk_delay, exact=True),
        "quantized": describe_filter(quantized, design.bulk_delay, exact=False),
        **describe_design(core.design),
        "hardware": hardware.encode(core.hardware),
        "datapath": datapath.encode(core.datapath),
        **describe_blocks(core),
    }


def describe_usage(usage: "Usage") -> Json:
    """Gives the keys of `cost` that are counted in the finished circuit."""
    return {
        "device": usage.chip.name,
        "dsps": usage.dsps,
        "rams": usage.rams,
        "memory_bits": usage.memory_bits,
    }


def describe_filter(transfer: Transfer, bulk_delay: int, *, exact: bool) -> Json:
    # An all-pass whose last coefficient is zero still reads as b = a reversed.
    padded = (*transfer.a, *[Fraction(0)] * (len(transfer.b) - len(transfer.a)))
    b, a = transfer.b, padded if padded[::-1] == transfer.b else transfer.a
    record: Json = {"b": list(map(float, b)), "a": list(map(float, a)), "bulk_delay": bulk_delay}
    if exact:
        record |= {"b_exact": list(map(str, b)), "a_exact": list(map(str, a))}
    return record


def _rounded(value: float) -> float:
    """Drops the last digits, which differ from one platform to the next."""
    return float(f"{round(value, 10):.5g}")
