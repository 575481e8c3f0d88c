"""From a spec to an exact design: a delay line followed by a filter."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from hdlgen.errors import RequestError
from hdlgen.filters import frequency, thiran
from hdlgen.filters.polynomials import Polynomial, roots_within
from hdlgen.filters.transfer import IDENTITY, Transfer
from hdlgen.spec import Spec
from hdlgen.spec.quantities import format_exact

MAX_POLE_RADIUS = Fraction(9999, 10000)
"""Beyond this, a filter rings for so long that neither the bound nor the bench is practical."""


@dataclass(frozen=True)
class Design:
    """The exact filter for a delay: z^-bulk_delay b(z^-1) / a(z^-1)."""

    delay: Fraction
    bulk_delay: int
    transfer: Transfer

    @property
    def b(self) -> Polynomial:
        return self.transfer.b

    @property
    def a(self) -> Polynomial:
        return self.transfer.a

    @property
    def order(self) -> int:
        """Zero for a whole delay, which needs no filter."""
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
    def usable_band(self) -> float:
        """Up to this frequency, in cycles per sample, the phase delay is within 0.01 sample."""
        return frequency.usable_band(self.transfer, float(self.filter_delay))


def design(spec: Spec) -> Design:
    """The exact design for `spec`, stable or not."""
    delay = spec.delay_samples
    order = spec.order or thiran.default_order(delay)
    if delay.denominator == 1 and (not spec.no_split or delay <= order):
        return Design(delay, int(delay), IDENTITY)
    bulk_delay = 0 if spec.no_split else thiran.bulk_delay(order, delay)
    return Design(delay, bulk_delay, thiran.thiran(order, delay - bulk_delay))


def why_unstable(design: Design) -> str:
    return (
        f"a Thiran filter of order {design.order} is unstable at a delay of "
        f"{format_exact(design.delay)}: it needs a delay above {design.order - 1}. "
        f"Use --order {math.ceil(design.delay)}, or a longer delay"
    )


def require_buildable(design: Design) -> None:
    if not design.stable:
        raise RequestError(why_unstable(design))
    if not roots_within(design.a, MAX_POLE_RADIUS):
        raise RequestError(
            f"a delay of {format_exact(design.delay)} at order {design.order} puts a pole within "
            f"{float(1 - MAX_POLE_RADIUS)} of the unit circle, where the filter all but never "
            f"settles. One more sample, --delay {format_exact(design.delay + 1)}, would work"
        )
