"""The command line: parse, call, print. A command's code loads only when it runs."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from hdlgen.cli.parser import build_parser
from hdlgen.cli.streams import ReaderLeftError, checked_stdout, forgiving_stderr
from hdlgen.errors import HdlgenError, RequestError, os_errors_explained
from hdlgen.interrupts import termination_as_ctrl_c

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small, and on a busy machine the threads only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with termination_as_ctrl_c(), forgiving_stderr():
        try:
            with checked_stdout(), os_errors_explained():
                arguments = build_parser().parse_args(argv)
                exit_code: int = import_module(f"hdlgen.cli.{arguments.command}").run(arguments)
        except ReaderLeftError:
            return 1
        except HdlgenError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2 if isinstance(error, RequestError) else 1
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return INTERRUPTED
    return exit_code
