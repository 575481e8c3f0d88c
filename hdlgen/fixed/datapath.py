"""The complete arithmetic of a core: all that the model and the hardware need to agree."""

from collections.abc import Mapping
from dataclasses import dataclass

from hdlgen.fixed.formats import Format
from hdlgen.graph.nodes import INPUT, Graph, Product, Term
from hdlgen.spec import Rounding


@dataclass(frozen=True)
class Datapath:
    """A delay line, then a graph, then rounding to whole LSBs and saturation.

    A product is rounded to its format, if it is listed in `roundings`. Only a cut sum can have
    fewer fraction bits than its terms. Everything else is exact.
    """

    bulk_delay: int
    graph: Graph
    formats: Mapping[str, Format]
    roundings: Mapping[str, Rounding]
    output_rounding: Rounding
    output_format: Format

    @property
    def input_format(self) -> Format:
        return self.formats[INPUT]

    @property
    def guard_bits(self) -> int:
        return max(format.fraction_bits for format in self.formats.values())

    def alignment(self, name: str, term: Term) -> int:
        """How far left a term's word is shifted before it is added into the sum `name`."""
        formats = self.formats
        return term.shift + formats[name].fraction_bits - formats[term.source].fraction_bits

    def exact_fraction_bits(self, product: Product) -> int:
        """Of the product before it is rounded."""
        factor = Format.of(self.graph.coefficients[product.coefficient])
        return self.formats[product.source].fraction_bits + factor.fraction_bits

    def dropped_bits(self, name: str, product: Product) -> int:
        return self.exact_fraction_bits(product) - self.formats[name].fraction_bits
