"""The two sides of an AXI4-Lite slave. Each serves one request at a time.

Every output comes from a register and the reset, so no path leads from one port to another.
"""

from collections.abc import Mapping

from amaranth import Cat, Module, Mux, Signal, Value

from hdlgen.ports import AxiLite
from hdlgen.register_map import OKAY, SLVERR, WORD_BITS, WORD_BYTES, Register, RegisterMap
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.handshakes.control import is_running
from hdlgen.rtl.proof.monitor import Monitor, implies
from hdlgen.rtl.proof.responses import ResponseWatch

_BYTE_BITS = 8
_WORD_SHIFT = 2

# A read picks among 16 words in each clock, so that a large map is as fast as a small one.
_INDEX_BITS_IN_A_CLOCK = 4


class _Address:
    """This is the address that was last taken from one channel, as the index of a word."""

    def __init__(self, side: str, registers: RegisterMap) -> None:
        self._bits, self._settings = registers.used_address_bits, registers.setting_words
        self.index = signal(f"{side}_index", self._bits - _WORD_SHIFT, reset=False)
        self.is_inside = signal(f"{side}_is_inside", note="no higher bit is set", reset=False)

    def taking(self, address: Value) -> list[object]:
        low, high = address[_WORD_SHIFT : self._bits], address[self._bits :]
        return [self.index.eq(low), self.is_inside.eq(high == 0 if len(high) else 1)]

    def is_at(self, word: Register) -> Value:
        return self.index == word.address // WORD_BYTES

    def is_from(self, first: Register, last: Register) -> Value:
        """Says whether it is one of those two words, or between them."""
        low, high = (word.address // WORD_BYTES for word in (first, last))
        if low == high:
            return self.is_at(first)
        if high + 1 == 1 << len(self.index):
            return self.index >= low
        return (self.index >= low) & (self.index <= high) if low else self.index <= high

    @property
    def is_a_setting(self) -> Value:
        return self.is_from(self._settings[0], self._settings[-1])


class WriteSide:
    """Takes the address and the data in either order. It decodes in one clock, and stores in the
    next. `may_write` says whether the word at `address` takes a write just now."""

    def __init__(self, bus: AxiLite[Value], registers: RegisterMap) -> None:
        self._bus, self.address = bus, _Address("write", registers)
        self.data = signal("write_data", WORD_BITS, reset=False)
        self.strobes = signal("write_strobes", WORD_BYTES, reset=False)
        self.has_address, self._has_data = signal("has_write_address"), signal("has_write_data")
        self.is_decoded = signal("write_is_decoded", note="it ends in this clock")
        self.stores = signal("write_stores", note="and it is allowed")
        self._responds = signal("write_responds")

    def passage(self, may_write: Value) -> Passage:
        m, bus, is_decoded = Module(), self._bus, self.is_decoded
        begins, has_failed = signal("write_begins"), signal("write_has_failed", reset=False)
        m.d.comb += [
            bus.awready.eq(~self.has_address & is_running()),
            bus.wready.eq(~self._has_data & is_running()),
            bus.bvalid.eq(self._responds & is_running()),
            bus.bresp.eq(Mux(has_failed, SLVERR, OKAY)),
            begins.eq(self.has_address & self._has_data & ~is_decoded & ~self._responds),
        ]
        m.d.sync += [
            self.has_address.eq(Mux(self.has_address, ~is_decoded, bus.awvalid)),
            self._has_data.eq(Mux(self._has_data, ~is_decoded, bus.wvalid)),
            is_decoded.eq(begins),
            self.stores.eq(begins & self.address.is_inside & may_write),
            self._responds.eq(is_decoded | (self._responds & ~bus.bready)),
        ]
        with m.If(bus.awvalid & ~self.has_address):
            m.d.sync += self.address.taking(bus.awaddr)
        with m.If(bus.wvalid & ~self._has_data):
            m.d.sync += [self.data.eq(bus.wdata), self.strobes.eq(bus.wstrb)]
        with m.If(is_decoded):
            m.d.sync += has_failed.eq(~self.stores)
        return Passage(m, "AXI4-Lite: writes", "The address and the data may come in either order.")

    def stores_in(self, word: Register) -> Value:
        return self.stores & self.address.is_at(word)

    def register(self, m: Module, word: Register) -> Signal:
        """Adds a register for that word, which takes the bytes that a write has strobes for."""
        kept = signal(f"reg_{word.name}", word.width, f"at {word.address:#04x}", init=word.reset)
        places = (
            slice(low, min(low + _BYTE_BITS, word.width))
            for low in range(0, word.width, _BYTE_BITS)
        )
        parts = (Mux(s, self.data[p], kept[p]) for s, p in zip(self.strobes, places, strict=False))
        with m.If(self.stores_in(word)):
            m.d.sync += kept.eq(Cat(parts))
        return kept

    # ---- For the proof. None of it is part of the hardware.

    def add_claims(self, monitor: Monitor) -> None:
        bus = self._bus
        requests = {"addresses": (bus.awvalid, bus.awready), "data": (bus.wvalid, bus.wready)}
        watch = ResponseWatch(monitor, "write", requests, bus.bvalid, bus.bready, bus.bresp, 2)
        addresses, data = watch.owed
        has_both = self.has_address & self._has_data
        monitor.add_invariants(
            {
                "each write address is in hand": addresses == self.has_address + self._responds,
                "each write datum is in hand": data == self._has_data + self._responds,
                "only a whole write is decoded": implies(
                    self.is_decoded, has_both & ~self._responds
                ),
                "only a decoded write stores": implies(self.stores, self.is_decoded),
                "a write keeps time": self._responds | (watch.waited == self.is_decoded),
            }
        )


class ReadSide:
    """Gives the word at an address, from `values`, which has each by its register's name."""

    def __init__(
        self, bus: AxiLite[Value], registers: RegisterMap, values: Mapping[str, Value]
    ) -> None:
        m, address = Module(), _Address("read", registers)
        self._bus, ranks = bus, -(-len(address.index) // _INDEX_BITS_IN_A_CLOCK)
        self._steps = steps = signal("read_steps", ranks, "bit k: a read is k clocks old")
        self._is_busy, self._responds = signal("read_is_busy"), signal("read_responds")
        is_mapped, has_failed = signal("read_is_mapped"), signal("read_has_failed", reset=False)
        data, is_taken = signal("read_data", WORD_BITS, reset=False), self._responds & bus.rready
        is_a_control = address.is_from(registers.controls[0], registers.controls[-1])
        m.d.comb += [
            bus.arready.eq(~self._is_busy & is_running()),
            bus.rvalid.eq(self._responds & is_running()),
            bus.rresp.eq(Mux(has_failed, SLVERR, OKAY)),
            bus.rdata.eq(data),
            is_mapped.eq(address.is_inside & (is_a_control | address.is_a_setting)),
        ]
        m.d.sync += [
            self._is_busy.eq(Mux(self._is_busy, ~is_taken, bus.arvalid)),
            steps.eq(Cat(bus.arvalid & ~self._is_busy, steps[:-1])),
            self._responds.eq(steps[-1] | (self._responds & ~bus.rready)),
        ]
        with m.If(bus.arvalid & ~self._is_busy):
            m.d.sync += address.taking(bus.araddr)
        words = {word.address // WORD_BYTES: values[word.name] for word in registers.words}
        word = _word_at(m, address.index, words)
        with m.If(steps[-1]):
            m.d.sync += [data.eq(Mux(is_mapped, word, 0)), has_failed.eq(~is_mapped)]
        self.passage = Passage(m, "AXI4-Lite: reads")

    # ---- For the proof. None of it is part of the hardware.

    def add_claims(self, monitor: Monitor) -> None:
        bus, steps = self._bus, self._steps
        requests, response = {"addresses": (bus.arvalid, bus.arready)}, Cat(bus.rdata, bus.rresp)
        watch = ResponseWatch(
            monitor, "read", requests, bus.rvalid, bus.rready, response, len(steps)
        )
        in_hand = monitor.wire("reads_in_hand", sum(steps, self._responds))
        monitor.add_invariants(
            {
                "each read is in hand": watch.owed[0] == self._is_busy,
                "one read at most is in hand": in_hand == self._is_busy,
                "an idle read side has not waited": self._is_busy | (watch.waited == 0),
            }
            | {
                f"read step {k} keeps time": implies(s, watch.waited == k)
                for k, s in enumerate(steps)
            }
        )


def _word_at(m: Module, index: Value, words: Mapping[int, Value], bit: int = 0) -> Value:
    """Halves the words by each bit of the index. It gives any word for an index that has none."""
    if bit == len(index):
        return words[0]
    is_registered = (bit + 1) % _INDEX_BITS_IN_A_CLOCK == 0 and bit + 1 < len(index)
    picks = {}
    for pair in dict.fromkeys(place // 2 for place in words):
        even, *odd = (words[place] for place in (2 * pair, 2 * pair + 1) if place in words)
        picks[pair] = Mux(index[bit], *odd, even) if odd else even
        if odd or is_registered:
            address = (pair << bit + 1) * WORD_BYTES
            name = f"read_{2 << bit}_words_from_{address:02x}"
            pick = signal(name, len(picks[pair]), reset=False)
            m.d["sync" if is_registered else "comb"] += pick.eq(picks[pair])
            picks[pair] = pick
    return _word_at(m, index, picks, bit + 1)
