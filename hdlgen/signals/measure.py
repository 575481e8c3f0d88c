"""Measures a core's delay from its input and output."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.of_kind import signals_of
from hdlgen.signals.stimuli import DELAY_TONE, IMPULSE, delay_tone_frequency, transient_samples


def measure_delay(
    core: StoredCore, stream: Mapping[str, Any], output: Sequence[int]
) -> float | None:
    """Gives the phase delay of the delay tone in samples, or None if the output does not show it.

    A tone gives the delay only up to whole periods. The impulse's peak settles how many. Away
    from DC a period is too short for that, and the delay nearest to the design's is taken.
    """
    if not signals_of(core).shows_its_delay:
        return None
    columns, step = core.datapath.columns, float(core.chain.steps.nominal)
    spans = {s["name"]: (s["start"] // columns, s["stop"] // columns) for s in stream["stimuli"]}
    own = slice(signals_of(core).example_channel * core.datapath.parts, None, columns)
    samples, answer = np.asarray(stream["input"][own], float), np.asarray(output[own], float)
    period = float(1 / delay_tone_frequency(core))
    steady = np.arange(*spans[DELAY_TONE])[math.ceil(transient_samples(core) / step) :]
    if step > 2:  # An output can come ahead of its own time, which the tone may not last to.
        steady = steady[:-1]
    if len(answer) <= steady[-1]:
        return None
    rows = np.unique((steady * step).astype(int)) - core.example.bulk_delay
    went_in = _phasor(samples[rows], rows / period)
    came_out = _phasor(answer[steady], steady * step / period) / core.chain.output_scale
    if abs(came_out) < abs(went_in) / 10:
        return None
    delay = float(np.angle(went_in / came_out)) / (2 * np.pi) * period
    peak = step * int(np.abs(answer[: spans[IMPULSE][1]]).argmax())
    is_unseen = core.example.center or not answer[: spans[IMPULSE][1]].any()
    near = float(signals_of(core).nominal_delay) if is_unseen else peak
    return delay + period * round((near - delay) / period)


def _phasor(samples: Floats, turns: Floats) -> complex:
    """Gives the amplitude and phase of the tone that fits the samples best."""
    angles = 2 * np.pi * turns
    return complex(*np.linalg.lstsq(np.column_stack([np.cos(angles), -np.sin(angles)]), samples)[0])
