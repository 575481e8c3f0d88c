"""This takes a spec to an exact design, which is a delay line followed by a filter."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hdlgen.arrays import Complexes, Floats
from hdlgen.errors import RequestError
from hdlgen.filters import frequency
from hdlgen.filters.deviation import Deviation, deviation
from hdlgen.filters.families import family_of, prototype
from hdlgen.filters.families.family import Prototype
from hdlgen.filters.flatness import Flatness, flatness
from hdlgen.filters.offline import apply_two_sided
from hdlgen.filters.polynomials import Polynomial, roots_within
from hdlgen.filters.transfer import IDENTITY, Transfer
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band, format_exact, format_hertz

MAX_POLE_RADIUS = Fraction(9999, 10000)
"""Beyond this, a filter rings for so long that neither the bound nor the bench is practical."""

_USABLE_DELAY_ERROR = 0.01
_UNITY_GAIN_DB = 1e-6

# A minimax filter ripples around a gain of 1 by design.
_RIPPLE_GAIN_DB = 0.5


@dataclass(frozen=True)
class FixedDesign:
    """This is the exact filter for a delay: z^-bulk_delay b(z^-1) / a(z^-1)."""

    delay: Fraction
    bulk_delay: int
    transfer: Transfer
    title: str = "Delay line"
    center: Fraction = Fraction(0)
    """The filter is flat at this frequency, in cycles per sample."""
    stable_above: float = -math.inf
    """At these orders, the family is causal and stable for a filter delay above this."""
    band: Band | None = None
    """A minimax design is made for this band. Its `center` is then DC, or the band's middle."""

    @property
    def b(self) -> Polynomial:
        return self.transfer.b

    @property
    def a(self) -> Polynomial:
        return self.transfer.a

    @property
    def order(self) -> int:
        """This is the higher of the orders of `b` and `a`. It is zero for a delay line alone."""
        return self.transfer.order

    @property
    def stable(self) -> bool:
        return self.transfer.stable

    @property
    def poles(self) -> tuple[complex, ...]:
        return self.transfer.poles

    @property
    def filter_delay(self) -> Fraction:
        return self.delay - self.bulk_delay

    @cached_property
    def usable_band(self) -> Band:
        """In this band the phase delay is within 0.01 sample, and within a tenth of the delay
        itself. It is in cycles per sample."""
        delay, center = float(self.filter_delay), float(self.center)
        return frequency.usable_band(self.transfer, delay, center, usable_delay_error(self))

    @cached_property
    def flatness(self) -> Flatness:
        return flatness(self.transfer, self.filter_delay, self.center)

    @property
    def warnings(self) -> list[str]:
        gain_db, where = frequency.peak_gain(self.transfer)
        if gain_db < (_RIPPLE_GAIN_DB if self.band else _UNITY_GAIN_DB):
            return []
        return [
            f"the gain exceeds 1: it peaks at {10 ** (gain_db / 20):.6g} ({gain_db:+.3g} dB), "
            f"at {where:g} cycles/sample"
        ]

    def response(self, frequencies: ArrayLike) -> Complexes:
        """Gives the complex response of the line and the filter, at frequencies in cycles per
        sample. The result has their shape."""
        given = np.asarray(frequencies, float)
        of_filter = frequency.log_response(self.transfer, given.ravel()).reshape(given.shape)
        return np.exp(of_filter - 2j * np.pi * (given * self.bulk_delay % 1))

    def apply(self, samples: ArrayLike) -> Floats:
        """Filters a whole signal in floating point, taking it to be zero outside its ends.

        A design that is not stable is applied as a causal and an anticausal part.
        """
        return apply_two_sided(self.transfer, self.bulk_delay, samples)


def usable_delay_error(design: FixedDesign) -> float:
    return min(_USABLE_DELAY_ERROR, abs(float(design.delay)) / 10) or _USABLE_DELAY_ERROR


def design(spec: Spec) -> FixedDesign:
    """Gives the exact design, stable or not. With `relative`, its delay includes the offset."""
    delay, family = spec.kind.only_delay(spec), prototype(spec)
    whole = FixedDesign(
        max(delay, Fraction(0)), max(int(delay), 0), IDENTITY, center=spec.center_frequency
    )
    is_whole = delay.denominator == 1 and (delay >= 0 or spec.relative)
    if is_whole and family_of(spec).exact_when_whole and not spec.no_split:
        return whole
    spare = math.floor(delay - (family.best_from or 0))
    if spec.relative and spare < 0:
        delay -= spare
    bulk_delay = 0 if family.best_from is None or spec.no_split else max(0, spare)
    result = split_design(spec, family, delay, bulk_delay)
    return (
        whole if is_whole and _is_pure_delay(result.transfer, int(result.filter_delay)) else result
    )


def split_design(spec: Spec, family: Prototype, delay: Fraction, bulk_delay: int) -> FixedDesign:
    """Gives the design with that many whole samples of the delay in the line."""
    center, band = spec.center_frequency or center_of(family.band), family.band
    transfer = family.transfer(delay - bulk_delay)
    return FixedDesign(delay, bulk_delay, transfer, family.title, center, family.stable_above, band)


def center_of(band: Band | None) -> Fraction:
    """Gives DC, or the band's middle if the band leaves DC out."""
    return Fraction(sum(band) / 2).limit_denominator(10**6) if band and band.low else Fraction(0)


def _is_pure_delay(transfer: Transfer, samples: int) -> bool:
    shifted = Transfer.fir((*[Fraction(0)] * samples, Fraction(1)))
    return samples >= 0 and not any((transfer - shifted).b)


def why_unstable(spec: Spec, design: FixedDesign) -> str:
    family = prototype(spec)
    needs = f"a delay above {family.stable_above:.5g}"
    if family.stable_below < math.inf or design.filter_delay > family.stable_above:
        upper = f"{family.stable_below:.5g}" if family.stable_below < math.inf else "this one"
        needs += f" and below {upper}"
    lower_orders = (replace(spec, order=order) for order in range(design.order - 1, 0, -1))
    working = next((lower.order for lower in lower_orders if _is_stable(lower)), None)
    return (
        f"the filter ({design.title}) is unstable at a delay of {format_exact(design.delay)}: "
        f"it needs {needs}"
        + (f". At this delay, --order {working} would work" if working else "")
        + (
            ". If only differences between delays matter, add --relative"
            if design.filter_delay <= family.stable_above and not spec.relative
            else ""
        )
    )


def _is_stable(spec: Spec) -> bool:
    try:
        return design(spec).stable
    except RequestError:
        return False


def buildable_design(spec: Spec) -> FixedDesign:
    """Raises `RequestError` for a design that hardware cannot follow."""
    result = design(spec)
    if not result.stable:
        raise RequestError(why_unstable(spec, result))
    if not roots_within(result.a, MAX_POLE_RADIUS):
        rate = spec.sample_rate_hz
        raise RequestError(
            (f"at {format_hertz(rate)}, " if rate else "")
            + f"a delay of {format_exact(result.delay)} samples at order {result.order} puts a "
            f"pole within {float(1 - MAX_POLE_RADIUS)} of the unit circle, where the filter all "
            f"but never settles. One more sample, --delay {format_exact(result.delay + 1)}, would "
            "work"
        )
    return result


def delay_offset(spec: Spec, design: FixedDesign) -> int:
    """Gives the whole samples that `relative` has added."""
    return int(design.delay - spec.delay_samples)


def deviation_of(design: FixedDesign, band: Band) -> Deviation:
    return deviation(design.transfer, float(design.filter_delay), band)


def band_of(spec: Spec, design: FixedDesign) -> Band:
    return spec.band_of_interest or design.usable_band
