"""A line in RAM, with one writer and any number of readers whose positions move.

Samples are numbered as they arrive, round a ring. With B banks, sample n is in bank n mod B, at row
n div B. Take B = 4, and a window whose newest sample is number 9:

    bank     0  1  2  3
    row 1    .  .  6  7     banks above 9 mod 4 read the row before
    row 2    8  9  .  .

Rotating the four words by 9 mod 4 then gives 9, 8, 7 and 6 their fixed places. The RAMs are never
cleared: until the ring has been round once, a row before the first is replaced by a blank.

A sample's number is kept as its row above its bank. Where B is a power of two, that is plain
binary. Otherwise a distance is first divided by B, and the bank has a spare bit that shows when a
subtraction has borrowed a row.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from amaranth import signed

from hdlgen.planning.hardware_plan import LineLayout
from hdlgen.planning.line_layout import RingShape
from hdlgen.rtl.lowering.readers import Reader, Track
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.netlist.formulas import Formula, Operand, Operator, concatenated, mux
from hdlgen.rtl.netlist.operations import Builder, Kind, Storage

_PLACE, _FILLED = Operand("next_place", 1), Operand("next_filled", 1)

# Choosing one of four takes two LUTs or one, so two bits in a level cost less than one at a time.
BITS_IN_A_LEVEL = 2


class _Row(NamedTuple):
    address: Operand
    is_blank: Operand


class Ring:
    """Each track has a RAM for each bank. A line without banks is read once for each tap."""

    def __init__(
        self, net: Builder, slot: Slot, lanes: int, readers: Sequence[Reader], layout: LineLayout
    ) -> None:
        self._net, self._slot, self._lanes = net, slot, lanes
        windows = [(r.longest_whole, max(r.ages) // slot.channels + 1) for r in readers]
        self._banks, self._rows = RingShape.of(layout, lanes, windows)
        self._bank_bits = (self._banks - 1).bit_length()
        self._is_binary = self._banks.bit_count() == 1
        self._below_row = self._bank_bits + (not self._is_binary)
        """A sample's number has this many bits below its row."""
        self._zeros = (lanes & -lanes).bit_length() - 1
        """The number of a beat's first sample ends in this many. `place` leaves them out."""
        self._row, self._bank_row = cache(self._add_row), cache(self._add_bank_row)
        self._rotated = cache(self._add_rotated)
        net.stage = 1
        self._place_row = _PLACE[self._below_row - self._zeros :]
        self._place_bank = _PLACE[: self._below_row - self._zeros]
        self._add_counters()
        self._add_channel_rows()
        for reader in readers:
            self._add_position(reader)

    def write(self, track: Track) -> None:
        """The banks are a multiple of the lanes, so each takes one lane's samples."""
        written, slot = track.lanes.of(track.source), self._slot
        for bank in range(self._banks):
            word, ram = written[bank % self._lanes], self._ram(track, bank)
            conditions = list[Formula](slot.stores)
            if self._banks > self._lanes:
                conditions.append(self._place_bank.equals(bank - bank % self._lanes >> self._zeros))
            write = Operator.WRITE(self._write_address, word, *conditions)
            shape, order = self._net.shape(word), [_PLACE, *slot.stores, *self._low_address, word]
            name = f"{ram.name}_write"
            self._net.define(name, Kind.STORE, shape, write, storage=ram, order=order)

    def read(self, track: Track, reader: Reader) -> list[Operand]:
        return [self._add_tap(track, reader, age // self._slot.channels) for age in reader.ages]

    def _ram(self, track: Track, bank: int) -> Storage:
        name = track.stem + (f"bank{bank}" if self._banks > 1 else "line")
        return Storage(name, self._rows * self._slot.lines)

    def _add_counters(self) -> None:
        """Adds where a beat is written, and whether the ring has been round since the reset."""
        stride, last_bank = self._lanes >> self._zeros, self._banks - self._lanes >> self._zeros
        bank_bits = self._below_row - self._zeros
        last = (self._rows - 1 << bank_bits) + last_bank
        moved: Formula = Operator.NEXT_COUNT(_PLACE, last + stride, stride)
        if not self._is_binary:
            next_row = Operator.NEXT_COUNT(self._place_row, self._rows) << bank_bits
            moved = mux(self._place_bank.equals(last_bank), next_row, _PLACE + stride)
        at_end = _PLACE.equals(last)
        for ends_row in self._slot.ends_row:
            moved, at_end = mux(ends_row, moved, _PLACE), at_end & ends_row
        self._net.logic(_PLACE.name, range(last + 1), moved)
        self._net.logic(_FILLED.name, 1, _FILLED | at_end)

    def _add_channel_rows(self) -> None:
        """A power of two of channels are the address's low bits. With any other number that would
        leave gaps, so each channel has a run of rows instead."""
        slot, rows = self._slot, self._rows
        if slot.lines.bit_count() == 1:
            self._low_address, self._first_row = slot.line, None
            self._write_address: Formula = concatenated(self._place_row, *slot.line)
        else:
            self._low_address, self._first_row = [], slot.line_times("first_row", rows)
            address = self._first_row + self._place_row
            self._write_address = self._net.logic("line_end", range(rows * slot.lines), address)

    def _add_position(self, reader: Reader) -> None:
        """Adds the number of its first tap's sample, which is negative in the round before."""
        net, first = self._net, _PLACE << self._zeros
        last = first + (self._lanes - 1) if self._lanes > 1 else first
        shape = signed((self._rows << self._below_row).bit_length() + 1)
        newest = net.logic(_newest(reader).name, shape, last - self._in_rows(reader))
        name, bank = _newest_bank(reader).name, newest[: self._below_row]
        if not self._is_binary:
            net.logic(name, self._bank_bits, mux(bank[-1], bank + self._banks, bank))
        elif self._banks > 1:
            net.wire(name, self._bank_bits, newest, "of that sample")

    def _in_rows(self, reader: Reader) -> Formula | int:
        """Gives the reader's distance as rows above banks. Long division finds a bit at a time."""
        net, whole, stem = self._net, reader.whole, f"{reader.prefix}line_division"
        if isinstance(whole, int):
            return (whole // self._banks << self._below_row) + whole % self._banks
        row_bits = (reader.longest_whole // self._banks).bit_length()
        if self._is_binary or not row_bits:
            return whole
        low_bits = (self._banks & -self._banks).bit_length() - 1
        divisor, quotient = self._banks >> low_bits, []
        rest: Formula = whole[low_bits + row_bits :]
        for bit in reversed(range(row_bits)):
            part = concatenated(rest, whole[low_bits + bit])
            quotient.append(net.logic(f"{stem}_bit{bit}", 1, part > divisor - 1))
            less = mux(part > divisor - 1, part - divisor, part)
            rest = net.logic(f"{stem}_rest{bit}", range(divisor), less)
        return concatenated(*quotient, 0, rest, whole[:low_bits])

    def _add_row(self, reader: Reader, behind: int) -> _Row:
        """Adds the row that is that many before the first tap's."""
        net, rows, stem = self._net, self._rows, f"{reader.prefix}line_row{behind}"
        row, shape = _newest(reader) >> self._below_row, signed(rows.bit_length() + 1)
        back = net.logic(f"{stem}_back", shape, row - behind if behind else row)
        address = net.logic(stem, range(rows), mux(back[-1], back + rows, back))
        if self._first_row is not None:
            addresses = range(rows * self._slot.lines)
            address = net.logic(f"{stem}_address", addresses, self._first_row + address)
        is_blank = net.logic(f"{stem}_blank", 1, back[-1] & ~_FILLED, "from before the reset")
        return _Row(address, is_blank)

    def _add_bank_row(self, reader: Reader, bank: int) -> _Row:
        def chosen(name: str, own: Operand, before: Operand) -> Operand:
            name, choice = f"bank{bank}_{name}", mux(_newest_bank(reader) < bank, before, own)
            return self._net.logic(reader.prefix + name, self._net.shape(own), choice)

        own = self._row(reader, 0)
        return _Row(*map(chosen, ("row", "blank"), own, self._row(reader, 1))) if bank else own

    def _add_read(self, name: str, track: Track, bank: int, row: _Row) -> Operand:
        net, ram = self._net, self._ram(track, bank)
        shape = net.shape(track.lanes.aged(track.source, 0))
        word = net.read(f"{name}_word", shape, ram, concatenated(row.address, *self._low_address))
        # Just ahead of a register this takes no time and no LUT: it is the synchronous reset.
        blanked = mux(row.is_blank, track.at_rest, word)
        return net.define(name, Kind.WIRE, shape, blanked, order=[word])

    def _add_tap(self, track: Track, reader: Reader, lag: int) -> Operand:
        name = f"{reader.prefix}{track.stem}tap{lag}"
        if self._banks == 1:
            return self._add_read(name, track, 0, self._row(reader, lag))
        word = self._rotated(track, reader, 0, -lag % self._banks)
        return self._net.wire(name, self._net.shape(word), word)

    def _add_rotated(self, track: Track, reader: Reader, low_bit: int, bank: int) -> Operand:
        """Adds the word of that bank, counted on by the bits of `line_bank` from `low_bit` up.

        A tap gets here only if the lower bits have already counted on by some banks. The whole
        count is less than the number of banks, which leaves the higher bits fewer choices.
        """
        if low_bit == self._bank_bits:
            name = reader.prefix + self._ram(track, bank).name
            return self._add_read(name, track, bank, self._bank_row(reader, bank))
        bits = (self._bank_bits - low_bit) % BITS_IN_A_LEVEL or BITS_IN_A_LEVEL
        counted = min((bank + age // self._slot.channels) % self._banks for age in reader.ages)
        words = [
            self._rotated(track, reader, low_bit + bits, (bank + distance) % self._banks)
            for distance in range(0, min(1 << low_bit + bits, self._banks - counted), 1 << low_bit)
        ]
        if len(words) == 1:
            return words[0]
        name = f"{reader.prefix}{track.stem}rotated{1 << low_bit}_{bank}"
        choice = Operator.SELECT(_newest_bank(reader)[low_bit : low_bit + bits], *words)
        return self._net.logic(name, self._net.shape(words[0]), choice)


def _newest(reader: Reader) -> Operand:
    return Operand(f"{reader.prefix}line_newest")


def _newest_bank(reader: Reader) -> Operand:
    return Operand(f"{reader.prefix}line_bank")
