"""The complete arithmetic of a core: all that the model and the hardware need to agree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.formats import Format
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import Variable, mantissa_table
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Graph, Product, Term, VariableProduct
from hdlgen.spec import Rounding

_MOST_TABULATED = 1 << 16


@dataclass(frozen=True)
class Datapath:
    """A sequencer, a line, and a kernel: the graph, then rounding to whole LSBs and saturation.

    The graph's input and its delays are taps of the line, counted from where the sequencer says.
    A product is rounded to its format, if it is listed in `roundings`. Only a cut sum can have
    fewer fraction bits than its terms. Everything else is exact.
    """

    sequencer: Sequencer
    graph: Graph
    formats: Mapping[str, Format]
    roundings: Mapping[str, Rounding]
    output_rounding: Rounding
    output_format: Format
    channels: int = 1
    """Interleaved, each with its own state."""
    variables: Mapping[str, Variable] = field(default_factory=dict)
    """The coefficient of each `VariableProduct`."""
    is_iq: bool = False
    is_unsigned: bool = False
    """Only the ports differ, in their top bit. All that is inside, and the model, is signed."""

    @property
    def parts(self) -> int:
        """Of a sample: I and Q, or just one. They share a position, and nothing else."""
        return 2 if self.is_iq else 1

    @property
    def columns(self) -> int:
        """Of a block of samples: one for each part of each channel."""
        return self.channels * self.parts

    @property
    def is_resampler(self) -> bool:
        return isinstance(self.sequencer, PhaseSequencer)

    @property
    def input_format(self) -> Format:
        return self.formats[INPUT]

    @property
    def guard_bits(self) -> int:
        """The most that any node keeps. A variable product is only ever read through a rounding."""
        exact = dict(self.graph.of_kind(VariableProduct))
        return max(f.fraction_bits for name, f in self.formats.items() if name not in exact)

    @cached_property
    def line_taps(self) -> dict[str, int]:
        """The nodes that read the delay line, and how far behind its first tap."""
        origins = {name: undelayed(self.graph, name) for name in (INPUT, *self.graph.nodes)}
        return {name: lag for name, (origin, lag) in origins.items() if origin == INPUT}

    @property
    def oldest_tap(self) -> int:
        return max(self.line_taps.values())

    @property
    def reach(self) -> int:
        """The age of the oldest sample that a tap can read."""
        return self.sequencer.longest_whole + self.oldest_tap

    def mantissas(self, fractions: Words) -> tuple[Words, Words]:
        """A table with a column for each variable, and the row of it for each of the fractions."""
        if self.sequencer.fraction_count <= _MOST_TABULATED:
            return self._every_mantissa, fractions
        distinct, rows = np.unique(fractions, return_inverse=True)
        return mantissa_table(self.variables.values(), distinct), rows.reshape(fractions.shape)

    @cached_property
    def _every_mantissa(self) -> Words:
        return mantissa_table(self.variables.values(), np.arange(self.sequencer.fraction_count))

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
    if isinstance(product, VariableProduct):
        return product.fraction_bits
    return Format.of(graph.coefficients[product.coefficient]).fraction_bits
