"""`build` makes a bitstream with a core, its self-test and a serial link."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from hdlgen.board import open_flow, vivado
from hdlgen.board.definition import Board, find_board
from hdlgen.board.outcome import Outcome
from hdlgen.board.platforms import family_of, part_of
from hdlgen.board.programmer import program_board, require_programmer
from hdlgen.board.project import Project, plan_project
from hdlgen.commands.advice import (
    advice_if_too_large,
    made_for_another_part,
    missed_clock,
    missed_timing,
    too_slow_for_the_signal,
)
from hdlgen.commands.boards import require_side_ports
from hdlgen.errors import ToolError, os_errors_explained
from hdlgen.flows.fpga.devices import XC7
from hdlgen.flows.fpga.nextpnr import require_seed
from hdlgen.flows.fpga.timing import CriticalPath
from hdlgen.flows.scratch import scratch_folder
from hdlgen.manifest.stored import load, verilog_file
from hdlgen.progress import Progress, no_progress
from hdlgen.writing import remove_file, write_files


@dataclass(frozen=True)
class Build:
    """The fields that default to None stay so for a Vivado project that was only written."""

    name: str
    board: str
    folder: Path
    """This folder has the sources, the constraints and the tools' logs."""
    clock_mhz: float
    baud: int
    bitstream: Path | None = None
    """It is None unless timing is met."""
    timing_met: bool | None = None
    failure: str | None = None
    """This says by how much timing is missed, and what would help."""
    fmax_mhz: float | None = None
    fmax_is_bound: bool | None = None
    critical_path: CriticalPath | None = None
    warnings: Sequence[str] = ()
    """These give the core's known faults, and where the board misses its `clock` or `device`."""


@os_errors_explained()
def build(
    core: str | PathLike[str],
    *,
    board: str | PathLike[str],
    program: bool = False,
    seed: int = 1,
    progress: Progress = no_progress,
) -> Build:
    """Builds the Verilog in the folder `core` for `board`, which is a name or a board file.

    A design that misses timing gives a result with `timing_met` false, and is not programmed.
    """
    stored = load(Path(core))
    require_side_ports(Path(core), stored)
    verilog = verilog_file(Path(core), stored).read_bytes()
    target = find_board(str(board))
    require_seed(seed)
    family = family_of(target.platform())
    can_build = family is not XC7 or vivado.is_installed()
    if program:
        require_programmer(target)
        if not can_build:
            raise ToolError("vivado was not found, so there will be no bitstream for --program")
    folder = Path(core) / "build" / target.name
    bitstream = folder / f"{stored.name}{family.bitstream_suffix}"
    # However this build ends, an older bitstream must not pass for its result.
    remove_file(bitstream)

    progress("Assembling the board design")
    overrides = vivado.overrides(target) if family is XC7 else {}
    project = plan_project(target, stored, verilog, **overrides)
    write_files({folder / name: content for name, content in project.files.items()})
    clock_mhz = target.clock_hz / 1e6
    mismatches = (
        made_for_another_part(stored, part_of(target.platform())),
        too_slow_for_the_signal(stored, clock_mhz),
    )
    warnings = [*stored.warnings, *filter(None, mismatches)]
    written = Build(stored.name, target.name, folder, clock_mhz, target.baud, warnings=warnings)
    if not can_build:
        return written

    outcome = _run(project, target, seed, bitstream, progress)
    timing_met = outcome.bitstream is not None
    if program and timing_met:
        program_board(target, bitstream, progress)
    return replace(
        written,
        bitstream=bitstream if timing_met else None,
        timing_met=timing_met,
        failure=None if timing_met else missed_timing(outcome.fmax_mhz, written.clock_mhz),
        fmax_mhz=outcome.fmax_mhz,
        fmax_is_bound=outcome.fmax_is_bound,
        critical_path=outcome.critical_path,
        warnings=[*warnings, *filter(None, [missed_clock(stored, outcome.fmax_mhz)])],
    )


def _run(project: Project, board: Board, seed: int, bitstream: Path, progress: Progress) -> Outcome:
    """Works in a scratch folder. The logs are kept beside `bitstream` even if a tool fails."""
    with scratch_folder() as scratch, advice_if_too_large("--board"):
        project.write_into(scratch)
        try:
            if family_of(board.platform()) is XC7:
                outcome = vivado.build_bitstream(project, board, scratch, progress)
            else:
                outcome = open_flow.build_bitstream(project, board, scratch, seed, progress)
        finally:
            logs = [*scratch.glob("*.log"), *scratch.glob("*.rpt")]
            write_files({bitstream.with_name(log.name): log.read_bytes() for log in logs})
        if outcome.bitstream is not None:
            write_files({bitstream: outcome.bitstream.read_bytes()})
    return outcome
