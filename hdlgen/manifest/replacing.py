"""Replaces the files of a core's folder, so that a mixture of old and new never passes for a core.

A journal lies in the folder from before the first rename until after the last. One that a kill has
left there marks the folder as unusable, and tells the next `generate` which files are no edits.
"""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import msgspec

from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.interrupts import uninterrupted
from hdlgen.manifest import FILE_NAME
from hdlgen.writing import remove_file, remove_leftovers, write_files

# `sim/run.py` knows this name too.
JOURNAL = "generate-unfinished.json"


def replace_core(
    folder: Path, files: Mapping[str, bytes], digests: Mapping[str, str], stale: Collection[str]
) -> None:
    """Writes `files`, whose digests are `digests`, and removes `stale`: all of that, or none."""
    with _locked(folder), uninterrupted():
        is_mending = _read_journal(folder) is not None
        journal: dict[str, set[str]] = {name: set() for name in (*files, *stale)}
        journal |= unfinished_digests(folder)
        for name, digest in digests.items():
            journal.setdefault(name, set()).add(digest)
        changes = {JOURNAL: msgspec.json.encode(journal), **files, **dict.fromkeys(stale)}
        # It goes last, because it has the digests of the files that are yet to be replaced.
        changes[FILE_NAME] = changes.pop(FILE_NAME)
        write_files({folder / name: content for name, content in changes.items()})
        if is_mending:
            remove_leftovers(folder / name for name in (JOURNAL, *journal))
        remove_file(folder / JOURNAL)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Makes runs take turns, so that one does not take another's journal for a killed run's."""
    with ExitStack() as unlocking:
        # A new folder has nothing to replace, and not every system can lock one.
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            unlocking.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def require_finished(folder: Path) -> None:
    if _read_journal(folder) is not None:
        raise RequestError(
            f"{folder} is only partly written, because hdlgen generate did not finish; "
            "run that command again"
        )


def unfinished_digests(folder: Path) -> dict[str, set[str]]:
    """For each file, the digests of what unfinished runs of `generate` may have put there."""
    try:
        return msgspec.json.decode(_read_journal(folder) or b"{}", type=dict[str, set[str]])
    except (msgspec.DecodeError, UnicodeDecodeError):
        return {}


def _read_journal(folder: Path) -> bytes | None:
    with os_errors_explained("read", folder):
        try:
            return (folder / JOURNAL).read_bytes()
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
