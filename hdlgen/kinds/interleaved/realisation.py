"""What sizing needs to know of a corrector. Its graph has no loop, and its taps are exact."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.filters.deviation import WorstCase
from hdlgen.fixed.bias import Settings, in_doubles
from hdlgen.fixed.budget import ErrorBudget
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.precision import Precision
from hdlgen.fixed.realisation import Realisation, Snapshot
from hdlgen.fixed.variables import Variable
from hdlgen.graph.feedforward import FeedForwardGains, UnrelatedGains, effects, in_flow_order
from hdlgen.graph.nodes import Graph, VariableProduct
from hdlgen.kinds.interleaved.design import CorrectorDesign
from hdlgen.kinds.interleaved.sequencer import InterleavedSequencer
from hdlgen.spec.quantities import Band


@dataclass(frozen=True, kw_only=True)
class _BankPrecision(Precision):
    """An output has the errors of only one converter's filter."""

    by_converter: Mapping[str, Floats]
    """Each node has this gain to the output, for each converter."""

    def budget(self, coefficient_lsb: float) -> ErrorBudget:
        every = super().budget(coefficient_lsb)
        errors = (r.largest_error_lsb * self.by_converter[r.node] for r in every.roundings)
        worst = np.argmax(sum(errors, np.zeros(1)))
        own = (r for r in every.roundings if self.by_converter[r.node][worst])
        return replace(every, roundings=tuple(own))


@dataclass(frozen=True, kw_only=True)
class CorrectorRealisation(Realisation[CorrectorDesign]):
    sequencer: InterleavedSequencer
    variables: Mapping[str, Variable]
    response: WorstCase

    settles, coefficient_error_lsb = True, 0.0

    def datapath(self, precision: Precision) -> Datapath:
        return precision.datapath(self.sequencer, self.variables)

    def precision(self, guard_bits: float) -> Precision:
        precision = replace(super().precision(guard_bits), is_free_of_loops=True)
        if self.sequencer.max_code:
            return precision
        return _BankPrecision(**vars(precision), by_converter=self._by_converter)

    @property
    def example(self) -> Snapshot:
        return Snapshot(self.design, self.design.transfer)

    @property
    def snapshots(self) -> Sequence[Snapshot]:
        return [self.example]

    def worst_case(self, band: Band) -> WorstCase:
        return self.response

    @property
    def delay_offset(self) -> int:
        return self.sequencer.delay_offset

    def settling_samples(self, budget: ErrorBudget) -> int | None:
        return self.design.corrector.span if budget.rounding_bound_lsb < 1 else None

    @cached_property
    def graph(self) -> Graph:
        return in_flow_order(super().graph)

    @cached_property
    def gains(self) -> FeedForwardGains:
        gains = UnrelatedGains if self.sequencer.max_code else FeedForwardGains
        return gains(self.graph, self._values, 1)

    @cached_property
    def settings(self) -> Settings:
        return Settings.without_loops(self.graph, self._mantissas)

    @cached_property
    def _by_converter(self) -> dict[str, Floats]:
        ones = np.ones(self.sequencer.converters)
        return {n: ones * np.abs(each).sum(axis=0) for n, each in effects(self.graph, self._values)}

    @cached_property
    def _mantissas(self) -> dict[str, tuple[Words, int]]:
        """Gives them for each converter, or for the port's ends and a code for each lowest bit."""
        sequencer, most = self.sequencer, self.sequencer.max_code
        codes = np.array([-most, most, 0, *(1 << bit for bit in range(most.bit_length()))])
        fractions = codes + sequencer.zero_fraction if most else np.arange(sequencer.converters)
        return {
            node.coefficient: (
                self.variables[node.coefficient].mantissas(fractions),
                node.fraction_bits,
            )
            for _, node in self.graph.of_kind(VariableProduct)
        }

    @cached_property
    def _values(self) -> dict[str, Floats]:
        return in_doubles(self._mantissas)
