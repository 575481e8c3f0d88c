"""Gives each sum of a mix the fewest bits that keep its output within the bound."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdlgen.arrays import Words
from hdlgen.bisection import first_enough
from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.bias import MAX_BIAS_LSB, BiasEstimator, Settings, in_doubles
from hdlgen.fixed.budget import ErrorBudget, RoundingError
from hdlgen.fixed.formats import Format
from hdlgen.fixed.mix import mix_variables
from hdlgen.fixed.precision import Precision, fraction_limits
from hdlgen.fixed.sizing import limit_lsb
from hdlgen.fixed.variables import Coded, Mu, Variable
from hdlgen.graph.feedforward import FeedForwardGains
from hdlgen.graph.nodes import Graph, Sum, VariableProduct
from hdlgen.spec import Multipliers, Spec

PARTS_OF_A_BIT = 4
_MOST_GUARD_BITS = 128
_MOST_BITS_AGAINST_BIAS = 4

# A bit of a multiplier's operand costs far more than one of an adder, so the operands may take
# this much of the error that the paths leave.
_OPERANDS_SHARE = 0.75

# This much stays unspent, so that the bound is still under its limit once it is rounded up.
_SPARE_LSB = 0.002


@dataclass(frozen=True)
class PathWord:
    """This is what each path gives the mix. Its errors are in the input's LSBs."""

    format: Format
    peak: float
    """This is in units of the word's last bit."""
    coefficient_error: float
    rounding_error: float
    mu: Mu | None = None
    fractions: Words | None = None
    margin: float = 1
    """Where the mix has mu, it is worked out at those fractions, with a design's own margin."""


@dataclass(frozen=True)
class SumSizing:
    """It sizes one part of one output. Guard bits count in `PARTS_OF_A_BIT`, and None is exact."""

    spec: Spec
    graph: Graph
    word: PathWord
    reach: float
    """The magnitudes of its weights add up to at most this."""
    weights_lsb: float
    """The rounding of fixed weights moves the output by at most this much."""

    def fewest_guard_parts(self) -> int:
        if self.spec.guard_bits is not None:
            return self.spec.guard_bits * PARTS_OF_A_BIT

        def is_within(parts: int) -> bool:
            budget = self.budget(parts)
            bound = budget.error_bound_lsb if self._room > 0 else budget.rounding_bound_lsb
            return bound < limit_lsb(self.spec)

        fewest = first_enough(is_within, _MOST_GUARD_BITS * PARTS_OF_A_BIT, 8 * PARTS_OF_A_BIT)
        longer = range(fewest, fewest + _MOST_BITS_AGAINST_BIAS * PARTS_OF_A_BIT + 1, 2)
        even = (parts for parts in longer if self.bias_lsb(parts) <= MAX_BIAS_LSB)
        return fewest if self.spec.rounds_one_way else next(filter(is_within, even), fewest)

    def arithmetic(self, guard_parts: int | None) -> Arithmetic:
        word = Format(self.word.format.width)
        return self._precision(guard_parts).arithmetic(self._variables, word, self.word.peak)

    def budget(self, guard_parts: int | None) -> ErrorBudget:
        own, inherited = self._precision(guard_parts).budget(0), self._inherited
        cuts = RoundingError("the bits that the sum drops", own.rounding_lsb - own.output_lsb, 1)
        roundings = tuple(each for each in (*inherited.roundings, cuts) if each.output_lsb)
        return replace(inherited, roundings=roundings, output_lsb=own.output_lsb)

    def bias_lsb(self, guard_parts: int | None) -> float:
        """This is the estimate for samples that use all their bits."""
        return float(self._precision(guard_parts).bias_lsb(self._bias_estimator)[0])

    @cached_property
    def _inherited(self) -> ErrorBudget:
        scale, word = self.spec.output_scale, self.word
        kernels = RoundingError("the paths' filters", word.rounding_error * scale, self.reach)
        coefficient_lsb = word.coefficient_error * scale * self.reach + self.weights_lsb
        return ErrorBudget(coefficient_lsb, (kernels,), 0)

    @property
    def _room(self) -> float:
        """The cuts may take this much, beside the paths and the output's rounding."""
        return 0.5 - self._inherited.error_bound_lsb - _SPARE_LSB

    def _precision(self, guard_parts: int | None) -> Precision:
        spec, graph, limits = self.spec, self.graph, {}
        if guard_parts is not None:
            limits = fraction_limits(spec, graph, self._gains, guard_parts / PARTS_OF_A_BIT)
            limits |= {name: min(bits, limits[name]) for name, bits in self._operand_bits.items()}
        return Precision(spec, graph, self._gains, limits, is_free_of_loops=True)

    @cached_property
    def _operand_bits(self) -> dict[str, int]:
        """Each starts with what fits a DSP block. While that is too few, the worst get more."""
        spec, graph, dsp = self.spec, self.graph, self.spec.chip.dsp
        if spec.guard_bits is not None or self._room <= 0:
            return {}
        exact = Precision(spec, graph, self._gains, {})
        peak_at = self._gains.peaks(dict.fromkeys(graph.inputs, self.word.peak))
        port = dsp.a_bits if dsp and spec.multipliers != Multipliers.LOGIC else 0
        bits = {
            product.source: port - Format.holding(peak_at(product.source) + 1, 0).width
            for _, product in graph.of_kind(VariableProduct)
            if isinstance(graph.nodes.get(product.source), Sum)
        }
        while True:
            errors = {
                name: 2.0 ** -(kept + 1) * self._gains.between(name, graph.output)
                for name, kept in bits.items()
                if kept < exact.fraction_bits[name]
            }
            if sum(errors.values()) * spec.output_scale <= _OPERANDS_SHARE * self._room:
                return bits
            worst = max(errors.values()) / math.sqrt(2)
            bits |= {name: bits[name] + 1 for name, error in errors.items() if error >= worst}

    @cached_property
    def _variables(self) -> dict[str, Variable]:
        return mix_variables(self.graph, self.word.mu, self.spec.weight_bits)

    @cached_property
    def _gains(self) -> FeedForwardGains:
        """Each route reads just one part of one weight, so the largest weight is the worst."""
        codes = np.array([-(1 << (self.spec.weight_bits or 1) - 1)])
        values = in_doubles(self._mantissas(self.word.fractions, codes, codes))
        return FeedForwardGains(self.graph, values, self.word.margin)

    @cached_property
    def _bias_estimator(self) -> BiasEstimator:
        """It tries the weight 1 and a busy one, each with a few fractions."""
        one = 1 << max(0, (self.spec.weight_bits or 0) - 2)
        fractions = np.zeros(1, np.int64) if self.word.fractions is None else self.word.fractions
        few = fractions[np.array([0, 1, len(fractions) // 2, -1]) % len(fractions)]
        real, imaginary = (np.repeat([plain, one * 2 // 3 | 1], len(few)) for plain in (one, 0))
        words = self._mantissas(np.tile(few, 2), real, imaginary)
        settings = Settings.without_loops(self.graph, words)
        return BiasEstimator(self.graph, settings, self.spec.output_scale)

    def _mantissas(
        self, fractions: Words | None, real: Words, imaginary: Words
    ) -> dict[str, tuple[Words, int]]:
        """Gives each variable's mantissas at those settings, with its fraction bits."""
        found = {}
        for _, product in self.graph.of_kind(VariableProduct):
            match variable := self._variables[name := product.coefficient]:
                case Mu() if fractions is not None:
                    given = fractions
                case Coded():
                    given = imaginary if name.endswith("_im") else real
                case _:
                    given = np.zeros(1, np.int64)
            found[name] = variable.mantissas(given), product.fraction_bits
        return found
