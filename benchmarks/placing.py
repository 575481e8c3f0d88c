"""Synthesizes and places designs side by side, and keeps each result as it is finished."""

import ast
import hashlib
import re
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from os import cpu_count
from pathlib import Path
from typing import TypeVar

import msgspec

import hdlgen
from benchmarks import yardsticks
from hdlgen import board
from hdlgen.flows import fpga
from hdlgen.flows.fpga.choosing import choose_tool
from hdlgen.flows.fpga.devices import DEVICES, Device
from hdlgen.flows.fpga.netlist import synthesized
from hdlgen.flows.fpga.yosys import Area
from hdlgen.flows.process import tools_stopped
from hdlgen.flows.scratch import scratch_folder
from hdlgen.manifest.stored import load
from hdlgen.ports import Port
from hdlgen.writing import write_files

KEPT = Path(__file__).parents[1] / "build" / "placements"
SEEDS = (1, 2, 3)
ECP5, LARGE_ECP5, HX8K, XC7 = "ecp5-25k", "ecp5-85k", "ice40-hx8k", "xc7"

_Kept = TypeVar("_Kept")


@dataclass(frozen=True)
class Result:
    mhz: float
    """The median of the seeds. Zero if there were none."""
    area: Area
    cells: int | None


@dataclass(frozen=True)
class Built:
    fmax_mhz: float
    timing_met: bool


def block_rams(area: Area) -> int:
    """A RAMB36 counts as two."""
    return area.rams + area.cells.get("RAMB36E1", 0)


class Bench:
    """Each method starts a job, so that all can be started before any is waited for."""

    def __init__(self, pool: ThreadPoolExecutor, folder: Path) -> None:
        self._pool, self._folder = pool, folder

    def _new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._folder))

    def generate(self, spec: hdlgen.Spec) -> hdlgen.GeneratedCore:
        core = hdlgen.generate(replace(spec, out=self._new_folder()))
        assert core.error_bound_lsb < 1
        return core

    def yardstick(
        self, text: str, ports: Sequence[Port], device: str, seeds: Sequence[int] = SEEDS
    ) -> Future[Result]:
        (verilog := self._new_folder() / f"{yardsticks.TOP}.v").write_text(text)
        return self._pool.submit(_place, verilog, ports, DEVICES[device], seeds)

    def core(self, spec: hdlgen.Spec, device: str, seeds: Sequence[int] = SEEDS) -> Future[Result]:
        return self.generated(self.generate(spec), device, seeds)

    def generated(
        self, core: hdlgen.GeneratedCore, device: str, seeds: Sequence[int]
    ) -> Future[Result]:
        copy = Path(shutil.copy(core.verilog, self._new_folder()))
        stored = load(core.folder)
        target = DEVICES[device].suited_to(stored.hardware)
        return self._pool.submit(_place, copy, stored.interface.all_ports, target, seeds)

    def on_board(self, core: hdlgen.GeneratedCore, name: str) -> Future[Built]:
        def build() -> Built:
            built = hdlgen.build(core.folder, board=name)
            return Built(built.fmax_mhz or 0, bool(built.timing_met))

        key = [_code(core.verilog), name, _flow_identity(), _identity(board.__file__)]
        return self._pool.submit(kept, key, build, Built)


@contextmanager
def open_bench() -> Iterator[Bench]:
    with scratch_folder() as folder, ThreadPoolExecutor(cpu_count()) as pool:
        try:
            yield Bench(pool, folder)
        finally:
            with tools_stopped():
                pool.shutdown(cancel_futures=True)


def kept(key: object, measure: Callable[[], _Kept], kind: type[_Kept]) -> _Kept:
    """The tools give the same result for the same code, so a finished one is not repeated."""
    path = KEPT / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.json"
    if not path.exists():
        write_files({path: msgspec.json.encode(measure())})
    return msgspec.json.decode(path.read_bytes(), type=kind)


def _code(verilog: Path) -> str:
    """Without comments, or a line of them would rename the cells and so move the placement."""
    return re.sub(r"\s*//.*", "", verilog.read_text())


def _place(verilog: Path, ports: Sequence[Port], device: Device, seeds: Sequence[int]) -> Result:
    verilog.write_text(code := _code(verilog))
    measure = partial(_placed, verilog, ports, device, seeds)
    return kept([code, device.name, tuple(seeds), _flow_identity()], measure, Result)


def _placed(verilog: Path, ports: Sequence[Port], device: Device, seeds: Sequence[int]) -> Result:
    with synthesized(verilog, verilog.stem, ports, device) as netlist:
        timings = sorted((netlist.place(seed).timing for seed in seeds), key=lambda t: t.fmax_mhz)
    if not timings:
        return Result(0, netlist.area, netlist.logic_cells)
    mhz = statistics.median(timing.fmax_mhz for timing in timings)
    path = timings[len(timings) // 2].critical_path
    print(f"{verilog.stem} on {device.name}: {mhz} MHz; {path}", file=sys.stderr)
    return Result(mhz, netlist.area, netlist.logic_cells)


@cache
def _flow_identity() -> str:
    """The tools' versions, and the code that runs them."""
    tools = [choose_tool(name).version for name in ("yosys", "nextpnr-ecp5", "nextpnr-ice40")]
    return repr([tools, _identity(fpga.__file__)])


def _identity(package_file: str) -> list[str]:
    """The code of a package, without its comments and its layout."""
    sources = sorted(Path(package_file).parent.rglob("*.py"))
    return [ast.dump(ast.parse(path.read_text())) for path in sources]
