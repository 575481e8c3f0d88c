"""Runs Yosys, and counts the cells of its netlists."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase

from hdlgen.flows.fpga.devices import ChipFamily, Device
from hdlgen.flows.fpga.tools import require_success, run_fpga_tool
from hdlgen.progress import Progress

LOG = "yosys.log"

_TIME_LIMIT_S = 1800


@dataclass(frozen=True)
class Area:
    luts: int
    """This includes the LUTs that serve as adders or as RAM."""
    ffs: int
    dsps: int
    rams: int
    """This counts the block RAMs."""
    cells: Mapping[str, int]
    """This gives the number of cells of each type."""


def synthesis_script(device: Device, top: str, folder: Path) -> list[str]:
    """Returns the commands that map `top` onto `device`, when they are run in `folder`."""
    family = device.family
    script = [f"{family.synthesis} {device.synthesis_options} -top {top}"]
    if family.techmap:
        # The hyphen keeps this apart from any module's file.
        (folder / "cell-map.v").write_text(family.techmap, encoding="utf-8")
        script.append("techmap -map cell-map.v")
    # Hiding the names that Yosys made from cell types leaves nextpnr with the designer's own.
    return [*script, f"rename -hide w:*_[{ascii_uppercase}][{ascii_uppercase}]*"]


def run_yosys(
    script: Sequence[str], folder: Path, progress: Progress, time_limit_s: float = _TIME_LIMIT_S
) -> None:
    (folder / "top.ys").write_text("".join(f"{line}\n" for line in script), encoding="utf-8")
    finished = run_fpga_tool("yosys", ["-l", LOG, "top.ys"], folder, time_limit_s, progress)
    require_success("yosys", finished)


def area_of(module: str, netlist: Path, family: ChipFamily) -> Area:
    instances = json.loads(netlist.read_bytes())["modules"][module]["cells"].values()
    cells = Counter(cell["type"] for cell in instances if cell["type"] != "$scopeinfo")

    def count(pattern: str) -> int:
        return sum(number for kind, number in cells.items() if re.fullmatch(pattern, kind))

    return Area(
        luts=sum(size * count(pattern) for pattern, size in family.luts.items()),
        ffs=count(family.ffs),
        dsps=count(family.dsps),
        rams=count(family.rams),
        cells=dict(sorted(cells.items())),
    )
