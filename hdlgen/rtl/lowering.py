"""Turns a data path into a netlist, with the stages that its structure gave it."""

from collections.abc import Callable
from functools import partial

from amaranth import Const, Shape, Value, signed, unsigned

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Product, Steered, Sum
from hdlgen.rtl import arithmetic
from hdlgen.rtl.netlist import Builder, Kind, Netlist, Operand
from hdlgen.rtl.steering import add_steering
from hdlgen.rtl.steering.line import tap_name
from hdlgen.rtl.steering.port import DELAY
from hdlgen.spec import Rounding
from hdlgen.structures.steerable import MU

SAMPLE = "in_sample"


def lower(datapath: Datapath, *, stepwise_output: bool) -> Netlist:
    """With `stepwise_output`, deciding to round up is an operation of its own."""
    net = Builder()
    lowering = _Lowering(net, datapath)
    shape = signed(datapath.input_format.width)
    net.define(SAMPLE, Kind.INPUT, shape, [], Value.cast)
    line = Operand(SAMPLE, datapath.bulk_delay * datapath.channels)
    net.wire(INPUT, shape, line, Value.cast)
    if datapath.steering:
        add_steering(net, datapath, datapath.steering)
    for name, node in datapath.graph.nodes.items():
        if isinstance(node, Sum):
            lowering.add(name, node)
        elif isinstance(node, Steered):
            lowering.steer(name, node)
        elif isinstance(node, Product):
            lowering.multiply(name, node)
    output = lowering.finish(stepwise_output)
    return Netlist(net.operations, (SAMPLE, DELAY) if datapath.steering else (SAMPLE,), (output,))


class _Lowering:
    def __init__(self, net: Builder, datapath: Datapath) -> None:
        self._net = net
        self._datapath = datapath

    def _operand(self, source: str) -> Operand:
        name, samples = undelayed(self._datapath.graph, source)
        if name == INPUT and self._datapath.steering:
            return Operand(tap_name(samples))
        return Operand(name, samples * self._datapath.channels)

    def _define(
        self,
        name: str,
        kind: Kind,
        shape: Format | Shape,
        sources: list[str],
        build: Callable[..., Value],
        note: str = "",
    ) -> str:
        if isinstance(shape, Format):
            shape, note = signed(shape.width), ", ".join(filter(None, [str(shape), note]))
        return self._net.define(name, kind, shape, list(map(self._operand, sources)), build, note)

    def add(self, name: str, node: Sum) -> None:
        self._net.stage = self._datapath.graph.stages[name]
        weights = [(term.sign, self._datapath.alignment(name, term)) for term in node.terms]

        def build(*words: Value) -> Value:
            pairs = zip(weights, words, strict=True)
            return arithmetic.add([arithmetic.Addend(s, word, shift) for (s, shift), word in pairs])

        is_wire = len(weights) < 2 and all(sign > 0 and shift >= 0 for sign, shift in weights)
        sources = [term.source for term in node.terms]
        format = self._datapath.formats[name]
        if sorted((sign, shift < 0) for sign, shift in weights) == [(-1, True), (1, False)]:
            self._subtract_rounded(name, sources, weights)
        else:
            self._define(name, Kind.WIRE if is_wire else Kind.LOGIC, format, sources, build)

    def _subtract_rounded(
        self, name: str, sources: list[str], weights: list[tuple[int, int]]
    ) -> None:
        """Synthesis finds an adder's carry input, but not a subtractor's borrow. One more bit at
        the bottom makes the same borrow within one carry chain."""

        def build(*words: Value) -> Value:
            (_, shift, subtrahend), (_, alignment, minuend) = sorted(
                ((*weight, word) for weight, word in zip(weights, words, strict=True)),
                key=lambda term: term[0],
            )
            return minuend.shift_left(alignment + 1) - subtrahend.shift_left(shift + 1)

        format = self._datapath.formats[name]
        longer = Format(format.width + 1, format.fraction_bits + 1)
        wide = self._define(f"{name}_wide", Kind.LOGIC, longer, sources, build)
        self._define(name, Kind.WIRE, format, [wide], lambda word: word.shift_right(1))

    def multiply(self, name: str, node: Product) -> None:
        datapath = self._datapath
        self._net.stage = datapath.graph.stages[name]
        coefficient = datapath.graph.coefficients[node.coefficient]
        mantissa, factor = coefficient.numerator, Format.of(coefficient)
        dropped_bits = datapath.dropped_bits(name, node)
        width = max(datapath.formats[node.source].width + factor.width, dropped_bits + 1)
        exact, format = f"{name}_exact", Format(width, datapath.exact_fraction_bits(node))

        if mantissa.bit_count() == 1:

            def shift(word: Value) -> Value:
                sign = 1 if mantissa > 0 else -1
                return arithmetic.add([arithmetic.Addend(sign, word, mantissa.bit_length() - 1)])

            kind = Kind.WIRE if mantissa > 0 else Kind.LOGIC
            self._define(exact, kind, format, [node.source], shift, f"times {coefficient}")
        else:
            shape, note = (
                signed(factor.width),
                f"/ 2^{factor.fraction_bits} = {float(coefficient):.9g}",
            )
            constant = node.coefficient.upper()
            self._define(constant, Kind.WIRE, shape, [], lambda: Const(mantissa, shape), note)
            self._define(exact, Kind.MULTIPLY, format, [node.source, constant], Value.__mul__)

        mode = datapath.roundings.get(name)
        build = partial(arithmetic.rounded, dropped_bits=dropped_bits, mode=mode or Rounding.FLOOR)
        kind = Kind.WIRE if mode in (None, Rounding.FLOOR) else Kind.LOGIC
        self._define(name, kind, datapath.formats[name], [exact], build, mode or "")

    def steer(self, name: str, node: Steered) -> None:
        """The product is exact, and its proven range is narrower than its operands allow."""
        datapath = self._datapath
        self._net.stage = datapath.graph.stages[name]
        assert datapath.steering is not None
        factor = node.coefficient if node.coefficient in datapath.steering.tables else MU
        whole = self._net.product(f"{name}_exact", self._operand(node.source), factor.upper())
        self._define(name, Kind.WIRE, datapath.formats[name], [whole], Value.cast)

    def finish(self, stepwise: bool) -> str:
        """Rounds to whole LSBs and saturates."""
        datapath = self._datapath
        self._net.stage = datapath.graph.stage_count + 1
        result, limits, mode = (
            datapath.graph.output,
            datapath.output_format,
            datapath.output_rounding,
        )
        format = datapath.formats[result]
        if dropped := format.fraction_bits:
            format = Format(format.width - dropped + (dropped > 0))
            sources, build = [result], partial(arithmetic.rounded, dropped_bits=dropped, mode=mode)
            if stepwise and dropped > 0:
                decide = partial(arithmetic.rounds_up, dropped_bits=dropped, mode=mode)
                sources.append(
                    self._define("out_round_up", Kind.LOGIC, unsigned(1), [result], decide)
                )
                build = partial(lambda word, up: word.shift_right(dropped) + up)
            result = self._define("out_rounded", Kind.LOGIC, format, sources, build, mode)
        if format.width <= limits.width:
            return self._define("out_sample", Kind.WIRE, signed(format.width), [result], Value.cast)

        def saturate(word: Value) -> Value:
            return arithmetic.saturated(word, arithmetic.fits(word, limits), limits)

        return self._define(
            "out_sample", Kind.LOGIC, signed(limits.width), [result], saturate, "saturated"
        )
