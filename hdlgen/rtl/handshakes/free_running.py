"""The fast handshake: the stages never stall, and a FIFO behind them has room for all they hold.

Nothing is combinational from one port to another, and no control signal reaches more than one
stage: each has its own copy of valid and of the reset.
"""

from collections.abc import Mapping, Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory

from hdlgen.planning.hardware_plan import Sharing
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.handshakes.control import ALWAYS, StageControl, all_of
from hdlgen.rtl.handshakes.handshake import Handshake, SlotPace
from hdlgen.rtl.proof.ledger import Ledger
from hdlgen.rtl.proof.monitor import Monitor, implies

_FIFO_LATENCY = 2
_LAST, _USER = "fifo_last", "fifo_user"

# Clocks from a beat's leaving the pipeline to its place being offered again, with no stall.
_ROUND_TRIP = 4

# Gating the input register keeps idle junk out of the adders, but across a wider beat than this
# its enable is the critical path.
_MOST_GATED_BITS = 32


class FreeRunning(Handshake):
    ready_meaning = "From a register and the reset. Low while the output FIFO has no place left."

    @staticmethod
    def latency_cycles(depth: int, sharing: Sharing) -> int:
        return depth + _FIFO_LATENCY

    def _build_front(self) -> None:
        assert self._sharing.turns == 1, "stages that never stall cannot wait for a shared unit"
        m, source, depth, valid = Module(), self._source, self._depth, self._valid
        self._address_bits = bits = (depth + _ROUND_TRIP - 1).bit_length()
        self._last = last = signal("last", depth, "its tlast", reset=False)
        was_reset = signal("was_reset", note="the reset, a clock later", init=1)
        clear = signal("clear", depth - 2, "bit k: the reset, k + 2 clocks later", reset=False)
        self._freed = signal("freed", note="a place in the FIFO has become free")
        self._claimed = signal("claimed", bits, "places taken, less stage 0's; 0 when full")
        self._has_room = has_room = signal("has_room", note="a place is left", init=1)
        self._write_address = signal("write_address", bits)
        self._read_address = signal("read_address", bits)
        self._stored = signal("stored", signed(bits + 1), "words in the RAM, less 1", init=-1)
        self._offered = signal("offered", note="the output register has a result")

        accept = signal("accept")
        m.d.comb += [source.ready.eq(has_room & self._running), accept.eq(source.valid & has_room)]
        self._count_places(m, claims=all_of(accept, self._gives_next))
        clears = [was_reset, *clear]
        m.d.sync += [
            valid.eq(self._valid_shifted(accept)),
            last.eq(Cat(accept & source.last, last[:-1])),
            self._gives_shifted(),
            was_reset.eq(0),
        ]
        if len(clear):
            m.d.sync += clear.eq(Cat(clears[:-1]))
        self.front = Passage(
            m,
            "Handshake",
            "The stages never stall. A sample is taken only if the FIFO has a place for it.",
        )
        # The reset runs down the pipeline just ahead of the first new sample.
        self.controls = [StageControl(accept, holds=len(source.data) <= _MOST_GATED_BITS)] + [
            StageControl(valid[k], holds=False, clear=clears[k]) for k in range(depth - 1)
        ]

    def _count_places(self, m: Module, claims: Value) -> None:
        """A claim is counted a clock late, from stage 0, so that only registers drive the counter.
        `has_room` alone has to answer the source within the clock."""
        claimed, freed, uncounted = self._claimed, self._freed, self._uncounted
        _count(m, claimed, up=uncounted, down=freed, known=(freed, -1))
        one_is_left = signal("one_is_left", note="it means nothing without has_room")
        m.d.comb += one_is_left.eq(claimed[1:].all() & (claimed[0] | uncounted))
        m.d.sync += self._has_room.eq(freed | (self._has_room & ~(claims & one_is_left)))

    @property
    def _uncounted(self) -> Value:
        """It is high while stage 0 has a result, whose place `claimed` does not include yet."""
        return all_of(self._valid[0], ALWAYS if self._gives_next is ALWAYS else self._gives[0])

    def back(self, results: Sequence[Signal]) -> Passage:
        m, sink, bits = Module(), self._sink, self._address_bits
        write_address, read_address = self._write_address, self._read_address
        stored, offered = self._stored, self._offered
        push, pop = self._valid[-1], signal("pop")
        m.d.comb += pop.eq(~stored[-1] & (~offered | sink.ready))
        _count(m, stored, up=push, down=pop, known=(push, 1))
        m.d.sync += [offered.eq(~stored[-1] | (offered & ~sink.ready)), self._freed.eq(pop)]
        with m.If(push):
            m.d.sync += write_address.eq(write_address + 1)
        with m.If(pop):
            m.d.sync += read_address.eq(read_address + 1)

        # Narrow RAMs, so that synthesis takes LUT RAM where there is some: block RAM is slower.
        self._results = dict(zip(_names(len(results)), results, strict=True))
        marks = {_LAST: self._last[-1]} | ({_USER: self._users[-1]} if self._users else {})
        self._heads: dict[str, Signal] = {}
        for name, word in (self._results | marks).items():
            m.submodules[f"{name}_ram"] = ram = Memory(shape=word.shape(), depth=1 << bits, init=[])
            write, read = ram.write_port(), ram.read_port()
            read.data.name = f"{name}_head"
            m.d.comb += [write.addr.eq(write_address), write.data.eq(word), write.en.eq(push)]
            m.d.comb += [read.addr.eq(read_address), read.en.eq(pop)]
            self._heads[name] = read.data
        m.d.comb += [
            sink.offering([self._heads[name] for name in self._results]),
            sink.valid.eq(offered & self._running),
            sink.last.eq(self._heads[_LAST]),
            [] if sink.user is None else sink.user.eq(self._heads[_USER]),
        ]
        return Passage(m, "Output FIFO")

    # ---- For the proof

    @property
    def _places(self) -> int:
        return 1 << self._address_bits

    @property
    def _places_taken(self) -> Value:
        wrapped = (self._claimed + self._uncounted)[: self._address_bits]
        return Cat(wrapped, ~self._has_room)

    @property
    def capacity(self) -> int:
        return self._places + 1

    @property
    def deadline(self) -> int:
        """A result can find every place taken before it. They then leave one in each clock."""
        return self.capacity

    @property
    def pace(self) -> SlotPace:
        """A full FIFO gives up a word in one clock, and its place is on offer two clocks later."""
        wait = self._places_taken - self._places - self._freed + 3
        return SlotPace(Mux(wait > 1, wait, 1), longest_wait=3, period=1)

    def results_owed(self, in_stages: Value) -> Value:
        return in_stages + (self._stored + 1) + self._offered

    def invariants(self, in_stages: Value) -> Mapping[str, Value]:
        fill = self._stored + 1
        taken = in_stages + fill + self._freed
        after_the_last = (self._read_address + fill)[: self._address_bits]
        return {
            "each result has claimed one place": self._places_taken == taken,
            "no more places are claimed than there are": self._places_taken <= self._places,
            "the FIFO's fill is not negative": fill >= 0,
            "the FIFO is written just after its last word": self._write_address == after_the_last,
            "words queue only behind an offered one": self._offered | (fill <= 1),
        }

    @property
    def _shifting_stages(self) -> int:
        return self._depth

    def _clocks_left(self, stage: int) -> int:
        return self._depth - stage + _FIFO_LATENCY

    def _follow_to_the_sink(
        self, monitor: Monitor, ledger: Ledger, is_leaving: Value, is_beyond: Value
    ) -> None:
        m, offered, fill = monitor.m, self._offered, self._stored + 1
        is_at_head = monitor.wire("followed_is_at_head", is_beyond & offered & (ledger.turn == 0))
        is_in_ram = monitor.wire("followed_is_in_ram", is_beyond & ~is_at_head)
        address = signal("followed_address", self._address_bits)
        results = self._results.values()
        words = [signal(f"followed_{result.name}", result.shape()) for result in results]
        with m.If(is_leaving):
            m.d.sync += address.eq(self._write_address)
            m.d.sync += [word.eq(result) for word, result in zip(words, results, strict=True)]
        followed = [*words, ledger.last, ledger.user]
        for (name, head), word in zip(self._heads.items(), followed, strict=False):
            in_ram = monitor.ram_word(f"{name}_ram", address, head.shape())
            monitor.add_invariants(
                {
                    f"{name}_ram keeps its word": implies(is_in_ram, in_ram == word),
                    f"{name}_head keeps its word": implies(is_at_head, head == word),
                },
                reads_data=name != _LAST,
            )
        self._add_queue_invariants(monitor, ledger, is_beyond, is_in_ram, address)
        monitor.promise(
            "fifo_never_overflows",
            f"The FIFO never overflows: it is not written while it holds {self._places} words.",
            implies(self._valid[-1], fill < self._places),
        )
        monitor.promise(
            "fifo_keeps_data",
            "The FIFO gives each result back unchanged, and in its turn.",
            implies(is_beyond & ledger.is_offered, self._sink.payload == self._sink.packed(words)),
            reads_data=True,
        )

    def _add_queue_invariants(
        self, monitor: Monitor, ledger: Ledger, is_beyond: Value, is_in_ram: Value, address: Value
    ) -> None:
        offered, fill, turn = self._offered, self._stored + 1, ledger.turn
        in_turn = (self._read_address + turn - offered)[: self._address_bits]
        is_overwritten = self._valid[-1] & (self._write_address == address)
        for statement, holds in {
            "the FIFO keeps order": implies(is_beyond, turn < fill + offered),
            "the RAM keeps order": implies(is_in_ram, address == in_turn),
            # This follows from the others, but spares the prover finding so for every bit.
            "the followed word is not overwritten": ~(is_in_ram & is_overwritten),
            "the FIFO keeps time": implies(is_beyond & ~offered, ledger.is_in_time(2)),
            "the queue keeps time": implies(ledger.is_following, ledger.is_in_time(turn + 1)),
        }.items():
            monitor.add_invariants({statement: holds})


def _names(words: int) -> list[str]:
    return [f"fifo{word if words > 1 else ''}" for word in range(words)]


def _count(m: Module, counter: Signal, up: Value, down: Value, known: tuple[Value, int]) -> None:
    """Its direction comes from the one of the two that is a register, which is `known` early with
    its stride. The other only has to reach the enable."""
    register, stride = known
    with m.If(up ^ down):
        m.d.sync += counter.eq(
            counter + Mux(register, Const(stride, signed(2)), Const(-stride, signed(2)))
        )
