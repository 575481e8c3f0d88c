"""`simulate --fast`: the standard stimuli and a recording, through the compiled driver."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from hdlgen.arrays import Words
from hdlgen.fixed.model import Model
from hdlgen.flows.bench import RunReport, bench_module
from hdlgen.flows.native.driver import Driver, start
from hdlgen.manifest.stored import StoredCore
from hdlgen.progress import Progress
from hdlgen.signals.of_kind import reference
from hdlgen.signals.recording import Recording
from hdlgen.signals.register_writes import RegisterWrites
from hdlgen.signals.vectors import in_bound_decimals


class FastBench:
    """Each run starts from reset, and is judged by the scoreboard of the cocotb bench."""

    def __init__(self, program: Path, core: StoredCore) -> None:
        self._program, self._core = program, core
        self._scoreboard = bench_module("scoreboard").Scoreboard

    def play_stream(self, name: str, stream: Mapping[str, Any]) -> RunReport:
        with start(self._program) as driver:
            driver.send(
                stream["input"], stream["yields"], stream["side"].values(), stream["writes"]
            )
            output = driver.receive(len(stream["model"]))
        scores, failure = self._judge(stream, output, driver, 0)
        return {"name": name, "failure": failure, "stimuli": scores, "output": output}

    def play_recording(
        self,
        recording: Recording,
        model: Model[Words],
        keep: Callable[[Words], object],
        progress: Progress,
    ) -> RunReport:
        """Plays a recording in constant memory, and gives the core's answer to `keep`."""
        core, beat = self._core, self._core.interface.input
        exact, schedule = reference(core), core.chain.start_schedule()
        total: dict[str, Any] = {"samples": 0, "mismatches": 0, "max_error_lsb": 0.0}
        first_failure, writes = None, RegisterWrites(core.interface)
        with start(self._program) as driver:
            for samples, controls in recording.blocks(progress):
                yields = schedule(len(samples), controls).yields
                sides = () if core.interface.registers else beat.side_values(controls).values()
                driver.send(beat.filled(samples), yields, sides, writes.ahead_of(controls))
                expected = model.process(samples, **controls).ravel()
                stream = {
                    "stimuli": [{"name": recording.name, "start": 0, "stop": len(expected)}],
                    "model": expected,
                    "reference": in_bound_decimals(exact.process(samples, **controls).ravel()),
                }
                output = driver.receive(len(expected))
                (score,), failure = self._judge(stream, output, driver, total["samples"])
                first_failure = first_failure or failure
                total["samples"] += score["samples"]
                total["mismatches"] += score["mismatches"]
                total["max_error_lsb"] = max(total["max_error_lsb"], score["max_error_lsb"])
                if driver.broken_rule:
                    break
                if not first_failure:
                    keep(output)
        scores = [{"name": recording.name, **total}]
        return {"name": "recording", "failure": first_failure, "stimuli": scores}

    def _judge(
        self, stream: Mapping[str, Any], output: Words, driver: Driver, earlier_samples: int
    ) -> tuple[list[dict[str, Any]], str | None]:
        board = self._scoreboard(stream, output, self._core.error_bound_lsb)
        index, fault = board.first_fault() or (len(output), driver.broken_rule)
        place = f"sample {earlier_samples + index} ({board.stimulus_at(index)})"
        return board.scores(), fault and f"{place}: {fault}"
