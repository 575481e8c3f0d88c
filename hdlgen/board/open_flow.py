"""Builds a bitstream with Yosys, nextpnr and the family's packer."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hdlgen.board.definition import Board
from hdlgen.board.outcome import Outcome
from hdlgen.board.platforms import chip_of, family_of
from hdlgen.board.project import TOP, Project
from hdlgen.errors import ToolError
from hdlgen.flows.fpga import nextpnr
from hdlgen.flows.fpga.devices import GOWIN, Device
from hdlgen.flows.fpga.tools import require_success, run_fpga_tool
from hdlgen.flows.fpga.yosys import area_of, run_yosys, synthesis_script
from hdlgen.progress import Progress

_PACKER_LIMIT_S = 600


def build_bitstream(
    project: Project, board: Board, folder: Path, seed: int, progress: Progress
) -> Outcome:
    _, (_, *planned_options), (packer, *packer_options) = project.commands
    device = _device(board, planned_options)
    script = [
        f"read_verilog {project.core_file}",
        f"read_rtlil {TOP}.il",
        *synthesis_script(device, TOP, folder),
        f"write_json {nextpnr.NETLIST}",
    ]
    run_yosys(script, folder, progress)
    area = area_of(TOP, folder / nextpnr.NETLIST, device.family)
    clock_mhz = board.clock_hz / 1e6
    options = ["--freq", str(clock_mhz)]
    cells = sum(area.cells.values())
    timing = nextpnr.place(folder, device, options, seed, cells, progress).timing

    bitstream = None
    if timing.fmax_mhz >= clock_mhz:
        if board.clock_divider > 1:
            _require_divider_to_keep_up(folder)
        arguments = [nextpnr.ROUTED if a.endswith(".pnr.json") else a for a in packer_options]
        require_success(packer, run_fpga_tool(packer, arguments, folder, _PACKER_LIMIT_S, progress))
        bitstream = folder / f"{TOP}{device.family.bitstream_suffix}"
    return Outcome(bitstream, timing.fmax_mhz, timing.is_bound, timing.critical_path)


def _require_divider_to_keep_up(folder: Path) -> None:
    """The divider runs on the oscillator's clock, which has the highest constraint."""
    wanted_mhz, reached_mhz = max(nextpnr.clock_rates(folder))
    if reached_mhz < wanted_mhz:
        raise ToolError(
            f"the clock divider misses timing: it reaches {reached_mhz:.1f} MHz, and the "
            f"oscillator has {wanted_mhz:.0f} MHz; try another --seed, or a slower oscillator"
        )


def _device(board: Board, planned_options: Sequence[str]) -> Device:
    platform = board.platform()
    chip, family = chip_of(platform), family_of(platform)
    options = _nextpnr_options(planned_options, is_gowin=family is GOWIN)
    return Device(chip, family, tuple(options), "-dsp" if chip.startswith("iCE40UP") else "")


def _nextpnr_options(planned: Sequence[str], *, is_gowin: bool) -> Iterator[str]:
    """Keeps Amaranth's options that name the chip, the constraints and the packer's input."""
    words = iter(planned)
    for word in words:
        if word in ("--log", "--json", "--write"):
            next(words)
        elif is_gowin and word in ("--family", "--cst"):
            # Amaranth 0.5 plans for the retired nextpnr-gowin.
            yield from ("--vopt", f"{word.removeprefix('--')}={next(words)}")
        elif word != "--quiet":
            yield word
