"""A realisation is a graph with quantized coefficients: the hardware, but for its rounding."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hdlgen.filters.design import FixedDesign, delay_offset
from hdlgen.filters.deviation import WorstCase, worst_case
from hdlgen.filters.impulse import ImpulseResponse, impulse_response, l1_norm
from hdlgen.filters.polynomials import roots_within
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.bias import BiasEstimator, Settings, lowest_bits
from hdlgen.fixed.budget import ErrorBudget
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.precision import Precision, fraction_limits
from hdlgen.fixed.sequencer import sequencer_for
from hdlgen.graph.editing import pruned
from hdlgen.graph.gains import Gains, NodeGains, worst_case_gains
from hdlgen.graph.nodes import Delay, Graph
from hdlgen.graph.reduction import transfer_function
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band

SETTLING_POLE_RADIUS = Fraction(19999, 20000)
"""This is twice as near the circle as a design's poles may be, to leave room for quantization."""

_LEAST_ROOM_LSB = 1e-5

Passes = Callable[[Graph], Graph]
_Design = TypeVar("_Design")


def unchanged(graph: Graph) -> Graph:
    return graph


class Snapshot(NamedTuple):
    """This is a core at one delay."""

    design: FixedDesign
    quantized: Transfer


@dataclass(frozen=True)
class Realisation(ABC, Generic[_Design]):
    """This is all that sizing needs. Its bounds hold at every delay that the core can take."""

    spec: Spec
    design: _Design
    """The error bound is against this design."""
    coef_bits: int
    quantized_graph: Graph
    passes: Passes = unchanged
    for_an_accumulator: bool = False

    @abstractmethod
    def datapath(self, precision: Precision) -> Datapath:
        """Gives the data path, with the sequencer that goes with its kernel."""

    @property
    @abstractmethod
    def snapshots(self) -> Sequence[Snapshot]:
        """These show the core at enough delays to find a usable band by."""

    @abstractmethod
    def worst_case(self, band: Band) -> WorstCase:
        """Measures the quantized filter against a true delay."""

    def aliasing(self, band: Band) -> float:
        """Gives the most of a tone outside the band that can land in it, as in a resampler."""
        return 0

    @property
    @abstractmethod
    def delay_offset(self) -> int:
        """`relative` has added this many whole samples."""

    @property
    @abstractmethod
    def example(self) -> Snapshot:
        """This one is shown where there is room for only one. The graph holds its coefficients."""

    @property
    @abstractmethod
    def settles(self) -> bool:
        """Says whether the filter is safely stable. All that follows needs it."""

    @property
    @abstractmethod
    def gains(self) -> NodeGains: ...

    @property
    @abstractmethod
    def settings(self) -> Settings: ...

    @property
    @abstractmethod
    def coefficient_error_lsb(self) -> float:
        """Quantizing the coefficients moves the output by at most this much."""

    @abstractmethod
    def settling_samples(self, budget: ErrorBudget) -> int | None:
        """Says after how many samples of a constant input the output equals it, if that is proven.

        What is left of the earlier input must fit in the room that the other errors leave below
        1 LSB: a whole number that close to the constant is the constant. For a design whose DC
        gain is not 1, the only such constant is zero.
        """

    @cached_property
    def graph(self) -> Graph:
        """This is the graph as it is built."""
        return self.passes(pruned(self.quantized_graph))

    @cached_property
    def transfer(self) -> Transfer:
        """This is the example's quantized filter."""
        # Before pruning, which would hide a pole on the unit circle that the input cannot reach.
        return transfer_function(self.quantized_graph)

    @cached_property
    def bias_estimator(self) -> BiasEstimator:
        return BiasEstimator(self.graph, self.settings, self.spec.output_scale)

    @property
    def example_place(self) -> int:
        """This many of the core's delays come before the example's."""
        return 0

    @property
    def full_scale(self) -> float:
        """This is the input's full scale, in the output's LSBs."""
        return 2.0 ** (self.spec.width - 1) * self.spec.output_scale

    @property
    def is_accumulated(self) -> bool:
        """It is not if all that is left of the filter is its first tap, with no turns to take."""
        return self.for_an_accumulator and any(self.graph.of_kind(Delay))

    def precision(self, guard_bits: float) -> Precision:
        """An accumulator rounds nothing but its total, and nor does a cascade of DSP blocks."""
        spec, graph, gains = self.spec, self.graph, self.gains
        limits = {} if self.is_accumulated else fraction_limits(spec, graph, gains, guard_bits)
        return Precision(spec, graph, gains, limits)

    def coefficient_error_under(self, limit_lsb: float) -> bool:
        return self.settles and self.coefficient_error_lsb < limit_lsb

    def decay_samples(self, level_lsb: float) -> int:
        """Says after how many samples a change of the example's input, rail to rail, has less
        effect than this."""
        return self._impulse_response.decay_samples(level_lsb / (2 * self.full_scale))

    @cached_property
    def _impulse_response(self) -> ImpulseResponse:
        return impulse_response(self.transfer, 1e-6 / self.full_scale)


class ConstantRealisation(Realisation[FixedDesign]):
    """With constant coefficients, every bound is an L1 norm."""

    def datapath(self, precision: Precision) -> Datapath:
        return precision.datapath(sequencer_for(self.spec, self.design), variables={})

    @property
    def snapshots(self) -> Sequence[Snapshot]:
        return [self.example]

    @property
    def example(self) -> Snapshot:
        return Snapshot(self.design, self.transfer)

    def worst_case(self, band: Band) -> WorstCase:
        worst = worst_case(self.transfer, float(self.design.filter_delay), band)
        return worst._replace(delay=float(self.design.delay))

    @property
    def delay_offset(self) -> int:
        return delay_offset(self.spec, self.design)

    @cached_property
    def settles(self) -> bool:
        return roots_within(self.transfer.a, SETTLING_POLE_RADIUS)

    @cached_property
    def gains(self) -> Gains:
        return worst_case_gains(self.graph, self.transfer.a)

    @cached_property
    def settings(self) -> Settings:
        values = self.graph.coefficients.items()
        return Settings(
            {name: np.array([float(value)]) for name, value in values},
            {
                name: lowest_bits(
                    np.array([value.numerator], object), Format.of(value).fraction_bits
                )
                for name, value in values
            },
            {name: np.array([gain]) for name, gain in self.gains.dc_gains.items()},
        )

    @cached_property
    def coefficient_error_lsb(self) -> float:
        difference = self.transfer - self.design.transfer
        if not any(difference.b):
            return 0.0
        return l1_norm(difference, 1e-6 / self.full_scale) * self.full_scale

    def settling_samples(self, budget: ErrorBudget) -> int | None:
        room = 1 - budget.rounding_bound_lsb
        if self.design.transfer.dc_gain == 1:
            room -= float(abs(self.transfer.dc_gain - 1)) * self.full_scale
        return self.design.bulk_delay + self.decay_samples(room) if room > _LEAST_ROOM_LSB else None
