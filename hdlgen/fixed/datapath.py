"""The complete arithmetic of a core: all that the model and the hardware need to agree."""

from collections.abc import Mapping
from dataclasses import dataclass

from hdlgen.fixed.formats import Format
from hdlgen.fixed.steering import Steering
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Graph, Product, Steered, Term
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
    channels: int = 1
    """Interleaved, each with its own state."""
    steering: Steering | None = None
    """For a run-time core, whose delays of the input are taps of one line, moved by a port."""

    @property
    def input_format(self) -> Format:
        return self.formats[INPUT]

    @property
    def guard_bits(self) -> int:
        """The most that any node keeps. A steered product is only ever read through a rounding."""
        steered = dict(self.graph.of_kind(Steered))
        return max(f.fraction_bits for name, f in self.formats.items() if name not in steered)

    @property
    def line_taps(self) -> dict[str, int]:
        """The nodes that read the delay line, and how far behind its first tap."""
        origins = {name: undelayed(self.graph, name) for name in (INPUT, *self.graph.nodes)}
        return {name: lag for name, (origin, lag) in origins.items() if origin == INPUT}

    @property
    def reach(self) -> int:
        """The age of the oldest sample that a tap can read."""
        steering = self.steering
        whole = steering.split(steering.max_code)[0] if steering else self.bulk_delay
        return whole + max(self.line_taps.values())

    def alignment(self, name: str, term: Term) -> int:
        """How far left a term's word is shifted before it is added into the sum `name`."""
        formats = self.formats
        return term.shift + formats[name].fraction_bits - formats[term.source].fraction_bits

    def exact_fraction_bits(self, product: Product) -> int:
        """Of the product before it is rounded."""
        return self.formats[product.source].fraction_bits + factor_bits(self.graph, product)

    def dropped_bits(self, name: str, product: Product) -> int:
        return self.exact_fraction_bits(product) - self.formats[name].fraction_bits


def factor_bits(graph: Graph, product: Product) -> int:
    """The fraction bits of a product's coefficient."""
    if isinstance(product, Steered):
        return product.fraction_bits
    return Format.of(graph.coefficients[product.coefficient]).fraction_bits
