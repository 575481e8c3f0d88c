"""The options that help a core that is too large or too slow."""

from collections.abc import Iterator
from contextlib import contextmanager

from hdlgen.errors import ToolError
from hdlgen.flows.fpga.nextpnr import DoesNotFitError

FASTER = "generate it with a smaller --coef-bits or --width, or with another --section"

_SMALLER = "a smaller --order, --coef-bits or --width"
_LESS_RAM = "a shorter --delay or a smaller --width"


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
