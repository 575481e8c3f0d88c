"""What a tone suffers while a run-time delay moves.

The taps are right at once. Only the past outputs are off, so an FIR has no transient. A complex
tone goes through the recursion, which covers every phase of a real one.
"""

from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.deviation import in_decibels
from hdlgen.filters.frequency import grid
from hdlgen.filters.variable import PortDesign
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.spec.quantities import Band

RAMP_RATE = 0.01
SMALL_STEP, SMALL_STEP_TONE = 0.1, 0.05

_TONES = 33
_WATCHED_SAMPLES = 64


class MovingErrors(NamedTuple):
    """In dB, at their worst over the band and over where in the range the move is."""

    ramp_db: float
    jump_db: float
    """These two are against the true delay that the port asks for at each sample."""
    small_step_db: float
    """The transient alone, on one low tone."""


def moving_errors(realisation: VariableRealisation, last: int, band: Band) -> MovingErrors:
    """No move goes beyond the `last` step."""
    design = realisation.design
    assert isinstance(design, PortDesign), "only a port moves the delay"
    one, tones = 1 << design.fraction_bits, grid(band, _TONES)

    def against_true_delay(paths: Words) -> float:
        paths = paths.clip(max=last)
        delays = float(design.shortest_delay) + paths / one
        moving, _ = _responses(realisation, one, paths, tones)
        return in_decibels(np.abs(moving - np.exp(-2j * np.pi * delays[..., None] * tones)).max())

    # Two samples take it through every fraction, and across a whole sample.
    rising = design.steps[0] + (np.arange(2 / RAMP_RATE + 1) * RAMP_RATE * one).astype(np.int64)
    small_steps = _jumps(design, max(1, round(SMALL_STEP * one))).clip(max=last)
    moving, held = _responses(realisation, one, small_steps, np.array([SMALL_STEP_TONE]))
    return MovingErrors(
        ramp_db=against_true_delay(np.array([rising, rising[::-1]])),
        jump_db=against_true_delay(_jumps(design, one)),
        small_step_db=in_decibels(np.abs(moving - held).max()),
    )


def _jumps(design: PortDesign, size: int) -> Words:
    """Up and down by that many steps, from all over a sample."""
    pairs = np.array([(step, step + size) for step in design.sampled_steps])
    return np.vstack([pairs, pairs[:, ::-1]]).repeat([1, _WATCHED_SAMPLES], axis=1)


def _responses(
    realisation: VariableRealisation, one: int, paths: Words, tones: Floats
) -> tuple[Complexes, Complexes]:
    """The output over the input, by path, sample and tone: as it is, and as it would be had that
    sample's step always held. A path is a step for each sample, and starts from a steady state.
    `one` is the number of steps in a sample."""
    design, (wholes, fractions) = realisation.design, np.divmod(paths, one)
    distinct, rows = np.unique(fractions, return_inverse=True)
    weights = realisation.weights_at(distinct)[rows.reshape(paths.shape)]
    taps, feedback = np.split(weights, [design.tap_count], axis=-1)
    lags = np.exp(-2j * np.pi * np.outer(np.arange(design.tap_count), tones))
    past_lags = lags[1 : 1 + feedback.shape[-1]]
    forced = taps @ lags * np.exp(-2j * np.pi * wholes[..., None] * tones)
    held = np.asarray(forced / (1 - feedback @ past_lags), complex)
    moving, past = held.copy(), held[:, :1].repeat(len(past_lags), axis=1)
    for n in range(paths.shape[1] if len(past_lags) else 0):
        moving[:, n] = forced[:, n] + np.einsum("pk,kf,pkf->pf", feedback[:, n], past_lags, past)
        past = np.concatenate([moving[:, n, None], past[:, :-1]], axis=1)
    return moving, held
