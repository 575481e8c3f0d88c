"""Drives a core's two AXI4-Stream ports, and checks the protocol in every clock.

One coroutine does both ends, which keeps a long recording quick and lets the bench put junk on
every input that the core has to ignore.
"""

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge

CLOCK_NS = 10
_PATIENCE_CYCLES = 1000
_LONG_STALL_CYCLES = 300


class ProtocolError(Exception):
    """The core broke a rule of the handshake."""


class Pace(NamedTuple):
    """What the two neighbours of the core do in one clock."""

    offer: bool = True
    accept: bool = True
    wait_for_valid: bool = False
    """The sink keeps tready low until it has seen tvalid, as AXI allows it to."""


def full_rate() -> Iterator[Pace]:
    return itertools.repeat(Pace())


def gaps_and_stalls(rng: random.Random, share: float = 1.0) -> Iterator[Pace]:
    """Short spells of every mix of slow source and slow sink; the rest is at full rate."""
    while True:
        if rng.random() < 0.05 * share:  # Long enough to fill any FIFO in the core.
            yield from [Pace(accept=False)] * _LONG_STALL_CYCLES
        gap, stall = rng.choice([0, 0.2, 0.7]), rng.choice([0, 0.2, 0.7])
        waits = rng.random() < 0.2
        hindered = rng.random() < share
        for _ in range(rng.randrange(8, 64)):
            yield Pace(rng.random() >= gap, rng.random() >= stall, waits) if hindered else Pace()


class Layout(NamedTuple):
    """What is in a beat."""

    width: int
    lanes: int
    has_delay: bool

    def pack(self, samples: Sequence[int], junk: int, bits: int) -> int:
        """The padding keeps the bits of `junk`."""
        mask = (1 << self.width) - 1
        for place, sample in zip(range(0, bits, bits // self.lanes), samples, strict=True):
            junk = junk & ~(mask << place) | (sample & mask) << place
        return junk

    def unpack(self, word: int, bits: int) -> list[int]:
        """With the padding, so that a wrong sign extension shows."""
        stride = bits // self.lanes
        half = 1 << (stride - 1)
        return [((word >> place) + half) % (2 * half) - half for place in range(0, bits, stride)]


@dataclass
class Capture:
    samples: list[int] = field(default_factory=list)
    times_ns: list[int] = field(default_factory=list)
    """Of each beat."""
    first_input_ns: int = 0


class Ports:
    def __init__(self, dut: Any, layout: Layout, busy_cycles: int, rng: random.Random) -> None:
        self._dut = dut
        self._layout = layout
        self._rng = rng
        self._edge = RisingEdge(dut.clk)
        self._patience = _PATIENCE_CYCLES + busy_cycles
        self._delay = dut.delay if layout.has_delay else None
        Clock(dut.clk, CLOCK_NS, unit="ns", impl="gpi").start(start_high=False)

    async def reset(self) -> None:
        """One clock of reset, with the other inputs as they were."""
        dut = self._dut
        dut.rst.value = 1
        await self._edge
        dut.rst.value = 0
        dut.s_axis_tvalid.value = 0
        dut.m_axis_tready.value = 0
        await self._edge
        if self._outputs()[1]:
            raise ProtocolError("m_axis_tvalid is high after reset, before any input")

    async def abandon(self, cycles: int, *, stalled_cycles: int) -> None:
        """Feeds junk and leaves it inside the core, moving or backed up."""
        dut = self._dut
        dut.s_axis_tvalid.value = 1
        for cycle in range(cycles + stalled_cycles):
            dut.m_axis_tready.value = int(cycle < cycles)
            dut.s_axis_tdata.value = self._rng.getrandbits(len(dut.s_axis_tdata))
            if self._delay is not None:
                self._delay.value = self._rng.getrandbits(len(self._delay))
            await self._edge

    async def exchange(
        self, samples: Sequence[int], codes: Sequence[int], paces: Iterator[Pace], into: Capture
    ) -> None:
        """Sends `samples`, with `codes` on the delay port, and collects as many results."""
        dut, rng = self._dut, self._rng
        data_bits, result_bits = len(dut.s_axis_tdata), len(dut.m_axis_tdata)
        lanes = self._layout.lanes
        lasts = [int(rng.random() < 0.1) for _ in range(len(samples) // lanes)]
        drive = _Drivers(dut.s_axis_tdata, dut.s_axis_tlast, dut.s_axis_tvalid, dut.m_axis_tready)
        start_ns = round(get_sim_time("ns"))
        sent = idle = 0
        offering = waiting = False
        held: tuple[int, int] | None = None

        for cycle, pace in enumerate(paces, start=1):
            received = len(into.times_ns)
            if received == len(lasts):
                break
            if not offering:
                offering = pace.offer and sent < len(lasts)
                word, last = rng.getrandbits(data_bits), rng.getrandbits(1)
                if offering:
                    beat = samples[sent * lanes : (sent + 1) * lanes]
                    word, last = self._layout.pack(beat, word, data_bits), lasts[sent]
                if self._delay is not None:
                    self._delay.value = (
                        codes[sent] if offering else rng.getrandbits(len(self._delay))
                    )
            waiting = (waiting or pace.wait_for_valid) and held is None
            accepting = pace.accept and not waiting
            drive(word, last, offering, accepting)
            await self._edge

            ready, valid, result, result_last = self._outputs()
            if held is not None and (not valid or held != (result, result_last)):
                raise ProtocolError("the output changed or was withdrawn while it was stalled")
            held = (result, result_last) if valid and not accepting else None
            idle += 1
            if offering and ready:
                if sent == 0:
                    into.first_input_ns = start_ns + cycle * CLOCK_NS
                sent, offering, idle = sent + 1, False, 0
            if valid and accepting:
                if received == sent:
                    raise ProtocolError("more beats came out than went in")
                if result_last != lasts[received]:
                    raise ProtocolError("m_axis_tlast is not the tlast that went in with the beat")
                into.samples += self._layout.unpack(result, result_bits)
                into.times_ns.append(start_ns + cycle * CLOCK_NS)
                idle = 0
            if idle > self._patience:
                raise ProtocolError(
                    f"nothing moved for {idle} clocks, with {sent} beats in and {received} out"
                )

    async def expect_nothing(self, cycles: int) -> None:
        self._dut.s_axis_tvalid.value = 0
        self._dut.m_axis_tready.value = 1
        for _ in range(cycles):
            await self._edge
            if self._outputs()[1]:
                raise ProtocolError("more beats came out than went in")

    def _outputs(self) -> list[int]:
        dut = self._dut
        values = []
        for port in (dut.s_axis_tready, dut.m_axis_tvalid, dut.m_axis_tdata, dut.m_axis_tlast):
            bits = str(port.value)
            try:
                values.append(int(bits, 2))
            except ValueError:
                raise ProtocolError(f"{port._name} is undefined: {bits}") from None
        return values


class _Drivers:
    """Writes only what has changed, because a write is the slowest thing that the bench does."""

    def __init__(self, *ports: Any) -> None:
        self._ports = ports
        self._values: Sequence[int | None] = [None] * len(ports)

    def __call__(self, *values: int) -> None:
        for port, old, new in zip(self._ports, self._values, values, strict=True):
            if new != old:
                port.value = int(new)
        self._values = values
