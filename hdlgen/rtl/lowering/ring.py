"""A line in RAM, read at a position that moves.

Samples are numbered as they arrive, round a ring. With B banks, sample n is in bank n mod B, at row
n div B. Take B = 4, and a window whose newest sample is number 9:

    bank     0  1  2  3
    row 1    .  .  6  7     banks above 9 mod 4 read the row before
    row 2    8  9  .  .

Rotating the four words by 9 mod 4 then gives 9, 8, 7 and 6 their fixed places. The RAMs are never
cleared: until the ring has been round once, a row before the first is replaced by a blank.
"""

import math
from collections.abc import Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Shape, Value, signed

from hdlgen.planning.line_layout import bank_count
from hdlgen.rtl.arithmetic import next_count
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.netlist.operations import Builder, Kind, Operand, Storage, Write

_PLACE, _FILLED = Operand("next_place", 1), Operand("next_filled", 1)

# Choosing one of four takes two LUTs or one, so two bits in a step cost less than one at a time.
_BITS_IN_A_STEP = 2


class _Row(NamedTuple):
    number: str
    is_blank: str


class _Content(NamedTuple):
    """One signal in the ring. Each has RAMs of its own: narrow ones can be LUT RAM, which is
    faster than a block."""

    stem: str
    shape: Shape
    blank: int


class Ring:
    """`whole` says how many samples of its own channel the first tap is behind the newest. Unless
    `is_banked`, one RAM is read once for each tap."""

    def __init__(
        self,
        net: Builder,
        slot: Slot,
        lanes: int,
        whole: str,
        longest_whole: int,
        window: int,
        *,
        is_banked: bool,
    ) -> None:
        self._net, self._slot, self._lanes = net, slot, lanes
        self._banks = banks = bank_count(window) if is_banked else 1
        self._bank_bits = banks.bit_length() - 1
        self._stride = math.gcd(lanes, banks)
        """A beat's first sample has a multiple of this for its number. `place` counts those."""
        # There is room for the beat that is written while the one before it is read, and a beat
        # never straddles the ring's end.
        rows = math.ceil(longest_whole / banks) + math.ceil((window + lanes) / banks)
        self._rows = rows + -rows % (lanes // self._stride)
        self._row, self._bank_row = cache(self._add_row), cache(self._add_bank_row)
        self._rotated = cache(self._add_rotated)
        net.stage = 1
        self._add_counters(whole)

    def add(
        self, stem: str, written: Sequence[str], blank: int, ages: Sequence[int]
    ) -> dict[int, str]:
        """Stores a word from each lane, and gives the word of each age."""
        shape = self._net.operations[written[0]].shape
        content = _Content(stem, shape, blank)
        for bank in range(self._banks):
            words = written[bank % self._stride :: self._stride]
            sources: list[str | Operand] = [_PLACE, *self._slot.is_new, *self._slot.channel, *words]
            write, ram = partial(self._write, bank, len(words)), self._ram(content, bank)
            self._net.define(f"{ram.name}_write", Kind.STORE, shape, sources, write, "", ram)
        return {age: self._add_tap(content, age // self._slot.channels) for age in ages}

    def _ram(self, content: _Content, bank: int) -> Storage:
        name = content.stem + (f"bank{bank}" if self._banks > 1 else "line")
        return Storage(name, self._rows << (self._slot.channels - 1).bit_length())

    def _add_counters(self, whole: str) -> None:
        """Adds where a beat is written, whether the ring has been round since the reset, and the
        number of the first tap's sample, which is negative if that is in the round before."""
        net, lanes, ends_row = self._net, self._lanes, self._slot.ends_row
        places, step = self._rows * self._banks // self._stride, lanes // self._stride

        def next_place(place: Value, *ends_row: Value) -> Value:
            moved = next_count(place, places, step)
            return Mux(*ends_row, moved, place) if ends_row else moved

        def next_filled(filled: Value, place: Value, *ends_row: Value) -> Value:
            at_end = place == places - step
            return filled | (at_end & ends_row[0] if ends_row else at_end)

        def newest(place: Value, whole: Value) -> Value:
            first = place.shift_left(self._stride.bit_length() - 1)
            return (first + (lanes - 1) if lanes > 1 else first) - whole

        net.logic(_PLACE.name, range(places), [_PLACE, *ends_row], next_place)
        net.logic(_FILLED.name, 1, [_FILLED, _PLACE, *ends_row], next_filled)
        shape = signed((self._rows * self._banks).bit_length() + 1)
        net.logic("line_newest", shape, [_PLACE, whole], newest)
        if self._banks > 1:
            net.wire("line_bank", self._bank_bits, "line_newest", Value.cast, "of that sample")

    def _write(self, bank: int, count: int, place: Value, *rest: Value) -> Write:
        """Writes whichever lane falls into this bank, of the `count` that ever can."""
        others, words = list(rest[:-count]), rest[-count:]
        enables = [others.pop(0)] if self._slot.is_new else []
        bits = self._bank_bits - (self._stride.bit_length() - 1)
        first, row, own = place[:bits], place[bits:], bank // self._stride
        falls_here = [first == (own - lane) % (1 << bits) for lane in range(count)]
        word = words[-1]
        for lane in reversed(range(count - 1)):
            word = Mux(falls_here[lane], words[lane], word)
        if count > 1 and own + 1 < 1 << bits:  # A beat can run on into the next row.
            row = row + (first > own)
        if count < 1 << bits:
            enables.append(reduce(Value.__or__, falls_here))
        return Write(Cat(*others, row), word, reduce(Value.__and__, enables) if enables else None)

    def _add_row(self, behind: int) -> _Row:
        """Adds the row that is that many before the first tap's."""
        net, rows, bits, stem = self._net, self._rows, self._bank_bits, f"line_row{behind}"

        def row_of(newest: Value) -> Value:
            return newest.shift_right(bits) - behind if behind else newest.shift_right(bits)

        def wrapped(back: Value) -> Value:
            return Mux(back[-1], back + rows, back)

        def is_blank(back: Value, filled: Value) -> Value:
            return back[-1] & ~filled

        back = net.logic(f"{stem}_back", signed(rows.bit_length() + 1), ["line_newest"], row_of)
        return _Row(
            net.logic(stem, range(rows), [back], wrapped),
            net.logic(f"{stem}_blank", 1, [back, _FILLED], is_blank, "from before the reset"),
        )

    def _add_bank_row(self, bank: int) -> _Row:
        def choose(newest_bank: Value, own: Value, before: Value) -> Value:
            return Mux(newest_bank < bank, before, own)

        def chosen(name: str, own: str, before: str) -> str:
            shape = self._net.operations[own].shape
            return self._net.logic(f"bank{bank}_{name}", shape, ["line_bank", own, before], choose)

        return (
            _Row(*map(chosen, ("row", "blank"), self._row(0), self._row(1)))
            if bank
            else self._row(0)
        )

    def _add_read(self, name: str, content: _Content, bank: int, row: _Row) -> str:
        def address(row: Value, *channel: Value) -> Value:
            return Cat(*channel, row)

        def masked(word: Value, is_blank: Value) -> Value:
            return Mux(is_blank, Const(content.blank, content.shape), word)

        net, shape, ram = self._net, content.shape, self._ram(content, bank)
        sources = [Operand(row.number), *self._slot.channel]
        word = net.define(f"{name}_word", Kind.READ, shape, sources, address, "", ram)
        return net.logic(name, shape, [word, row.is_blank], masked)

    def _add_tap(self, content: _Content, lag: int) -> str:
        name = f"{content.stem}tap{lag}"
        if self._banks == 1:
            return self._add_read(name, content, 0, self._row(lag))
        word = self._rotated(content, 0, -lag % self._banks)
        return self._net.wire(name, content.shape, word, Value.cast)

    def _add_rotated(self, content: _Content, low_bit: int, bank: int) -> str:
        """Adds the word of that bank, counted on by the bits of `line_bank` from `low_bit` up."""
        if low_bit == self._bank_bits:
            name = self._ram(content, bank).name
            return self._add_read(name, content, bank, self._bank_row(bank))
        bits = (self._bank_bits - low_bit) % _BITS_IN_A_STEP or _BITS_IN_A_STEP
        words = [
            self._rotated(content, low_bit + bits, (bank + (count << low_bit)) % self._banks)
            for count in range(1 << bits)
        ]

        def choose(newest_bank: Value, *words: Value) -> Value:
            return _chosen(newest_bank[low_bit : low_bit + bits], words)

        name = f"{content.stem}rotated{1 << low_bit}_{bank}"
        return self._net.logic(name, content.shape, ["line_bank", *words], choose)


def _chosen(index: Value, words: Sequence[Value]) -> Value:
    if len(words) == 1:
        return words[0]
    bit = (len(words) - 1).bit_length() - 1
    return Mux(index[bit], _chosen(index, words[1 << bit :]), _chosen(index, words[: 1 << bit]))
