"""Gives each lane the number, or the skew, of the converter whose sample it corrects."""

from functools import cached_property

from amaranth import signed

from hdlgen.kinds.interleaved import SkewPort
from hdlgen.kinds.interleaved.sequencer import InterleavedSequencer
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.sequencer import Position, Positioning
from hdlgen.rtl.lowering.slot import side_port
from hdlgen.rtl.netlist.formulas import Formula, Operand, Operator, mux, top_bit_flipped
from hdlgen.rtl.netlist.operations import Storage


class InterleavedPositioning(Positioning):
    sequencer: InterleavedSequencer

    def add(self) -> Position:
        sequencer, lanes = self.sequencer, Lanes(self.sequencer.lanes)
        fraction_of = self._skew if sequencer.max_code else self._converter
        known: dict[tuple[int, ...], int | Operand] = {}
        rounds = [tuple(sequencer.converters_in(lane)) for lane in lanes]
        for lane, converters in enumerate(rounds):
            if converters not in known:
                known[converters] = fraction_of(lanes.name("", lane), converters)
        return Position(0, known[rounds[0]], lane_fractions=[known[own] for own in rounds])

    @cached_property
    def _beat(self) -> Operand:
        """It counts the beats until each lane is back at its first converter."""
        period, count = len(self.sequencer.converters_in(0)), Operand("next_beat", 1)
        self.net.logic(count.name, range(period), Operator.NEXT_COUNT(count, period))
        return count

    @cached_property
    def _codes(self) -> list[Formula]:
        count, width = self.sequencer.converters, self.sequencer.codes.width
        port = self.slot.told(side_port(SkewPort.name), count * width)
        return [port[n * width : (n + 1) * width] for n in range(count)]

    def _converter(self, stem: str, converters: tuple[int, ...]) -> int | Operand:
        if len(converters) == 1:
            return converters[0]
        name, bits = f"{stem}converter", (self.sequencer.converters - 1).bit_length()
        return self.net.read(name, bits, Storage.table(name, converters), self._beat)

    def _skew(self, stem: str, converters: tuple[int, ...]) -> Operand:
        net, most, width = self.net, self.sequencer.max_code, self.sequencer.codes.width
        codes = [self._codes[converter] for converter in converters]
        if len(codes) == 1:
            code = net.wire(f"{stem}code", signed(width), codes[0])
        else:
            code = net.logic(f"{stem}code", signed(width), Operator.SELECT(self._beat, *codes))
        above = net.logic(f"{stem}code_above_min", signed(width + 1), code + most)
        below = net.logic(f"{stem}code_below_max", signed(width + 1), most - code)
        clamped = mux(above[-1], -most, mux(below[-1], most, code))
        skew = net.logic(f"{stem}clamped_skew", signed(width), clamped, order=[above, below])
        return net.wire(f"{stem}fraction", width, top_bit_flipped(skew))
