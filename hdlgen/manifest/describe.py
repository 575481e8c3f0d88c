"""Writing `core.json`."""

from dataclasses import asdict
from fractions import Fraction
from typing import TYPE_CHECKING

from hdlgen.filters.deviation import in_decibels
from hdlgen.filters.resampling import ResamplingDesign
from hdlgen.filters.transfer import Transfer, VariableTransfer
from hdlgen.filters.variable import ChannelDesign, VariableDesign
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import PortSequencer, Sequencer
from hdlgen.manifest import FORMAT, Json, datapath, hardware
from hdlgen.spec.files import stored_options

if TYPE_CHECKING:  # Amaranth is slow to load, and reading a core has no need of it.
    from hdlgen.rtl.core_pipeline import CorePipeline


def describe(pipeline: "CorePipeline") -> Json:
    core = pipeline.core
    (design, quantized), budget = core.example, core.sized.budget
    record = {
        "format": FORMAT,
        "name": core.name,
        "spec": stored_options(core.spec),
        "delay": str(design.delay),
        "method": str(core.method),
        "center": str(design.center),
        "order": design.order,
        "sections": [section.name for section in core.structure],
        "coef_bits": core.sized.realisation.coef_bits,
        "guard_bits": core.datapath.guard_bits,
        "latency_cycles": pipeline.latency_cycles,
        "lanes": int(core.spec.lanes),
        "channels": core.spec.channels,
        "cycles_per_sample": pipeline.cycles_per_sample,
        "idle_in_reset": True,
        **describe_port(core.datapath.sequencer),
        "delay_offset": core.delay_offset,
        "response_error_db": core.deviation.response_db,
        "response_error_at": {
            "frequency": round(core.worst_case.frequency, 6),
            "delay": core.worst_case.delay,
        },
        **({} if core.step_error is None else {"step_error_db": in_decibels(core.step_error)}),
        "error_bound_lsb": budget.error_bound_lsb,
        "rounding_bound_lsb": budget.rounding_bound_lsb,
        "settling_samples": core.settling_samples,
        "band": list(core.band),
        "delay_error": _rounded(core.deviation.delay_samples),
        "gain_error_db": _rounded(core.deviation.gain_db),
        "flatness": {"ideal": asdict(design.flatness), "quantized": asdict(core.flatness)},
        "warnings": pipeline.warnings,
        "cost": asdict(core.sized.cost),
        "ideal": describe_filter(design.transfer, design.bulk_delay, exact=True),
        "quantized": describe_filter(quantized, design.bulk_delay, exact=False),
    }
    if isinstance(core.design, VariableDesign):
        record["variable_design"] = _describe_variable(core.design)
    if isinstance(core.design, ChannelDesign):
        record["channel_delays"] = list(map(str, core.design.delays))
    return record | {
        "hardware": hardware.encode(core.hardware),
        "datapath": datapath.encode(core.datapath),
    }


def describe_port(sequencer: Sequencer) -> Json:
    if isinstance(sequencer, PhaseSequencer) and sequencer.tuning:
        return {"step_bits": sequencer.tuning.fraction_bits, "step_width": sequencer.tuning.width}
    if not isinstance(sequencer, PortSequencer):
        return {}
    shortest, longest = map(float, sequencer.limits)
    return {
        "min_delay": shortest,
        "max_delay": longest,
        "delay_bits": sequencer.fraction_bits,
        "delay_width": sequencer.port.width,
    }


def _describe_variable(design: VariableDesign) -> Json:
    aim = {
        "band": design.band and list(design.band),
        "lower_rate": design.lower_rate if isinstance(design, ResamplingDesign) else 1,
    }
    if isinstance(design.transfer, VariableTransfer):
        return aim | describe_polynomials(design.transfer, design.shortest_delay)
    return aim | {
        "kind": "tables",
        "shortest_delay": str(design.shortest_delay),
        "coef_bits": design.transfer.coef_bits,
        "is_fir": design.transfer.is_fir,
        "rest_tap": design.transfer.rest_tap,
    }


def describe_polynomials(transfer: VariableTransfer, shortest_delay: Fraction) -> Json:
    b, a = ([list(map(str, p)) for p in side] for side in (transfer.b, transfer.a))
    return {"kind": "polynomials", "shortest_delay": str(shortest_delay), "b": b, "a": a}


def describe_filter(transfer: Transfer, bulk_delay: int, *, exact: bool) -> Json:
    # An all-pass whose last coefficient is zero still reads as b = a reversed.
    padded = (*transfer.a, *[Fraction(0)] * (len(transfer.b) - len(transfer.a)))
    b, a = transfer.b, padded if padded[::-1] == transfer.b else transfer.a
    record: Json = {"b": list(map(float, b)), "a": list(map(float, a)), "bulk_delay": bulk_delay}
    if exact:
        record |= {"b_exact": list(map(str, b)), "a_exact": list(map(str, a))}
    return record


def _rounded(value: float) -> float:
    """Without the last digits, which differ from one platform to the next."""
    return float(f"{round(value, 10):.5g}")
