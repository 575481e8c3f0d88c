"""Writes files whole or not at all."""

import os
import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from hdlgen.errors import RequestError


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Nothing is replaced until everything has been written beside its place."""
    created: list[Path] = []
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            require_writable(path)
            for folder in reversed([parent for parent in path.parents if not parent.exists()]):
                folder.mkdir(exist_ok=True)
                created.append(folder)
            staged[path] = path.with_name(f".{secrets.token_hex(6)}.part")
            staged[path].write_bytes(content)
        for path, part in staged.items():
            part.replace(path)
    except BaseException as problem:
        for part in staged.values():
            part.unlink(missing_ok=True)
        for folder in reversed(created):
            with suppress(OSError):
                folder.rmdir()
        if isinstance(problem, OSError):
            raise RequestError(f"cannot write {path}: {problem.strerror}") from None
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
