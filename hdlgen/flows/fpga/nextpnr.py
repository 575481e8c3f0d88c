"""Places and routes a netlist."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hdlgen.errors import RequestError, ToolError
from hdlgen.flows.fpga.devices import Device
from hdlgen.flows.fpga.timing import Timing, timing_of
from hdlgen.flows.fpga.tools import require_success, run_fpga_tool
from hdlgen.flows.process import TimeLimitError
from hdlgen.progress import Progress

NETLIST = "top.json"
ROUTED = "top.pnr.json"
SDF = "top.sdf"
_REPORT = "report.json"

_LARGEST_SEED = 10**9
_ATTEMPTS = 3
_SEED_STRIDE = 1000
_SHORTEST_LIMIT_S = 90
_LIMIT_PER_CELL_S = 0.1

_PLAIN_NAMES = {
    "ICESTORM_LC": "logic cells",
    "TRELLIS_COMB|LUT4": "LUTs",
    "TRELLIS_FF|DFF": "flip-flops",
    "ICESTORM_DSP|MULT18X18D": "DSP blocks",
    "ICESTORM_RAM|DP16KD|BSRAM": "block RAMs",
}


class DoesNotFitError(ToolError):
    """The design needs more of something than the device has."""

    def __init__(self, device: Device, shortages: Mapping[str, tuple[int, int]]) -> None:
        amounts = [
            f"{needed:,} {resource} of {available:,}, {needed - available:,} too many"
            for resource, (needed, available) in shortages.items()
        ]
        super().__init__(f"the design does not fit {device.name}: it needs {'; '.join(amounts)}")
        self.resources = list(shortages)


@dataclass(frozen=True)
class Placement:
    timing: Timing
    seed: int
    """This is the seed that was asked for, unless the router never finished with it."""


def require_seed(seed: int) -> None:
    if not 1 <= seed <= _LARGEST_SEED:
        raise RequestError(f"--seed {seed} must be from 1 to {_LARGEST_SEED:,}")


def place(
    folder: Path, device: Device, options: Sequence[str], seed: int, cells: int, progress: Progress
) -> Placement:
    """Places and routes `NETLIST`, which has about `cells` cells, and writes `ROUTED`."""
    time_limit_s = _SHORTEST_LIMIT_S + _LIMIT_PER_CELL_S * cells
    files = ["--json", NETLIST, "--write", ROUTED, "--report", _REPORT, "--sdf", SDF]
    # On some seeds, the router goes round in circles for ever.
    seeds = range(seed, seed + _ATTEMPTS * _SEED_STRIDE, _SEED_STRIDE)
    for attempt in seeds:
        arguments = [*files, *options, "--seed", str(attempt), "--timing-allow-fail"]
        try:
            _run([*arguments, "--log", "nextpnr.log"], folder, device, time_limit_s, progress)
        except TimeLimitError:
            continue
        routed, report = (json.loads((folder / name).read_bytes()) for name in (ROUTED, _REPORT))
        return Placement(timing_of(routed, report, (folder / SDF).read_text("utf-8")), attempt)
    raise TimeLimitError(
        f"nextpnr did not finish in {time_limit_s:.0f} s with any of the seeds "
        f"{', '.join(map(str, seeds))}; try another --seed"
    )


def clock_rates(folder: Path) -> list[tuple[float, float]]:
    """Returns the MHz asked for and the MHz reached, for each clock of the design placed there."""
    clocks = json.loads((folder / _REPORT).read_bytes())["fmax"].values()
    return [(clock["constraint"], clock["achieved"]) for clock in clocks]


def logic_cells(netlist: Path, device: Device, progress: Progress) -> int:
    """Counts how many iCE40 logic cells the LUTs, carries and flip-flops of `netlist` pack into."""
    arguments = ["--json", netlist.name, "--pack-only"]
    return _run(arguments, netlist.parent, device, _SHORTEST_LIMIT_S, progress)["logic cells"][0]


def _run(
    arguments: Sequence[str], folder: Path, device: Device, time_limit_s: float, progress: Progress
) -> dict[str, tuple[int, int]]:
    """Returns how much of each resource is used, and how much is available."""
    if (tool := device.family.nextpnr) is None:
        raise RequestError(f"nextpnr cannot place and route {device.name}")
    command = [*device.nextpnr_options, *arguments]
    finished = run_fpga_tool(tool, command, folder, time_limit_s, progress)
    # The figures come from the log, because a failed run writes no report.
    rows = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", finished.log, re.MULTILINE)
    usage = {_plain_name(kind): (int(used), int(available)) for kind, used, available in rows}
    shortages = {name: use for name, use in usage.items() if use[0] > use[1]}
    if finished.exit_code and shortages:
        raise DoesNotFitError(device, shortages)
    require_success(tool, finished)
    return usage


def _plain_name(kind: str) -> str:
    names = (name for pattern, name in _PLAIN_NAMES.items() if re.fullmatch(pattern, kind))
    return next(names, f"{kind} cells")
