"""The kernel of one lane as operations, with a stage for each section."""

from collections.abc import Callable, Mapping
from functools import partial

from amaranth import Const, Shape, Value, signed, unsigned

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import Product, Sum, VariableProduct
from hdlgen.rtl import arithmetic
from hdlgen.rtl.netlist.operations import Builder, Kind, Operand, Operation
from hdlgen.spec import Rounding

OUTPUT = "out_sample"


def kernel_operations(
    datapath: Datapath, variables: Mapping[str, str], *, stepwise_output: bool
) -> dict[str, Operation]:
    """They read the line as the graph's input, at some age, and end in `OUTPUT`.

    `variables` names the operation that gives each variable coefficient. With `stepwise_output`,
    deciding to round up is an operation of its own.
    """
    net = Builder()
    lowering = _Lowering(net, datapath)
    for name, node in datapath.graph.nodes.items():
        net.stage = datapath.graph.sections[name]
        if isinstance(node, Sum):
            lowering.add(name, node)
        elif isinstance(node, VariableProduct):
            lowering.multiply_by_variable(name, node, variables[node.coefficient])
        elif isinstance(node, Product):
            lowering.multiply(name, node)
    add_output(net, datapath, stepwise=stepwise_output)
    return net.operations


def add_output(net: Builder, datapath: Datapath, *, stepwise: bool) -> None:
    """Adds the operations from the graph's output to `OUTPUT`."""
    net.stage = datapath.graph.section_count + 1
    if not datapath.is_unsigned:
        _Lowering(net, datapath).finish(OUTPUT, stepwise)
        return
    _Lowering(net, datapath).finish("out_signed", stepwise)
    width = datapath.output_format.width

    def coded(word: Value) -> Value:
        return arithmetic.top_bit_flipped(arithmetic.extended(word, width))

    net.wire(OUTPUT, width, "out_signed", coded, "offset binary")


class _Lowering:
    def __init__(self, net: Builder, datapath: Datapath) -> None:
        self._net = net
        self._datapath = datapath

    def _operand(self, source: str) -> Operand:
        name, samples = undelayed(self._datapath.graph, source)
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

    def multiply_by_variable(self, name: str, node: VariableProduct, factor: str) -> None:
        """The product is exact, and its proven range is narrower than its operands allow."""
        formats = self._datapath.formats
        shape = signed(
            formats[node.source].width + self._datapath.variables[node.coefficient].width
        )
        exact = f"{name}_exact"
        self._define(exact, Kind.MULTIPLY, shape, [node.source, factor], Value.__mul__)
        self._define(name, Kind.WIRE, formats[name], [exact], Value.cast)

    def finish(self, name: str, stepwise: bool) -> None:
        """Rounds to whole LSBs and saturates."""
        datapath = self._datapath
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
            self._define(name, Kind.WIRE, signed(format.width), [result], Value.cast)
            return

        def saturate(word: Value) -> Value:
            return arithmetic.saturated(word, arithmetic.fits(word, limits), limits)

        self._define(name, Kind.LOGIC, signed(limits.width), [result], saturate, "saturated")
