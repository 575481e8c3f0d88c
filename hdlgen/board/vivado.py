"""Builds a bitstream with Vivado."""

import os
import re
import shutil
from pathlib import Path

from hdlgen.board.definition import Board
from hdlgen.board.gateware.top import DIVIDED_CLOCK
from hdlgen.board.outcome import Outcome
from hdlgen.board.project import TOP, Project
from hdlgen.errors import ToolError
from hdlgen.flows.fpga.tools import require_success, run_fpga_tool
from hdlgen.progress import Progress

_TIME_LIMIT_S = 3600

# Left alone, Vivado writes a bitstream whatever the slack.
_TIMING_CHECKS = """\
set own_paths [get_timing_paths -setup -max_paths 1 -from $own_clock -to $own_clock]
puts "Design's setup slack: [get_property SLACK $own_paths] ns"
set slack [get_property SLACK [get_timing_paths -setup -max_paths 1]]
if {$slack < 0} { error "A clock misses timing by [expr {-$slack}] ns" }
set hold_slack [get_property SLACK [get_timing_paths -hold -max_paths 1]]
if {$hold_slack < 0} { error "The design misses a hold time" }"""


def overrides(board: Board) -> dict[str, str]:
    """Has Amaranth's script time the design's own clock, which may be slower than the board's."""
    pattern = "*" if board.clock_divider == 1 else DIVIDED_CLOCK
    return {"script_after_route": f"set own_clock [get_clocks {pattern}]\n{_TIMING_CHECKS}"}


def is_installed() -> bool:
    return shutil.which(os.environ.get("VIVADO") or "vivado") is not None


def build_bitstream(project: Project, board: Board, folder: Path, progress: Progress) -> Outcome:
    ((tool, *arguments),) = project.commands
    finished = run_fpga_tool(tool, arguments, folder, _TIME_LIMIT_S, progress)
    slack = re.search(r"^Design's setup slack: (-?[\d.]+) ns", finished.log, re.MULTILINE)
    if slack is None:
        require_success(tool, finished)
        raise ToolError(f"{tool} reported no timing")
    fmax_mhz = round(1000 / (1e9 / board.clock_hz - float(slack[1])), 2)
    if float(slack[1]) < 0:
        return Outcome(None, fmax_mhz)
    require_success(tool, finished)
    return Outcome(folder / f"{TOP}.bit", fmax_mhz)
