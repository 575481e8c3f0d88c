"""`synth`: a core's area and clock rate on a device."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hdlgen.commands.advice import advice_if_too_large, missed_clock
from hdlgen.errors import os_errors_explained
from hdlgen.flows.fpga.devices import find_device
from hdlgen.flows.fpga.netlist import synthesized
from hdlgen.flows.fpga.nextpnr import require_seed
from hdlgen.flows.fpga.timing import CriticalPath
from hdlgen.manifest.stored import load, verilog_file
from hdlgen.progress import Progress, no_progress


@dataclass(frozen=True)
class Synthesis:
    name: str
    device: str
    luts: int
    ffs: int
    dsps: int
    rams: int
    logic_cells: int | None
    """On iCE40 only."""
    cells: Mapping[str, int]
    """By type."""
    fmax_mhz: float | None
    """None, like the fields below, for a device that nextpnr cannot place."""
    fmax_is_bound: bool | None
    """Whether worst-case delays stand in for cells that nextpnr does not time."""
    critical_path: CriticalPath | None
    seed: int | None
    clock_mhz: float | None = None
    """The core's `clock`, if it was given one."""
    failure: str | None = None
    """By how much that is missed, and what would help."""
    warnings: Sequence[str] = ()


@os_errors_explained()
def synth(
    core: str | PathLike[str], *, device: str, seed: int = 1, progress: Progress = no_progress
) -> Synthesis:
    """Synthesizes, places and routes the Verilog in the folder `core`, between registers."""
    stored = load(Path(core))
    verilog = verilog_file(Path(core), stored)
    target = find_device(device)
    require_seed(seed)
    with (
        advice_if_too_large("--device"),
        synthesized(verilog, stored.name, stored.interface.all_ports, target, progress) as netlist,
    ):
        placement = netlist.place(seed) if target.family.nextpnr else None
    area = netlist.area
    return Synthesis(
        name=stored.name,
        device=target.name,
        luts=area.luts,
        ffs=area.ffs,
        dsps=area.dsps,
        rams=area.rams,
        logic_cells=netlist.logic_cells,
        cells=area.cells,
        fmax_mhz=placement.timing.fmax_mhz if placement else None,
        fmax_is_bound=placement.timing.is_bound if placement else None,
        critical_path=placement.timing.critical_path if placement else None,
        seed=placement.seed if placement else None,
        clock_mhz=stored.clock_mhz,
        failure=missed_clock(stored, placement.timing.fmax_mhz if placement else None),
        warnings=stored.warnings,
    )
