"""The errors that hdlgen raises on purpose. Each message is written for the user."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class HdlgenError(Exception):
    """The base of every error that hdlgen raises on purpose."""


class RequestError(HdlgenError):
    """The request cannot be met as stated. The command line exits with 2."""


class ToolError(HdlgenError):
    """An outside tool is missing or failed. The command line exits with 1."""


@contextmanager
def os_errors_explained(verb: str = "use", path: Path | None = None) -> Iterator[None]:
    """Turns an `OSError` into an `HdlgenError` about `path`, or else about the error's own file.

    It also serves as a function's decorator.
    """
    try:
        yield
    except OSError as problem:
        if (subject := path or problem.filename) is None:
            raise ToolError(f"the system reports: {_reason(problem)}") from problem
        raise RequestError(f"cannot {verb} {subject}: {_reason(problem)}") from None


def _reason(problem: OSError) -> str:
    """The system's own words do not say which folder is at fault."""
    if isinstance(problem, FileNotFoundError):
        try:
            Path.cwd()
        except OSError:
            return "the current folder no longer exists"
    if isinstance(problem, PermissionError) and isinstance(problem.filename, str):
        for folder in reversed(Path(problem.filename).parents):
            if os.access(folder, os.F_OK) and not os.access(folder, os.X_OK):
                return f"no permission to open the folder {folder}"
    return problem.strerror or str(problem)
