"""The check that `generate` makes on a circuit before it writes it."""

import math
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from hdlgen.arrays import Words
from hdlgen.errors import HdlgenError
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.model import python_model
from hdlgen.fixed.sequencer import Controls, PortSequencer
from hdlgen.graph.nodes import Delay
from hdlgen.manifest.stored import StoredCore
from hdlgen.planning.stand_in import SHORT_LINE_SAMPLES, stand_in
from hdlgen.ports import INPUT_STREAM, OUTPUT_STREAM, RESET
from hdlgen.rtl.emit.emulator import Emulator
from hdlgen.rtl.export import Export
from hdlgen.rtl.pipeline import Pipeline
from hdlgen.signals.port_stimuli import near_controls
from hdlgen.signals.reference import reference
from hdlgen.signals.stimuli import Source
from hdlgen.signals.vectors import in_bound_decimals

_STEPS_IN_A_SECOND = 6_000_000
_WORTHWHILE_SAVING = 3

# Once the signal has reached the last tap, this many more samples of each channel follow.
_FURTHER_SAMPLES = 24

# Whether the source offers a beat, and the sink takes one. The lengths have no common factor.
_OFFERS, _TAKES = (1,) * 12 + (0,), (1,) * 9 + (0, 0)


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
    resampler whose phase hardly moves gets both.
    """
    emulator, quicker = _emulator(export), stand_in(core.datapath, core.design)
    slots = _slots(core.datapath)
    steps = slots // core.lanes * core.cycles_per_sample * emulator.steps_per_clock
    is_slow = steps > _STEPS_IN_A_SECOND and slots > _WORTHWHILE_SAVING * _slots(quicker.datapath)
    if not is_slow:
        _compare(emulator, core)
    if is_slow or _stays_near_a_sample(core.datapath):
        pipeline = Pipeline(replace(export.pipeline.plan, datapath=quicker.datapath))
        core = replace(core, **quicker._asdict(), latency_cycles=pipeline.latency_cycles)
        _compare(_emulator(Export(pipeline, core.name)), core)


def _stays_near_a_sample(datapath: Datapath) -> bool:
    """Most of a resampler's taps are all but zero there."""
    step = datapath.sequencer.steps.nominal
    return datapath.is_resampler and abs(step - round(step)) * _slots(datapath) < datapath.channels


def _compare(emulator: Emulator, core: StoredCore) -> None:
    rows = _rows(core.datapath)
    samples = Source(core).noise(rows + -rows % core.lanes)
    controls = near_controls(core, len(samples), SHORT_LINE_SAMPLES)
    expected = python_model(core.datapath).process(samples, **controls).ravel()
    output = _played(emulator, core, samples, controls, len(expected))
    if len(output) < len(expected):
        raise WrongCircuitError(f"it gave {len(output)} samples where {len(expected)} were due")
    if len(wrong := np.flatnonzero(output != expected)):
        first = wrong[0]
        raise WrongCircuitError(
            f"its sample {first} is {output[first]}, and the model's is {expected[first]}"
        )
    exact = in_bound_decimals(reference(core).process(samples, **controls).ravel())
    if (error_lsb := in_bound_decimals(np.abs(output - exact)).max()) > core.error_bound_lsb:
        raise WrongCircuitError(
            f"it is {error_lsb:g} LSB from the exact filter, and its bound is "
            f"{core.error_bound_lsb:g}"
        )


def _rows(datapath: Datapath) -> int:
    """No path through the graph has more delays than the whole of it."""
    wholes = datapath.sequencer.longest_whole
    if isinstance(datapath.sequencer, PortSequencer):
        wholes = min(wholes, SHORT_LINE_SAMPLES)
    return wholes + len(dict(datapath.graph.of_kind(Delay))) + _FURTHER_SAMPLES


def _slots(datapath: Datapath) -> int:
    """This is the number of samples on the core's faster side."""
    outputs_per_input = 1 / min(1.0, float(datapath.sequencer.steps.shortest))
    return math.ceil(_rows(datapath) * datapath.channels * outputs_per_input)


def _emulator(export: Export) -> Emulator:
    payload = [port.name for port in export.pipeline.interface.input.payload_ports]
    return Emulator(
        export.reading.circuit,
        inputs=[RESET, INPUT_STREAM.valid, INPUT_STREAM.last, OUTPUT_STREAM.ready, *payload],
        outputs=[INPUT_STREAM.ready, OUTPUT_STREAM.valid, OUTPUT_STREAM.data],
    )


def _played(
    emulator: Emulator, core: StoredCore, samples: Words, controls: Controls, count: int
) -> Words:
    """Gives the first `count` outputs from reset, or those that came in ample time."""
    source, sink = core.interface.input, core.interface.output
    beats, due = source.port_values(samples, controls), count // sink.words
    ample_clocks = 4 * ((len(beats) + due) * core.cycles_per_sample + core.latency_cycles)
    clock, taken, is_offered = emulator.start().send, 0, 0
    answers: list[int] = []
    clock((1, 0, 0, 0, *beats[0]))
    for offers, takes in islice(zip(cycle(_OFFERS), cycle(_TAKES)), ample_clocks):
        is_offered = taken < len(beats) and (is_offered or offers)
        is_ready, is_valid, answer = clock((0, is_offered, 0, takes, *beats[taken % len(beats)]))
        if is_offered and is_ready:
            taken, is_offered = taken + 1, 0
        if is_valid and takes:
            answers.append(answer)
            if len(answers) == due:
                break
    return sink.from_bytes(b"".join(a.to_bytes(sink.size_bytes, "little") for a in answers))[0]
