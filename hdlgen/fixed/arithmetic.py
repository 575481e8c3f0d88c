"""A graph with a format for every node, and the rounding and saturation of its output."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from hdlgen.fixed.cutting import Cut, cut
from hdlgen.fixed.formats import Format
from hdlgen.fixed.variables import Variable
from hdlgen.graph.nodes import Graph, Product, Sum, Term, VariableProduct
from hdlgen.spec import Rounding


@dataclass(frozen=True, kw_only=True)
class Arithmetic:
    """A product is rounded to its format, if it is listed in `roundings`. Only a cut sum can have
    fewer fraction bits than its terms, and it is evened if it is listed. Everything else is exact.
    """

    graph: Graph
    formats: Mapping[str, Format]
    roundings: Mapping[str, Rounding]
    output_rounding: Rounding
    output_format: Format
    """Like every format here, it counts its fraction bits from the input's LSB."""
    channels: int = 1
    """The channels are interleaved, and each has its own state."""
    variables: Mapping[str, Variable] = field(default_factory=dict)
    """The coefficient of each `VariableProduct`."""
    is_unsigned: bool = False
    """Only the ports differ, in their top bit. All that is inside, and the model, is signed."""
    can_saturate: bool = True
    """Inside a core, an output may be wide enough for all that the core's input can cause."""

    @property
    def dropped_output_bits(self) -> int:
        """The graph's result loses this many to become the output. It gains some if it has few."""
        return self.formats[self.graph.output].fraction_bits - self.output_format.fraction_bits

    @property
    def guard_bits(self) -> int:
        """No node keeps more, but a variable product, which is only read through a rounding."""
        exact = dict(self.graph.of_kind(VariableProduct))
        return max(f.fraction_bits for name, f in self.formats.items() if name not in exact)

    def alignment(self, name: str, term: Term) -> int:
        """A term's word is shifted this far left before it is added into the sum `name`."""
        formats = self.formats
        return term.shift + formats[name].fraction_bits - formats[term.source].fraction_bits

    def cut(self, name: str, node: Sum) -> Cut:
        dropped_bits = [-self.alignment(name, term) for term in node.terms]
        return cut(self.graph, node, dropped_bits, is_evened=name in self.roundings)

    def exact_fraction_bits(self, product: Product) -> int:
        """The product has this many before it is rounded."""
        return self.formats[product.source].fraction_bits + factor_bits(self.graph, product)

    def dropped_bits(self, name: str, product: Product) -> int:
        return self.exact_fraction_bits(product) - self.formats[name].fraction_bits

    @property
    def word_bits(self) -> int:
        """A word of this width holds every intermediate result, so that nothing wraps in it."""
        return max(self._widths())

    def _widths(self) -> Iterator[int]:
        """A rounding takes a bit more than its operand, and than the bits that it drops."""
        graph, formats = self.graph, self.formats
        yield self.output_format.width
        yield formats[graph.output].width - self.dropped_output_bits
        yield from (max(f.width, f.fraction_bits + 1) + 1 for f in formats.values())
        for name, total in graph.of_kind(Sum):
            for term in total.terms:
                shift = self.alignment(name, term)
                width = max(formats[term.source].width + max(shift, 0), 1 - shift)
                yield width + len(total.terms).bit_length()
        for name, product in graph.of_kind(Product):
            if isinstance(product, VariableProduct):
                factor_width = self.variables[product.coefficient].width
            else:
                factor_width = Format.of(graph.coefficients[product.coefficient]).width
            yield formats[product.source].width + factor_width + 1
            yield abs(self.dropped_bits(name, product)) + 2


def factor_bits(graph: Graph, product: Product) -> int:
    """Gives the fraction bits of a product's coefficient."""
    if isinstance(product, VariableProduct):
        return product.fraction_bits
    return Format.of(graph.coefficients[product.coefficient]).fraction_bits
