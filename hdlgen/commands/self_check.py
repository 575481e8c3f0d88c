"""The check that `generate` makes on a circuit before it writes it."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from hdlgen.arrays import Words
from hdlgen.commands.emulated_bench import EmulatedBench
from hdlgen.errors import HdlgenError
from hdlgen.fixed.model import python_model
from hdlgen.fixed.sequencer import Controls
from hdlgen.graph.nodes import Delay
from hdlgen.manifest.blocks import StoredBlock
from hdlgen.manifest.stored import StoredCore
from hdlgen.rtl.chain import Chain
from hdlgen.rtl.export import Export
from hdlgen.rtl.pipeline import Pipeline
from hdlgen.signals.of_kind import SHORT_LINE_SAMPLES, reference, signals_of
from hdlgen.signals.register_writes import RegisterWrites
from hdlgen.signals.stimuli import Source
from hdlgen.signals.vectors import in_bound_decimals
from hdlgen.spec.side_port import SidePort

_WORK_IN_A_SECOND = 6_000_000
_WORTHWHILE_SAVING = 3

# Once the signal has reached the last tap, this many more samples of each channel follow.
_FURTHER_SAMPLES = 24
_BEATS_PER_COMMIT = 4


class WrongCircuitError(HdlgenError):
    """The circuit does not do what its design says. No request can cause that."""

    def __init__(self, finding: str) -> None:
        super().__init__(
            f"the core that hdlgen built is wrong, so nothing was written: {finding}. This is a "
            "fault in hdlgen, and not in your request. Please report it, with the options that "
            "you gave"
        )


def require_right_circuit(export: Export, core: StoredCore) -> None:
    """Plays noise through the circuit until it has reached every tap, with gaps and stalls.

    Where that would take too long, a stand-in is built in the same way and takes its place. A
    resampler whose phase hardly moves gets both. A chain that takes too long is played for as long
    as there is time, and then each of its blocks has a stand-in.
    """
    bench, rows = EmulatedBench(export), _rows(core)
    work = _slots(core) // core.lanes * core.cycles_per_sample * bench.statements_per_clock
    is_slow = work > _WORK_IN_A_SECOND
    if len(core.blocks) == 1:
        is_slow &= _slots(core) > _WORTHWHILE_SAVING * _slots(signals_of(core).stand_in())
    if not is_slow:
        _compare(bench, core, rows)
    elif len(core.blocks) > 1:
        _compare(bench, core, max(1, rows * _WORK_IN_A_SECOND // (2 * work)))
        _require_bound(core, *_noise(core, rows))
    for block, pipeline in zip(core.blocks, export.chain.blocks, strict=True):
        alone = _alone(core, block, pipeline)
        if is_slow or _stays_near_a_sample(alone):
            quicker = signals_of(alone).stand_in()
            has_registers = alone is core and pipeline.plan.has_registers
            plan = replace(
                pipeline.plan,
                datapath=quicker.datapath,
                carried_bits=0,
                has_registers=has_registers,
            )
            chain = Chain(Pipeline(plan))
            quicker = replace(quicker, latency_cycles=chain.latency_cycles)
            stand_in = EmulatedBench(Export(chain, core.name))
            _compare(stand_in, quicker, _rows(quicker), is_whole=alone is core)


def _alone(core: StoredCore, block: StoredBlock, pipeline: Pipeline) -> StoredCore:
    if len(core.blocks) == 1:
        return core
    timing = {"lanes": pipeline.plan.lanes, "cycles_per_sample": pipeline.cycles_per_sample}
    return replace(core, **block._asdict(), **timing, ahead=(), behind=())  # type: ignore[arg-type]


def _stays_near_a_sample(core: StoredCore) -> bool:
    """Most of a resampler's taps are all but zero there."""
    sequencer = core.datapath.sequencer
    step = sequencer.steps.nominal
    is_slow = abs(step - round(step)) * _slots(core) < core.datapath.channels
    return is_slow and sequencer.fraction_count > 1 and not sequencer.is_one_for_one


def _noise(core: StoredCore, rows: int, divisor: int = 1) -> tuple[Words, Controls]:
    samples, source = Source(core).noise(rows + -rows % core.lanes, divisor), Source(core)
    channels = core.datapath.channels
    return samples, {
        port.name: source.between(*_near_codes(port), len(samples), channels * port.fields)
        for port in core.datapath.side_ports
    }


def _compare(bench: EmulatedBench, core: StoredCore, rows: int, *, is_whole: bool = True) -> None:
    """A block of a chain has no bound of its own, and its input never fills all of its word."""
    samples, controls = _noise(core, rows, 1 if is_whole else 2)
    writes = RegisterWrites(bench.interface)
    controls = writes.held(controls, _BEATS_PER_COMMIT)
    answer = python_model(*core.chain.datapaths).process(samples, **controls)
    by_beat = partial(_in_beat_order, channels=core.datapath.channels)
    expected = by_beat(answer, core.chain.out_lanes)
    codes = {port: by_beat(each, core.lanes) for port, each in controls.items()}
    given = by_beat(samples, core.lanes), codes, writes.ahead_of(controls)
    output = bench.played(*given, count=len(expected))
    if len(output) < len(expected):
        raise WrongCircuitError(f"it gave {len(output)} samples where {len(expected)} were due")
    if len(wrong := np.flatnonzero(output != expected)):
        first = wrong[0]
        raise WrongCircuitError(
            f"its sample {first} is {output[first]}, and the model's is {expected[first]}"
        )
    if is_whole:
        _require_bound(core, samples, controls, output)


def _in_beat_order(rows: Words, lanes: int, channels: int) -> Words:
    """Only inside a chain can there be both. A beat then holds the lanes of one channel."""
    return rows.reshape(-1, lanes, channels, rows.shape[1] // channels).swapaxes(1, 2).ravel()


def _require_bound(
    core: StoredCore, samples: Words, controls: Controls, output: Words | None = None
) -> None:
    if output is None:
        output = python_model(*core.chain.datapaths).process(samples, **controls).ravel()
    exact = in_bound_decimals(reference(core).process(samples, **controls).ravel())
    error_lsb = in_bound_decimals(np.abs(output - exact)).max(initial=0)
    if error_lsb > core.error_bound_lsb:
        raise WrongCircuitError(
            f"it is {error_lsb:g} LSB from the exact filter, and its bound is "
            f"{core.error_bound_lsb:g}"
        )


def _near_codes(port: SidePort) -> tuple[int, int]:
    """Gives the part of its range that keeps a line short."""
    codes = port.codes
    near = codes.min_code + SHORT_LINE_SAMPLES * codes.codes_per_sample
    return codes.min_code, min(codes.max_code, near)


def _rows(core: StoredCore) -> int:
    """No path through a graph has more delays than the whole of it."""
    datapath, step = core.datapath, core.chain.steps.longest
    further = max(_FURTHER_SAMPLES if step >= Fraction(1, 16) else 1, math.ceil(4 * step))
    if core.ahead or core.behind:
        return core.chain.reach + further
    near = {port.name: np.array(_near_codes(port)) for port in datapath.side_ports}
    wholes = datapath.sequencer.longest_whole_with(near)
    return wholes + len(dict(datapath.graph.of_kind(Delay))) + further


def _slots(core: StoredCore) -> int:
    """This is the number of samples on the core's faster side."""
    outputs_per_input = 1 / min(1.0, float(core.chain.steps.shortest))
    return math.ceil(_rows(core) * core.datapath.channels * outputs_per_input)
