"""The options that help a core that is too large or too slow."""

from collections.abc import Iterator
from contextlib import contextmanager

from hdlgen.errors import ToolError
from hdlgen.flows.fpga.nextpnr import DoesNotFitError

_FASTER = "--optimize speed, --section auto, or a smaller --coef-bits or --width"
_SMALLER = "--optimize area, --cycles-per-sample, or a smaller --order, --coef-bits or --width"
_LESS_RAM = "a shorter --delay, a smaller --width, or --cycles-per-sample for a run-time delay"


def missed_timing(fmax_mhz: float, clock_mhz: float) -> str:
    return (
        f"the design misses timing by {1000 / fmax_mhz - 1000 / clock_mhz:.2f} ns: it reaches "
        f"{fmax_mhz:.1f} MHz of {clock_mhz:g} MHz. Generate the core with {_FASTER}; try another "
        "--seed; or raise clock_divider in a copy of the board's file"
    )


@contextmanager
def advice_if_too_large(larger: str) -> Iterator[None]:
    """`larger` is the option that picks the chip."""
    try:
        yield
    except DoesNotFitError as error:
        options = _LESS_RAM if error.resources == ["block RAMs"] else _SMALLER
        raise ToolError(
            f"{error}. Generate the core with {options}, or use a larger {larger}"
        ) from None
