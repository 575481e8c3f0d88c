"""Samples as the bits of a word, as memory files and logic analysers spell them."""

from collections.abc import Collection, Iterable
from itertools import islice
from pathlib import Path

import numpy as np

from hdlgen.arrays import Words
from hdlgen.errors import RequestError
from hdlgen.sample_files.lines import TextLine
from hdlgen.sample_files.spool import Spool
from hdlgen.sample_files.table import Hints, Shape, Table, numbered

DIGIT_BITS = {2: 1, 8: 3, 16: 4}
"""For each base but ten."""
BASE_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hex"}
WIDEST_BITS = 64

_DIGITS = {2: "01", 8: "01234567", 10: "0123456789", 16: "0123456789abcdef"}
_MARKS = {2: ("0b", "b"), 16: ("0x", "h")}
_LONGEST_CHARACTERS = 256
_BATCH_WORDS = 1 << 14


def parse_word(text: str, base: int) -> int | None:
    """With no sign. `0x1f` and `1Fh` are hex, too."""
    prefix, suffix = _MARKS.get(base, ("", ""))
    digits = text.strip().lower().removeprefix(prefix).removesuffix(suffix).replace("_", "")
    is_word = 0 < len(digits) <= _LONGEST_CHARACTERS and not digits.strip(_DIGITS[base])
    return int(digits, base) if is_word else None


def twos_complement(word: int, width: int) -> int:
    """The value of its low `width` bits."""
    half = 1 << (width - 1)
    return (word + half) % (2 * half) - half


def fitted(word: int, base: int, hints: Hints) -> int | None:
    """The word as a sample of the core's width, or None if it is wider."""
    width = hints.format.width
    sample = word % (1 << width) if hints.is_unsigned else twos_complement(word, width)
    # Bits above the core's may only repeat the sign, up to the end of a digit.
    digit_bits = DIGIT_BITS.get(base, 8)
    written_bits = -(-word.bit_length() // digit_bits) * digit_bits
    return None if word >> width and word != sample % (1 << written_bits) else sample


def core_sample(word: int, base: int, hints: Hints, path: Path, token: TextLine) -> int:
    """A file that states no width has the core's."""
    if (sample := fitted(word, base, hints)) is not None:
        return sample
    width = hints.format.width
    advice = f"use a core with --width {word.bit_length()} or more"
    if base == 16 and not token.text.strip("01_") and path.suffix.lower() != ".coe":
        advice = f"if it is binary, add --format memb; if not, {advice}"
    elif not hints.is_iq and len(token.text) * DIGIT_BITS.get(base, 0) == 2 * width:
        advice += ", or with --iq if it holds both I and Q"
    raise RequestError(
        f"line {token.number} of {path} has {token.text[:40]}, which is wider than the core's "
        f"{width} bits; {advice}"
    )


def narrow_words_doubt(
    path: Path, digit_counts: Collection[int], base: int, greatest_word: int, hints: Hints
) -> str | None:
    """A warning if the words are all as short as each other, and some would be negative so."""
    if len(digit_counts) != 1 or hints.is_unsigned:
        return None
    bits, width = min(digit_counts) * DIGIT_BITS[base], hints.format.width
    if bits >= width or not greatest_word >> (bits - 1):
        return None
    return (
        f"the words of {path} are taken to have the core's {width} bits, so none is negative; "
        f"to read them as signed words of {bits} bits, generate the core with --width {bits}"
    )


def in_turn(path: Path, samples: Iterable[float], channels: int) -> Table:
    """Samples in LSBs that go to the channels in turn."""
    spool, rest = Spool(path, channels), iter(samples)
    while batch := list(islice(rest, _BATCH_WORDS)):
        spool.append(np.array(batch, dtype=np.float64))
    if spare := spool.numbers % channels:
        raise RequestError(f"{path} is cut off: its last words fill {spare} of {channels} channels")
    return Table(path, spool.rows, numbered(channels, in_lsbs=True), spool.blocks, holds_codes=True)


def hex_words(words: Words, shape: Shape) -> list[str]:
    """With the channels in turn."""
    digits, modulus = -(-shape.format.width // 4), 1 << shape.format.width
    return [f"{word % modulus:0{digits}x}" for word in shape.codes(words).ravel().tolist()]
