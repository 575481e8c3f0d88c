"""Any Verilog module, synthesized between registers: its own area, and its clock rate."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hdlgen.flows.fpga import harness, nextpnr
from hdlgen.flows.fpga.devices import GOWIN, ICE40, Device
from hdlgen.flows.fpga.yosys import Area, area_of, run_yosys, synthesis_script
from hdlgen.flows.scratch import scratch_folder
from hdlgen.ports import Port
from hdlgen.progress import Progress, no_progress

_MODULE_NETLIST = "module.json"


@dataclass(frozen=True)
class SynthesizedModule:
    device: Device
    area: Area
    """The area is the module's own, without the harness."""
    logic_cells: int | None
    """On iCE40, nextpnr packs the module into this many logic cells when it has no harness."""
    folder: Path
    progress: Progress

    def place(self, seed: int) -> nextpnr.Placement:
        """The timing covers every path to and from the registers on the module's ports."""
        options = []
        if self.device.family is GOWIN:
            (self.folder / "top.cst").write_text(harness.GOWIN_PINS, encoding="utf-8")
            options = ["--vopt", "cst=top.cst"]
        cells = sum(self.area.cells.values())
        return nextpnr.place(self.folder, self.device, options, seed, cells, self.progress)


@contextmanager
def synthesized(
    verilog: Path, top: str, ports: Sequence[Port], device: Device, progress: Progress = no_progress
) -> Iterator[SynthesizedModule]:
    """Runs Yosys once. Within the context, the netlist can be placed any number of times."""
    with scratch_folder() as folder:
        shutil.copyfile(verilog, folder / "module.v")
        (folder / "harness.v").write_text(harness.harness(top, ports), encoding="utf-8")
        script = [
            "read_verilog module.v harness.v",
            *synthesis_script(device, harness.TOP, folder),
            f"write_json {nextpnr.NETLIST}",
            f"hierarchy -top {top}",
            f"write_json {_MODULE_NETLIST}",
        ]
        run_yosys(script, folder, progress)
        module = folder / _MODULE_NETLIST
        cells = nextpnr.logic_cells(module, device, progress) if device.family is ICE40 else None
        yield SynthesizedModule(
            device, area_of(top, module, device.family), cells, folder, progress
        )
