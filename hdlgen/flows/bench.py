"""Runs the cocotb bench of `sim/` in a process of its own, and collects its report."""

import json
import re
import shutil
import sys
from enum import StrEnum
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from hdlgen.errors import RequestError, ToolError
from hdlgen.flows.process import run_tool, telling_lines
from hdlgen.flows.quoting import command_line
from hdlgen.flows.scratch import scratch_folder
from hdlgen.manifest import Json
from hdlgen.progress import Progress
from hdlgen.resources import BENCH
from hdlgen.signals.vectors import vectors_text
from hdlgen.writing import require_readable, staged

RunReport = dict[str, Any]
"""One pass of a stream through the core: its `name`, `failure`, `stimuli` and `output`."""

_MISSING_TOOL = 3
_MOST_ERRORS = 8
_BUILD_LIMIT_S = 600
_SLOWEST_SAMPLES_PER_S = 100


class Simulator(StrEnum):
    VERILATOR = "verilator"
    ICARUS = "icarus"
    GHDL = "ghdl"

    @property
    def label(self) -> str:
        return "GHDL" if self is Simulator.GHDL else self.title()

    @property
    def waves_suffix(self) -> str:
        return {Simulator.VERILATOR: ".vcd", Simulator.ICARUS: ".fst", Simulator.GHDL: ".ghw"}[self]


def require_vhdl(folder: Path, name: str) -> None:
    if not (folder / f"{name}.vhd").is_file():
        words = ["hdlgen", "generate", str(folder / "spec.toml"), "--language", "vhdl"]
        words += ["--out", str(folder.resolve().parent)]
        raise RequestError(
            f"GHDL runs VHDL, and {folder} has no {name}.vhd; {command_line(words)} writes it"
        )
    require_readable(folder / f"{name}.vhd")


@cache
def bench_module(name: str) -> ModuleType:
    """Loads a file of the bench, which is no package because it has to run without hdlgen."""
    spec = spec_from_file_location(f"hdlgen_bench_{name}", BENCH / f"{name}.py")
    assert spec is not None
    assert spec.loader is not None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def run_bench(
    core_folder: Path,
    vectors: Json,
    simulator: Simulator,
    waves: Path | None,
    progress: Progress,
) -> list[RunReport]:
    """Returns a report for each run of the bench, whether it passed or failed."""

    def on_line(line: str) -> None:
        if line.startswith("Compiling"):
            progress(line)
        elif match := re.search(r"running bench\.(\w+)", line):
            progress(f"Simulating: {match[1].replace('_', ' ')}")

    samples = sum(len(s["input"]) for s in vectors["streams"]) * vectors["cycles_per_beat"]
    with scratch_folder() as folder:
        (folder / "vectors.json").write_text(vectors_text(vectors), encoding="utf-8")
        report = folder / "report.jsonl"
        report.touch()
        command: list[str | Path] = [sys.executable, "-B", BENCH / "run.py"]
        command += ["--core", core_folder.absolute(), "--simulator", simulator]
        command += ["--vectors", "vectors.json", "--report", report]
        command += ["--waves", "waves"] if waves else []
        progress(f"Building with {simulator.label}")
        finished = run_tool(
            "the simulation",
            command,
            folder=folder,
            time_limit_s=_BUILD_LIMIT_S + samples / _SLOWEST_SAMPLES_PER_S,
            # Its build folder goes inside ours, so it is removed even if the run is killed.
            environment={"TMPDIR": str(folder)},
            on_line=on_line,
        )
        # A line without its end was cut off, as by a full disk.
        runs = [json.loads(line) for line in report.read_text("utf-8").split("\n")[:-1]]
        if finished.exit_code == _MISSING_TOOL:
            raise ToolError(finished.log.strip().splitlines()[-1])
        if not runs or (finished.exit_code and not any(run["failure"] for run in runs)):
            log = re.sub(r"\S*/bench_\w+/", "", finished.log)
            # GHDL 2.0 does not have the word "error" in the lines that say what is wrong.
            log = "\n".join(re.findall(r"\w+\.vhd:\d+.*", log)[:_MOST_ERRORS]) or log
            raise ToolError(f"{simulator.label} could not run the bench:\n{telling_lines(log)}")
        if waves:
            with staged(waves) as (part,):
                shutil.copyfile(folder / "waves", part)
    return runs
