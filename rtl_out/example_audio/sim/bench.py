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
from cocotb.triggers import gather

from axis import (
    CLOCK_NS,
    Capture,
    Feed,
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
HAS_REGISTERS = VECTORS["registers"] is not None

if HAS_REGISTERS:  # Other cores do without cocotbext-axi.
    from processor import Processor


class Run:
    """One pass of a stream through the core."""

    def __init__(self, dut: Any, name: str, stream: Mapping[str, Any]) -> None:
        self.name = name
        self.stream = stream
        self.rng = random.Random(name)
        self.ports = Ports(dut, VECTORS, self.rng)
        self.capture = Capture()
        self.processor = Processor(dut, VECTORS, self.rng) if HAS_REGISTERS else None

    async def play(self, paces: Iterator[Pace], *, with_chatter: bool = False) -> None:
        await self.ports.reset()
        feed, processor = Feed(len(self.stream["yields"]), self.rng), self.processor
        exchange = self.ports.exchange(self.stream, feed, paces, self.capture)
        if processor is None:
            await exchange
        else:
            steering = processor.steering(self.stream["writes"], feed)

            async def software() -> None:
                await steering
                if with_chatter:
                    await processor.chatter(feed)

            await gather(exchange, software())
        await self.ports.expect_nothing(LATENCY_CYCLES + 8)
        if processor is not None:
            await processor.check_counts(feed.sent, self.stream["saturated"])

    def check_timing(self) -> None:
        """Holds a run at full rate to the latency and the rate that the core states."""
        times, slots = self.capture.times_ns, list(_result_slots(self.stream["yields"]))
        start_ns = self.capture.first_input_ns
        if not VECTORS["has_exact_timing"]:
            _check_deadlines([time - start_ns for time in times], slots)
            return
        latency = (times[0] - start_ns) // CLOCK_NS - slots[0] * CYCLES_PER_BEAT
        if latency != LATENCY_CYCLES:
            raise ProtocolError(f"the latency is {latency} clocks, not {LATENCY_CYCLES}")
        cycles = (times[-1] - times[0]) // CLOCK_NS
        if cycles != (slots[-1] - slots[0]) * CYCLES_PER_BEAT:
            raise ProtocolError(
                f"{len(times)} beats took {cycles} clocks, not {CYCLES_PER_BEAT} each"
            )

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
    run.ports.close()
    if run.processor is not None:
        run.processor.close()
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
        if not HAS_REGISTERS:  # Or else the input has waited for its settings.
            run.check_timing()


@cocotb.test(skip=not HAS_REGISTERS)
async def with_bus_traffic(dut: Any) -> None:
    """This stream keeps its first settings, so nothing but a fault can hold it up."""
    async with checked(dut, "registers", AFTER_RESET) as run:
        assert run.processor is not None
        await run.ports.reset()
        await run.processor.check_map()
        await run.ports.reset()
        await run.processor.check_reset_values()
        await run.play(full_rate(), with_chatter=True)
        run.check_timing()
        await run.processor.check_late_commit(len(AFTER_RESET["yields"]))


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
