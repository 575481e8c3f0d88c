"""WAV files, through libsndfile."""

import os
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.sample_files.table import Append, Hints, Shape, Table, numbered
from hdlgen.writing import staged

_DEFAULT_RATE_HZ = 48000
_HIGHEST_RATE_HZ = 2**31 - 1
_MOST_BYTES_A_SECOND = 2**32 - 1
_LARGEST_RIFF_BYTES = 2**32 - 2**12
# What ffmpeg, arecord and SoX put in the header when they write to a pipe.
_UNKNOWN_SIZES = (0xFFFFFFFF, 0x80000000, 0x7FFFFFFF, 0x7FFFF000)


def read(path: Path, hints: Hints) -> Table:
    def blocks(rows: int) -> Iterator[Floats]:
        with _opened(path) as file:
            # libsndfile is slow to convert, so the commonest words are read as they are.
            dtype, scale = ("int16", 2.0**-15) if file.subtype == "PCM_16" else ("float64", 1.0)
            while len(block := file.read(rows, dtype=dtype, always_2d=True)):
                yield block * scale

    _require_whole(path)
    with _opened(path) as file:
        columns = numbered(file.channels)
        return Table(path, file.frames, columns, blocks, sample_rate_hz=file.samplerate)


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        with soundfile.SoundFile(_file_name(path)) as file:
            yield file
    except soundfile.LibsndfileError as problem:
        raise RequestError(f"{path} is not a whole WAV file: {problem.error_string}") from None


def _file_name(path: Path) -> str | bytes:
    """Bytes reach every name, except on Windows, where libsndfile reads them in the code page."""
    return str(path) if sys.platform == "win32" else os.fsencode(path)


def _require_whole(path: Path) -> None:
    """libsndfile reads the shorter of what is promised and what is there, and says nothing."""
    if (data := _data_chunk(path)) is None:
        return
    file_bytes = path.stat().st_size
    spare = file_bytes - data.start - data.size
    # SoX rounds its stand-in down to whole rows.
    is_piped = any(data.size in (size, size - size % data.row_bytes) for size in _UNKNOWN_SIZES)
    if spare < 0 and not is_piped:
        raise RequestError(f"{path} is cut off: its header promises {-spare:,} more bytes")
    if is_piped and spare >= data.row_bytes and file_bytes > data.riff_end:
        raise RequestError(
            f"{path} was written to a pipe, and has {spare:,} more bytes than its header states; "
            "convert it to RF64"
        )


class _DataChunk(NamedTuple):
    start: int
    size: int
    row_bytes: int
    riff_end: int
    """The place where the header says that the file ends."""


def _data_chunk(path: Path) -> _DataChunk | None:
    with path.open("rb") as file:
        if (riff := file.read(12))[:4] not in (b"RIFF", b"RF64"):
            return None
        riff_end, long_size, row_bytes = 8 + int.from_bytes(riff[4:8], "little"), 0, 1
        while len(header := file.read(8)) == 8:
            name, size = struct.unpack("<4sI", header)
            start = file.tell()
            if name == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            elif name == b"fmt ":
                row_bytes = int.from_bytes(file.read(14)[12:], "little") or 1
            elif name == b"data":
                return _DataChunk(start, long_size or size, row_bytes, riff_end)
            file.seek(start + size + size % 2)
    return None


@contextmanager
def write(path: Path, shape: Shape) -> Iterator[Append]:
    """Writes the samples in the shortest words that hold every bit."""
    width = shape.format.width
    bits = next(bits for bits in (16, 24, 32, 64) if width <= bits)
    rate_hz = round(shape.sample_rate_hz or _DEFAULT_RATE_HZ)
    if not 1 <= rate_hz <= _HIGHEST_RATE_HZ:
        raise RequestError(
            f"a WAV file cannot have a sample rate of {shape.sample_rate_hz:g} Hz; "
            f"use --output {path.with_suffix('.npy')}"
        )
    # libsndfile would let this field of the header wrap round, and other readers check it.
    if (byte_rate := rate_hz * shape.channels * bits // 8) > _MOST_BYTES_A_SECOND:
        raise RequestError(
            f"{path} would have {byte_rate:,} bytes a second, which a WAV header cannot state; "
            f"use --output {path.with_suffix('.sigmf-data')}, which keeps the sample rate"
        )
    subtype = "DOUBLE" if bits == 64 else f"PCM_{bits}"
    most_bytes = shape.most_rows * shape.channels * bits // 8
    container = "RF64" if most_bytes > _LARGEST_RIFF_BYTES else "WAV"

    def encode(words: Words) -> np.ndarray:
        if bits == 64:
            return words * 2.0 ** (1 - width)
        carrier_bits = 16 if bits == 16 else 32
        return words.astype(f"int{carrier_bits}") << (carrier_bits - width)

    with staged(path) as (part,):
        try:
            with soundfile.SoundFile(
                _file_name(part), "w", rate_hz, shape.channels, subtype, format=container
            ) as file:
                yield lambda words: file.write(encode(words))
        except soundfile.LibsndfileError as problem:
            raise RequestError(
                f"cannot write {path}: {problem.error_string} Is the disk full?"
            ) from None
