"""Drives a core's registers as software would, through cocotbext-axi, under random stalls."""

import itertools
import logging
import random
from collections.abc import Coroutine, Mapping, Sequence
from typing import Any

import cocotb
from cocotb.triggers import RisingEdge, SimTimeoutError, with_timeout
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from axis import CLOCK_NS, Feed, ProtocolError

_CANCEL, _NEXT_BEAT, _AFTER_TLAST, _AT_BEAT = range(4)
_PENDING, _LATE = 1, 2
_WORD_BYTES, _WORD_VALUES = 4, 1 << 32
_PATIENCE_CYCLES = 1000


class Processor:
    def __init__(self, dut: Any, vectors: Mapping[str, Any], rng: random.Random) -> None:
        self._map, self._rng, clock = vectors["registers"], rng, dut[vectors["ports"]["clock"]]
        self._controls: Mapping[str, int] = self._map["controls"]
        logging.getLogger(f"cocotb.{dut._name}.{self._map['bus']}").setLevel(logging.ERROR)
        self._master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, self._map["bus"]), clock)
        writes, reads = self._master.write_if, self._master.read_if
        self._write_channels = writes.aw_channel, writes.w_channel, writes.b_channel
        self._read_channels = reads.ar_channel, reads.r_channel
        self._edge = RisingEdge(clock)

    def close(self) -> None:
        """Lets go of the bus, for the next run's processor."""
        for channel in (*self._write_channels, *self._read_channels):
            channel.assert_reset(True)

    def steering(self, writes: Sequence[int], feed: Feed) -> Coroutine[Any, Any, None]:
        """Gives the work of committing those writes, each group in one of the three ways. It
        first places the tlasts that they need, and holds back the input."""
        triples = zip(writes[::3], writes[1::3], writes[2::3], strict=True)
        groups = {beat: [*own] for beat, own in itertools.groupby(triples, lambda each: each[0])}
        modes = {}
        for before, beat in itertools.pairwise([0, *groups]):
            modes[beat] = self._rng.choice([_NEXT_BEAT, _AT_BEAT, _AFTER_TLAST][: 3 if beat else 2])
            if modes[beat] == _AFTER_TLAST:
                feed.lasts[before:beat] = [0] * (beat - before - 1) + [1]
        feed.released = min(groups, default=len(feed.lasts))
        return self._steer(groups, modes, feed)

    async def _steer(
        self, groups: Mapping[int, Sequence[Sequence[int]]], modes: Mapping[int, int], feed: Feed
    ) -> None:
        beats = [*groups, len(feed.lasts)]
        for beat, following in itertools.pairwise(beats):
            for _, address, value in groups[beat]:
                await self._write_in_pieces(address, value)
            if modes[beat] == _NEXT_BEAT:
                feed.released = beat
                await feed.reaching(beat)
            elif modes[beat] == _AT_BEAT:
                await self._set("commit_beat", beat)
            await self._set("commit", modes[beat])
            # With the input held back, the next commit is pending while beats go by.
            is_held = following < len(feed.lasts) and self._rng.random() < 0.5
            feed.released = beat + 1 if is_held else following
            await feed.reaching(beat + 1)
            await self._expect("status", 0)

    async def check_counts(self, beats: int, saturated: int) -> None:
        await self._expect("beat_count", beats)
        await self._expect("saturated_count", saturated)

    async def check_reset_values(self) -> None:
        for address, value in self._map["resets"]:
            await self._expect_at(address, value)

    async def check_map(self) -> None:
        """Leaves junk in every setting, and a commit pending."""
        kept = {}
        for address, bits in self._map["settings"]:
            await self._write_in_pieces(address, value := self._rng.getrandbits(32))
            kept[address] = value % (1 << bits)
        await self._set("commit", _NEXT_BEAT)
        for address in (*self._map["read_only"], *self._map["unmapped"]):
            await self._write(address, self._junk(), AxiResp.SLVERR)
        for address in self._map["unmapped"]:
            await self._expect_at(address, 0, AxiResp.SLVERR)
        for mode in (_AT_BEAT, _CANCEL, _AFTER_TLAST, _CANCEL, _AT_BEAT):
            if mode == _AT_BEAT:
                await self._set("commit_beat", _WORD_VALUES // 4)
            await self._set("commit", mode)
            await self._expect("commit", mode)
            await self._expect("status", _PENDING if mode else 0)
        for address in (self._controls["commit_beat"], min(kept), max(kept)):
            await self._write(address, self._junk(), AxiResp.SLVERR)
        await self._expect("commit_beat", _WORD_VALUES // 4)
        for address, value in kept.items():
            await self._expect_at(address, value)

    async def check_late_commit(self, beats: int) -> None:
        for beat, status in ((beats - 1, _LATE), (beats, 0), (beats + 1, _PENDING)):
            await self._set("commit_beat", beat)
            await self._set("commit", _AT_BEAT)
            await self._expect("status", status)

    async def chatter(self, feed: Feed) -> None:
        """Reads and writes side by side while the beats go in, and commits nothing."""
        while feed.sent < len(feed.lasts):
            reading = cocotb.start_soon(self._read(self._controls["beat_count"], AxiResp.OKAY))
            await self._write(self._rng.choice(self._map["settings"])[0], self._junk())
            await reading

    def _junk(self) -> bytes:
        return self._rng.randbytes(_WORD_BYTES)

    async def _set(self, control: str, value: int) -> None:
        await self._write(self._controls[control], value.to_bytes(_WORD_BYTES, "little"))

    async def _write_in_pieces(self, address: int, value: int) -> None:
        """Now and then a word takes two writes, which tries the byte strobes."""
        data, cut = value.to_bytes(_WORD_BYTES, "little"), self._rng.choice([0, 0, 0, 1, 2, 3])
        await self._write(address + cut, data[cut:])
        if cut:
            await self._write(address, data[:cut])

    async def _write(self, address: int, data: bytes, expected: AxiResp = AxiResp.OKAY) -> None:
        what = f"a write to {address:#x}"
        await self._answer(self._master.write(address, data), self._write_channels, what, expected)

    async def _read(self, address: int, expected: AxiResp) -> int:
        request, what = self._master.read(address, _WORD_BYTES), f"a read of {address:#x}"
        answer = await self._answer(request, self._read_channels, what, expected)
        return int.from_bytes(answer.data, "little")

    async def _expect(self, control: str, value: int) -> None:
        if (found := await self._read(self._controls[control], AxiResp.OKAY)) != value:
            raise ProtocolError(f"the register {control} reads {found}, not {value}")

    async def _expect_at(self, address: int, value: int, response: AxiResp = AxiResp.OKAY) -> None:
        if (found := await self._read(address, response)) != value:
            raise ProtocolError(f"the register at {address:#x} reads {found:#x}, not {value:#x}")

    async def _answer(
        self,
        request: Coroutine[Any, Any, Any],
        channels: Sequence[Any],
        what: str,
        expected: AxiResp,
    ) -> Any:
        """The stalls run only during a request, since each clock of them costs time."""
        stalls = cocotb.start_soon(self._stall(channels))
        try:
            answer = await with_timeout(request, _PATIENCE_CYCLES * CLOCK_NS, "ns")
        except SimTimeoutError:
            raise ProtocolError(f"{what} got no response") from None
        finally:
            stalls.cancel()
        if answer.resp != expected:
            raise ProtocolError(f"{what} got {answer.resp.name}, not {expected.name}")
        return answer

    async def _stall(self, channels: Sequence[Any]) -> None:
        shares = [self._rng.choice([0, 0, 0.7]) for _ in channels]
        while True:
            for channel, share in zip(channels, shares, strict=True):
                channel.pause = self._rng.random() < share
            await self._edge
