"""Ranks structures by the coefficient bits that they really need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hdlgen.analysis.sweep import Figures, Sweep
from hdlgen.filters.deviation import budget_of
from hdlgen.spec import Spec

NEGLIGIBLE_SHARE = 0.1
"""Without a budget, bits stop helping once quantization is this share of the design's own error."""

# For a design with no error of its own, such as a symmetric FIR.
_NEGLIGIBLE_SAMPLES = 1e-6
_NEGLIGIBLE_DB = 0.01


@dataclass(frozen=True)
class Contender:
    """One structure, at every delay that is compared."""

    name: str
    sweeps: Sequence[Sweep]
    run_time_spec: Spec | None = None
    """The spec of the core with a delay port, if the sweeps are all of that one core."""

    @cached_property
    def coef_bits(self) -> int | None:
        """The fewest bits that are enough at every delay, or None if no swept length is."""
        return next(
            (
                bits
                for bits in self.sweeps[0].wordlengths
                if all(is_enough(sweep, bits) for sweep in self.sweeps)
            ),
            None,
        )

    def worst_at(self, coef_bits: int) -> tuple[Sweep, Figures | None]:
        """Returns the sweep with the largest error at that wordlength, and its figures."""

        def error(pair: tuple[Sweep, Figures | None]) -> float:
            return math.inf if pair[1] is None else judged_error(pair[0].spec, pair[1])

        return max(((s, s.figures(coef_bits)) for s in self.sweeps), key=error)

    @property
    def shown_bits(self) -> int:
        return self.coef_bits or max(self.sweeps[0].wordlengths)

    @property
    def approximation_error(self) -> float:
        return max(sweep.approximation.delay_samples for sweep in self.sweeps)

    @property
    def approximation_db(self) -> float:
        return max(sweep.approximation.response_db for sweep in self.sweeps)


def judged_error(spec: Spec, figures: Figures) -> float:
    """Returns the response error under a budget for that, and else the delay error."""
    return figures.delay_error if spec.max_error is None else figures.response_error_db


def is_enough(sweep: Sweep, coef_bits: int) -> bool:
    figures = sweep.figures(coef_bits)
    if figures is None:
        return False
    spec, own = sweep.spec, sweep.approximation
    if spec.max_error is not None:
        wordlength = sweep.wordlengths[coef_bits]
        return wordlength is not None and wordlength.deviation.within(budget_of(spec))
    gain_limit = spec.gain_budget_db or (1 + NEGLIGIBLE_SHARE) * own.gain_db + _NEGLIGIBLE_DB
    if figures.gain_error_db > gain_limit:
        return False
    if spec.delay_budget_samples is not None:
        return figures.delay_error <= spec.delay_budget_samples
    return figures.quantization_error <= negligible_error(sweep)


def negligible_error(sweep: Sweep) -> float:
    return max(NEGLIGIBLE_SHARE * sweep.approximation.delay_samples, _NEGLIGIBLE_SAMPLES)


def ranked(contenders: Sequence[Contender]) -> list[Contender]:
    """Sorts the contenders by fewest bits, and then by least hardware.

    Families differ in their own error, so without a budget that comes before both. Under a response
    budget they differ in their order as well, so the hardware comes first.
    """

    def merit(contender: Contender) -> tuple[float, ...]:
        sweep, figures = contender.worst_at(contender.shown_bits)
        if figures is None:
            return (math.inf,)
        if contender.coef_bits is None:
            return (1, judged_error(sweep.spec, figures))
        if sweep.spec.max_error is not None:
            return (0, figures.cells, contender.coef_bits, figures.response_error_db)
        family = 0 if sweep.spec.has_budget else _family_error(contender)
        return (0, family, contender.coef_bits, figures.cells, figures.delay_error)

    return sorted(contenders, key=merit)


def _family_error(contender: Contender) -> float:
    """A gain error of g nepers is as large as a phase error of g radians at the band's edge."""
    return max(
        math.hypot(
            sweep.approximation.delay_samples * 2 * math.pi * sweep.band.high,
            sweep.approximation.gain_db * math.log(10) / 20,
        )
        for sweep in contender.sweeps
    )
