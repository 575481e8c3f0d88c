"""The options that help a core that is too large or too slow."""

from collections.abc import Iterator
from contextlib import contextmanager

from hdlgen.chips import DEVICE_NAMES
from hdlgen.errors import ToolError
from hdlgen.flows.fpga.nextpnr import DoesNotFitError
from hdlgen.manifest.stored import StoredCore

_FASTER = "--optimize speed, --section auto, or a smaller --coef-bits or --width"
_SMALLER = "--optimize area, --cycles-per-sample, or a smaller --order, --coef-bits or --width"
_LESS_RAM = "a shorter --delay, a smaller --width, or --cycles-per-sample for a run-time delay"


def missed_timing(fmax_mhz: float, clock_mhz: float) -> str:
    """Says that a design misses a board's clock, and what would help."""
    return (
        f"the design misses timing {_shortfall(fmax_mhz, clock_mhz)}. Generate the core with "
        f"{_FASTER}; try another --seed; or raise clock_divider in a copy of the board's file"
    )


def missed_clock(core: StoredCore, fmax_mhz: float | None) -> str | None:
    """Says by how much the core misses its `--clock`, if it is known to."""
    if core.clock_mhz is None or fmax_mhz is None or fmax_mhz >= core.clock_mhz:
        return None
    faster = "--optimize speed" + (" and no sharing" if core.cycles_per_sample > 1 else "")
    return (
        f"the core misses its --clock {_shortfall(fmax_mhz, core.clock_mhz)}. Generate it with "
        f"{faster}, or with a lower --clock; or try another --seed"
    )


def too_slow_for_the_signal(core: StoredCore, clock_mhz: float) -> str | None:
    """Warns if a board's clock is slower than the one that the core was made for."""
    if core.clock_mhz is None or clock_mhz >= core.clock_mhz:
        return None
    return (
        f"the board runs the core at {clock_mhz:g} MHz, below its --clock of {core.clock_mhz:g} "
        "MHz; the results are the same, but it may not keep up with a live signal"
    )


def made_for_another_part(core: StoredCore, part: str) -> str | None:
    """Warns if a core's `--device` is not `part`, which is a device or a vendor's part number."""
    if core.device in (None, part):
        return None
    remedy = f"with --device {part}" if part in DEVICE_NAMES else "without --device"
    return (
        f"the core was generated for {core.device}, not for {part}. It works there too, but its "
        f"stated costs may not hold; generate it {remedy} to suit this part"
    )


def _shortfall(fmax_mhz: float, clock_mhz: float) -> str:
    late_ns = 1000 / fmax_mhz - 1000 / clock_mhz
    return f"by {late_ns:.2f} ns: it reaches {fmax_mhz:.1f} MHz of {clock_mhz:g} MHz"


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
