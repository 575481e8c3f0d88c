"""The cocotb tests for any hdlgen core. `run.py` starts them.

The vectors hold the stimuli, the bit-exact model's output and the float reference's.
"""

import json
import os
import random
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from axis import (
    CLOCK_NS,
    Capture,
    Pace,
    Ports,
    ProtocolError,
    fill_cycles,
    full_rate,
    gaps_and_stalls,
)
from scoreboard import Scoreboard
from vectors import read_vectors

VECTORS = read_vectors(Path(os.environ["BENCH_VECTORS"]))
STANDARD, AFTER_RESET, *EXTRAS = VECTORS["streams"]
LATENCY_CYCLES = VECTORS["latency_cycles"]
OUT_WORDS = len(VECTORS["out_places"])
CYCLES_PER_BEAT = VECTORS["cycles_per_beat"]


class Run:
    """One pass of a stream through the core."""

    def __init__(self, dut: Any, name: str, stream: Mapping[str, Any]) -> None:
        self.name = name
        self.stream = stream
        self.rng = random.Random(name)
        self.ports = Ports(dut, VECTORS, self.rng)
        self.capture = Capture()

    async def play(self, paces: Iterator[Pace]) -> None:
        await self.ports.reset()
        await self.ports.exchange(self.stream, paces, self.capture)
        await self.ports.expect_nothing(LATENCY_CYCLES + 8)

    def report(self, broken_rule: str | None) -> str | None:
        """Appends this run to the report file, and returns its first failure."""
        output = self.capture.samples
        board = Scoreboard(self.stream, output, VECTORS["error_bound_lsb"])
        failure = None
        if (fault := board.first_fault()) is not None:
            index, what = fault
            failure = f"sample {index} ({board.stimulus_at(index)}), "
            failure += f"at {self.capture.times_ns[index // OUT_WORDS]} ns: {what}"
        elif broken_rule is not None:
            failure = f"sample {len(output)}, at {get_sim_time('ns'):.0f} ns: {broken_rule}"
        record = {
            "name": self.name,
            "failure": failure,
            "stimuli": board.scores(),
            "output": output,
        }
        with Path(os.environ["BENCH_REPORT"]).open("a", encoding="utf-8") as file:
            print(json.dumps(record), file=file)
        return failure


@asynccontextmanager
async def checked(dut: Any, name: str, stream: Mapping[str, Any] = STANDARD) -> AsyncIterator[Run]:
    run = Run(dut, name, stream)
    broken_rule = None
    try:
        yield run
    except ProtocolError as error:
        broken_rule = str(error)
    failure = run.report(broken_rule)
    assert failure is None, failure


def _result_slots(yields: Sequence[int]) -> Iterator[int]:
    """Yields the slot in which each output beat starts, if the faster side never waits."""
    slot = 0
    for count in yields:
        yield from range(slot, slot + count)
        slot += max(count, 1)


def _check_deadlines(times_ns: Sequence[int], slots: Sequence[int]) -> None:
    """The blocks of a chain each keep their own pace, so a beat may come early, but never late."""
    for beat, (time_ns, slot) in enumerate(zip(times_ns, slots, strict=True)):
        if (late := time_ns // CLOCK_NS - slot * CYCLES_PER_BEAT - LATENCY_CYCLES) > 0:
            raise ProtocolError(
                f"beat {beat} is {late} clocks late, for a latency of {LATENCY_CYCLES} and "
                f"{CYCLES_PER_BEAT} clocks for each beat"
            )


@cocotb.test()
async def at_full_rate(dut: Any) -> None:
    async with checked(dut, "full rate") as run:
        await run.play(full_rate())
        times, slots = run.capture.times_ns, list(_result_slots(STANDARD["yields"]))
        if not VECTORS["has_exact_timing"]:
            _check_deadlines([time - run.capture.first_input_ns for time in times], slots)
            return
        latency = (times[0] - run.capture.first_input_ns) // CLOCK_NS - slots[0] * CYCLES_PER_BEAT
        if latency != LATENCY_CYCLES:
            raise ProtocolError(f"the latency is {latency} clocks, not {LATENCY_CYCLES}")
        cycles = (times[-1] - times[0]) // CLOCK_NS
        if cycles != (slots[-1] - slots[0]) * CYCLES_PER_BEAT:
            raise ProtocolError(
                f"{len(times)} beats took {cycles} clocks, not {CYCLES_PER_BEAT} each"
            )


@cocotb.test()
async def with_gaps_and_stalls(dut: Any) -> None:
    async with checked(dut, "gaps and stalls") as run:
        await run.play(gaps_and_stalls(run.rng, share=min(1, 4000 / len(run.stream["input"]))))


@cocotb.test()
@cocotb.parametrize(stalled=[False, True])
async def reset_in_mid_stream(dut: Any, stalled: bool) -> None:
    async with checked(
        dut, f"reset while {'stalled' if stalled else 'streaming'}", AFTER_RESET
    ) as run:
        await run.ports.reset()
        await run.ports.abandon(fill_cycles(VECTORS) + 67, stalled_cycles=300 if stalled else 0)
        await run.play(gaps_and_stalls(run.rng, share=0.2))


@cocotb.test(skip=not EXTRAS)
async def on_tones_and_recordings(dut: Any) -> None:
    """Plays the further streams, which come only from `hdlgen simulate`."""
    for stream in EXTRAS:
        async with checked(dut, stream["run"], stream) as run:
            await run.play(gaps_and_stalls(run.rng, share=0.05))
