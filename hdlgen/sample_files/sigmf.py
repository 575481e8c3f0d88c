"""SigMF recordings: a file of words, and beside it a JSON file that describes them.

An archive is a tar file that holds the two.
"""

import json
import math
import re
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePath, PurePosixPath

import numpy as np

from hdlgen.errors import RequestError
from hdlgen.sample_files.raw import Word, read_words
from hdlgen.sample_files.table import Append, Hints, Shape, Table, iq_columns, numbered
from hdlgen.writing import staged

SUFFIXES = (".sigmf-data", ".sigmf-meta")

_DATATYPE = re.compile(r"([rc])(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb]e))?")
_MOST_CHANNELS = 1 << 16


def pair(path: Path) -> list[Path]:
    return [path.with_suffix(suffix) for suffix in SUFFIXES]


def read(path: Path, hints: Hints) -> Table:
    data, meta = pair(path)
    if path.suffix.lower() not in SUFFIXES:
        data = path  # It has its format from --format.
    return replace(_described(data, meta, meta.read_bytes()), companions=[meta])


def read_archive(path: Path, hints: Hints) -> Table:
    try:
        with tarfile.open(path, "r:") as archive:
            files = {PurePosixPath(member.name): member for member in archive if member.isfile()}
            data, meta = (files[name] for name in _only_recording(path, list(files)))
            description = archive.extractfile(meta)
            assert description is not None
            text = description.read()
    except tarfile.TarError as problem:
        raise RequestError(
            f"{path} is not a whole SigMF archive, which is an uncompressed tar file: {problem}"
        ) from None
    if data.issparse():
        raise RequestError(f"{path} holds {data.name} as a sparse file; unpack it with tar")
    extent = range(data.offset_data, data.offset_data + data.size)
    return _described(path, path / meta.name, text, extent)


def _only_recording(path: Path, names: list[PurePosixPath]) -> list[PurePosixPath]:
    # The tar of macOS adds a "._" file of attributes for each real one.
    pairs = [
        [name, name.with_suffix(SUFFIXES[1])]
        for name in names
        if name.suffix == SUFFIXES[0] and not name.name.startswith("._")
    ]
    if len(pairs) > 1:
        raise RequestError(
            f"{path} holds {len(pairs)} recordings; unpack it with tar, and name one, "
            f"such as {pairs[0][0]}"
        )
    if not pairs or pairs[0][1] not in names:
        raise RequestError(f"{path} holds no recording: no pair of {' and '.join(SUFFIXES)}")
    return pairs[0]


def _described(data: Path, meta: PurePath, text: bytes, extent: range | None = None) -> Table:
    """Reads the words in `data` as `text` describes them. That text is from the file `meta`."""
    try:
        record = json.loads(text)
        facts = record["global"]
        is_iq, word = _datatype(facts["core:datatype"])
        count, rate_hz = int(facts.get("core:num_channels", 1)), facts.get("core:sample_rate")
        if not 1 <= count <= _MOST_CHANNELS or not 0 < (rate_hz or 1) < math.inf:
            raise ValueError("core:num_channels or core:sample_rate is out of range")
        has_headers = any(part.get("core:header_bytes") for part in record.get("captures", ()))
    except KeyError as problem:
        raise RequestError(f"{meta} is not SigMF: {problem} is missing") from None
    except (ValueError, TypeError, AttributeError, OverflowError) as problem:
        raise RequestError(f"{meta} is not SigMF: {problem}") from None
    if has_headers or facts.get("core:trailing_bytes") or facts.get("core:dataset"):
        raise RequestError(
            f"{meta} describes a non-conforming dataset; save the samples alone, "
            f"as {meta.with_suffix(SUFFIXES[0]).name}"
        )
    table = read_words(data, word, iq_columns(count) if is_iq else numbered(count), extent)
    return replace(table, sample_rate_hz=rate_hz)


def _datatype(name: str) -> tuple[bool, Word]:
    """Returns whether a datatype is complex, and the word of each part."""
    match = _DATATYPE.fullmatch(name)
    if match is None or not (match[3] or match[2].endswith("8")):
        raise ValueError(f"core:datatype is {name!r}, and should be like ci16_le or rf32_le")
    order, kind, bits = ">" if match[3] == "be" else "<", match[2][0], int(match[2][1:])
    return match[1] == "c", Word(np.dtype(f"{order}{kind}{bits // 8}"))


@contextmanager
def write(path: Path, shape: Shape) -> Iterator[Append]:
    width = shape.format.width
    word_name = "i16" if width <= 16 else "i32" if width <= 32 else "f64"
    datatype = f"{'c' if shape.is_iq else 'r'}{word_name}_le"
    _, word = _datatype(datatype)
    facts = {
        "core:version": "1.2.0",
        "core:datatype": datatype,
        "core:num_channels": shape.channels // 2 if shape.is_iq else shape.channels,
        **({"core:sample_rate": shape.sample_rate_hz} if shape.sample_rate_hz else {}),
    }
    record = {"global": facts, "captures": [{"core:sample_start": 0}], "annotations": []}
    with staged(*pair(path)) as (data, meta), data.open("wb") as file:
        meta.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8", newline="")
        yield lambda words: file.write(word.encode(words, shape.format))
