"""Words as `$readmemh` and `$readmemb` take them: as the core's port has them, and in its order."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hdlgen.errors import RequestError
from hdlgen.sample_files.lines import TextLine
from hdlgen.sample_files.radix import Radixes, WordFile, base_of_text, is_address
from hdlgen.sample_files.table import Append, Hints, Shape, Table
from hdlgen.sample_files.words import (
    BASE_NAMES,
    DIGIT_BITS,
    WordReader,
    hex_words,
    parse_word,
    twos_complement,
)
from hdlgen.writing import staged


def read(base: int, path: Path, hints: Hints) -> Table:
    """The words are in that base, unless the file states another."""
    return _Words(WordFile(path), hints, base).table()


def read_either(path: Path, hints: Hints) -> Table:
    """The words are hex, unless they look binary and have more digits than the core's would."""
    file = WordFile(path)
    if not file.stated_radixes and file.looks_binary:
        digits, hex_digits = len(file.first_word), -(-hints.format.width // 4)
        if digits > hex_digits and 4 * digits not in _packed_widths(hints):
            return _read_judged(file, hints, 2, "hex")
    return _Words(file, hints, 16).table()


def read_if_words(path: Path, hints: Hints) -> Table | None:
    """Test benches often keep their words in a `.txt` or a `.dat`. Other text gives None."""
    file = WordFile(path)
    if file.stated_radixes:
        return _Words(file, hints, file.stated_radixes.data).table()
    base = base_of_text(file, hints.channels)
    return _read_judged(file, hints, base, "csv") if base else None


def _read_judged(file: WordFile, hints: Hints, base: int, other_format: str) -> Table:
    """The base is a guess, so a warning names the format that overrides it."""
    table = _Words(file, hints, base).table()
    warning = (
        f"by its digits, {file.path} was read as {BASE_NAMES[base]} words; "
        f"if they are not, add --format {other_format}"
    )
    return replace(table, warnings=[warning, *table.warnings])


def _packed_widths(hints: Hints) -> tuple[int, ...]:
    """Returns the widths of a word with I and Q: tight, or each in whole bytes as on the port."""
    width = hints.format.width
    return (2 * width, 2 * -(-width // 8) * 8) if hints.is_iq else ()


class _Words(WordReader):
    def __init__(self, file: WordFile, hints: Hints, usual_base: int) -> None:
        base, self._address_base = file.stated_radixes or Radixes(usual_base)
        super().__init__(file.path, hints, base)
        self._file = file
        self._bits = len(file.first_word.lower().removeprefix("0x")) * DIGIT_BITS.get(base, 0)
        self._may_be_packed = self._bits in _packed_widths(hints)
        self._is_packed = self._may_be_packed and any(
            self._fitted(parse_word(word, base) or 0) is None for word in file.words()
        )
        # Binary has a digit for each bit, so it shows where the sign is.
        is_short_binary = base == 2 and self._bits < hints.format.width
        self._has_own_sign = is_short_binary and not hints.is_unsigned and file.binary_examples

    def _samples(self) -> Iterator[int]:
        count = 0
        for token in self._file.tokens():
            if is_address(token.text):
                self._require_address(token, count)
            else:
                count += 1
                yield from self._samples_in(token)

    def _warnings(self) -> Iterator[str]:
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
        else:
            yield from super()._warnings()
        if self._base == 16 and self._file.looks_binary:
            yield f"{path} has no digit but 0 and 1; if it is binary, not hex, add --format memb"

    def _samples_in(self, token: TextLine) -> tuple[int, ...]:
        base = self._base
        is_negated = base == 10 and token.text.startswith("-")
        if (word := parse_word(token.text[is_negated:], base)) is None:
            article = "an" if base == 8 else "a"
            raise RequestError(f"{token.cited(self._path)}, not {article} {BASE_NAMES[base]} word")
        if base == 10:
            # A decimal number is itself, unless only its bits fit the core.
            if is_negated or word.bit_length() != self._hints.format.width:
                return (-word if is_negated else word,)
            return (self._core_sample(word, token),)
        self._note(word, len(token.text.lower().removeprefix("0x").replace("_", "")))
        if self._is_packed:
            q, i = divmod(word, 1 << self._bits // 2)
            return self._core_sample(i, token), self._core_sample(q, token)
        if self._has_own_sign:
            return (twos_complement(word, self._bits),)
        return (self._core_sample(word, token),)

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
