"""Compares what came out of the core with the bit-exact model and the float reference."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

_REFERENCE_DECIMALS = 4


class Scoreboard:
    def __init__(self, stream: Mapping[str, Any], output: Sequence[int], bound_lsb: float) -> None:
        self._stream = stream
        self._bound_lsb = bound_lsb
        self._output = np.array(output, dtype=np.int64)
        self._differs = self._output != stream["model"][: len(output)]
        reference = np.array(stream["reference"][: len(output)], dtype=np.float64)
        self._error_lsb = np.abs(self._output - reference).round(_REFERENCE_DECIMALS)

    def scores(self) -> list[dict[str, Any]]:
        return [
            {
                "name": stimulus["name"],
                "samples": len(self._output[span]),
                "mismatches": int(self._differs[span].sum()),
                "max_error_lsb": float(self._error_lsb[span].max(initial=0)),
            }
            for stimulus in self._stream["stimuli"]
            for span in [slice(stimulus["start"], stimulus["stop"])]
        ]

    def first_fault(self) -> tuple[int, str] | None:
        """Returns the first bad sample's index, and what is wrong with it."""
        return min(self._faults(), key=lambda fault: fault[0], default=None)

    def stimulus_at(self, index: int) -> str:
        stimuli = self._stream["stimuli"]
        return str(next((s for s in stimuli if index < s["stop"]), stimuli[-1])["name"])

    def _faults(self) -> Iterator[tuple[int, str]]:
        output, model, reference = self._output, self._stream["model"], self._stream["reference"]
        for n in np.flatnonzero(self._differs)[:1].tolist():
            yield n, f"got {output[n]}; the model gives {model[n]}, the reference {reference[n]}"
        for n in np.flatnonzero(self._error_lsb > self._bound_lsb)[:1].tolist():
            yield (
                n,
                f"got {output[n]}, which is {self._error_lsb[n]} LSB from the reference "
                f"{reference[n]}; the bound is {self._bound_lsb}",
            )
        for stimulus in self._stream["stimuli"]:
            if (start := stimulus.get("settled")) is not None:
                level = stimulus["level"]
                unsettled = start + np.flatnonzero(output[start : stimulus["stop"]] != level)
                for n in unsettled[:1].tolist():
                    yield n, f"got {output[n]}, but it should have settled at {level}"
