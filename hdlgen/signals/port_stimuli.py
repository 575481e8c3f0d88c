"""The stimuli that move a side port."""

import math

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import Codes, Controls, PortSequencer
from hdlgen.manifest.stored import StoredCore
from hdlgen.ports import DELAY, STEP
from hdlgen.signals.stimuli import Source, Stimulus

_MOST_FRACTIONS, _SPREAD_FRACTIONS = 1 << 16, 4001
_SWEPT_SAMPLES = 3.5
_SWEEP_STEPS_PER_SAMPLE = 16


def port_stimuli(core: StoredCore) -> list[Stimulus]:
    """None, for a core without one."""
    port = core.datapath.sequencer
    if isinstance(port, PhaseSequencer) and port.tuning:
        return _step_stimuli(core, port.tuning)
    return _delay_stimuli(core, port) if isinstance(port, PortSequencer) else []


def _step_stimuli(core: StoredCore, codes: Codes) -> list[Stimulus]:
    source, channels = Source(core), core.datapath.channels
    # However narrow the range, going back and then further on crosses a whole sample both ways.
    rows = source.shared(400)
    steps = {
        "shortest and longest step": source.everywhere(
            np.repeat([codes.min_code, codes.max_code], [rows // 3, 2 * rows // 3]), channels
        ),
        "steps at random": source.between(codes.min_code, codes.max_code, rows, channels),
        "codes out of range": source.everywhere(np.repeat(_beyond(codes), 4), channels),
    }
    return [Stimulus(name, source.noise(len(own)), {STEP: own}) for name, own in steps.items()]


def _beyond(codes: Codes) -> list[int]:
    first, last, highest = codes.min_code, codes.max_code, (1 << codes.width) - 1
    return [0, highest, max(first - 1, 0), min(last + 1, highest), last, first]


def _delay_stimuli(core: StoredCore, port: PortSequencer) -> list[Stimulus]:
    source, format, channels = Source(core), core.datapath.input_format, core.datapath.channels
    first, last = port.min_code, port.max_code

    def on_noise(name: str, codes: Words) -> Stimulus:
        """Each code is held for a beat."""
        codes = codes.repeat(port.lanes, axis=0)
        return Stimulus(name, source.noise(len(codes)), {DELAY: codes})

    rows = core.datapath.reach + source.shared(600)
    rails = np.where(source.between(0, 1, rows), format.highest, format.lowest)
    return [
        on_noise("every fraction", _every_fraction(port, source)),
        on_noise("sweeps up and down", source.everywhere(_sweeps(port), channels)),
        Stimulus(
            "jumps at full scale", rails, {DELAY: source.between(first, last, rows, channels)}
        ),
        on_noise("codes out of range", source.everywhere(np.repeat(_beyond(port), 4), channels)),
    ]


def at_longest_delay(core: StoredCore, rows: int) -> Controls:
    port, shape = core.datapath.sequencer, (rows, core.datapath.channels)
    return {DELAY: np.full(shape, port.max_code)} if isinstance(port, PortSequencer) else {}


def near_controls(core: StoredCore, rows: int, most_wholes: int) -> Controls:
    """Gives random codes, which keep a line within that many samples of its shortest delay."""
    port, source, channels = core.datapath.sequencer, Source(core), core.datapath.channels
    if isinstance(port, PortSequencer):
        last = min(port.max_code, port.min_code + most_wholes * port.codes_per_sample)
        return {DELAY: source.between(port.min_code, last, rows, channels)}
    if isinstance(port, PhaseSequencer) and (codes := port.tuning):
        return {STEP: source.between(codes.min_code, codes.max_code, rows, channels)}
    return {}


def _every_fraction(port: PortSequencer, source: Source) -> Words:
    """Channels share the fractions out among them, unless a glide keeps them from jumping."""
    every = range(port.min_code, port.max_code + 1)[: port.codes_per_sample]
    # Of too many to play, an odd stride still turns every bit.
    stride = len(every) // _SPREAD_FRACTIONS + 1 | 1 if len(every) > _MOST_FRACTIONS else 1
    codes = np.array(every[::stride])
    if port.glide:
        to_the_start = np.full(_beats_to_move(port, port.codes_per_sample // 2), codes[0])
        dwelling = codes.repeat(_beats_to_move(port, stride))
        return source.everywhere(np.concatenate([to_the_start, dwelling]), source.channels)
    return np.resize(codes, (math.ceil(len(codes) / source.channels), source.channels))


def _sweeps(port: PortSequencer) -> Words:
    """Across whole samples, where the taps move and the coefficients wrap round."""
    one = port.codes_per_sample
    # Under a slow glide, one crossing each way is long enough.
    slow = _beats_to_move(port, one) > 4 * _SWEEP_STEPS_PER_SAMPLE
    stop = min(port.max_code, port.min_code + int(one * (1.25 if slow else _SWEPT_SAMPLES)))
    step = max(1, one // _SWEEP_STEPS_PER_SAMPLE)
    rising = range(port.min_code + (3 * one // 4 if slow else 0), stop + 1, step)
    codes = [*rising, *reversed(rising)] or [port.min_code]
    return np.repeat(codes, _beats_to_move(port, step))


def _beats_to_move(port: PortSequencer, codes: int) -> int:
    glide = port.glide
    return math.ceil((codes << glide.extra_bits) / glide.step) if glide else 1
