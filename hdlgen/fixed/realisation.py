"""A graph with quantized coefficients, and the data paths that can be laid over it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from hdlgen.filters.design import Design
from hdlgen.filters.impulse import ImpulseResponse, impulse_response
from hdlgen.filters.polynomials import roots_within
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.budget import ErrorBudget, RoundingError
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.graph.algebra import transfer_function
from hdlgen.graph.editing import pruned
from hdlgen.graph.gains import Gains, worst_case_gains
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product, Sum
from hdlgen.spec import Rounding, Spec

# Twice as near the circle as a design's poles may be, which leaves room for quantization.
_MAX_POLE_RADIUS = Fraction(19999, 20000)

# Ties are so rare beyond this many dropped bits that the cheaper half-up has no bias to speak of.
_TIE_BITS = 8

_LEAST_ROOM_LSB = 1e-5


@dataclass(frozen=True)
class Realisation:
    spec: Spec
    design: Design
    coef_bits: int
    quantized_graph: Graph

    @cached_property
    def graph(self) -> Graph:
        return pruned(self.quantized_graph)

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

    def budget(self, guard_bits: int) -> ErrorBudget:
        fraction_bits, roundings = self._fraction_bits(guard_bits)
        errors = _largest_errors(roundings, guard_bits)
        output = self.graph.output
        return ErrorBudget(
            coefficient_lsb=self.coefficient_error_lsb,
            roundings=tuple(
                RoundingError(name, error, self.gains.peak(output, {name: 1.0}))
                for name, error in errors.items()
            ),
            output_lsb=self._output_rounding.largest_error if fraction_bits[output] else 0.0,
        )

    def datapath(self, guard_bits: int) -> Datapath:
        fraction_bits, roundings = self._fraction_bits(guard_bits)
        amplitudes = {INPUT: self._full_scale} | _largest_errors(roundings, guard_bits)
        formats = {INPUT: Format(self.spec.width)}
        for name in self.graph.nodes:
            origin = self._undelayed(name)
            formats[name] = formats.get(origin) or Format.holding(
                self.gains.peak(origin, amplitudes), fraction_bits[origin]
            )
        return Datapath(
            bulk_delay=self.design.bulk_delay,
            graph=self.graph,
            formats=formats,
            roundings=roundings,
            output_rounding=self._output_rounding,
            output_format=Format(self.spec.output_width),
        )

    def _undelayed(self, name: str) -> str:
        while isinstance(node := self.graph.nodes.get(name), Delay):
            name = node.source
        return name

    @property
    def _output_rounding(self) -> Rounding:
        return Rounding(self.spec.rounding or Rounding.HALF_EVEN)

    def _fraction_bits(self, guard_bits: int) -> tuple[dict[str, int], dict[str, Rounding]]:
        """Each node's fraction bits, and the rounding of the products that would have more."""
        graph = self.graph
        bits = dict.fromkeys([INPUT, *graph.nodes], 0)
        roundings: dict[str, Rounding] = {}
        previous = None
        while bits != previous:
            previous = dict(bits)
            for name, node in graph.nodes.items():
                match node:
                    case Delay(source):
                        bits[name] = bits[source]
                    case Sum(terms):
                        bits[name] = max([0, *(bits[t.source] - t.shift for t in terms)])
                    case Product(coefficient, source):
                        factor = Format.of(graph.coefficients[coefficient])
                        dropped = bits[source] + factor.fraction_bits - guard_bits
                        bits[name] = guard_bits + min(dropped, 0)
                        if dropped > 0:
                            roundings[name] = self._product_rounding(dropped)
        return bits, {name: roundings[name] for name in graph.nodes if name in roundings}

    def _product_rounding(self, dropped_bits: int) -> Rounding:
        nearest = Rounding.HALF_UP if dropped_bits >= _TIE_BITS else Rounding.HALF_EVEN
        return Rounding(self.spec.rounding or nearest)


def _largest_errors(roundings: Mapping[str, Rounding], guard_bits: int) -> dict[str, float]:
    return {name: mode.largest_error * 2.0**-guard_bits for name, mode in roundings.items()}
