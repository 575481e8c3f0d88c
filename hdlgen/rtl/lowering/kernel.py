"""This turns the kernel of one lane into operations, with a stage for each section."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import cast

from amaranth import signed

from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.formats import Format
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import Product, Sum, VariableProduct
from hdlgen.graph.passes.digits import signed_digits
from hdlgen.rtl.netlist.formulas import (
    Addend,
    Formula,
    Operand,
    Operator,
    add,
    mux,
    times,
    top_bit_flipped,
)
from hdlgen.rtl.netlist.operations import Builder, Kind, Operation
from hdlgen.spec import Rounding

OUTPUT = "out_sample"

Kernel = Mapping[str, Operation]


def kernel_operations(
    arithmetic: Arithmetic,
    variables: Mapping[str, int | Operand],
    *,
    splits_rounding: bool,
    splits_ties: bool = False,
) -> dict[str, Operation]:
    """They read the line as the graph's input, at some age, and end in `OUTPUT`.

    `variables` has the value of each variable coefficient. With `splits_rounding`,
    deciding to round the output up is an operation of its own. `splits_ties` does the same for the
    evened sums.
    """
    net = Builder()
    lowering = _Lowering(net, arithmetic)
    for name, node in arithmetic.graph.nodes.items():
        net.stage = arithmetic.graph.sections[name]
        if arithmetic.graph.is_gated(name):
            continue
        if isinstance(node, Sum) and arithmetic.graph.is_choice(name):
            lowering.choose(name, node, variables)
        elif isinstance(node, Sum) and name in arithmetic.roundings:
            lowering.add_evened(name, node, splits_ties)
        elif isinstance(node, Sum):
            lowering.add(name, node)
        elif isinstance(node, VariableProduct):
            lowering.multiply_by_variable(name, node, variables[node.coefficient])
        elif isinstance(node, Product):
            lowering.multiply(name, node)
    add_output(net, arithmetic, splits_rounding=splits_rounding)
    return _without_unread(net.operations)


def _without_unread(operations: Mapping[str, Operation]) -> dict[str, Operation]:
    """In a lane whose fraction is fixed, a gate leaves one of its two filters unread."""
    read, pending = {OUTPUT}, [OUTPUT]
    while pending:
        names = {operand.name for operand in operations[pending.pop()].operands}
        pending += (fresh := names & operations.keys() - read)
        read |= fresh
    return {name: operation for name, operation in operations.items() if name in read}


def add_output(net: Builder, arithmetic: Arithmetic, *, splits_rounding: bool) -> None:
    """Adds the operations from the graph's output to `OUTPUT`."""
    net.stage = arithmetic.graph.section_count + 1
    if not arithmetic.is_unsigned:
        _Lowering(net, arithmetic).finish(OUTPUT, splits_rounding)
        return
    result = _Lowering(net, arithmetic).finish("out_signed", splits_rounding)
    width = arithmetic.output_format.width
    net.wire(OUTPUT, width, top_bit_flipped(Operator.EXTEND(result, width)), "offset binary")


class _Lowering:
    def __init__(self, net: Builder, arithmetic: Arithmetic) -> None:
        self._net = net
        self._arithmetic = arithmetic
        self._seen_widths: dict[str, int] = {}
        """Synthesis can tell from their operands' widths alone that these sums are no wider."""

    def _operand(self, source: str) -> Operand:
        name, samples = undelayed(self._arithmetic.graph, source)
        return Operand(name, samples * self._arithmetic.channels)

    def _define(
        self,
        name: str,
        kind: Kind,
        format: Format,
        formula: Formula | int,
        note: str = "",
        order: Sequence[Operand] = (),
    ) -> Operand:
        note = f"{format}, {note}" if note else str(format)
        return self._net.define(name, kind, signed(format.width), formula, note, order=order)

    def add(self, name: str, node: Sum) -> None:
        words, format = (
            [self._operand(t.source) for t in node.terms],
            self._arithmetic.formats[name],
        )
        terms = [
            Addend(term.sign, word, self._arithmetic.alignment(name, term))
            for term, word in zip(node.terms, words, strict=True)
        ]
        by_sign = sorted(terms, key=lambda term: term.sign)
        if len(terms) == 2 and by_sign[1].sign > 0:
            # A minuend that alone is rounded up can take the difference one bit further.
            rounds_minuend = by_sign[1].alignment < 0 <= by_sign[0].alignment
            if not rounds_minuend:
                self._note_width(name, node)
        match by_sign:
            case [(-1, subtrahend, shift), (1, minuend, alignment)] if shift < 0 <= alignment:
                # Synthesis finds an adder's carry input, but not a subtractor's borrow. One more
                # bit at the bottom makes the same borrow within one carry chain.
                difference = (minuend << alignment + 1) - (subtrahend << shift + 1)
                longer = Format(format.width + 1, format.fraction_bits + 1)
                wide = self._define(f"{name}_wide", Kind.LOGIC, longer, difference, order=words)
                self._define(name, Kind.WIRE, format, wide >> 1)
            case [(1, _, first), (1, _, second)] if min(first, second) < 0:
                self._add_with_carry(name, node, add(terms), words)
            case _:
                is_wire = len(terms) < 2 and all(t.sign > 0 and t.alignment >= 0 for t in terms)
                kind = Kind.WIRE if is_wire else Kind.LOGIC
                self._define(name, kind, format, add(terms), order=words)

    def choose(self, name: str, node: Sum, variables: Mapping[str, int | Operand]) -> None:
        """The two gates share one bit of the fraction, and the second is open while that is set."""
        arithmetic = self._arithmetic
        gated = [cast(VariableProduct, arithmetic.graph.nodes[term.source]) for term in node.terms]
        early, late = (
            self._operand(product.source) << arithmetic.alignment(name, term)
            for product, term in zip(gated, node.terms, strict=True)
        )
        if isinstance(is_late := variables[gated[1].coefficient], int):
            self._define(name, Kind.WIRE, arithmetic.formats[name], late if is_late else early)
        else:
            self._define(name, Kind.LOGIC, arithmetic.formats[name], mux(is_late, late, early))

    def add_evened(self, name: str, node: Sum, splits_ties: bool) -> None:
        """Rounding the product half-even decides the adder's carry input."""
        parts, _ = self._arithmetic.cut(name, node)
        other, product = sorted(parts, key=lambda part: part.rounding is Rounding.HALF_EVEN)
        words = [self._operand(part.term.source) for part in (other, product)]
        dropped_bits = product.dropped_bits
        low: Formula = words[1]
        if self._arithmetic.formats[product.term.source].width <= dropped_bits:
            low = Operator.EXTEND(low, dropped_bits + 1)
        carry = (
            ~low[: dropped_bits + 1].equals(0)
            if product.is_lifted
            else Operator.ROUNDS_UP(low, dropped_bits, Rounding.HALF_EVEN)
        )
        if splits_ties:
            carry = self._net.logic(f"{name}_carry", 1, carry)
        total = (words[0] >> other.dropped_bits) + (words[1] >> dropped_bits) + carry
        self._add_with_carry(name, node, total, words, "half-even")

    def _note_width(self, name: str, node: Sum) -> int:
        """An adder or a subtractor needs one bit more than its wider operand."""
        arithmetic, widths = self._arithmetic, [1]
        for term in node.terms:
            origin = self._operand(term.source).name
            width = self._seen_widths.get(origin, arithmetic.formats[origin].width)
            widths.append(width + arithmetic.alignment(name, term))
        self._seen_widths[name] = min(max(widths) + 1, arithmetic.formats[name].width)
        return self._seen_widths[name]

    def _add_with_carry(
        self, name: str, node: Sum, total: Formula | int, words: Sequence[Operand], note: str = ""
    ) -> None:
        """If the adder had a bit to spare, Yosys would narrow `a + b` alone, and build a second
        carry chain for the carry input."""
        format, needed = self._arithmetic.formats[name], self._note_width(name, node)
        if format.width <= needed:
            self._define(name, Kind.LOGIC, format, total, note, words)
            return
        narrow = Format(needed, format.fraction_bits)
        total = self._define(f"{name}_narrow", Kind.LOGIC, narrow, total, note, words)
        self._define(name, Kind.WIRE, format, total)

    def multiply(self, name: str, node: Product) -> None:
        arithmetic, word = self._arithmetic, self._operand(node.source)
        coefficient = arithmetic.graph.coefficients[node.coefficient]
        mantissa, factor = coefficient.numerator, Format.of(coefficient)
        dropped_bits = arithmetic.dropped_bits(name, node)
        width = max(arithmetic.formats[node.source].width + factor.width, dropped_bits + 1)
        exact, format = f"{name}_exact", Format(width, arithmetic.exact_fraction_bits(node))

        if mantissa.bit_count() == 1:
            shifted = word << mantissa.bit_length() - 1
            kind, formula = (Kind.WIRE, shifted) if mantissa > 0 else (Kind.LOGIC, -shifted)
            product = self._define(exact, kind, format, formula, f"times {coefficient}")
        else:
            note = f"/ 2^{factor.fraction_bits} = {float(coefficient):.9g}"
            constant = self._net.define(
                node.coefficient.upper(), Kind.WIRE, signed(factor.width), mantissa, note
            )
            product = self._define(exact, Kind.MULTIPLY, format, Operator.MULTIPLY(word, constant))

        mode = arithmetic.roundings.get(name)
        rounded = _rounded(product, dropped_bits, mode or Rounding.FLOOR)
        kind = Kind.WIRE if mode in (None, Rounding.FLOOR) else Kind.LOGIC
        self._define(name, kind, arithmetic.formats[name], rounded, mode or "")

    def multiply_by_variable(self, name: str, node: VariableProduct, factor: int | Operand) -> None:
        """The product is exact, and its proven range is narrower than its operands allow."""
        formats = self._arithmetic.formats
        factor_width = self._arithmetic.variables[node.coefficient].width
        if isinstance(factor, int) and len(signed_digits(Fraction(factor))) <= 2:
            self._define(name, Kind.LOGIC, formats[name], times(self._operand(node.source), factor))
            return
        if isinstance(factor, int):
            factor = self._net.define(name.upper(), Kind.WIRE, signed(factor_width), factor)
        width = formats[node.source].width + factor_width
        product = Operator.MULTIPLY(self._operand(node.source), factor)
        exact = self._net.define(f"{name}_exact", Kind.MULTIPLY, signed(width), product)
        self._define(name, Kind.WIRE, formats[name], exact)

    def finish(self, name: str, splits_rounding: bool) -> Operand:
        """Rounds to the output's LSB and saturates."""
        net, arithmetic = self._net, self._arithmetic
        limits, mode = arithmetic.output_format, arithmetic.output_rounding
        word, format = (
            self._operand(arithmetic.graph.output),
            arithmetic.formats[arithmetic.graph.output],
        )
        if dropped := arithmetic.dropped_output_bits:
            if format.width <= dropped:  # A faint path's output may never reach an LSB.
                format = Format(dropped + 1, format.fraction_bits)
                word = net.wire("out_widened", signed(format.width), word)
            format = Format(format.width - dropped + (dropped > 0), limits.fraction_bits)
            rounded = _rounded(word, dropped, mode)
            if splits_rounding and dropped > 0:
                up = net.logic("out_round_up", 1, Operator.ROUNDS_UP(word, dropped, mode))
                rounded = (word >> dropped) + up
            word = self._define("out_rounded", Kind.LOGIC, format, rounded, mode)
        if format.width <= limits.width or not arithmetic.can_saturate:
            return net.wire(name, signed(min(format.width, limits.width)), word)
        return net.logic(name, signed(limits.width), Operator.SATURATE(word, limits), "saturated")


def _rounded(word: Operand, dropped_bits: int, mode: Rounding) -> Formula:
    if dropped_bits <= 0 or mode is Rounding.FLOOR:
        return word >> dropped_bits
    return Operator.ROUND(word, dropped_bits, mode)
