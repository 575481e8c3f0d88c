"""`synth` finds a core's area and clock rate on a device."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hdlgen.commands.advice import advice_if_too_large, made_for_another_part, missed_clock
from hdlgen.errors import RequestError, os_errors_explained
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
    """The core packs into this many logic cells. Only iCE40 has a count."""
    cells: Mapping[str, int]
    """This gives the number of cells of each type."""
    fmax_mhz: float | None
    """The clock rate is None, like the next three, for a device that nextpnr cannot place."""
    fmax_is_bound: bool | None
    """If this is set, worst-case delays stand in for cells that nextpnr does not time."""
    critical_path: CriticalPath | None
    seed: int | None
    clock_mhz: float | None = None
    """This is the core's `clock`, if it was given one."""
    failure: str | None = None
    """This says by how much the core misses its `clock`, and what would help."""
    warnings: Sequence[str] = ()


@os_errors_explained()
def synth(
    core: str | PathLike[str],
    *,
    device: str | None = None,
    seed: int = 1,
    progress: Progress = no_progress,
) -> Synthesis:
    """Synthesizes, places and routes the Verilog in the folder `core`, between registers.

    The `device` may be left out if the core was generated for one.
    """
    stored = load(Path(core))
    verilog = verilog_file(Path(core), stored)
    if (name := stored.device if device is None else device) is None:
        raise RequestError(
            "the core was generated for no device; add one, such as --device ecp5-25k"
        )
    target = find_device(name).suited_to(stored.hardware)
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
        warnings=[*stored.warnings, *filter(None, [made_for_another_part(stored, target.name)])],
    )
