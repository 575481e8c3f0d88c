"""Lowers a block whose paths take turns at one kernel, as channels do, and at one accumulator.

The beat is held meanwhile. Each input has its own part of the line, which is written when the first
of its paths comes by. Nothing is rounded before an output's total, so that is the mix's own result.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from amaranth import Shape, signed

from hdlgen.fixed.formats import Format
from hdlgen.fixed.mix import Mix, Routes, part_prefixes
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.rtl.lowering.heads import add_copy, add_heads
from hdlgen.rtl.lowering.kernel import OUTPUT, add_output
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.paths import Fields, close_kernels, side_fields
from hdlgen.rtl.lowering.readers import Track
from hdlgen.rtl.lowering.sequencer import add_sequencer
from hdlgen.rtl.lowering.slot import Slot, side_port
from hdlgen.rtl.netlist.formulas import Addend, Formula, Operand, Operator, add, mux, times
from hdlgen.rtl.netlist.operations import Builder, Kind, Storage


class _TurnsSlot(Slot):
    """Its channel is the path. The beat's own slot only says when all of them have had a turn."""

    def __init__(self, net: Builder, beat: Slot, routes: Routes, fields: Fields) -> None:
        super().__init__(net, routes.path_count, beat.turns, is_repeated=True, is_always_new=False)
        self._beat, self._routes, self._fields = beat, routes, fields
        self.lines = routes.inputs

    @cached_property
    def turn(self) -> Operand:
        return self._counter("turn", self.turns, [])

    @cached_property
    def ends_path(self) -> list[Formula]:
        if self.turns == 1:
            return []
        return [self._net.logic("ends_path", 1, self.turn.equals(self.turns - 1))]

    @cached_property
    def channel(self) -> list[Operand]:
        return self.place_among(self.channels, "path")

    def place_among(self, paths: int, name: str) -> list[Operand]:
        """Adds the path's number within each run of that many."""
        return [self._counter(name, paths, self.ends_path)] if paths > 1 else []

    @cached_property
    def _between(self) -> list[Operand]:
        is_all = self._routes.between == self.channels
        return self.channel if is_all else self.place_among(self._routes.between, "path_of_input")

    @property
    def _ends_input(self) -> list[Formula]:
        return [*self.ends_path, *(n.equals(self._routes.between - 1) for n in self._between)]

    @cached_property
    def line(self) -> list[Operand]:
        if self.lines == self.channels:
            return self.channel
        return [self._counter("input", self.lines, self._ends_input)] if self.lines > 1 else []

    def line_times(self, name: str, stride: int) -> Operand:
        return self._counter(name, self.lines * stride, self._ends_input, stride)

    @cached_property
    def is_new(self) -> list[Operand]:
        return [self._net.logic("starts_path", 1, self.turn.equals(0))] if self.turns > 1 else []

    @cached_property
    def stores(self) -> list[Operand]:
        """Only the first path from an input writes it, or a later one might be reading it."""
        conditions = [*self.is_new, *(place.equals(0) for place in self._between)]
        if self._routes.outputs > 1:
            conditions.append(self.channel[0] < self._routes.in_a_sum)
        return [self._net.logic("stores_input", 1, _all_of(conditions))] if conditions else []

    @cached_property
    def ends_row(self) -> list[Operand]:
        return self._beat.ends_row

    def told(self, name: str, shape: range | int) -> Operand:
        return self.chosen(f"path_{name}", Shape.cast(shape), self._fields[name], self.channel)

    def chosen(
        self, name: str, shape: Shape, words: Sequence[Formula], index: Sequence[Operand]
    ) -> Operand:
        if not index:
            return self._net.wire(name, shape, words[0])
        return self._net.logic(name, shape, Operator.SELECT(index[0], *words))

    def _counter(
        self, name: str, period: int, conditions: Sequence[Formula], stride: int = 1
    ) -> Operand:
        count = Operand(f"next_{name}", 1)
        following: Formula = Operator.NEXT_COUNT(count, period, stride)
        if conditions:
            following = mux(_all_of(conditions), following, count)
        self._net.logic(count.name, range(period), following)
        return count


def _all_of(conditions: Sequence[Formula]) -> Formula:
    first, *others = conditions
    return first & _all_of(others) if others else first


def add_paths_in_turn(
    net: Builder, beat: Slot, plan: HardwarePlan, inputs: Sequence[Sequence[Track]]
) -> list[str]:
    """Gives the words of the output beat, which are right after the last path's last turn."""
    mix, fields = plan.datapath.mix, side_fields(beat, plan)
    assert mix is not None, "the plan has paths"
    slot, tracks = _TurnsSlot(net, beat, mix.routes, fields), []
    for part, prefix in enumerate(part_prefixes(mix.parts)):
        samples = [own[part].lanes.of(own[part].source)[0] for own in inputs]
        slot.chosen(f"{prefix}path_sample", net.shape(samples[0]), samples, slot.line)
        tracks.append(Track(Lanes(1, prefix), "path_sample"))
    results = tuple(replace(track.lanes, owner="path_") for track in tracks)
    position = add_sequencer(net, plan.datapath.sequencer, slot)
    add_heads(net, slot, plan.of_paths, tracks, {results: position})
    net.stage = 1
    weight = _Weight(net, slot, mix, fields)
    place = (
        slot.place_among(mix.routes.in_a_sum, "path_of_output")
        if mix.routes.outputs > 1
        else slot.channel
    )
    net.stage = section = close_kernels(net, plan)

    words = [lanes.of(OUTPUT)[0] for lanes in results]
    fraction_bits = plan.datapath.output_format.fraction_bits + weight.fraction_bits
    formats = [each.formats[each.graph.output] for each in mix.sums]
    total = Format(max(f.width - f.fraction_bits for f in formats) + fraction_bits, fraction_bits)
    outputs = []
    for part, prefix in enumerate(part_prefixes(mix.parts)):
        net.stage = section
        term = weight.times(f"{prefix}weighted", words, part, signed(total.width))
        name = _add_total(net, slot, f"{prefix}total", total, term, place)
        rounding, last = Builder(), mix.sums[0]
        last = replace(last, formats={last.graph.output: total})
        add_output(rounding, last, splits_rounding=plan.splits_rounding)
        net.stage = section + 1
        kernel = {n: replace(op, stage=net.stage) for n, op in rounding.operations.items()}
        add_copy(net, kernel, f"mix_{prefix}", {Operand(last.graph.output): name})
        outputs.append(
            _add_outputs(net, slot, mix.routes, Operand(f"mix_{prefix}{OUTPUT}"), prefix)
        )
    return [name for parts in zip(*outputs, strict=True) for name in parts]


class _Weight:
    """This is the present path's: the real part, and the imaginary. Either may be a constant."""

    def __init__(self, net: Builder, slot: _TurnsSlot, mix: Mix, fields: Fields) -> None:
        self._net, names = net, ["WEIGHT"] if mix.parts == 1 else ["WEIGHT_RE", "WEIGHT_IM"]
        self._parts: list[int | Operand] = []
        if port := mix.weight_port:
            self.fraction_bits, codes = port.codes.fraction_bits, fields[side_port(port.name)]
            for part, name in enumerate(names):
                shape = signed(port.codes.width)
                self._parts.append(slot.chosen(name, shape, codes[part :: mix.parts], slot.channel))
            return
        self.fraction_bits = max(Format.of(v).fraction_bits for each in mix.weights for v in each)
        for part, name in enumerate(names):
            words = [int(weight[part] * 2**self.fraction_bits) for weight in mix.weights]
            shape = signed(max(max(word, ~word).bit_length() for word in words) + 1)
            table = Storage.table(name, words)
            is_one_value = len(set(words)) == 1
            self._parts.append(
                words[0] if is_one_value else net.read(name, shape, table, *slot.channel)
            )

    def times(self, name: str, words: Sequence[Operand], part: int, shape: Shape) -> Formula:
        """Multiplies out that part of (re + j im) (I + j Q)."""
        net, products = self._net, []
        for own, (factor, word) in enumerate(
            zip(self._parts, words[::-1] if part else words, strict=True)
        ):
            stem = f"{name}{('_re', '_im')[own] if len(words) > 1 else ''}"
            if isinstance(factor, Operand):
                products.append((own, net.product(stem, word, factor)))
            elif factor:
                kind = Kind.WIRE if factor > 0 and factor.bit_count() == 1 else Kind.TREE
                products.append((own, net.define(stem, kind, shape, times(word, factor))))
        addends = [Addend(-1 if own > part else 1, product, 0) for own, product in products]
        return (
            addends[0].word
            if [a.sign for a in addends] == [1]
            else net.logic(name, shape, add(addends))
        )


def _add_total(
    net: Builder,
    slot: _TurnsSlot,
    name: str,
    format: Format,
    term: Formula,
    place: Sequence[Operand],
) -> Operand:
    """Adds each output's running total. A path counts in its last turn."""
    if not place:
        return net.wire(name, signed(format.width), term, str(format))
    before = Operand(name, 1)
    starts = net.logic("starts_output", 1, place[0].equals(0))
    total = mux(starts, 0, before) + term
    for ends in slot.ends_path:
        total = mux(ends, total, before)
    return net.logic(name, signed(format.width), total, f"{format}, after the output's last path")


def _add_outputs(
    net: Builder, slot: _TurnsSlot, routes: Routes, result: Operand, prefix: str
) -> list[str]:
    """Each output but the last keeps its result until the beat is complete."""
    names = [f"out{output}_{prefix}{OUTPUT}" for output in range(routes.outputs - 1)]
    for output, name in enumerate(names):
        is_due = net.logic(
            f"ends_output{output}", 1, slot.channel[0].equals(routes.into(output)[-1])
        )
        net.logic(name, net.shape(result), mux(is_due, result, Operand(name, 1)))
    return [*names, result.name]
