"""Words with no header: I/Q as software radios record it, and the data of SigMF."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.fixed.formats import Format
from hdlgen.sample_files.table import Append, Column, Hints, Shape, Table, iq_columns, reading
from hdlgen.writing import staged


@dataclass(frozen=True)
class Word:
    dtype: np.dtype

    @property
    def full_scale(self) -> float:
        return 1.0 if self.dtype.kind == "f" else 2.0 ** (self.exact_bits - 1)

    @property
    def zero(self) -> float:
        return self.full_scale if self.dtype.kind == "u" else 0.0

    @property
    def exact_bits(self) -> int:
        """The width of the widest signed sample that this word holds."""
        return np.finfo(self.dtype).nmant + 2 if self.dtype.kind == "f" else 8 * self.dtype.itemsize

    def encode(self, words: Words, format: Format) -> bytes:
        scaled = words * (self.full_scale / -format.lowest) + self.zero
        return scaled.astype(self.dtype).tobytes()


IQ_WORDS = {
    suffix: Word(np.dtype(code))
    for code, suffixes in {
        "u1": [".cu8"],
        "i1": [".cs8"],
        "<i2": [".cs16", ".sc16"],
        "<f4": [".cf32", ".fc32", ".cfile"],
    }.items()
    for suffix in suffixes
}


def read(word: Word, path: Path, hints: Hints) -> Table:
    return read_words(path, word, iq_columns(1))


def read_words(
    path: Path, word: Word, columns: Sequence[Column], extent: range | None = None
) -> Table:
    """`extent` is the bytes that hold the words, if they are not the whole file."""
    extent = range(path.stat().st_size) if extent is None else extent
    row_bytes = word.dtype.itemsize * len(columns)
    length, spare = divmod(len(extent), row_bytes)
    if spare:
        raise RequestError(
            f"{path} is cut off: its last sample has {spare} of its {row_bytes} bytes"
        )

    def blocks(rows: int) -> Iterator[Floats]:
        with reading(path), path.open("rb") as file:
            file.seek(extent.start)
            for start in range(0, length, rows):
                data = file.read(min(rows, length - start) * row_bytes)
                words = np.frombuffer(data, word.dtype).reshape(-1, len(columns))
                yield words.astype(np.float64) - word.zero

    return Table(path, length, columns, blocks, word.full_scale)


@contextmanager
def write(path: Path, shape: Shape) -> Iterator[Append]:
    word, width = IQ_WORDS[path.suffix.lower()], shape.format.width
    if shape.channels != 2:
        raise RequestError(
            f"{path} would hold I and Q, which takes a core with --iq and one channel; "
            f"use --output {path.with_suffix('.npy')}"
        )
    if width > word.exact_bits:
        wider = next((s for s, other in IQ_WORDS.items() if width <= other.exact_bits), ".npy")
        raise RequestError(
            f"{path} would keep {word.exact_bits} of the core's {width} bits; "
            f"use --output {path.with_suffix(wider)}"
        )
    with staged(path) as (part,), part.open("wb") as file:
        yield lambda words: file.write(word.encode(words, shape.format))
