"""What a tone suffers while a run-time delay moves.

Unless the line is spliced, the taps are right at once. Only the past outputs are then off, so an
FIR has no transient. A complex tone goes through the recursion, which covers every phase of a real
one.
"""

from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.deviation import in_decibels
from hdlgen.filters.frequency import grid
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.spec.quantities import Band

RAMP_RATE = 0.01
SMALL_JUMP, SMALL_JUMP_TONE = 0.1, 0.05

_TONES = 33
_WATCHED_SAMPLES = 64


class MovingErrors(NamedTuple):
    """The errors in dB, at their worst over the band and over where in the range the move is."""

    ramp_db: float
    jump_db: float
    """The errors of a ramp and a jump are against the delay that the port asks for each time."""
    small_jump_db: float
    """The transient alone, on one low tone."""
    ramp_rate: float = RAMP_RATE
    small_jump: float = SMALL_JUMP
    small_jump_tone: float = SMALL_JUMP_TONE


def moving_errors(realisation: VariableRealisation, last: int, band: Band) -> MovingErrors:
    """Works out the errors while the delay moves. No move goes beyond the index `last`."""
    design = realisation.design
    one, tones = 1 << (design.mu_bits or 0), grid(band, _TONES)

    def against_true_delay(paths: Words) -> float:
        paths = paths.clip(max=last)
        delays = float(design.shortest_delay) + paths / one
        moving, _ = _responses(realisation, one, paths, tones)
        return in_decibels(np.abs(moving - np.exp(-2j * np.pi * delays[..., None] * tones)).max())

    # Two samples take it through every fraction, and across a whole sample.
    rising = design.indices[0] + (np.arange(2 / RAMP_RATE + 1) * RAMP_RATE * one).astype(np.int64)
    small_jumps = _jumps(design, max(1, round(SMALL_JUMP * one))).clip(max=last)
    moving, held = _responses(realisation, one, small_jumps, np.array([SMALL_JUMP_TONE]))
    return MovingErrors(
        ramp_db=against_true_delay(np.array([rising, rising[::-1]])),
        jump_db=against_true_delay(_jumps(design, one)),
        small_jump_db=in_decibels(np.abs(moving - held).max()),
    )


def _jumps(design: VariableDesign, size: int) -> Words:
    """Returns paths that jump up and down by that many indices, from all over a sample."""
    pairs = np.array([(index, index + size) for index in design.sampled_indices])
    return np.vstack([pairs, pairs[:, ::-1]]).repeat([1, _WATCHED_SAMPLES], axis=1)


def _responses(
    realisation: VariableRealisation, one: int, paths: Words, tones: Floats
) -> tuple[Complexes, Complexes]:
    """Returns the output over the input, by path, sample and tone: as it is, and as it would be had
    that sample's delay always held. A path has a delay's index for each sample, and starts from a
    steady state. `one` is the number of indices in a sample."""
    design, (wholes, fractions) = realisation.design, np.divmod(paths, one)
    distinct, rows = np.unique(fractions, return_inverse=True)
    weights = realisation.weights_at(distinct)[rows.reshape(paths.shape)]
    taps, feedback = np.split(weights, [design.tap_count], axis=-1)
    lags = np.exp(-2j * np.pi * np.outer(np.arange(design.tap_count), tones))
    past_lags = lags[1 : 1 + feedback.shape[-1]]
    forced = taps @ lags * np.exp(-2j * np.pi * wholes[..., None] * tones)
    held = np.asarray(forced / (1 - feedback @ past_lags), complex)
    moving = held.copy()
    if realisation.sequencer.is_spliced:
        forced = np.zeros_like(forced)
        for lag, turn in enumerate(lags):
            then = wholes[:, np.maximum(np.arange(paths.shape[1]) - lag, 0), None]
            forced += taps[..., lag, None] * turn * np.exp(-2j * np.pi * then * tones)
        moving = forced.copy()
    past = held[:, :1].repeat(len(past_lags), axis=1)
    for n in range(paths.shape[1] if len(past_lags) else 0):
        moving[:, n] = forced[:, n] + np.einsum("pk,kf,pkf->pf", feedback[:, n], past_lags, past)
        past = np.concatenate([moving[:, n, None], past[:, :-1]], axis=1)
    return moving, held
