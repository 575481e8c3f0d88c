"""A graph with quantized coefficients: the linear filter that the hardware rounds its way along."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from hdlgen.filters.design import Design
from hdlgen.filters.impulse import ImpulseResponse, impulse_response
from hdlgen.filters.polynomials import roots_within
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.budget import ErrorBudget
from hdlgen.fixed.precision import Precision, fraction_limits
from hdlgen.fixed.steering import Steering
from hdlgen.graph.algebra import transfer_function
from hdlgen.graph.editing import pruned
from hdlgen.graph.gains import Gains, worst_case_gains
from hdlgen.graph.nodes import Graph
from hdlgen.spec import Spec

# Twice as near the circle as a design's poles may be, which leaves room for quantization.
_MAX_POLE_RADIUS = Fraction(19999, 20000)

_LEAST_ROOM_LSB = 1e-5

Passes = Callable[[Graph], Graph]


def unchanged(graph: Graph) -> Graph:
    return graph


@dataclass(frozen=True)
class Realisation:
    spec: Spec
    design: Design
    coef_bits: int
    quantized_graph: Graph
    passes: Passes = unchanged
    steering: Steering | None = None

    @cached_property
    def graph(self) -> Graph:
        """As it is built."""
        return self.passes(pruned(self.quantized_graph))

    @cached_property
    def transfer(self) -> Transfer:
        # Before pruning, which would hide a pole on the unit circle that the input cannot reach.
        return transfer_function(self.quantized_graph)

    @cached_property
    def settles(self) -> bool:
        """Whether the poles are safely inside the unit circle. The rest of the class needs it."""
        return roots_within(self.transfer.a, _MAX_POLE_RADIUS)

    @cached_property
    def gains(self) -> Gains:
        return worst_case_gains(self.graph, self.transfer.a)

    def precision(self, guard_bits: float) -> Precision:
        limits = fraction_limits(self.spec, self.graph, self.gains, guard_bits)
        return Precision(self.spec, self.graph, self.gains, limits)

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (self.spec.width - 1)

    @cached_property
    def coefficient_error_lsb(self) -> float:
        return self._coefficient_error_lsb(math.inf)

    def coefficient_error_under(self, limit_lsb: float) -> bool:
        """Quicker than the figure itself when the answer is no."""
        return self.settles and self._coefficient_error_lsb(limit_lsb) < limit_lsb

    def _coefficient_error_lsb(self, stop_above: float) -> float:
        difference = self.transfer - self.design.transfer
        if not any(difference.b):
            return 0.0
        lsb = 1 / self._full_scale
        return impulse_response(difference, 1e-6 * lsb, stop_above * lsb).l1_norm / lsb

    @cached_property
    def _impulse_response(self) -> ImpulseResponse:
        return impulse_response(self.transfer, 1e-6 / self._full_scale)

    def decay_samples(self, level_lsb: float) -> int:
        """After how many samples a change of the input, rail to rail, has less effect than this."""
        return self._impulse_response.decay_samples(level_lsb / (2 * self._full_scale))

    def settling_samples(self, budget: ErrorBudget) -> int | None:
        """After how many samples of a constant input the output equals it, if that is proven.

        What is left of the earlier input must fit in the room that the other errors leave below
        1 LSB: a whole number that close to the constant is the constant. For a design whose DC
        gain is not 1, the only such constant is zero.
        """
        room = 1 - budget.rounding_bound_lsb
        if self.design.transfer.dc_gain == 1:
            room -= float(abs(self.transfer.dc_gain - 1)) * self._full_scale
        return self.design.bulk_delay + self.decay_samples(room) if room > _LEAST_ROOM_LSB else None
