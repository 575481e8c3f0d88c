"""`simulate --fast`: the standard stimuli and a recording, through the compiled driver."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hdlgen.fixed.budget import BOUND_DECIMALS
from hdlgen.flows.bench import Run, bench_module
from hdlgen.flows.native.driver import Driver, start
from hdlgen.flows.process import Progress
from hdlgen.manifest.record import StoredCore
from hdlgen.signals.block_model import BlockModel
from hdlgen.signals.block_reference import block_reference
from hdlgen.signals.files.table import Words
from hdlgen.signals.recording import Recording


class FastBench:
    """Each run starts from reset, and is judged by the scoreboard of the cocotb bench."""

    def __init__(self, program: Path, core: StoredCore) -> None:
        self._program, self._core = program, core
        self._scoreboard = bench_module("scoreboard").Scoreboard

    def play_stream(self, stream: Mapping[str, Any]) -> Run:
        with start(self._program, self._core) as driver:
            driver.send(*(np.array(stream[key], dtype=np.int64) for key in ("input", "delay")))
            output = driver.receive()
        scores, failure = self._judge(stream, output, driver, 0)
        return {"name": "standard", "failure": failure, "stimuli": scores, "output": output}

    def play_recording(
        self,
        recording: Recording,
        model: BlockModel,
        keep: Callable[[Words], object],
        progress: Progress,
    ) -> Run:
        """In constant memory. The answer goes to `keep`."""
        reference = block_reference(self._core)
        total: dict[str, Any] = {"samples": 0, "mismatches": 0, "max_error_lsb": 0.0}
        first_failure = None
        with start(self._program, self._core) as driver:
            for block in recording.blocks(progress):
                driver.send(*block)
                stream = {
                    "stimuli": [{"name": recording.name, "start": 0, "stop": block.samples.size}],
                    "model": model(*block).ravel(),
                    "reference": reference(*block).ravel().round(BOUND_DECIMALS),
                }
                output = driver.receive()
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
        failure = (
            fault and f"sample {earlier_samples + index} ({board.stimulus_at(index)}): {fault}"
        )
        return board.scores(), failure
