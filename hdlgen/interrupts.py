"""The signals that ask a program to stop. Each handler that is set here is put back."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

# No system has all of them.
_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


@contextmanager
def termination_as_ctrl_c() -> Iterator[None]:
    """Makes each stop signal raise `KeyboardInterrupt`, so that a program cleans up as it ends."""
    with _handled_by(_interrupt_once):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds the stop signals back until the block, which must be brief, has ended."""
    arrived: dict[int, FrameType | None] = {}
    try:
        with _handled_by(arrived.__setitem__):
            yield
    finally:
        for number, frame in arrived.items():
            # An event loop has heard of the signal already, and must not hear of it twice.
            if callable(handler := signal.getsignal(number)):
                handler(number, frame)
            else:
                signal.raise_signal(number)


def _interrupt_once(number: int, frame: FrameType | None) -> None:
    """A second signal must not cut short the cleaning up after the first."""
    problem = sys.exception()
    while problem is not None and not isinstance(problem, KeyboardInterrupt):
        problem = problem.__context__
    if problem is None:
        raise KeyboardInterrupt


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """Only the main thread may set a handler, and no other is ever interrupted by one."""
    with ExitStack() as restoring:
        if threading.current_thread() is threading.main_thread():
            for number in _STOP_SIGNALS:
                # One that is ignored, as under nohup, stays so. None is a handler outside Python.
                if (previous := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                    restoring.callback(signal.signal, number, previous)
                    signal.signal(number, handler)
        yield
