"""Samples as the bits of a word, as memory files and logic analysers spell them.

    .hex, .mem   `$readmemh`, or ModelSim's `mem save` in any radix; as wide as the core's word
    .memb        `$readmemb`; as wide as its digits
    .coe         AMD's vector or `coefdata`; as wide as `coefficient_width`, or the core's word
    .mif         Intel's, of up to 2^26 words of `WIDTH` bits; a missing one is 0, with a warning

The words go to the channels in turn. They are two's complement, or unsigned for an unsigned core.
For I/Q, a word of twice the width has I in its low half. A decimal word is taken as written, unless
only its bits fit: 65526 is -10 for a signed core of 16 bits. Real numbers in a `.coe` file have a
full scale of 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from hdlgen.arrays import Words
from hdlgen.errors import RequestError
from hdlgen.sample_files.lines import TextLine
from hdlgen.sample_files.spool import Spool
from hdlgen.sample_files.table import Hints, Shape, Table, numbered

DIGIT_BITS = {2: 1, 8: 3, 16: 4}
"""The bits in a digit, for each base but ten."""
BASE_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hex"}
WIDEST_BITS = 64

_DIGITS = {2: "01", 8: "01234567", 10: "0123456789", 16: "0123456789abcdef"}
_MARKS = {2: ("0b", "b"), 16: ("0x", "h")}
_LONGEST_CHARACTERS = 256
_BATCH_WORDS = 1 << 14


def parse_word(text: str, base: int) -> int | None:
    """Returns the value of a word with no sign, or None. `0x1f` and `1Fh` are hex, too."""
    prefix, suffix = _MARKS.get(base, ("", ""))
    digits = text.strip().lower().removeprefix(prefix).removesuffix(suffix).replace("_", "")
    is_word = 0 < len(digits) <= _LONGEST_CHARACTERS and not digits.strip(_DIGITS[base])
    return int(digits, base) if is_word else None


def twos_complement(word: int, width: int) -> int:
    """Returns the signed value of a word's low `width` bits."""
    half = 1 << (width - 1)
    return (word + half) % (2 * half) - half


class WordReader(ABC):
    """A reader for a list of words, which have the core's width unless the file states another."""

    def __init__(self, path: Path, hints: Hints, base: int) -> None:
        self._path, self._hints, self._base = path, hints, base
        self._written_bits: set[int] = set()
        self._greatest_word = 0

    def table(self) -> Table:
        table = in_turn(self._path, self._samples(), self._hints.channels)
        return replace(table, warnings=list(self._warnings()))

    @abstractmethod
    def _samples(self) -> Iterator[float]: ...

    def _warnings(self) -> Iterator[str]:
        """Warns if all the words were equally short, and some would be negative at that width."""
        if len(self._written_bits) != 1 or self._hints.is_unsigned:
            return
        (bits,), width = self._written_bits, self._hints.format.width
        if bits < width and self._greatest_word >> (bits - 1):
            yield (
                f"the words of {self._path} are taken to have the core's {width} bits, so none is "
                f"negative; to read them as signed words of {bits} bits, generate the core with "
                f"--width {bits}"
            )

    def _note(self, word: int, digits: int) -> None:
        self._written_bits.add(digits * DIGIT_BITS[self._base])
        self._greatest_word = max(self._greatest_word, word)

    def _fitted(self, word: int) -> int | None:
        """Returns the word as a sample of the core's width, or None if it is wider."""
        width = self._hints.format.width
        sample = word % (1 << width) if self._hints.is_unsigned else twos_complement(word, width)
        if not word >> width:
            return sample
        # Bits above the core's may only repeat the sign, up to the end of a digit.
        digit_bits = DIGIT_BITS.get(self._base, 8)
        written_bits = -(-word.bit_length() // digit_bits) * digit_bits
        return sample if word == sample % (1 << written_bits) else None

    def _core_sample(self, word: int, token: TextLine) -> int:
        if (sample := self._fitted(word)) is not None:
            return sample
        path, width = self._path, self._hints.format.width
        advice = f"use a core with --width {word.bit_length()} or more"
        if self._base == 16 and not token.text.strip("01_") and path.suffix.lower() != ".coe":
            advice = f"if it is binary, add --format memb; if not, {advice}"
        elif not self._hints.is_iq and len(token.text) * DIGIT_BITS.get(self._base, 0) == 2 * width:
            advice += ", or with --iq if it holds both I and Q"
        raise RequestError(
            f"line {token.number} of {path} has {token.text[:40]}, which is wider than the core's "
            f"{width} bits; {advice}"
        )


def in_turn(path: Path, samples: Iterable[float], channels: int) -> Table:
    """Makes a table of samples in LSBs, which go to the channels in turn."""
    spool, rest = Spool(path, channels), iter(samples)
    while batch := list(islice(rest, _BATCH_WORDS)):
        spool.append(np.array(batch, dtype=np.float64))
    if spare := spool.numbers % channels:
        raise RequestError(f"{path} is cut off: its last words fill {spare} of {channels} channels")
    return Table(path, spool.rows, numbered(channels, in_lsbs=True), spool.blocks, holds_codes=True)


def hex_words(words: Words, shape: Shape) -> list[str]:
    """Spells the samples in hex, with the channels in turn."""
    digits, modulus = -(-shape.format.width // 4), 1 << shape.format.width
    return [f"{word % modulus:0{digits}x}" for word in shape.codes(words).ravel().tolist()]
