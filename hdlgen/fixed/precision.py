"""How many fraction bits each node keeps, and the errors and formats that follow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from hdlgen.arrays import Floats
from hdlgen.fixed.bias import Settings, bias_lsb
from hdlgen.fixed.budget import ErrorBudget, RoundingError
from hdlgen.fixed.datapath import Datapath, factor_bits
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import Variable
from hdlgen.graph.editing import undelayed
from hdlgen.graph.gains import Gains
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product, Sum
from hdlgen.spec import Rounding, Spec

DSP_BITS = 18

# Ties are so rare beyond this many dropped bits that the cheaper half-up has no bias to speak of.
_TIE_BITS = 8

# The part of the error budget that may go on fitting operands to DSP blocks.
_DSP_SHARE_LSB = 0.2


@dataclass(frozen=True)
class Precision:
    """A graph with at most `limits` fraction bits at its products and its cut sums."""

    spec: Spec
    graph: Graph
    gains: Gains
    limits: Mapping[str, int]

    @cached_property
    def _fraction_bits(self) -> dict[str, int]:
        bits = dict.fromkeys([INPUT, *self.graph.nodes], 0)
        # Starting from nothing and going round the loops again finds the least that will do.
        bits |= {name: min(0, limit) for name, limit in self.limits.items()}
        origins = {name: undelayed(self.graph, name)[0] for name, _ in self.graph.of_kind(Delay)}
        previous = None
        while bits != previous:
            previous = dict(bits)
            for name in self.graph.nodes:
                if name in origins:
                    bits[name] = bits[origins[name]]
                else:
                    bits[name] = self._kept_bits(name, self._exact_bits(name, bits))
        return bits

    def _kept_bits(self, name: str, exact: list[int]) -> int:
        most = max(exact, default=0)
        node = self.graph.nodes[name]
        kept = min(most, self.limits.get(name, most))
        if isinstance(node, Sum) and sorted(term.sign for term in node.terms) == [-1, 1]:
            # A subtractor has no carry input to spare for rounding its minuend.
            pairs = zip(node.terms, exact, strict=True)
            kept = max([kept, *(bits for term, bits in pairs if term.sign > 0 and term.shift >= 0)])
        return kept

    def _exact_bits(self, name: str, bits: Mapping[str, int]) -> list[int]:
        """The fraction bits of each term, or of the product, before anything is dropped."""
        node = self.graph.nodes[name]
        if isinstance(node, Sum):
            return [bits[term.source] - term.shift for term in node.terms]
        assert isinstance(node, Product)
        return [bits[node.source] + factor_bits(self.graph, node)]

    @cached_property
    def _dropped_bits(self) -> dict[str, list[int]]:
        """For each node that drops bits, how many from each of its terms that does."""
        bits = self._fraction_bits
        dropped = {
            name: [
                exact - bits[name] for exact in self._exact_bits(name, bits) if exact > bits[name]
            ]
            for name in self.limits
        }
        return {name: counts for name, counts in dropped.items() if counts}

    @cached_property
    def _roundings(self) -> dict[str, Rounding]:
        return {
            name: Rounding(
                self.spec.rounding
                or (Rounding.HALF_UP if counts[0] >= _TIE_BITS else Rounding.HALF_EVEN)
            )
            for name, counts in self._dropped_bits.items()
            if not isinstance(self.graph.nodes[name], Sum)
        }

    @cached_property
    def _largest_errors(self) -> dict[str, float]:
        """A cut sum errs by half its last bit for each term that it shortens."""
        return {
            name: self._roundings.get(name, Rounding.HALF_UP).largest_error
            * len(counts)
            * 2.0 ** -self._fraction_bits[name]
            for name, counts in self._dropped_bits.items()
        }

    @property
    def _output_rounding(self) -> Rounding:
        return Rounding(self.spec.rounding or Rounding.HALF_EVEN)

    def budget(self, coefficient_lsb: float) -> ErrorBudget:
        output = self.graph.output
        return ErrorBudget(
            coefficient_lsb,
            roundings=tuple(
                RoundingError(name, error, self.gains.between(name, output))
                for name, error in self._largest_errors.items()
            ),
            output_lsb=self._output_rounding.largest_error * (self._fraction_bits[output] > 0),
        )

    def bias_lsb(self, settings: Settings) -> Floats:
        return bias_lsb(self.graph, self._fraction_bits, self._roundings, settings)

    def datapath(self, sequencer: Sequencer, variables: Mapping[str, Variable]) -> Datapath:
        amplitudes = {INPUT: 2.0 ** (self.spec.width - 1)} | self._largest_errors
        formats = {INPUT: Format(self.spec.width)}
        for name in self.graph.nodes:
            origin, _ = undelayed(self.graph, name)
            if origin not in formats:
                peak = self.gains.peak(origin, amplitudes)
                formats[origin] = Format.holding(peak, self._fraction_bits[origin])
            formats[name] = formats[origin]
        return Datapath(
            sequencer=sequencer,
            graph=self.graph,
            formats={name: formats[name] for name in (INPUT, *self.graph.nodes)},
            roundings=self._roundings,
            output_rounding=self._output_rounding,
            output_format=Format(self.spec.output_width),
            channels=self.spec.channels,
            variables=variables,
            is_iq=self.spec.iq,
            is_unsigned=self.spec.unsigned,
        )


def fraction_limits(spec: Spec, graph: Graph, gains: Gains, guard_bits: float) -> dict[str, int]:
    """Products keep `guard_bits`. A cut sum keeps fewer the less the output feels its error.

    So that the error budget can be filled closely, `guard_bits` need not be whole: its fraction
    moves the sums across their thresholds one by one.
    """
    # A variable product stays exact, and the cut sum that reads it does the rounding.
    products = {name: node for name, node in graph.nodes.items() if type(node) is Product}
    limits = dict.fromkeys(products, math.floor(guard_bits))
    operands = {node.source for node in products.values()}
    for name, node in graph.of_kind(Sum):
        if node.cut:
            gain = gains.between(name, graph.output)
            if name in operands:
                limits[name] = _fitted_to_dsp(spec, gains, name, gain * len(operands), guard_bits)
            else:
                limits[name] = math.floor(guard_bits + math.log2(max(gain, 2.0**-64)))
                if spec.guard_bits is not None:
                    limits[name] = min(limits[name] + 1, spec.guard_bits)
    return limits


def _fitted_to_dsp(spec: Spec, gains: Gains, name: str, weight: float, guard_bits: float) -> int:
    """One DSP block fewer, if the operand's rounding stays within its share of the budget."""
    peak = gains.between(INPUT, name) * 2.0 ** (spec.width - 1)
    # A little more than the input's part, for the rounding errors on top of it.
    integer_bits = Format.holding(1.01 * peak, 0).width
    fitting = (integer_bits + math.floor(guard_bits)) // DSP_BITS * DSP_BITS - integer_bits
    if weight * 2.0 ** -(fitting + 1) <= _DSP_SHARE_LSB:
        return fitting
    return math.floor(guard_bits)
