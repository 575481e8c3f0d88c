"""This decides how many fraction bits each node keeps, and gives the errors and formats."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from hdlgen.arrays import Floats
from hdlgen.fixed.arithmetic import Arithmetic, factor_bits
from hdlgen.fixed.bias import BiasEstimator
from hdlgen.fixed.budget import ErrorBudget, RoundingError
from hdlgen.fixed.cutting import product_terms
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import Variable
from hdlgen.graph.editing import undelayed
from hdlgen.graph.gains import NodeGains
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product, Sum, Term
from hdlgen.spec import Rounding, Spec
from hdlgen.spec.block import BlockSpec

# Ties are so rare beyond this many dropped bits that the cheaper half-up has no bias to speak of.
_TIE_BITS = 8

# The part of the error budget that may go on fitting operands to DSP blocks.
_DSP_SHARE_LSB = 0.2


@dataclass(frozen=True)
class Precision:
    """This is a graph with at most `limits` fraction bits at its products and its cut sums."""

    spec: Spec
    graph: Graph
    gains: NodeGains
    limits: Mapping[str, int]
    evened: frozenset[str] = frozenset()
    """These sums round their variable products half-even, as `fixed.cutting` describes."""
    is_free_of_loops: bool = False

    @cached_property
    def fraction_bits(self) -> dict[str, int]:
        bits = dict.fromkeys([*self.graph.inputs, *self.graph.nodes], 0)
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
            # A subtractor has no carry input to spare for rounding its minuend alone. Round a
            # loop, the search for the least bits might never end if it cut both terms together, or
            # if a minuend that is shifted right kept all its bits.
            minuend, bits = max(zip(node.terms, exact, strict=True), key=lambda pair: pair[0].sign)
            if kept >= min(exact) if self.is_free_of_loops else minuend.shift >= 0:
                kept = max(kept, bits)
        return kept

    def _exact_bits(self, name: str, bits: Mapping[str, int]) -> list[int]:
        """Gives the fraction bits of each term, or of the product, before anything is dropped."""
        node = self.graph.nodes[name]
        if isinstance(node, Sum):
            return [bits[term.source] - term.shift for term in node.terms]
        assert isinstance(node, Product)
        return [bits[node.source] + factor_bits(self.graph, node)]

    @cached_property
    def _dropped_bits(self) -> dict[str, list[int]]:
        """This says, for each node that drops bits, how many it drops from each term."""
        bits = self.fraction_bits
        dropped = {
            name: [
                exact - bits[name] for exact in self._exact_bits(name, bits) if exact > bits[name]
            ]
            for name in self.limits
        }
        return {name: counts for name, counts in dropped.items() if counts}

    @cached_property
    def _roundings(self) -> dict[str, Rounding]:
        roundings = {}
        for name, counts in self._dropped_bits.items():
            node = self.graph.nodes[name]
            if not isinstance(node, Sum):
                usual = Rounding.HALF_UP if counts[0] >= _TIE_BITS else Rounding.HALF_EVEN
                roundings[name] = Rounding(self.spec.rounding or usual)
            elif name in self.evened:
                (product,) = product_terms(self.graph, node)
                if self.fraction_bits[product.source] - product.shift > self.fraction_bits[name]:
                    roundings[name] = Rounding.HALF_EVEN
        return roundings

    @cached_property
    def _largest_errors(self) -> dict[str, float]:
        """A cut sum errs by half its last bit for each term that it shortens."""
        return {
            name: self._roundings.get(name, Rounding.HALF_UP).largest_error
            * len(counts)
            * 2.0 ** -self.fraction_bits[name]
            for name, counts in self._dropped_bits.items()
        }

    @property
    def _output_rounding(self) -> Rounding:
        return Rounding(self.spec.rounding or Rounding.HALF_EVEN)

    def budget(self, coefficient_lsb: float) -> ErrorBudget:
        output = self.graph.output
        is_rounded = self.fraction_bits[output] > self.spec.out_fraction
        return ErrorBudget(
            coefficient_lsb,
            roundings=tuple(
                RoundingError(
                    name, error * self.spec.output_scale, self.gains.between(name, output)
                )
                for name, error in self._largest_errors.items()
            ),
            output_lsb=self._output_rounding.largest_error if is_rounded else 0.0,
        )

    def bias_lsb(self, estimator: BiasEstimator) -> Floats:
        return estimator.bias_lsb(self.fraction_bits, self._roundings)

    def datapath(self, sequencer: Sequencer, variables: Mapping[str, Variable]) -> Datapath:
        block = self.spec if isinstance(self.spec, BlockSpec) else None
        input_peak = 2.0 ** (self.spec.width - 1) * (block.peak if block else 1)
        kernel = self.arithmetic(variables, Format(self.spec.width), input_peak)
        kernel = replace(kernel, can_saturate=block is None or block.is_last)
        return Datapath(**vars(kernel), sequencer=sequencer, is_iq=self.spec.iq)

    def arithmetic(
        self, variables: Mapping[str, Variable], input_format: Format, input_peak: float
    ) -> Arithmetic:
        graph = self.graph
        peak_at = self.gains.peaks(dict.fromkeys(graph.inputs, input_peak) | self._largest_errors)
        formats = dict.fromkeys(graph.inputs, input_format)
        for name in graph.nodes:
            origin, _ = undelayed(graph, name)
            match graph.nodes.get(origin):
                case Sum((Term(source, 1, 0),)) if source in formats:
                    if formats[source].fraction_bits == self.fraction_bits[origin]:
                        formats[origin] = formats[source]  # A bound would round its lowest up.
            if origin not in formats:
                formats[origin] = Format.holding(peak_at(origin), self.fraction_bits[origin])
            formats[name] = formats[origin]
        return Arithmetic(
            graph=graph,
            formats={name: formats[name] for name in (*graph.inputs, *graph.nodes)},
            roundings=self._roundings,
            output_rounding=self._output_rounding,
            output_format=Format(self.spec.output_width, self.spec.out_fraction),
            channels=self.spec.channels,
            variables=variables,
            is_unsigned=self.spec.unsigned,
        )


def fraction_limits(
    spec: Spec, graph: Graph, gains: NodeGains, guard_bits: float
) -> dict[str, int]:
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


def _fitted_to_dsp(
    spec: Spec, gains: NodeGains, name: str, weight: float, guard_bits: float
) -> int:
    """Saves a DSP block, if the operand's rounding stays within its share of the budget."""
    if (dsp := spec.chip.dsp) is None:
        return math.floor(guard_bits)
    peak = gains.between(INPUT, name) * 2.0 ** (spec.width - 1)
    # A little more than the input's part, for the rounding errors on top of it.
    integer_bits = Format.holding(1.01 * peak, 0).width
    fitting = (integer_bits + math.floor(guard_bits)) // dsp.a_bits * dsp.a_bits - integer_bits
    if weight * spec.output_scale * 2.0 ** -(fitting + 1) <= _DSP_SHARE_LSB:
        return fitting
    return math.floor(guard_bits)
