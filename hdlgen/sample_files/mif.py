"""Intel's memory initialization files: settings, then `address : words;` in any order."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hdlgen.arrays import Words
from hdlgen.errors import RequestError
from hdlgen.sample_files.lines import TextLine, uncommented
from hdlgen.sample_files.table import Append, Hints, Shape, Table
from hdlgen.sample_files.words import WIDEST_BITS, hex_words, in_turn, parse_word, twos_complement
from hdlgen.writing import staged

_BASES = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_MOST_WORDS = 1 << 26
"""A later entry overrides an earlier one, so the whole memory is held."""
_COMMENT = re.compile(r"--.*|%.*?%|(?P<unclosed>%.*)")
_DIVIDER = re.compile(r"(;|\bCONTENT\b|\bBEGIN\b|\bEND\b)")
_SETTING = re.compile(r"(\w+)\s*=\s*(\w+)")
_ENTRY = re.compile(
    r"(?:(?P<at>\w+)|\[\s*(?P<low>\w+)\s*\.\.\s*(?P<high>\w+)\s*\])\s*:(?P<words>.+)"
)


@dataclass(frozen=True)
class _Memory:
    depth: int
    width: int
    address_base: int
    data_base: int


def read(path: Path, hints: Hints) -> Table:
    statements = _statements(path)
    memory = _memory(path, _settings(path, statements))
    samples = np.full(memory.depth, np.nan)
    for statement in statements:
        if statement.text == "END":
            break
        try:
            addresses, values = _entry(statement.text, memory, hints)
        except ValueError as problem:
            raise RequestError(f"{statement.cited(path)}, {problem}") from None
        samples[addresses.start : addresses.stop] = (
            values if len(values) == len(addresses) else np.resize(values, len(addresses))
        )
    else:
        raise RequestError(f"{path} is cut off: it has no END")
    if extra := next(statements, None):
        raise RequestError(f"{extra.cited(path)} after END")
    warnings = []
    if (unset := np.isnan(samples)).any():
        samples[unset] = 0
        warnings.append(
            f"{path} gives no word for {unset.sum():,} of its {memory.depth:,} addresses, from "
            f"address {unset.argmax()}; they are 0, as in Quartus"
        )
    return replace(in_turn(path, samples, hints.channels), warnings=warnings)


def _statements(path: Path) -> Iterator[TextLine]:
    """Yields the statements in capitals, each with its first line. BEGIN and END stand alone."""
    start, parts = 0, list[str]()
    for number, text in uncommented(path, _COMMENT, "%"):
        for piece in filter(None, map(str.strip, _DIVIDER.split(text.upper()))):
            if not _DIVIDER.match(piece):
                start = start if parts else number
                parts.append(piece)
                continue
            if parts:
                yield TextLine(start, " ".join(parts))
                parts.clear()
            if piece in ("BEGIN", "END"):
                yield TextLine(number, piece)
    if parts:
        yield TextLine(start, " ".join(parts))


def _settings(path: Path, statements: Iterator[TextLine]) -> dict[str, str]:
    """Reads the settings, which are the statements up to BEGIN."""
    settings = {"ADDRESS_RADIX": "HEX", "DATA_RADIX": "HEX"}
    for statement in statements:
        if statement.text == "BEGIN":
            return settings
        if (match := _SETTING.fullmatch(statement.text)) is None:
            raise RequestError(
                f"{statement.cited(path)}, where Intel's MIF has a setting such as "
                "WIDTH = 16; or CONTENT BEGIN"
            )
        settings[match[1]] = match[2]
    raise RequestError(f"{path} has no samples: it has no CONTENT BEGIN")


def _memory(path: Path, settings: Mapping[str, str]) -> _Memory:
    def count(name: str, most: int) -> int:
        if not 1 <= (value := parse_word(settings.get(name, ""), 10) or 0) <= most:
            raise RequestError(f"{path} must set {name}, to a number from 1 to {most:,}")
        return value

    def base(name: str) -> int:
        if settings[name] not in _BASES:
            raise RequestError(f"{name} in {path} must be one of {', '.join(_BASES)}")
        return _BASES[settings[name]]

    depth, width = count("DEPTH", _MOST_WORDS), count("WIDTH", WIDEST_BITS)
    return _Memory(depth, width, base("ADDRESS_RADIX"), base("DATA_RADIX"))


def _entry(text: str, memory: _Memory, hints: Hints) -> tuple[range, list[int]]:
    """Returns an entry's addresses, and the samples that are repeated to fill them."""
    if (match := _ENTRY.fullmatch(text)) is None or ":" in match["words"]:
        raise ValueError("which is not one `address : words;`")
    values = [_sample(word, memory, hints) for word in match["words"].split()]
    low = _number(match["at"] or match["low"], memory.address_base)
    high = _number(match["high"], memory.address_base) if match["high"] else low + len(values) - 1
    if high >= memory.depth:
        raise ValueError(f"which is beyond its DEPTH of {memory.depth}")
    if len(values) > high - low + 1:
        raise ValueError("which has more words than addresses")
    return range(low, high + 1), values


def _sample(text: str, memory: _Memory, hints: Hints) -> int:
    is_decimal = memory.data_base == 10
    is_negative = is_decimal and text[0] in "-\N{MINUS SIGN}"
    word = -_number(text[1:], 10) if is_negative else _number(text, memory.data_base)
    if not -(1 << memory.width - 1) <= word < 1 << memory.width:
        raise ValueError(f"which is wider than its WIDTH of {memory.width}")
    # A decimal number is itself, unless only its bits fit the core.
    if hints.is_unsigned or (is_decimal and memory.width != hints.format.width):
        return word
    return twos_complement(word, memory.width)


def _number(text: str, base: int) -> int:
    if (number := parse_word(text.removeprefix("+"), base)) is None:
        raise ValueError(f"and {text[:40]} is not a number in radix {base}")
    return number


@contextmanager
def write(path: Path, shape: Shape) -> Iterator[Append]:
    depth = 0

    def write_depth() -> None:
        """The depth is known only at the end, so its line has room for the most it can be."""
        file.seek(0)
        file.write(f"DEPTH = {depth};".ljust(len(f"DEPTH = {shape.most_rows * shape.channels};")))

    def append(words: Words) -> None:
        nonlocal depth
        entries = enumerate(hex_words(words, shape), depth)
        file.writelines(f"{address:x} : {word};\n" for address, word in entries)
        depth += words.size

    with staged(path) as (part,), part.open("w", encoding="ascii", newline="") as file:
        write_depth()
        file.write(f"\nWIDTH = {shape.format.width};\n")
        file.write("ADDRESS_RADIX = HEX;\nDATA_RADIX = HEX;\nCONTENT\nBEGIN\n")
        yield append
        file.write("END;\n")
        write_depth()
