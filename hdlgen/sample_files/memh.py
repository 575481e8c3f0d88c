"""Words as `$readmemh` and `$readmemb` take them: as the core's port has them, and in its order."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hdlgen.errors import RequestError
from hdlgen.sample_files import radix
from hdlgen.sample_files.lines import TextLine
from hdlgen.sample_files.table import Append, Hints, Shape, Table
from hdlgen.sample_files.words import (
    BASE_NAMES,
    DIGIT_BITS,
    core_sample,
    fitted,
    hex_words,
    in_turn,
    narrow_words_doubt,
    parse_word,
    twos_complement,
)
from hdlgen.writing import staged


def read(base: int, path: Path, hints: Hints) -> Table:
    """The words are in that base, unless the file states another."""
    words = _Words(path, hints, radix.stated_radixes(path) or radix.Radixes(base))
    table = in_turn(path, words.samples(), hints.channels)
    return replace(table, warnings=list(words.warnings()))


def read_either(path: Path, hints: Hints) -> Table:
    """The words are hex, unless they look binary and have more digits than the core's would."""
    if radix.stated_radixes(path) is None and radix.looks_binary(path):
        digits = len(next(radix.data_words(path)))
        hex_digits = -(-hints.format.width // 4)
        if digits > hex_digits and 4 * digits not in _packed_widths(hints):
            return read_judged(2, "hex", path, hints)
    return read(16, path, hints)


def read_judged(base: int, other_format: str, path: Path, hints: Hints) -> Table:
    """The base is a guess, so a warning names the format that overrides it."""
    table = read(base, path, hints)
    warning = (
        f"by its digits, {path} was read as {BASE_NAMES[base]} words; "
        f"if they are not, add --format {other_format}"
    )
    return replace(table, warnings=[warning, *table.warnings])


def _packed_widths(hints: Hints) -> tuple[int, ...]:
    """The widths of a word that holds I and Q: tightly, or each in whole bytes as on the port."""
    width = hints.format.width
    return (2 * width, 2 * -(-width // 8) * 8) if hints.is_iq else ()


class _Words:
    """Reads the samples, and notes what shows only once all of them have been read."""

    def __init__(self, path: Path, hints: Hints, radixes: radix.Radixes) -> None:
        self._path, self._hints = path, hints
        self._base, self._address_base = radixes
        self._digit_counts: set[int] = set()
        self._greatest_word = 0
        first = next(radix.data_words(path), "").lower().removeprefix("0x")
        self._bits = len(first) * DIGIT_BITS.get(self._base, 0)
        self._may_be_packed = self._bits in _packed_widths(hints)
        self._is_packed = self._may_be_packed and any(
            fitted(parse_word(word, self._base) or 0, self._base, hints) is None
            for word in radix.data_words(path)
        )
        # Binary has a digit for each bit, so it shows where the sign is.
        self._has_own_sign = (
            self._base == 2
            and not hints.is_unsigned
            and self._bits < hints.format.width
            and radix.binary_digits(path) is not None
        )

    def samples(self) -> Iterator[int]:
        count = 0
        for token in radix.tokens(self._path):
            if radix.is_address(token.text):
                self._require_address(token, count)
            else:
                count += 1
                yield from self._samples_in(token)

    def warnings(self) -> Iterator[str]:
        path, bits = self._path, self._bits
        if self._is_packed:
            yield f"each word of {path} was read as I in its low {bits // 2} bits, and Q above them"
        elif self._may_be_packed:
            yield (
                f"the words of {path} were read as I and Q in turn, since none needs its upper "
                "half; if each holds both, write I and Q as words of their own"
            )
        elif self._has_own_sign:
            if self._greatest_word >> (bits - 1):
                yield f"the words of {path} were read as two's complement of {bits} bits"
        elif doubt := narrow_words_doubt(
            path, self._digit_counts, self._base, self._greatest_word, self._hints
        ):
            yield doubt
        if self._base == 16 and radix.looks_binary(path):
            yield f"{path} has no digit but 0 and 1; if it is binary, not hex, add --format memb"

    def _samples_in(self, token: TextLine) -> tuple[int, ...]:
        path, hints, base = self._path, self._hints, self._base
        is_negated = base == 10 and token.text.startswith("-")
        if (word := parse_word(token.text[is_negated:], base)) is None:
            raise RequestError(
                f"line {token.number} of {path} has {token.text[:40]!r}, "
                f"not {'an' if base == 8 else 'a'} {BASE_NAMES[base]} word"
            )
        if base == 10:
            # A decimal number is itself, unless only its bits fit the core.
            if is_negated or word.bit_length() != hints.format.width:
                return (-word if is_negated else word,)
            return (core_sample(word, base, hints, path, token),)
        digits = token.text.lower().removeprefix("0x").replace("_", "")
        self._digit_counts.add(len(digits))
        self._greatest_word = max(self._greatest_word, word)
        if self._is_packed:
            q, i = divmod(word, 1 << self._bits // 2)
            return tuple(core_sample(part, base, hints, path, token) for part in (i, q))
        if self._has_own_sign:
            return (twos_complement(word, self._bits),)
        return (core_sample(word, base, hints, path, token),)

    def _require_address(self, token: TextLine, count: int) -> None:
        base = 16 if token.text.startswith("@") else self._address_base
        if parse_word(token.text.strip("@:"), base) != count:
            expected = f"@{count:x}" if base == 16 else f"address {count}"
            raise RequestError(
                f"line {token.number} of {self._path} jumps from {expected} to "
                f"{token.text.rstrip(':')[:40]}; list the samples in order, from address 0"
            )


@contextmanager
def write(path: Path, shape: Shape) -> Iterator[Append]:
    with staged(path) as (part,), part.open("w", encoding="ascii", newline="") as file:
        yield lambda words: file.writelines(f"{word}\n" for word in hex_words(words, shape))
