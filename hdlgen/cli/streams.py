"""Standard output and standard error, which may be full, closed or without a reader."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from hdlgen.errors import HdlgenError


class ReaderLeftError(HdlgenError):
    """The reader has closed the pipe, as `head` does. That needs no message."""


@contextmanager
def checked_stdout() -> Iterator[None]:
    """Raises `HdlgenError` if a result cannot be written, whichever library writes it."""
    with _watched(sys.stdout, _report) as stream, redirect_stdout(stream):
        try:
            yield
        except SystemExit:  # That is how --help ends.
            stream.flush()
            raise
        stream.flush()


@contextmanager
def forgiving_stderr() -> Iterator[None]:
    """Drops a message that cannot be written, so that the exit code still tells what happened."""
    with _watched(sys.stderr, lambda problem: None) as stream, redirect_stderr(stream):
        yield


def _report(problem: OSError) -> None:
    # Windows calls a broken pipe an invalid argument.
    if problem.errno == errno.EPIPE or (sys.platform, problem.errno) == ("win32", errno.EINVAL):
        raise ReaderLeftError from None
    reason = "it is not open for writing" if problem.errno == errno.EBADF else problem.strerror
    raise HdlgenError(f"cannot write to standard output: {reason or problem}") from None


@contextmanager
def _watched(stream: TextIO | None, on_failure: Callable[[OSError], None]) -> Iterator[TextIO]:
    with ExitStack() as closing:
        if stream is None:
            # Its descriptor is closed. This one refuses writes too, and keeps files off its number.
            descriptor = os.open(os.devnull, os.O_RDONLY)
            stream = closing.enter_context(os.fdopen(descriptor, "w", encoding="utf-8"))
        # A code page may lack the letters of a path, and a path's bytes may be no letters at all.
        if isinstance(stream, io.TextIOWrapper) and (
            stream.encoding.lower() != "utf-8" or stream.errors == "strict"
        ):
            stream.reconfigure(errors="backslashreplace")
        watched = _WatchedStream(stream, on_failure)
        try:
            yield cast(TextIO, watched)
        finally:
            with suppress(HdlgenError):  # An earlier error matters more.
                watched.flush()


class _WatchedStream:
    def __init__(self, stream: TextIO, on_failure: Callable[[OSError], None]) -> None:
        self._stream, self._on_failure = stream, on_failure

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._watching():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._watching():
            self._stream.flush()

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except OSError as problem:
            # Python flushes again at exit, and would change the exit code if that failed.
            with suppress(OSError), io.FileIO(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self._on_failure(problem)
