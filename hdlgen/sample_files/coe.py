"""AMD's coefficient files, as UG896 defines them: `keyword = value; comment`."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from hdlgen.arrays import Words
from hdlgen.errors import RequestError
from hdlgen.sample_files.lines import TextLine, lines
from hdlgen.sample_files.table import Append, Hints, Shape, Table, numbered
from hdlgen.sample_files.words import (
    WIDEST_BITS,
    WordReader,
    hex_words,
    parse_word,
    twos_complement,
)
from hdlgen.writing import staged

_RADIX_KEYWORDS = ("memory_initialization_radix", "radix")
_DATA_KEYWORDS = ("memory_initialization_vector", "coefdata", "memdata")
_WIDTH_KEYWORD = "coefficient_width"
_ASSIGNMENT = re.compile(r"\s*([a-z]\w*)\s*=", re.IGNORECASE)


def read(path: Path, hints: Hints) -> Table:
    vector = _Vector(path, hints)
    table = vector.table()
    return replace(table, columns=numbered(hints.channels, in_lsbs=vector.is_whole))


class _Vector(WordReader):
    def __init__(self, path: Path, hints: Hints) -> None:
        super().__init__(path, hints, base=0)
        self._width: int | None = None
        self._first_negated: TextLine | None = None
        self.is_whole = True

    def _samples(self) -> Iterator[float]:
        has_data = False
        for keyword, token in _values(self._path):
            if keyword in _DATA_KEYWORDS:
                has_data = True
                yield self._sample(token)
            elif keyword in _RADIX_KEYWORDS:
                if token.text not in ("2", "8", "10", "16"):
                    raise self._fault(token, "and the radix must be 2, 8, 10 or 16")
                self._base = int(token.text)
            elif keyword == _WIDTH_KEYWORD:
                self._width = parse_word(token.text, 10)
                if not self._width or self._width > WIDEST_BITS:
                    raise self._fault(token, f"and the width must be from 1 to {WIDEST_BITS}")
        if not has_data:
            raise RequestError(f"{self._path} has no samples: it sets no {_DATA_KEYWORDS[0]}")

    def _warnings(self) -> Iterator[str]:
        if token := self._first_negated:
            yield (
                f"the words of {self._path} are taken to have the core's "
                f"{self._hints.format.width} bits, so {token.text} in line {token.number} "
                "is negative"
            )
        yield from super()._warnings()

    def _sample(self, token: TextLine) -> float:
        if not self._base:
            raise self._fault(token, f"and no {_RADIX_KEYWORDS[0]} comes before it")
        word = parse_word(token.text, self._base)
        if self._base == 10:
            # A decimal number is itself, unless only its bits fit the core.
            if word is None or word.bit_length() != self._hints.format.width or self._width:
                return self._decimal(token)
            if not self._hints.is_unsigned:
                self._first_negated = self._first_negated or token
            return self._core_sample(word, token)
        if word is None:
            raise self._fault(token, f"which is not a word in radix {self._base}")
        if self._width is None:
            self._note(word, len(token.text))
            return self._core_sample(word, token)
        if word >> self._width:
            raise self._fault(token, f"which is wider than its {_WIDTH_KEYWORD}, {self._width}")
        return word if self._hints.is_unsigned else twos_complement(word, self._width)

    def _decimal(self, token: TextLine) -> float:
        """A filter's coefficients may be real."""
        with suppress(ValueError):
            if math.isfinite(value := float(token.text.replace("\N{MINUS SIGN}", "-"))):
                self.is_whole &= value.is_integer()
                return value
        raise self._fault(token, "which is not a number in radix 10")

    def _fault(self, token: TextLine, why: str) -> RequestError:
        return RequestError(f"{token.cited(self._path)}, {why}")


def _values(path: Path) -> Iterator[tuple[str, TextLine]]:
    """Yields each value, with the keyword that it is assigned to."""
    keyword, has_comma = None, False
    for number, text, is_ended in _clauses(path):
        if match := _ASSIGNMENT.match(text):
            keyword, text, has_comma = match[1].lower(), text[match.end() :], True
        for token in re.findall(r",|[^,\s]+", text):
            if keyword is None:
                raise RequestError(
                    f"{TextLine(number, token).cited(path)} outside any `keyword = values;`; "
                    "a semicolon ends the values, even at the start of a comment"
                )
            if token != ",":
                yield keyword, TextLine(number, token)
            elif has_comma:
                raise RequestError(f"line {number} of {path} has no value before a comma")
            has_comma = token == ","
        keyword = None if is_ended else keyword
    if keyword in _DATA_KEYWORDS:
        raise RequestError(f"{path} is cut off: no semicolon ends its {keyword}")


def _clauses(path: Path) -> Iterator[tuple[int, str, bool]]:
    """Yields a line's number, its text without the comment, and whether a semicolon ends that."""
    for number, rest in lines(path):
        while True:
            text, semicolon, rest = rest.partition(";")
            yield number, text, bool(semicolon)
            # Scripts put a whole file on one line, though the rest is a comment by definition.
            following = _ASSIGNMENT.match(rest)
            if not (text.strip() and following and following[1].lower() in _DATA_KEYWORDS):
                break


@contextmanager
def write(path: Path, shape: Shape) -> Iterator[Append]:
    separator = "\n"

    def append(words: Words) -> None:
        nonlocal separator
        if words.size:
            file.write(separator + ",\n".join(hex_words(words, shape)))
            separator = ",\n"

    with staged(path) as (part,), part.open("w", encoding="ascii", newline="") as file:
        file.write(f"{_RADIX_KEYWORDS[0]}=16;\n{_DATA_KEYWORDS[0]}=")
        yield append
        file.write(";\n")
