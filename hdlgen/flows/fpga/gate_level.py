"""A module's synthesized netlist, as Verilog that any simulator can run."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hdlgen.flows.fpga.devices import Device
from hdlgen.flows.fpga.yosys import run_yosys, synthesis_script
from hdlgen.flows.scratch import scratch_folder
from hdlgen.progress import Progress


@contextmanager
def gate_level(verilog: Path, device: Device, progress: Progress) -> Iterator[Path]:
    """Gives a netlist with Yosys's model for each cell, in a file named after the top module.

    A block that Yosys has no model for is not used: its work is done in LUTs.
    """
    top, family = verilog.stem, device.family
    options = f"{device.synthesis_options} {family.modelled_cells_only}"
    with scratch_folder() as folder:
        shutil.copyfile(verilog, folder / "module.v")
        script = [
            "read_verilog module.v",
            *synthesis_script(replace(device, synthesis_options=options), top, folder),
            *modelling_script(family.models, top),
        ]
        run_yosys(script, folder, progress)
        yield folder / f"{top}.v"


def modelling_script(models: str, top: str) -> list[str]:
    """Returns the commands that turn a synthesized design into the file `top`.v."""
    return [
        "delete =A:blackbox =A:whitebox",
        f"read_verilog -defer {models}",
        f"hierarchy -simcheck -top {top}",
        "proc",
        "flatten -wb",
        "opt -keepdc -purge",
        # A simulator takes a vector for one signal, and would find loops between its bits.
        "splitnets",
        f"write_verilog -noattr {top}.v",
    ]
