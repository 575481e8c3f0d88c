"""The radix of a file of words: as ModelSim's header states it, or as the digits suggest."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hdlgen.errors import RequestError
from hdlgen.sample_files.lines import TextLine, lines, uncommented

_COMMENT = re.compile(r"//.*|/\*.*?\*/|(?P<unclosed>/\*.*)")
_HEADER = re.compile(r"\s*//\s*format=\w+\s+addressradix=(\w)\s+dataradix=(\w)")
_HEADER_LINES = 8
_BASES = {"b": 2, "o": 8, "d": 10, "u": 10, "h": 16}
_SYMBOLIC = "s"
_HEX_WORD = re.compile(r"(0x)?[0-9a-f]+", re.IGNORECASE)
_DECIMAL = re.compile(r"\d+|[1-9]\d*e\d+", re.IGNORECASE)
_FEWEST_BINARY_DIGITS = 4
_MOST_HEX_DIGITS = 8
_MOST_DECIMAL_DIGITS = 10
_JUDGED_WORDS = 1000


class Radixes(NamedTuple):
    data: int
    address: int = 16


def tokens(path: Path) -> Iterator[TextLine]:
    """The words and the addresses, without the comments."""
    for number, text in uncommented(path, _COMMENT, "/*"):
        yield from (TextLine(number, token) for token in text.replace(":", ": ").split())


def is_address(token: str) -> bool:
    """Verilog writes `@10`, and ModelSim's own format `10:`."""
    return token.startswith("@") or token.endswith(":")


def data_words(path: Path) -> Iterator[str]:
    return (text.replace("_", "") for _, text in tokens(path) if not is_address(text))


def stated_radixes(path: Path) -> Radixes | None:
    """ModelSim's `mem save` states them in a comment."""
    for number, text in islice(lines(path), _HEADER_LINES):
        if match := _HEADER.match(text):
            address, data = match.groups()
            if data == _SYMBOLIC:  # A vector is then its bits, and an integer is decimal.
                data = "b" if binary_digits(path) else "d"
            if address not in _BASES or data not in _BASES:
                raise RequestError(
                    f"line {number} of {path} states a radix that is not of numbers; "
                    "save the memory in hex, decimal or binary"
                )
            return Radixes(_BASES[data], _BASES[address])
    return None


def binary_digits(path: Path) -> int | None:
    """The length of the words, if they all have the same and hold nothing but 0 and 1."""
    length = None
    for word in data_words(path):
        length = length or len(word)
        if len(word) != length or word.strip("01"):
            return None
    return length if length and length >= _FEWEST_BINARY_DIGITS else None


def looks_binary(path: Path) -> bool:
    """Short words of only two values, such as an impulse of `1000`, could be in any radix."""
    if (digits := binary_digits(path)) is None:
        return False
    values = set()
    for word in data_words(path):
        values.add(word)
        if len(values) > 2 or digits > _MOST_HEX_DIGITS:
            return True
    return False


def base_of_text(path: Path, channels: int) -> int | None:
    """The base of a text file that is a list of binary or hex words. It is None for a table."""
    length = words = lettered = 0
    is_padded, is_binary = False, True
    for _, text in lines(path):
        if words >= _JUDGED_WORDS and not is_binary:
            break
        row = [word for word in _COMMENT.sub(" ", text).split() if not word.startswith("@")]
        if len(row) not in (0, 1, channels):
            return None
        for word in row:
            length = length or len(word)
            if len(word) != length or length == 1 or not _HEX_WORD.fullmatch(word):
                return None
            # The first word may be a label, such as `adc`.
            lettered += words > 0 and not _DECIMAL.fullmatch(word)
            is_padded |= word.startswith("0")
            is_binary &= not word.strip("01")
            words += 1
    if is_binary:
        return 2 if (is_padded or length > _MOST_DECIMAL_DIGITS) and looks_binary(path) else None
    # One letter among decimal numbers is more likely a slip.
    is_hex = lettered > 0 if is_padded else lettered > max(1, words // 8)
    return 16 if is_hex else None
