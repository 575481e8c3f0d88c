"""The platforms of amaranth-boards, and the chips on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from inspect import isabstract

from amaranth.build import Attrs, Clock, Platform, Resource, ResourceError, Subsignal
from amaranth.build import Pins as PinList
from amaranth.vendor import GowinPlatform, LatticePlatform, SiliconBluePlatform, XilinxPlatform

from hdlgen.errors import RequestError
from hdlgen.flows.fpga.devices import ECP5, GOWIN, ICE40, XC7, ChipFamily
from hdlgen.flows.fpga.tools import require_package

_THREE_VOLTS_THREE = {
    ICE40: Attrs(IO_STANDARD="SB_LVCMOS"),
    ECP5: Attrs(IO_TYPE="LVCMOS33"),
    GOWIN: Attrs(IO_TYPE="LVCMOS33"),
    XC7: Attrs(IOSTANDARD="LVCMOS33"),
}

# The open tools treat an LFE5U-12F as the 25F whose die it has.
_DEVICES = {
    "ICE40UP5K": "ice40-up5k",
    "ICE40HX8K": "ice40-hx8k",
    "LFE5U-12F": "ecp5-25k",
    "LFE5U-25F": "ecp5-25k",
    "LFE5U-85F": "ecp5-85k",
    "GW1NR-LV9": "gw1nr-9",
    "XC7": "xc7",
}


@dataclass(frozen=True)
class Pins:
    """These are the pins of a board that amaranth-boards does not have."""

    clock: str
    clock_mhz: float
    rx: str
    tx: str
    leds: Sequence[str]


def platform_class(name: str) -> type[Platform]:
    require_package("amaranth_boards")
    module, _, attribute = name.rpartition(".")
    try:
        found = getattr(import_module(f"amaranth_boards.{module}"), attribute)
    except (ImportError, AttributeError):
        found = None
    if not isinstance(found, type) or not issubclass(found, Platform) or isabstract(found):
        raise RequestError(
            f"amaranth-boards has no platform {name!r}; "
            'a name looks like "ulx3s.ULX3S_12F_Platform"'
        )
    try:
        family_of(found())
    except TypeError:
        raise RequestError(f"{name} takes arguments, which a board file cannot give") from None
    return found


def family_of(platform: Platform) -> ChipFamily:
    match platform:
        case SiliconBluePlatform():
            return ICE40
        case LatticePlatform(family="ecp5"):
            return ECP5
        case GowinPlatform():
            return GOWIN
        case XilinxPlatform(family="series7"):
            return XC7
    raise RequestError(f"{type(platform).__name__} is not an iCE40, ECP5, Gowin or 7-series board")


def chip_of(platform: Platform) -> str:
    return str(platform.part if isinstance(platform, GowinPlatform) else platform.device)


def part_of(platform: Platform) -> str:
    """Gives the name that `--device` has for the board's chip, or else the chip's own."""
    chip = chip_of(platform)
    return next((name for start, name in _DEVICES.items() if chip.upper().startswith(start)), chip)


def with_pins(base: type[Platform], pins: Pins) -> type[Platform]:
    """Returns a platform with the chip and the package of `base`, wired another way."""
    names = [pins.clock, pins.rx, pins.tx, *pins.leds]
    if len(set(names)) < len(names):
        raise RequestError(f"pin {max(names, key=names.count)} is used twice")
    level = _THREE_VOLTS_THREE[family_of(base())]
    serial = Subsignal("rx", PinList(pins.rx, dir="i")), Subsignal("tx", PinList(pins.tx, dir="o"))
    resources = [
        Resource("clk", 0, PinList(pins.clock, dir="i"), Clock(pins.clock_mhz * 1e6), level),
        Resource("uart", 0, *serial, level),
        *(Resource("led", n, PinList(pin, dir="o"), level) for n, pin in enumerate(pins.leds)),
    ]
    wiring = {"resources": resources, "default_clk": "clk", "default_rst": None}
    return type(base.__name__, (base,), wiring)


def has_ulx3s_esp32(platform: Platform) -> bool:
    """A board that only borrows the ULX3S's chip, with pins of its own, has no ESP32."""
    is_ulx3s = any(base.__module__ == "amaranth_boards.ulx3s" for base in type(platform).__mro__)
    return is_ulx3s and ("esp32", 0) in platform.resources


def require_resources(platform_class: type[Platform], leds: Sequence[int]) -> None:
    platform = platform_class()
    if platform.default_clk is None:
        raise RequestError(f"{platform_class.__name__} has no clock; add a [pins] table")
    for name, number in [("uart", 0), *(("led", number) for number in leds)]:
        try:
            platform.lookup(name, number)
        except ResourceError:
            remedy = (
                "add a [pins] table" if name == "uart" else "change leds, or add a [pins] table"
            )
            raise RequestError(
                f"{platform_class.__name__} has no {name} {number}; {remedy}"
            ) from None
