"""Ranges to sweep: `4:18` and `1.5:2.5:0.05`."""

from fractions import Fraction
from typing import Any

from hdlgen.errors import RequestError
from hdlgen.spec.limits import MAX_FRACTION_BITS, MAX_SWEPT_DELAYS
from hdlgen.spec.readers import WholeNumber
from hdlgen.spec.request import Spec


def delay_range(text: str, options: dict[str, Any]) -> list[Fraction]:
    """Lists the delays in samples, both ends included. `options` are the rest of the spec."""
    parts = text.split(":")
    if len(parts) != 3:
        raise RequestError(f"--delay {text} must be FIRST:LAST:STEP, such as 1.5:2.5:0.05")
    others = {key: value for key, value in options.items() if key != "delay"}
    first, last, step = (Spec(**others, delay=part).delay_samples for part in parts)
    if step <= 0 or last < first:
        raise RequestError(f"--delay {text} must rise, in steps above zero, as 1.5:2.5:0.05 does")
    count = (last - first) // step + 1
    if count > MAX_SWEPT_DELAYS:
        raise RequestError(
            f"--delay {text} has {count} delays, and the most is {MAX_SWEPT_DELAYS}; "
            "take a longer step"
        )
    return [first + n * step for n in range(count)]


def bit_range(text: str) -> range:
    """Reads a range with both ends included, or a single wordlength."""
    read = WholeNumber(1, MAX_FRACTION_BITS)
    try:
        ends = [read(end) for end in text.split(":")]
    except ValueError as problem:
        raise RequestError(f"each end of --coef-bits {text} {problem}") from None
    if len(ends) > 2 or ends[-1] < ends[0]:
        raise RequestError(f"--coef-bits {text} must be FIRST:LAST and rise, as 4:18 does")
    return range(ends[0], ends[-1] + 1)
