"""Writes files whole or not at all."""

import glob
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.interrupts import uninterrupted

# A device's name, whatever its suffix; a forbidden character; an ending that would be dropped.
_RESERVED_ON_WINDOWS = re.compile(
    r'^(con|conin\$|conout\$|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)|[<>:"|?*\x00-\x1f]|[. ]$',
    re.IGNORECASE,
)
_WRITE_PERMISSIONS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_TOKEN_BYTES = 6


def write_files(contents: Mapping[Path, bytes | None]) -> None:
    """Replaces the files in their order. One whose content is None is removed."""
    removed = [path for path, content in contents.items() if content is None]
    with staged(*contents, removed=removed) as parts:
        for part, content in zip(parts, contents.values(), strict=True):
            if content is not None:
                part.write_bytes(content)


@contextmanager
def staged(*paths: Path, removed: Collection[Path] = ()) -> Iterator[list[Path]]:
    """Gives a file to fill beside each path. If the block ends well, all are replaced, or none.

    Those of the paths that are also in `removed` are removed instead.
    """
    for path in paths:
        require_writable(path)
    created: list[Path] = []
    parts = [_new_part(path) for path in paths]
    try:
        with os_errors_explained("write", _common_place(paths)):
            for path in paths:
                for folder in reversed([parent for parent in path.parents if not parent.exists()]):
                    folder.mkdir(exist_ok=True)
                    created.append(folder)
            yield parts
            for path in paths:
                _require_replaceable(path)
            sources = zip(paths, parts, strict=True)
            _replace_all({path: None if path in removed else part for path, part in sources})
    except BaseException:
        _discard(parts)
        for folder in reversed(created):
            with suppress(OSError):
                folder.rmdir()
        raise


def _common_place(paths: Iterable[Path]) -> Path | None:
    try:
        return Path(os.path.commonpath([path.absolute() for path in paths]))
    except ValueError:  # There are none, or they are on different drives.
        return None


@uninterrupted()
def _replace_all(sources: Mapping[Path, Path | None]) -> None:
    backups = {path: _new_part(path) for path in sources}
    changed: list[tuple[Path, Path | None]] = []
    try:
        for number, (path, source) in enumerate(sources.items(), start=1):
            with os_errors_explained("write" if source else "remove", path):
                # Nothing can fail after the last, so it needs no backup.
                has_backup = number < len(sources) and _back_up(path, backups[path])
                if source is None:
                    path.unlink(missing_ok=True)
                else:
                    source.replace(path)
            changed.append((path, backups[path] if has_backup else None))
    except BaseException as problem:
        _discard(list(backups.values())[len(changed) :])
        _undo(changed, problem)
        raise
    _discard(backups.values())


def _back_up(path: Path, backup: Path) -> bool:
    """Tells whether there was a file. It stays in place, so that a kill cannot leave a gap."""
    try:
        try:
            os.link(path, backup, follow_symlinks=False)
        except (OSError, NotImplementedError):  # Not every file system has hard links.
            shutil.copy2(path, backup, follow_symlinks=False)
    except FileNotFoundError:
        return False
    return True


def _undo(changed: list[tuple[Path, Path | None]], cause: BaseException) -> None:
    """Goes backwards and stops at a failure, so what is left is a state that a kill could leave."""
    for path, backup in reversed(changed):
        try:
            if backup is None:
                path.unlink(missing_ok=True)
            else:
                backup.replace(path)
        except OSError:
            raise RequestError(
                f"{cause}. {path} was already changed, and could not be put back; "
                "run the command again when the fault is mended"
            ) from None


def _new_part(path: Path) -> Path:
    return path.parent / f"{_part_prefix(path)}{secrets.token_hex(_TOKEN_BYTES)}.part"


def _part_prefix(path: Path) -> str:
    # The whole of a long name would leave no room for the token.
    return f".{path.name[:32]}."


def _discard(files: Iterable[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()


def remove_leftovers(paths: Iterable[Path]) -> None:
    """Removes the parts and backups of these files that a killed run has left beside them."""
    for path in paths:
        pattern = f"{glob.escape(_part_prefix(path))}{'[0-9a-f]' * 2 * _TOKEN_BYTES}.part"
        _discard(list(path.parent.glob(pattern)))


def remove_file(path: Path) -> None:
    require_writable(path)
    with os_errors_explained("remove", path):
        path.unlink(missing_ok=True)


def require_readable(path: Path) -> None:
    """Names the true cause, which an outside tool that is given the file would not."""
    with os_errors_explained("read", path):
        path.open("rb").close()


def require_writable(path: Path) -> None:
    """Lets a long job fail at its start rather than at its end."""
    _require_legal_name(path)
    with os_errors_explained("write", path):
        # From Python 3.14 on, the questions below answer no to a path that cannot be looked at.
        with suppress(FileNotFoundError, NotADirectoryError):
            path.lstat()
        if path.is_dir():
            raise RequestError(f"cannot write {path}: it is a folder")
        nearest = next((parent for parent in path.absolute().parents if parent.exists()), None)
        if nearest is None:
            raise RequestError(f"cannot write {path}: there is no drive {path.drive}")
        if not nearest.is_dir():
            raise RequestError(f"cannot write {path}: {nearest} is a file, not a folder")
        if not os.access(nearest, os.W_OK):
            raise RequestError(f"cannot write {path}: no permission to write in {nearest}")
        _require_replaceable(path)


def _require_legal_name(path: Path) -> None:
    if "\0" in str(path):
        raise RequestError(f"cannot write {str(path)!r}: a name cannot have a null character")
    if sys.platform == "win32":
        for name in path.parts[bool(path.anchor) :]:
            if name != ".." and _RESERVED_ON_WINDOWS.search(name):
                raise RequestError(f"cannot write {path}: Windows does not allow the name {name}")


def _require_replaceable(path: Path) -> None:
    """A rename asks only for the folder's permission, so the file's own is checked here."""
    try:
        # Root has access to every file, and still means it when it protects one.
        is_writable = path.stat().st_mode & _WRITE_PERMISSIONS and os.access(path, os.W_OK)
    except FileNotFoundError:
        return
    # Another run may have just removed it.
    if not is_writable and path.exists():
        raise RequestError(
            f"cannot write {path}: it is read-only; make it writable, or choose another name"
        )
    if sys.platform == "win32":
        # Windows replaces no file that is open. Nor will it rename one.
        try:
            path.rename(path)
        except PermissionError:
            raise RequestError(
                f"cannot write {path}: it is in use or protected; close the program that has it"
            ) from None
