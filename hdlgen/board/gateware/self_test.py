"""The power-up test: pseudo-random bytes in, and the CRC-32 of what comes out."""

import zlib
from typing import TypeVar

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from hdlgen.board.gateware.core import CORE_PORT
from hdlgen.board.gateware.streams import moves
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.beats import model_answer

_BEATS = 4096
_SEED = 0x9E3779B9
_PATIENCE_CLOCKS = 1_000_000
"""A core that gives nothing for this long, after the time to clear its RAM, has failed."""

_State = TypeVar("_State", int, Value)


def _xorshift32(state: _State) -> _State:
    state = (state ^ state << 13) & 0xFFFFFFFF
    state = state ^ state >> 17
    return (state ^ state << 5) & 0xFFFFFFFF


def _noise(count: int) -> bytes:
    state = _SEED
    noise = bytearray()
    for _ in range(count):
        noise.append(state & 0xFF)
        state = _xorshift32(state)
    return bytes(noise)


class SelfTest(wiring.Component):
    """Runs once. It ends by raising `passed` or `failed`, and leaves beats inside the core."""

    core: In(CORE_PORT)
    passed: Out(1)
    failed: Out(1)

    def __init__(self, core: StoredCore) -> None:
        # Twice the delay line, so that every word of its RAM is written, read and written again.
        beats = _BEATS // core.chain.most_outputs + 2 * core.beats_to_fill
        self._answer = model_answer(core, _noise(beats * core.interface.input.size_bytes)).beats
        self._patience_clocks = _PATIENCE_CLOCKS + core.beats_to_fill + core.latency_cycles
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.signature = signature = CRC32_ETHERNET(data_width=8).create()
        noise = Signal(32, init=_SEED)
        bytes_left = Signal(range(len(self._answer) + 1), init=len(self._answer))
        silence = Signal(self._patience_clocks.bit_length() + 1)

        m.d.comb += [
            self.core.i.payload.eq(noise[:8]),
            signature.data.eq(self.core.o.payload),
            signature.valid.eq(moves(self.core.o)),
        ]
        with m.FSM():
            with m.State("RESET"):
                m.d.comb += [self.core.reset.eq(1), signature.start.eq(1)]
                m.next = "RUN"
            with m.State("RUN"):
                m.d.comb += [self.core.i.valid.eq(1), self.core.o.ready.eq(1)]
                m.d.sync += silence.eq(silence + 1)
                with m.If(moves(self.core.i)):
                    m.d.sync += noise.eq(_xorshift32(noise))
                with m.If(moves(self.core.o)):
                    m.d.sync += [bytes_left.eq(bytes_left - 1), silence.eq(0)]
                with m.If(moves(self.core.o) & (bytes_left == 1) | silence[-1]):
                    m.next = "DONE"
            with m.State("DONE"):
                is_right = (bytes_left == 0) & (signature.crc == zlib.crc32(self._answer))
                m.d.sync += [self.passed.eq(is_right), self.failed.eq(~is_right)]
        return m
