"""The command line: parse, call, print. A command's code loads only when it runs."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from hdlgen.cli.parser import build_parser
from hdlgen.errors import HdlgenError, RequestError

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # Being terminated then cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # Under nohup it is ignored.
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    try:
        arguments = build_parser().parse_args(argv)
        exit_code: int = import_module(f"hdlgen.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except HdlgenError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, RequestError) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python must not try to flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return exit_code
