"""Runs the FPGA tools."""

import re
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from hdlgen.errors import ToolError
from hdlgen.flows.fpga.choosing import choose_tool
from hdlgen.flows.installing import FPGA_EXTRA_ADVICE
from hdlgen.flows.process import Finished, run_tool
from hdlgen.progress import Progress

_MOST_LINES = 8


def require_package(name: str) -> None:
    if find_spec(name) is None:
        raise ToolError(f"the Python package {name} was not found; {FPGA_EXTRA_ADVICE}")


def run_fpga_tool(
    name: str, arguments: Sequence[str], folder: Path, time_limit_s: float, progress: Progress
) -> Finished:
    """Paths must be relative to `folder`, because YoWASP hides the system's temporary folder."""

    def on_line(line: str) -> None:
        if line.startswith("Preparing to run"):
            progress(f"Compiling {name} for this machine, which takes a minute or two, once")
        elif match := re.match(
            r"[\d.]+ Executing (\w+) pass|Info: ((?:Running|Routing)[^.,]*)", line
        ):
            progress(f"{name}: {match[1] or match[2]}")

    progress(name)
    program = choose_tool(name)
    finished = run_tool(
        name,
        [program.path, *arguments],
        folder=folder,
        time_limit_s=time_limit_s,
        # Its temporary files go inside our folder, so they are removed even if it is killed.
        environment={"TMPDIR": str(folder)},
        on_line=on_line,
    )
    if finished.exit_code and program.fault:
        raise ToolError(f"{_failure(name, finished)}\n{program.note}")
    return finished


def require_success(name: str, finished: Finished) -> None:
    if finished.exit_code:
        raise ToolError(_failure(name, finished))


def _failure(name: str, finished: Finished) -> str:
    lines = finished.log.strip().splitlines()
    errors = [line for line in lines if "ERROR" in line]
    telling = errors[:_MOST_LINES] or lines[-_MOST_LINES:]
    return "\n".join([f"{name} failed with exit code {finished.exit_code}", *telling])
