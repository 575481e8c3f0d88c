"""What the resolution of a delay port costs: the error of a delay that lies between two codes."""

import math
from typing import TYPE_CHECKING

from hdlgen.errors import RequestError
from hdlgen.spec.limits import MAX_DELAY_BITS

if TYPE_CHECKING:
    from hdlgen.spec.request import Spec

AUTO_SHARE = 0.25
"""`--delay-bits auto` spends at most this much of a budget on the port's step."""


def half_code(fraction_bits: int) -> float:
    """No delay in the range is further than this from a code, in samples."""
    return 2.0 ** -(fraction_bits + 1)


def resolution_error(fraction_bits: int, frequency: float) -> float:
    """A tone at f that is h samples off has an error of |1 - exp(2 pi j f h)| = 2 sin(pi f h)."""
    return 2 * math.sin(min(math.pi * frequency * half_code(fraction_bits), math.pi / 2))


def resolution_in_budgets(spec: "Spec", fraction_bits: int) -> float:
    """Gives the largest share that the step takes of any budget."""
    band, response, delay = spec.band_of_interest, spec.response_budget, spec.delay_budget_samples
    return max(
        resolution_error(fraction_bits, band.high) / response if band and response else 0,
        half_code(fraction_bits) / delay if delay else 0,
    )


def fewest_delay_bits(spec: "Spec") -> int | None:
    """These are the bits that `auto` stands for, or None if a port cannot have enough."""
    wants_a_filter = spec.order is not None or spec.coef_bits is not None
    for bits in range(wants_a_filter, MAX_DELAY_BITS + 1):
        if resolution_in_budgets(spec, bits) <= AUTO_SHARE:
            return bits
    return None


def check_auto_delay_bits(spec: "Spec") -> None:
    if not spec.has_budget:
        band = "" if spec.band else " --band 0.2"
        raise RequestError(
            f"--delay-bits auto takes its bits from a budget; add --max-error -60dB{band}"
        )
    if fewest_delay_bits(spec) is None:
        raise RequestError(
            f"this budget would need more than {MAX_DELAY_BITS} bits of --delay-bits auto; "
            f"use --delay-bits {MAX_DELAY_BITS}, and the budget then holds at the port's codes"
        )
