"""Sample files. The end of a file's name says which format it has, unless the user does."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hdlgen.errors import RequestError
from hdlgen.sample_files import coe, mat, memh, mif, npy, raw, sigmf, text, wav
from hdlgen.sample_files.table import Append, Hints, Shape, Table, reading
from hdlgen.writing import require_writable


class _Kind(NamedTuple):
    read: Callable[[Path, Hints], Table]
    write: Callable[[Path, Shape], AbstractContextManager[Append]] | None = None


def _read_text_or_words(path: Path, hints: Hints) -> Table:
    return memh.read_if_words(path, hints) or text.read(path, hints)


TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_KINDS = {
    ".wav": _Kind(wav.read, wav.write),
    ".npy": _Kind(npy.read, npy.write),
    ".mat": _Kind(mat.read),
    **dict.fromkeys((".csv", ".tsv"), _Kind(text.read, text.write)),
    **dict.fromkeys((".txt", ".dat"), _Kind(_read_text_or_words, text.write)),
    ".hex": _Kind(partial(memh.read, 16), memh.write),
    ".mem": _Kind(memh.read_either, memh.write),
    ".memb": _Kind(partial(memh.read, 2)),
    ".coe": _Kind(coe.read, coe.write),
    ".mif": _Kind(mif.read, mif.write),
    **{suffix: _Kind(partial(raw.read, word), raw.write) for suffix, word in raw.IQ_WORDS.items()},
    **dict.fromkeys(sigmf.SUFFIXES, _Kind(sigmf.read, sigmf.write)),
    ".sigmf": _Kind(sigmf.read_archive),
}


def open_table(path: Path, hints: Hints, format: str | None = None) -> Table:
    """Opens a sample file. `format` is a suffix, with or without its dot, to replace its own."""
    if "\0" in str(path):
        raise RequestError(f"cannot read {str(path)!r}: a file's name cannot hold a null character")
    with reading(path):
        size = path.stat().st_size
        if not path.is_file():
            raise RequestError(f"cannot read {path}: it is a folder or a pipe, not a file")
        if not size or not (table := _kind(path, format).read(path, hints)).rows:
            raise RequestError(f"{path} has no samples")
    return table


@contextmanager
def create(path: Path, shape: Shape, sources: Sequence[Path]) -> Iterator[Append]:
    """Creates a file, which appears if the `with` block ends well. It may not be in `sources`."""
    kind = _KINDS.get(path.suffix.lower())
    if kind is None or kind.write is None:
        what = "a format that is only read" if kind else "no known format"
        written = ", ".join(suffix for suffix, other in _KINDS.items() if other.write)
        raise RequestError(f"{path} is of {what}; end its name in {written}")
    for target in sigmf.pair(path) if path.suffix.lower() in sigmf.SUFFIXES else [path]:
        require_writable(target)
        if target.exists() and any(map(target.samefile, sources)):
            raise RequestError(f"{target} is an input, and would be lost; choose another --output")
    with kind.write(path, shape) as append:
        yield append


def _kind(path: Path, format: str | None) -> _Kind:
    suffix = path.suffix if format is None else f".{format.removeprefix('.')}"
    if kind := _KINDS.get(suffix.lower()):
        return kind
    names = ", ".join(known.removeprefix(".") for known in _KINDS)
    if format is None:
        raise RequestError(f"{path} is of no known format; add --format with one of {names}")
    raise RequestError(f"--format {format} must be one of {names}")
