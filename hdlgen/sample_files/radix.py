"""The radix of a file of words: as ModelSim's header states it, or as the digits suggest."""

import re
from collections.abc import Iterator
from functools import cached_property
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


def is_address(token: str) -> bool:
    """Verilog writes an address as `@10`, and ModelSim's own format as `10:`."""
    return token.startswith("@") or token.endswith(":")


class WordFile:
    """A file of words and addresses. Each fact about it is found once, when it is first needed."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def tokens(self) -> Iterator[TextLine]:
        """Yields the words and the addresses, without the comments."""
        for number, text in uncommented(self.path, _COMMENT, "/*"):
            yield from (TextLine(number, token) for token in text.replace(":", ": ").split())

    def words(self) -> Iterator[str]:
        return (text.replace("_", "") for _, text in self.tokens() if not is_address(text))

    @cached_property
    def first_word(self) -> str:
        return next(self.words(), "")

    @cached_property
    def stated_radixes(self) -> Radixes | None:
        """The radixes that ModelSim's `mem save` states in a comment."""
        for number, text in islice(lines(self.path), _HEADER_LINES):
            if match := _HEADER.match(text):
                address, data = match.groups()
                if data == _SYMBOLIC:  # A vector is then its bits, and an integer is decimal.
                    data = "b" if self.binary_examples else "d"
                if address not in _BASES or data not in _BASES:
                    raise RequestError(
                        f"line {number} of {self.path} states a radix that is not of numbers; "
                        "save the memory in hex, decimal or binary"
                    )
                return Radixes(_BASES[data], _BASES[address])
        return None

    @cached_property
    def binary_examples(self) -> set[str]:
        """Up to three different words, if all have one length and hold nothing but 0 and 1."""
        examples: set[str] = set()
        for word in self.words():
            if len(word) != len(self.first_word) or word.strip("01"):
                return set()
            if len(examples) < 3:
                examples.add(word)
        return examples if len(self.first_word) >= _FEWEST_BINARY_DIGITS else set()

    @property
    def looks_binary(self) -> bool:
        """Short words of only two values, such as an impulse of `1000`, could be in any radix."""
        examples = self.binary_examples
        return len(examples) > 2 or any(len(word) > _MOST_HEX_DIGITS for word in examples)


def base_of_text(file: WordFile, channels: int) -> int | None:
    """Returns the base of a text file that lists binary or hex words, or None for a table."""
    length = words = lettered = 0
    is_padded, is_binary = False, True
    for _, text in lines(file.path):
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
        return 2 if (is_padded or length > _MOST_DECIMAL_DIGITS) and file.looks_binary else None
    # One letter among decimal numbers is more likely a slip.
    is_hex = lettered > 0 if is_padded else lettered > max(1, words // 8)
    return 16 if is_hex else None
