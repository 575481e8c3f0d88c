"""Runs an outside tool with a time limit, and leaves none of its processes behind."""

import os
import re
import signal
import subprocess
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from hdlgen.errors import ToolError
from hdlgen.flows.orphans import killed_if_orphaned
from hdlgen.interrupts import uninterrupted
from hdlgen.progress import no_progress

_running: set["subprocess.Popen[str]"] = set()
_stopping = threading.Event()


class TimeLimitError(ToolError):
    """A tool was stopped because it took too long."""


@dataclass(frozen=True)
class Finished:
    exit_code: int
    log: str
    """The tool's standard output and standard error together."""


def run_tool(
    title: str,
    command: Sequence[str | Path],
    *,
    folder: Path,
    time_limit_s: float,
    environment: Mapping[str, str] | None = None,
    on_line: Callable[[str], None] = no_progress,
) -> Finished:
    timed_out = threading.Event()

    def expire() -> None:
        timed_out.set()
        _kill_with_children(process)

    timer = threading.Timer(time_limit_s, expire)
    lines = []
    with ExitStack() as cleanup:
        # A signal must not come between the tool's start and the arrangements for its end.
        with uninterrupted():
            watch = cleanup.enter_context(killed_if_orphaned())
            process = cleanup.enter_context(_start(title, command, folder, environment))
            watch(process.pid)
            cleanup.callback(_kill_with_children, process)
            cleanup.callback(_running.discard, process)
            cleanup.callback(timer.cancel)
            _running.add(process)
            timer.start()
        _require_not_stopping()
        for line in process.stdout or ():
            lines.append(line)
            on_line(line.rstrip())
        process.wait()
    _require_not_stopping()
    if timed_out.is_set():
        raise TimeLimitError(f"{title} was stopped after {time_limit_s:.0f} s")
    return Finished(process.returncode, "".join(lines))


@contextmanager
def tools_stopped() -> Iterator[None]:
    """Passes an interruption on to the other threads, which no signal reaches.

    Within the block, every thread's `run_tool` kills its tool and raises `KeyboardInterrupt`.
    """
    _stopping.set()
    try:
        for process in _running.copy():
            _kill_with_children(process)
        yield
    finally:
        _stopping.clear()


def _require_not_stopping() -> None:
    if _stopping.is_set():
        raise KeyboardInterrupt


def _start(
    title: str, command: Sequence[str | Path], folder: Path, environment: Mapping[str, str] | None
) -> "subprocess.Popen[str]":
    try:
        return subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | dict(environment or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="locale",
            errors="replace",
            start_new_session=True,
        )
    except OSError as problem:
        raise ToolError(f"cannot start {title}: {problem.strerror}") from None


def _kill_with_children(process: "subprocess.Popen[str]") -> None:
    # The group may be gone. macOS refuses to signal one that has only zombies left.
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    if process.poll() is None:
        with suppress(OSError):
            process.kill()


def telling_lines(log: str, most: int = 12) -> str:
    """Returns a failed tool's errors, or else its last words."""
    lines = log.splitlines()
    errors = [line for line in lines if re.search("error", line, re.IGNORECASE)]
    return "\n".join(errors[:most] or lines[-most:])
