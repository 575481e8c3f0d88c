"""The complete arithmetic of a core: all that the model and the hardware need to agree."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.cutting import Cut, cut
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import Gate, Variable, held, mantissa_table
from hdlgen.graph.editing import delayed_filters, undelayed, unrolled
from hdlgen.graph.nodes import INPUT, Graph, Product, Sum, Term, VariableProduct
from hdlgen.graph.reduction import transfer_function
from hdlgen.spec import Rounding

_MOST_TABULATED = 1 << 16


@dataclass(frozen=True)
class Datapath:
    """A sequencer, a line, and a kernel: the graph, then the output's rounding and saturation.

    The graph's input and its delays are taps of the line, counted from where the sequencer says.
    A product is rounded to its format, if it is listed in `roundings`. Only a cut sum can have
    fewer fraction bits than its terms, and it is evened if it is listed. Everything else is exact.
    """

    sequencer: Sequencer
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
    is_iq: bool = False
    is_unsigned: bool = False
    """Only the ports differ, in their top bit. All that is inside, and the model, is signed."""
    can_saturate: bool = True
    """Inside a chain, an output may be wide enough for all that the core's input can cause."""

    @property
    def parts(self) -> int:
        """A sample has I and Q, or just one part. They share a position, and nothing else."""
        return 2 if self.is_iq else 1

    @property
    def columns(self) -> int:
        """An array of samples has a column for each part of each channel."""
        return self.channels * self.parts

    @property
    def input_format(self) -> Format:
        return self.formats[INPUT]

    @property
    def dropped_output_bits(self) -> int:
        """The graph's result loses this many to become the output. It gains some if it has few."""
        return self.formats[self.graph.output].fraction_bits - self.output_format.fraction_bits

    @property
    def guard_bits(self) -> int:
        """No node keeps more, but a variable product, which is only read through a rounding."""
        exact = dict(self.graph.of_kind(VariableProduct))
        return max(f.fraction_bits for name, f in self.formats.items() if name not in exact)

    @cached_property
    def line_taps(self) -> dict[str, int]:
        """The nodes that read the delay line, and how far behind its first tap."""
        origins = {name: undelayed(self.graph, name) for name in (INPUT, *self.graph.nodes)}
        return {name: lag for name, (origin, lag) in origins.items() if origin == INPUT}

    @property
    def stored_filters(self) -> set[str]:
        """In hardware the line holds these nodes, so that a jump finds their past values right."""
        return delayed_filters(self.graph) if self.variables else set()

    @cached_property
    def on_taps_alone(self) -> "Datapath":
        """This has the same output, but works those past values out again from the input's taps."""
        if not self.stored_filters:
            return self
        graph, originals = unrolled(self.graph)
        formats = {copy: self.formats[name] for copy, name in originals.items()}
        roundings = {c: self.roundings[n] for c, n in originals.items() if n in self.roundings}
        formats[INPUT] = self.input_format
        return replace(self, graph=graph, formats=formats, roundings=roundings)

    @cached_property
    def fixed_taps(self) -> list[tuple[Fraction, ...]]:
        """If its only variables are gates, these are an FIR's taps at each fraction."""
        if not all(isinstance(variable, Gate) for variable in self.variables.values()):
            return []
        graphs = (held(self.graph, self.variables, n) for n in range(self.sequencer.fraction_count))
        return [transfer_function(graph).b for graph in graphs]

    @property
    def oldest_tap(self) -> int:
        return max(self.on_taps_alone.line_taps.values())

    @property
    def reach(self) -> int:
        """The age of the oldest sample that a tap can read."""
        return self.sequencer.longest_whole + self.oldest_tap

    def mantissas(self, fractions: Words) -> tuple[Words, Words]:
        """Gives a table with a column for each variable, and each fraction's row in it."""
        if self.sequencer.fraction_count <= _MOST_TABULATED:
            return self._every_mantissa, fractions
        distinct, rows = np.unique(fractions, return_inverse=True)
        return mantissa_table(self.variables.values(), distinct), rows.reshape(fractions.shape)

    @cached_property
    def _every_mantissa(self) -> Words:
        return mantissa_table(self.variables.values(), np.arange(self.sequencer.fraction_count))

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


def factor_bits(graph: Graph, product: Product) -> int:
    """The fraction bits of a product's coefficient."""
    if isinstance(product, VariableProduct):
        return product.fraction_bits
    return Format.of(graph.coefficients[product.coefficient]).fraction_bits
