"""Cleans up after a process that ends with no chance to do so itself.

That is the fate of any that gets SIGKILL, and of a program that calls hdlgen and has no handler for
SIGTERM. A shell waits on a pipe that only this process holds, and acts when the pipe closes.
"""

import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path


def killed_if_orphaned() -> AbstractContextManager[Callable[[int], None]]:
    """Gives a function that takes a process group, so that the shell can be ready before it is."""
    return _if_orphaned('kill -s KILL -- "-$subject"')


@contextmanager
def removed_if_orphaned(folder: Path) -> Iterator[None]:
    # A tool that is being killed at the same moment may still add a file.
    with _if_orphaned('rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }', folder.absolute()) as arm:
        arm("")
        yield


@contextmanager
def _if_orphaned(script: str, *arguments: Path) -> Iterator[Callable[[object], None]]:
    """Gives a function that arms the script with its `$subject`."""
    shell = None

    def arm(subject: object) -> None:
        if shell and shell.stdin:
            with suppress(OSError):
                shell.stdin.write(f"{subject}\n".encode())

    waiting = "trap '' HUP INT TERM; read subject || exit; read _"
    with ExitStack() as dismissal:
        if hasattr(os, "killpg"):  # Windows has neither process groups nor that shell.
            with suppress(OSError):  # The work can be done without it.
                shell = subprocess.Popen(
                    ["/bin/sh", "-c", f"{waiting}; {script}", "sh", *arguments],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env={"PATH": "/usr/bin:/bin"},
                    start_new_session=True,
                )
                dismissal.enter_context(shell)
                dismissal.callback(shell.kill)
        yield arm
