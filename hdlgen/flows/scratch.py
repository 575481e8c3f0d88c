"""Where outside tools work, and where what they built is kept."""

import hashlib
import os
import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hdlgen.errors import RequestError, ToolError, os_errors_explained
from hdlgen.flows.orphans import removed_if_orphaned
from hdlgen.interrupts import uninterrupted
from hdlgen.writing import staged


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Gives a folder whose path needs no quoting, which makefiles cannot do. Windows runs none."""
    try:
        parent = tempfile.gettempdir()
    except FileNotFoundError:
        raise ToolError("no temporary folder can be written; set TMPDIR to one") from None
    is_plain = re.fullmatch(r"[\w./+-]+", os.path.realpath(parent), re.ASCII)
    if not is_plain and sys.platform != "win32":
        parent = "/tmp"
    try:
        with ExitStack() as cleanup:
            with uninterrupted():
                # Windows cannot remove a library that is loaded, or a file that a scanner has open.
                scratch = tempfile.TemporaryDirectory(
                    prefix="hdlgen_", dir=parent, ignore_cleanup_errors=True
                )
                cleanup.enter_context(removed_if_orphaned(Path(scratch.name)))
                cleanup.callback(uninterrupted()(scratch.cleanup))
            yield Path(scratch.name)
    except OSError as problem:
        raise ToolError(
            f"cannot work in {parent}: {problem.strerror}; set TMPDIR to another folder"
        ) from None


def cache_folder() -> Path:
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except RuntimeError:
        raise ToolError("there is no home folder for the cache; set XDG_CACHE_HOME") from None
    with os_errors_explained("use", home):
        return home.absolute() / "hdlgen"


@contextmanager
def cached(
    kind: str, sources: object, build: Callable[[Path], Path], suffix: str = ""
) -> Iterator[Path]:
    """Gives the program that `build` makes of `sources` in a scratch folder, or made earlier.

    It enters the cache by a rename, so another run sees all of it or none.
    """
    identity = repr([sources, platform.system(), platform.machine(), platform.libc_ver()])
    kept = cache_folder() / f"{kind}-{hashlib.sha256(identity.encode()).hexdigest()[:24]}{suffix}"
    if not os.access(kept, os.X_OK):
        with scratch_folder() as folder:
            built = build(folder)
            with suppress(RequestError), staged(kept) as (part,):
                shutil.copy(built, part)
            if not os.access(kept, os.X_OK):  # A cache that cannot be used costs only time.
                yield built
                return
    yield kept
