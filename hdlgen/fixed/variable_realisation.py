"""Error bounds for a filter whose coefficients change from sample to sample.

An L1 norm proves nothing there, so this looks one sample ahead. At any one fraction, a node is a
weighted sum of the taps, of past outputs and of rounding errors. Let S be the most that the past
outputs' weights in the output add up to, in magnitude. If no past output is off by more than E,
and this sample adds at most e, then this output is off by at most e + S E. So E = e / (1 - S)
holds for ever, however the fractions follow each other, as long as S < 1.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import add
from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.filters.deviation import Deviation, WorstCase
from hdlgen.filters.frequency import DB_PER_NEPER
from hdlgen.filters.impulse import ROUND_UP
from hdlgen.filters.transfer import TabulatedTransfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.bias import Settings, lowest_bits
from hdlgen.fixed.budget import ErrorBudget
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.precision import Precision
from hdlgen.fixed.realisation import Realisation, Snapshot
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import WEIGHT_ERROR, CoefficientTable, Mu, Variable, held
from hdlgen.graph.algebra import evaluate
from hdlgen.graph.editing import delayed_filters, undelayed, unrolled
from hdlgen.graph.gains import Gains, worst_case_gains
from hdlgen.graph.nodes import INPUT, Delay, Graph, Sum, VariableProduct
from hdlgen.graph.reduction import transfer_function
from hdlgen.spec.quantities import Band

_NUMBERS_AT_ONCE = 1 << 22
_NODES_FOR_A_VARIABLE = 3
_DOUBLES_SHARE = 2.0**-36


class _Totals(NamedTuple):
    """The most that a node's weights add up to in magnitude, over the fractions."""

    taps: float
    past_outputs: float


@dataclass(frozen=True, kw_only=True)
class VariableRealisation(Realisation[VariableDesign]):
    """Its graph may delay only the input, the output, and fixed filters of the input."""

    sequencer: Sequencer
    variables: Mapping[str, Variable]

    def datapath(self, precision: Precision) -> Datapath:
        return precision.datapath(self.sequencer, self.variables)

    def at(self, index: int) -> Snapshot:
        graph = held(self.quantized_graph, self.variables, self.design.fraction(index))
        return Snapshot(self.design.at(index), transfer_function(graph))

    def worst_case(self, band: Band) -> WorstCase:
        """What is unseen in a tap, and made up in the rest, shifts the delay by their distance."""
        worst = self.design.worst_case(band, self.weights)
        unseen = sum(self._unseen) / (1 - self.feedback) if any(self._unseen) else 0
        more = Deviation(unseen / 2 * self.design.tap_count, unseen * DB_PER_NEPER, unseen)
        return worst._replace(deviation=Deviation(*map(add, worst.deviation, more)))

    def aliasing(self, band: Band) -> float:
        return (level := self.design.aliasing(band, self.weights)) and level + self.unseen_weight

    @property
    def unseen_weight(self) -> float:
        """Between the design's `fractions`, any gain may be this much further off."""
        return self._unseen.taps

    @cached_property
    def _unseen(self) -> _Totals:
        """The tables can add this much to a sum of weights, at a fraction that is not worked out.

        Each coefficient counts twice. An FIR has it again in the tap that takes the rest, and an
        all-pass in a past output.
        """
        if not self.design.is_sampled:
            return _Totals(0, 0)
        tables = (each for each in self.variables.values() if isinstance(each, CoefficientTable))
        once = 2.0**-self.coef_bits * sum(t.unseen_lsb(self.design.spacing) for t in tables)
        return _Totals(2 * once, 0) if self.design.transfer.is_fir else _Totals(once, once)

    @property
    def delay_offset(self) -> int:
        return int(self.sequencer.delay_offset)

    @cached_property
    def snapshots(self) -> Sequence[Snapshot]:
        return [self.at(index) for index in self.design.sampled_indices]

    @cached_property
    def example(self) -> Snapshot:
        return self.at(self.design.example_index)

    @property
    def example_place(self) -> int:
        return self.design.example_index - self.design.indices[0]

    @cached_property
    def feedback(self) -> float:
        """This is S."""
        return self._totals(self.weights).past_outputs + self._unseen.past_outputs

    @property
    def settles(self) -> bool:
        return max(self.feedback, self._totals(self.design.weights).past_outputs) < 1

    @cached_property
    def peak_gain(self) -> float:
        """The output has at most this gain, however the delay moves."""
        return (self._totals(self.weights).taps + self._unseen.taps) / (1 - self.feedback)

    @cached_property
    def coefficient_error_lsb(self) -> float:
        """In each sample, the weights' errors act on the taps and on the exact past outputs."""
        if not self.variables:
            return 0.0
        exact = self._totals(self.design.weights)
        error = self._totals(self.weights - self.design.weights)
        if not isinstance(self.design.transfer, TabulatedTransfer):  # Or the tables are the design.
            error = _Totals(*map(add, error, self._unseen))
        each_sample = error.taps + error.past_outputs * exact.taps / (1 - exact.past_outputs)
        return each_sample / (1 - self.feedback) * self.full_scale

    @cached_property
    def gains(self) -> Gains:
        """A source reaches a node within its own sample, and later through the past outputs."""
        graph = self.graph
        example = worst_case_gains(graph, self.transfer.a)
        totals = dict.fromkeys(example.sources, np.zeros(2))
        coefficients = _in_doubles(self._mantissas_at(self.design.fractions))
        for weights in self._node_weights(graph, coefficients):
            totals = {
                name: np.maximum(totals[name], self._totals(weights[name])) for name in totals
            }
        largest = {name: np.abs(values).max() for name, values in coefficients.items()}
        at_once = _within_one_sample(_unsigned(graph), example.sources, largest)
        for name, (taps, _) in totals.items():
            at_once[name] = np.array([taps + self._unseen.taps, *at_once[name][1:, 0]])
        if any(isinstance(variable, Mu) for variable in self.variables.values()):
            signed = _largest_effects(graph, example.sources[1:], coefficients)
            # The doubles' own rounding is a tiny share of what the paths add up to in magnitude.
            errors = at_once[graph.output][1:]
            errors[:] = np.minimum(errors, signed * self.design.margin + errors * _DOUBLES_SHARE)
        at_output = at_once[graph.output] / (1 - self.feedback)
        l1_norms = {
            name: (at_once[name] + (past + self._unseen.past_outputs) * at_output) * ROUND_UP
            for name, (_, past) in totals.items()
        }
        return replace(example, l1_norms=l1_norms)

    @cached_property
    def settings(self) -> Settings:
        """They take the first and last fraction for each place of each coefficient's lowest bit."""
        words = self._mantissas_at(self.design.fractions)
        words |= {
            name: (
                np.full(len(self.design.fractions), value.numerator),
                Format.of(value).fraction_bits,
            )
            for name, value in self.graph.coefficients.items()
            if name not in words
        }
        lowest = {name: lowest_bits(*word) for name, word in words.items()}
        places = (np.flatnonzero(own == bit) for own in lowest.values() for bit in np.unique(own))
        chosen = np.unique([0, *(end for rows in places for end in rows[[0, -1]])])
        values = {name: own[chosen] for name, own in _in_doubles(words).items()}
        at_once = np.hstack(
            [
                self._to_the_output({name: own[some] for name, own in values.items()})
                for some in self._batches(np.arange(len(chosen)), len(self.gains.sources))
            ]
        )
        fed_back = self.weights[chosen, self.design.tap_count :].sum(axis=1)
        return Settings(
            values,
            {name: own[chosen] for name, own in lowest.items()},
            dict(zip(self.gains.sources, at_once / (1 - fed_back), strict=True)),
        )

    def _to_the_output(self, variables: Mapping[str, Floats]) -> Floats:
        return _within_one_sample(self.graph, self.gains.sources, variables)[self.graph.output]

    def settling_samples(self, budget: ErrorBudget) -> int | None:
        """Once every tap holds the constant, what is left shrinks by S with each set of past
        outputs."""
        room = 1 - budget.rounding_bound_lsb
        if self.example.design.transfer.dc_gain == 1:
            dc_error = np.abs(self.weights.sum(axis=1) - 1).max() / (1 - self.feedback)
            room -= dc_error * self.design.margin * self.full_scale
        if room <= 0:
            return None
        left, order = (self.peak_gain + 1) * self.full_scale, self.design.tap_count - 1
        rounds = math.ceil(math.log(room / left, self.feedback)) if self.feedback else 0
        return self.sequencer.longest_whole + order * (1 + rounds)

    def _mantissas_at(self, fractions: Words) -> dict[str, tuple[Words, int]]:
        """Gives each variable's mantissas, by fraction, with its fraction bits."""
        return {
            name: (self.variables[name].mantissas(fractions), node.fraction_bits)
            for _, node in self.quantized_graph.of_kind(VariableProduct)
            for name in [node.coefficient]
        }

    @cached_property
    def weights(self) -> Floats:
        """These are like the design's, but with the coefficients quantized."""
        return self.weights_at(self.design.fractions)

    def weights_at(self, fractions: Words) -> Floats:
        graph = self.quantized_graph
        batches = self._node_weights(graph, _in_doubles(self._mantissas_at(fractions)))
        rows = np.concatenate([weights[graph.output] for weights in batches])
        return np.broadcast_to(rows, (len(fractions), rows.shape[1]))  # A line alone has only one.

    def _node_weights(
        self, graph: Graph, coefficients: Mapping[str, Floats]
    ) -> Iterator[dict[str, Floats]]:
        """Yields each node's weights, for some of the fractions at a time. A node that does
        not depend on the fraction has one row for all."""
        count, width = max(map(len, coefficients.values()), default=1), self.design.weights.shape[1]
        units, (graph, _) = np.eye(width)[:, None], _on_taps_alone(graph)
        given = {INPUT: units[0]}
        for name, _ in graph.of_kind(Delay):
            origin, lag = undelayed(graph, name)
            assert origin in (INPUT, graph.output), "the bound has no place for other state"
            given[name] = units[lag if origin == INPUT else self.design.tap_count + lag - 1]
        for some in self._batches(np.arange(count), width):
            values = {name: own[some, None] for name, own in coefficients.items()}
            yield evaluate(graph, given, _multiplying(graph, values))

    def _batches(self, rows: Words, width: int) -> list[Words]:
        """Splits rows that are `width` numbers long at each node that depends on the fraction."""
        numbers = len(rows) * width * _NODES_FOR_A_VARIABLE * len(self.variables)
        return np.array_split(rows, min(len(rows), 1 + numbers // _NUMBERS_AT_ONCE))

    def _totals(self, weights: Floats) -> _Totals:
        parts = np.split(np.abs(weights), [self.design.tap_count], axis=1)
        totals = (
            p.sum(axis=1).max() * self.design.margin + WEIGHT_ERROR * p.shape[1] for p in parts
        )
        return _Totals(*map(float, totals))


def _on_taps_alone(graph: Graph) -> tuple[Graph, dict[str, str]]:
    return unrolled(graph) if delayed_filters(graph) else (graph, {})


def _in_doubles(mantissas: Mapping[str, tuple[Words, int]]) -> dict[str, Floats]:
    return {name: np.ldexp(words, -bits) for name, (words, bits) in mantissas.items()}


def _unsigned(graph: Graph) -> Graph:
    """Makes every sign positive, so that no path can cancel another."""
    sums = {
        name: replace(node, terms=tuple(replace(term, sign=1) for term in node.terms))
        for name, node in graph.of_kind(Sum)
    }
    magnitudes = {name: abs(value) for name, value in graph.coefficients.items()}
    return replace(graph, nodes={**graph.nodes, **sums}, coefficients=magnitudes)


def _within_one_sample(
    graph: Graph, sources: tuple[str, ...], variables: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Gives each node a row of weights for each source, with a column for each setting."""
    units, (graph, originals) = np.eye(len(sources))[..., None], _on_taps_alone(graph)
    silent = dict.fromkeys([INPUT, *dict(graph.of_kind(Delay))], 0 * units[0])
    injected = dict(zip(sources, units, strict=True))
    injected |= {copy: injected[name] for copy, name in originals.items()}
    return evaluate(graph, silent, _multiplying(graph, variables), injected=injected)


def _largest_effects(
    graph: Graph, sources: tuple[str, ...], variables: Mapping[str, Floats]
) -> Floats:
    """Gives the gain from each source to an FIR's output, at its largest over the fractions.

    Farrow's branches share nodes, and an error there partly cancels in the output. Going back from
    the output finds that for every source at once. Each copy of a node has an error of its own.
    """
    (graph, originals), multiply = _on_taps_alone(graph), _multiplying(graph, variables)
    effects: dict[str, Floats] = defaultdict(lambda: np.zeros(1), {graph.output: np.ones(1)})
    copied = {name for copy, name in originals.items() if copy != name}
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(1))
    for name, node in reversed(list(graph.nodes.items())):
        if isinstance(node, Delay):
            continue
        effect, source = effects.pop(name, np.zeros(1)), originals.get(name, name)
        totals[source] = totals[source] + (abs(effect) if source in copied else abs(effect).max())
        if isinstance(node, Sum):
            for term in node.terms:
                effects[term.source] = effects[term.source] + effect * (term.sign * 2.0**term.shift)
        else:
            effects[node.source] = effects[node.source] + multiply(effect, node.coefficient)
    return np.array([totals[source].max() for source in sources])


def _multiplying(graph: Graph, variables: Mapping[str, Floats]) -> Callable[[Floats, str], Floats]:
    constants = {name: float(value) for name, value in graph.coefficients.items()}
    return lambda value, name: value * variables.get(name, constants[name])
