"""Drives a core's two AXI4-Stream ports, and checks the protocol in every clock.

One coroutine does both ends, which keeps a long recording quick and lets the bench put junk on
every input that the core has to ignore.
"""

import itertools
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, First, RisingEdge, Timer

CLOCK_NS = 10
_PATIENCE_CYCLES = 1000
_LONG_STALL_CYCLES = 300
# Falling asleep takes the bench as long as this many clocks do.
_SLOW_CYCLES = 8
_INVENTED = "more beats came out than the input so far accounts for"


class ProtocolError(Exception):
    """The core broke a rule of the handshake."""


class Pace(NamedTuple):
    """The actions of the core's two neighbours in one clock."""

    offer: bool = True
    accept: bool = True
    wait_for_valid: bool = False
    """The sink keeps tready low until it has seen tvalid, as AXI allows it to."""


def full_rate() -> Iterator[Pace]:
    return itertools.repeat(Pace())


def gaps_and_stalls(rng: random.Random, share: float = 1.0) -> Iterator[Pace]:
    """Yields short spells of every mix of slow source and slow sink, and otherwise full rate."""
    while True:
        if rng.random() < 0.05 * share:  # Long enough to fill any FIFO in the core.
            yield from [Pace(accept=False)] * _LONG_STALL_CYCLES
        gap, stall = rng.choice([0, 0.2, 0.7]), rng.choice([0, 0.2, 0.7])
        waits = rng.random() < 0.2
        hindered = rng.random() < share
        for _ in range(rng.randrange(8, 64)):
            yield Pace(rng.random() >= gap, rng.random() >= stall, waits) if hindered else Pace()


class Packing(NamedTuple):
    """The layout of samples in `tdata`. The vectors have them signed, whatever the coding is."""

    width: int
    places: Sequence[int]
    """The vectors go instant by instant. Each sample of a beat has this word of `tdata`."""
    out_places: Sequence[int]
    input_zero: int
    output_zero: int
    """The codes for a sample of zero. Those of an unsigned core are at mid-scale."""

    def pack(self, samples: Sequence[int], junk: int, bits: int) -> int:
        """The padding keeps the bits of `junk`."""
        mask, stride = (1 << self.width) - 1, bits // len(self.places)
        for place, sample in zip((stride * n for n in self.places), samples, strict=True):
            junk = junk & ~(mask << place) | (sample + self.input_zero & mask) << place
        return junk

    def unpack(self, word: int, bits: int) -> list[int]:
        """Returns the samples with their padding, so that a wrong extension shows."""
        stride = bits // len(self.out_places)
        lift = 0 if self.output_zero else 1 << (stride - 1)
        codes = (((word >> stride * n) + lift) % (1 << stride) for n in self.out_places)
        return [code - lift - self.output_zero for code in codes]


@dataclass
class Capture:
    samples: list[int] = field(default_factory=list)
    times_ns: list[int] = field(default_factory=list)
    """The time at which each beat came out."""
    first_input_ns: int = 0


class Feed:
    """A processor may hold back a run's input beats until they have their settings."""

    def __init__(self, beats: int, rng: random.Random) -> None:
        self.lasts = [int(rng.random() < 0.1) for _ in range(beats)]
        self.sent, self.released = 0, beats
        self.has_moved = Event()

    async def reaching(self, beats: int) -> None:
        while self.sent < beats:
            self.has_moved.clear()
            await self.has_moved.wait()


class StreamPorts(NamedTuple):
    data: Any
    valid: Any
    ready: Any
    last: Any
    user: Any = None


class Ports:
    """The ports of a core. `vectors` says which it has, and what its beats hold."""

    def __init__(self, dut: Any, vectors: Mapping[str, Any], rng: random.Random) -> None:
        names = vectors["ports"]
        self._source, self._sink = (
            StreamPorts(**{role: dut[name] for role, name in names[stream].items()})
            for stream in ("input", "output")
        )
        self._side = {name: dut[name] for name in names["side"]}
        self._users = [] if self._source.user is None else [self._source.user]
        self._reset = dut[names["reset"]]
        self._packing = Packing(
            vectors["width"], vectors["places"], vectors["out_places"], *vectors["zero_codes"]
        )
        self._idle_in_reset = vectors["idle_in_reset"]
        self._rng = rng
        self._edge = RisingEdge(dut[names["clock"]])
        self._patience = _PATIENCE_CYCLES + fill_cycles(vectors)
        self._is_slow = vectors["cycles_per_beat"] >= _SLOW_CYCLES
        self._clock = Clock(dut[names["clock"]], CLOCK_NS, unit="ns", impl="gpi")
        self._clock.start(start_high=False)

    def close(self) -> None:
        """Stops the clock, which would otherwise fight that of the next run in the same test."""
        self._clock.stop()

    async def reset(self) -> None:
        """Gives one clock of reset, with the other inputs as they were."""
        source, sink = self._source, self._sink
        self._reset.value = 1
        await self._edge
        for port in (source.ready, sink.valid) if self._idle_in_reset else ():
            if str(port.value) != "0":
                raise ProtocolError(f"{port._name} is not low during reset")
        self._reset.value = source.valid.value = sink.ready.value = 0
        await self._edge
        if self._outputs()[1]:
            raise ProtocolError(f"{sink.valid._name} is high after reset, before any input")

    async def abandon(self, cycles: int, *, stalled_cycles: int) -> None:
        """Feeds junk and leaves it inside the core, moving or backed up."""
        self._source.valid.value = 1
        for cycle in range(cycles + stalled_cycles):
            self._sink.ready.value = int(cycle < cycles)
            for port in (self._source.data, *self._users, *self._side.values()):
                port.value = self._rng.getrandbits(len(port))
            await self._edge

    async def exchange(
        self, stream: Mapping[str, Any], feed: Feed, paces: Iterator[Pace], into: Capture
    ) -> None:
        """Sends the stream's input, and collects the beats that it yields."""
        source, sink, rng = self._source, self._sink, self._rng
        data_bits, result_bits, words = len(source.data), len(sink.data), len(self._packing.places)
        samples, yields = stream["input"], stream["yields"]
        users = [[rng.getrandbits(len(port)) for port in self._users] for _ in yields]
        marks = list(_result_marks(feed.lasts, users, yields))
        others = [*self._users, *self._side.values()]
        drive = _Drivers(source.data, source.last, source.valid, sink.ready, *others)
        sent = owed = idle = 0
        offering = waiting = False
        held: list[int] | None = None

        for pace in paces:
            received = len(into.times_ns)
            if sent == len(yields) and received == owed:
                break
            if not offering:
                offering = pace.offer and sent < feed.released
                word, last = rng.getrandbits(data_bits), rng.getrandbits(1)
                if offering:
                    beat = samples[sent * words : (sent + 1) * words]
                    word, last = self._packing.pack(beat, word, data_bits), feed.lasts[sent]
                    side = users[sent] + [
                        _side_by_side(stream["side"][name], sent, len(yields), len(port))
                        for name, port in self._side.items()
                    ]
                else:
                    side = [rng.getrandbits(len(port)) for port in others]
            waiting = (waiting or pace.wait_for_valid) and held is None
            accepting = pace.accept and not waiting
            drive(word, last, offering, accepting, *side)
            await self._edge

            ready, valid, *output = self._outputs()
            if held is not None and (not valid or held != output):
                raise ProtocolError("the output changed or was withdrawn while it was stalled")
            held = output if valid and not accepting else None
            # The processor keeps its own time while the input waits for it.
            idle = 0 if sent == feed.released < len(yields) else idle + 1
            if offering and ready:
                if sent == 0:
                    into.first_input_ns = _now_ns()
                sent, owed, offering, idle = sent + 1, owed + yields[sent], False, 0
                feed.sent = sent
                feed.has_moved.set()
            if valid and accepting:
                if received == owed:
                    raise ProtocolError(_INVENTED)
                if output[1] != marks[received][0]:
                    raise ProtocolError(f"{sink.last._name} is not the tlast that went in")
                if output[2:] != marks[received][1]:
                    raise ProtocolError(f"{sink.user._name} is not the tuser that went in")
                into.samples += self._packing.unpack(output[0], result_bits)
                into.times_ns.append(_now_ns())
                idle = 0
            if self._is_slow and not (ready or valid):
                idle += await self._sleep()
            if idle > self._patience:
                raise ProtocolError(
                    f"nothing moved for {idle} clocks, with {sent} beats in and {received} out"
                )

    async def _sleep(self) -> int:
        """Waits until the core is ready or has a result, since no rule can be broken before that.
        Returns the clocks that went by."""
        start_ns, limit = _now_ns(), Timer((self._patience + 0.5) * CLOCK_NS, "ns")
        await First(RisingEdge(self._source.ready), RisingEdge(self._sink.valid), limit)
        return (_now_ns() - start_ns) // CLOCK_NS

    async def expect_nothing(self, cycles: int) -> None:
        self._source.valid.value = 0
        self._sink.ready.value = 1
        for _ in range(cycles):
            await self._edge
            if self._outputs()[1]:
                raise ProtocolError(_INVENTED)

    def _outputs(self) -> list[int]:
        values, sink = [], self._sink
        ports = [self._source.ready, sink.valid, sink.data, sink.last]
        for port in [*ports, sink.user] if self._users else ports:
            bits = str(port.value)
            try:
                values.append(int(bits, 2))
            except ValueError:
                raise ProtocolError(f"{port._name} is undefined: {bits}") from None
        return values


def fill_cycles(vectors: Mapping[str, Any]) -> int:
    """Returns the clocks until the first beat has passed the line and the pipeline."""
    return int(vectors["beats_to_fill"] * vectors["cycles_per_beat"] + vectors["latency_cycles"])


def _side_by_side(codes: Sequence[int], beat: int, beats: int, bits: int) -> int:
    """Returns a side port's value in that beat. Each beat has as many codes, the first lowest."""
    count = len(codes) // beats
    own, width = codes[beat * count : (beat + 1) * count], bits // count
    return sum(code % (1 << width) << width * place for place, code in enumerate(own))


def _now_ns() -> int:
    return round(get_sim_time("ns"))


def _result_marks(
    lasts: Sequence[int], users: Sequence[list[int]], yields: Sequence[int]
) -> Iterator[tuple[int, list[int]]]:
    """Each beat that an input yields has its tuser, and the last one its tlast. If it yields none,
    the tlast waits."""
    waiting = 0
    for last, user, count in zip(lasts, users, yields, strict=True):
        waiting |= last
        if count:
            yield from [(0, user)] * (count - 1) + [(waiting, user)]
            waiting = 0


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
