"""Writes files whole or not at all."""

import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from hdlgen.errors import RequestError


def write_files(contents: Mapping[Path, bytes]) -> None:
    with staged(*contents) as parts:
        for part, content in zip(parts, contents.values(), strict=True):
            part.write_bytes(content)


@contextmanager
def staged(*paths: Path) -> Iterator[list[Path]]:
    """A file to fill beside each path. Nothing is replaced unless the `with` block ends well."""
    created: list[Path] = []
    parts = [path.parent / f".{secrets.token_hex(6)}.part" for path in paths]
    try:
        for path in paths:
            require_writable(path)
            for folder in reversed([parent for parent in path.parents if not parent.exists()]):
                folder.mkdir(exist_ok=True)
                created.append(folder)
        yield parts
        for part, path in zip(parts, paths, strict=True):
            part.replace(path)
    except BaseException as problem:
        for part in parts:
            with suppress(OSError):
                part.unlink()
        for folder in reversed(created):
            with suppress(OSError):
                folder.rmdir()
        if isinstance(problem, OSError):
            place = os.path.commonpath([path.absolute() for path in paths])
            raise RequestError(f"cannot write {place}: {problem.strerror}") from None
        raise


def remove_file(path: Path) -> None:
    require_writable(path)
    path.unlink(missing_ok=True)


def require_writable(path: Path) -> None:
    """Lets a long job fail at its start rather than at its end."""
    if path.is_dir():
        raise RequestError(f"cannot write {path}: it is a folder")
    nearest = next(parent for parent in path.absolute().parents if parent.exists())
    if not nearest.is_dir():
        raise RequestError(f"cannot write {path}: {nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK):
        raise RequestError(f"cannot write {path}: no permission to write in {nearest}")
