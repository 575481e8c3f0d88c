"""Runs the cocotb bench of `sim/` in a process of its own, and collects its report."""

import json
import re
import sys
import tempfile
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Any

from hdlgen.errors import ToolError
from hdlgen.flows.process import Finished, Progress, run_tool
from hdlgen.resources import BENCH

_MISSING_TOOL = 3
_BUILD_LIMIT_S = 600
_SLOWEST_SAMPLES_PER_S = 100


class Simulator(StrEnum):
    VERILATOR = "verilator"
    ICARUS = "icarus"

    @property
    def waves_suffix(self) -> str:
        return ".vcd" if self is Simulator.VERILATOR else ".fst"


def run_bench(
    core_folder: Path,
    vectors: Mapping[str, Any],
    simulator: Simulator,
    waves: Path | None,
    progress: Progress,
) -> list[dict[str, Any]]:
    """One record for each run of the bench, passed or failed."""

    def on_line(line: str) -> None:
        if line.startswith("Compiling"):
            progress(line)
        elif match := re.search(r"running bench\.(\w+)", line):
            progress(f"Simulating: {match[1].replace('_', ' ')}")

    samples = sum(len(s["input"]) for s in vectors["streams"]) * vectors["cycles_per_beat"]
    with tempfile.TemporaryDirectory(prefix="hdlgen_") as name:
        folder = Path(name)
        (folder / "vectors.json").write_text(json.dumps(vectors), encoding="utf-8")
        report = folder / "report.jsonl"
        report.touch()
        command: list[str | Path] = [sys.executable, "-B", BENCH / "run.py"]
        command += ["--core", core_folder.absolute(), "--simulator", simulator]
        command += ["--vectors", "vectors.json", "--report", report]
        command += ["--waves", waves.absolute()] if waves else []
        progress(f"Building with {simulator.title()}")
        finished = run_tool(
            "the simulation",
            command,
            folder=folder,
            time_limit_s=_BUILD_LIMIT_S + samples / _SLOWEST_SAMPLES_PER_S,
            # Its build folder goes inside ours, so it is removed even if the run is killed.
            environment={"TMPDIR": name},
            on_line=on_line,
        )
        runs = [json.loads(line) for line in report.read_text(encoding="utf-8").splitlines()]
    if finished.exit_code == _MISSING_TOOL:
        raise ToolError(finished.log.strip().splitlines()[-1])
    if not runs or (finished.exit_code and not any(run["failure"] for run in runs)):
        raise ToolError(f"{simulator.title()} could not run the bench:\n{_telling_lines(finished)}")
    return runs


def _telling_lines(finished: Finished, most: int = 12) -> str:
    lines = re.sub(r"\S*/bench_\w+/", "", finished.log).splitlines()
    errors = [line for line in lines if re.search("error", line, re.IGNORECASE)]
    return "\n".join(errors[:most] or lines[-most:])
