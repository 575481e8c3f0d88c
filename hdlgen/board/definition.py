"""Board files: TOML that names a platform of amaranth-boards, and says how to use it."""

import codecs
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from amaranth.build import Platform

from hdlgen.board import DEFAULT_BAUD
from hdlgen.board.platforms import Pins, platform_class, require_resources, with_pins
from hdlgen.errors import RequestError
from hdlgen.resources import BOARDS

_FEWEST_CLOCKS_PER_BIT = 8
_LARGEST_BAUD_ERROR = 0.02


@dataclass(frozen=True)
class Board:
    name: str
    platform: type[Platform]
    baud: int
    clock_divider: int
    leds: tuple[int, ...]
    """These are the platform's numbers for the LEDs that show a pass and a failure."""
    program: tuple[str, ...]
    """The bitstream's path is added to this command."""

    @property
    def clock_hz(self) -> float:
        """This is the design's clock rate, after the divider."""
        return float(self.platform().default_clk_frequency) / self.clock_divider

    @property
    def clocks_per_bit(self) -> int:
        return round(self.clock_hz / self.baud)


class _Key(NamedTuple):
    wanted: str
    is_valid: Callable[[Any], bool]
    default: Any = ...


def _is_list(value: Any, kind: type) -> bool:
    return isinstance(value, list) and all(type(item) is kind for item in value)


def _is_pair(value: Any, kind: type) -> bool:
    return _is_list(value, kind) and len(value) == len(set(value)) == 2


def _is_pin(value: Any) -> bool:
    return isinstance(value, str) and value.isascii() and value.isalnum()


_KEYS = {
    "platform": _Key('a class such as "icebreaker.ICEBreakerPlatform"', lambda v: type(v) is str),
    "baud": _Key("a whole number above 0", lambda v: type(v) is int and v > 0, DEFAULT_BAUD),
    "clock_divider": _Key(
        "1, 2, 4, 8 or 16", lambda v: type(v) is int and v in (1, 2, 4, 8, 16), 1
    ),
    "leds": _Key("two LED numbers, such as [0, 1]", lambda v: _is_pair(v, int), [0, 1]),
    "program": _Key('a list of words, such as ["iceprog"]', lambda v: _is_list(v, str), []),
    "pins": _Key("a table", lambda v: isinstance(v, dict), None),
}
_PIN = _Key('a pin, such as "35" or "E3"', _is_pin)
_PIN_KEYS = {
    "clock": _PIN,
    "clock_mhz": _Key("from 1 to 500", lambda v: type(v) in (int, float) and 1 <= v <= 500),
    "rx": _PIN,
    "tx": _PIN,
    "leds": _Key(
        'two pins, such as ["37", "11"]', lambda v: _is_pair(v, str) and all(map(_is_pin, v))
    ),
}


def shipped_boards() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BOARDS.glob("*.toml"))}


def find_board(name_or_file: str) -> Board:
    shipped = shipped_boards()
    if name_or_file.lower() in shipped:
        return read_board(shipped[name_or_file.lower()])
    if not name_or_file.endswith(".toml"):
        raise RequestError(
            f"there is no board {name_or_file!r}; give one of {', '.join(shipped)}, or a .toml file"
        )
    return read_board(Path(name_or_file))


def read_board(path: Path) -> Board:
    try:
        content = path.read_bytes()
        # Windows PowerShell's `>` writes UTF-16.
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        table = tomllib.loads(content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as problem:
        raise RequestError(f"cannot read the board file {path}: {problem.strerror}") from None
    except ValueError as problem:
        raise RequestError(f"{path} is not valid TOML: {problem}") from None
    try:
        return _board(path.stem, table)
    except RequestError as problem:
        raise RequestError(f"{path}: {problem}") from None


def _board(name: str, table: Mapping[str, Any]) -> Board:
    values = _checked(table, _KEYS)
    platform = platform_class(values["platform"])
    if values["pins"] is not None:
        platform = with_pins(platform, Pins(**_checked(values["pins"], _PIN_KEYS, "pins.")))
    require_resources(platform, values["leds"])
    board = Board(
        name=name,
        platform=platform,
        baud=values["baud"],
        clock_divider=values["clock_divider"],
        leds=tuple(values["leds"]),
        program=tuple(values["program"]),
    )
    _require_reachable_baud(board)
    return board


def _checked(
    table: Mapping[str, Any], keys: Mapping[str, _Key], prefix: str = ""
) -> dict[str, Any]:
    """Returns every key's value, or its default."""
    for name, value in table.items():
        if name not in keys:
            raise RequestError(f"{prefix}{name} is not a key; the keys are {', '.join(keys)}")
        if not keys[name].is_valid(value):
            raise RequestError(f"{prefix}{name} must be {keys[name].wanted}")
    for name, key in keys.items():
        if name not in table and key.default is ...:
            raise RequestError(f"{prefix}{name} is missing; it must be {key.wanted}")
    return {name: table.get(name, key.default) for name, key in keys.items()}


def _require_reachable_baud(board: Board) -> None:
    exact = board.clock_hz / board.baud
    if exact < _FEWEST_CLOCKS_PER_BIT or abs(exact / round(exact) - 1) > _LARGEST_BAUD_ERROR:
        raise RequestError(
            f"a clock of {board.clock_hz / 1e6:g} MHz cannot make {board.baud} baud: a bit must be "
            f"{_FEWEST_CLOCKS_PER_BIT} or more whole clocks, to within {_LARGEST_BAUD_ERROR:.0%}; "
            "set a lower baud"
        )
