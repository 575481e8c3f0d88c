"""A planned core with paths: one path's filter, and the mix that is built around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import cast

import numpy as np

from hdlgen.filters.deviation import WorstCase
from hdlgen.filters.impulse import ROUND_UP
from hdlgen.filters.polynomials import Polynomial
from hdlgen.filters.transfer import VariableTransfer
from hdlgen.fixed.budget import ErrorBudget
from hdlgen.fixed.cost import Cost, arithmetic_cost, total_cost
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.mix import Mix, MixForm, Routes
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.kinds.paths import output_reaches
from hdlgen.kinds.paths.graphs import Recipe
from hdlgen.kinds.paths.sizing import PathWord, SumSizing
from hdlgen.planning.core import Core
from hdlgen.planning.hardware_options import plan_hardware
from hdlgen.planning.hardware_plan import HardwarePlan, LineLayout
from hdlgen.planning.line_layout import with_cheapest_line
from hdlgen.spec import Multipliers, Spec
from hdlgen.spec.weights import ONE, Weight
from hdlgen.structures.section import Section, Structure
from hdlgen.structures.variable import farrow_branches


def takes_turns(spec: Spec) -> bool:
    """With a clock for each, the paths go through one kernel as channels do."""
    return spec.cycles_per_sample >= max(2, spec.path_count)


@dataclass(frozen=True, kw_only=True)
class PathsCore(Core):
    """Its `structure` and `sized` are those of one path."""

    weights: Sequence[Weight]
    """These are the fixed weights as they are built."""
    form: MixForm

    @property
    def routes(self) -> Routes:
        return Routes(self.spec.inputs, self.spec.outputs, self.spec.paths)

    @cached_property
    def datapath(self) -> Datapath:
        sums = [sizing.arithmetic(guard) for sizing, guard in self._sums]
        spec = self.spec
        mix = Mix(self.routes, self.form, sums, self.weights, spec.weight_bits, int(spec.lanes))
        return replace(self.sized.datapath, channels=1, output_format=self._word.format, mix=mix)

    @cached_property
    def hardware(self) -> HardwarePlan:
        path = plan_hardware(self.sized)
        if self.form is not MixForm.BEHIND_KERNELS:
            line, lanes = self.datapath.of_paths(1), int(self.spec.lanes)
            path = with_cheapest_line(replace(path, datapath=line, lanes=lanes, line=LineLayout()))
        in_turn = path.datapath.channels > 1 or path.sharing.accumulates
        return replace(path, datapath=self.datapath, takes_paths_in_turn=in_turn)

    @cached_property
    def budget(self) -> ErrorBudget:
        """Each term is that of the output part with the largest bound, or the largest rounding."""
        budgets = [sizing.budget(guard) for sizing, guard in self._sums]
        rounding = max(budgets, key=lambda budget: budget.rounding_lsb)
        total = max(budget.rounding_lsb + budget.coefficient_lsb for budget in budgets)
        return replace(rounding, coefficient_lsb=total - rounding.rounding_lsb)

    @property
    def bias_lsb(self) -> float:
        """Where a port can put the output on ties, no guard bits help, and the summary says so."""
        if self.can_tip_ties and self.spec.guard_bits is None:
            return 0
        return max(sizing.bias_lsb(guard) for sizing, guard in self._sums)

    @property
    def can_tip_ties(self) -> bool:
        """At a whole delay, a weight of 1/2 makes a tie of every other output. The least offset
        from an earlier rounding then tips them all one way."""
        is_steered = self.spec.weight_bits or (self.chain.side_ports and set(self.weights) != {ONE})
        return bool(is_steered and self.budget.roundings)

    @property
    def cost(self) -> Cost:
        """As in any core, it leaves out the copies for lanes, and for Q."""
        datapath = self.datapath
        kernels = 1 if takes_turns(self.spec) else self.routes.path_count
        kernels *= self.form is MixForm.BEHIND_KERNELS
        sums = cast(Mix, datapath.mix).sums[:: datapath.parts]
        return total_cost([*[self.sized.cost] * kernels, *map(arithmetic_cost, sums)])

    @cached_property
    def settling_samples(self) -> int | None:
        if self.budget.rounding_bound_lsb >= 1:
            return None
        if self.form is MixForm.BEHIND_KERNELS:
            return self.sized.realisation.settling_samples(self.sized.budget)
        return self.datapath.reach

    @cached_property
    def worst_case(self) -> WorstCase:
        """A weight that is off by a share e adds e times the path's gain to its error."""
        worst = self._path.worst_case(self.band)
        pairs = zip(self.weights, self.spec.fixed_weights, strict=True)
        off = max((abs(complex(a) / complex(b) - 1) for a, b in pairs if a != b), default=0)
        response = worst.deviation.response + off * (1 + worst.deviation.response)
        return worst._replace(deviation=worst.deviation._replace(response=response))

    @property
    def built_sections(self) -> Structure:
        kernel = self.structure if self.form is MixForm.BEHIND_KERNELS else []
        return [*kernel, Section("the sum of the paths", self._equations, {})]

    @property
    def _equations(self) -> str:
        weighted = "a<p> = weight<p> * word<p>, for each path p"
        if self.form is MixForm.BEHIND_KERNELS:
            return "y = the sum of weight<p> * word<p> over the output's paths p"
        if self.form is MixForm.FILTERS_FIRST:
            return (
                "filtered<p> = the sum of h<j> * word<p>[j]; y = the sum of weight<p> * filtered<p>"
            )
        if self._word.mu is None:
            return f"{weighted}; t<j> = the sum of h<p>_<j> * a<p>; y = the sum of t<j>[j]"
        return (
            f"{weighted}; u<k> = the sum of mu<p>^k * a<p>; t<j> = the sum of h<k>_<j> * u<k>; "
            "y = the sum of t<j>[j]"
        )

    @property
    def _path(self) -> VariableRealisation:
        return cast(VariableRealisation, self.sized.realisation)

    @cached_property
    def _sums(self) -> list[tuple[SumSizing, int | None]]:
        """Gives each part of each output with its guard bits, which I and Q have in common."""
        spec, word, found = self.spec, self._word, []
        recipe = Recipe(
            self.routes,
            self.sized.datapath.parts,
            self.form,
            self.weights,
            spec.weight_bits,
            word.format.fraction_bits,
            self._taps,
            word.mu.bits if word.mu else None,
            keeps_multipliers=spec.multipliers == Multipliers.DSP and not spec.kind.has_range,
        )
        for output, reach in enumerate(output_reaches(spec, self.weights)):
            parts = [
                SumSizing(spec, graph, word, float(reach) * ROUND_UP, self._weights_lsb(output))
                for graph in (recipe.graph(output, part) for part in range(recipe.parts))
            ]
            # An accumulator rounds nothing but its total.
            guard = None if takes_turns(spec) else max(p.fewest_guard_parts() for p in parts)
            found += [(part, guard) for part in parts]
        return found

    @cached_property
    def _word(self) -> PathWord:
        path, budget, source = self._path, self.sized.budget, self.sized.datapath.input_format
        scale, full_scale = path.spec.output_scale, -source.lowest
        if self.form is MixForm.BEHIND_KERNELS and self.structure:
            peak = path.peak_gain * path.full_scale + budget.rounding_bound_lsb
            format = Format(Format.holding(peak, 0).width, path.spec.out_fraction)
            errors = budget.coefficient_lsb / scale, budget.rounding_lsb / scale
            return PathWord(format, peak, *errors)
        design, mu = path.design, self.sized.datapath.mu
        if mu is None:
            return PathWord(source, full_scale, budget.coefficient_lsb / scale, 0)
        # Each tap may meet a sample that came with another fraction.
        off = np.abs(path.weights - design.weights).max(axis=0).sum() * design.margin
        error = max(off * full_scale, budget.coefficient_lsb / scale)
        return PathWord(source, full_scale, error, 0, mu, design.fractions, design.margin)

    @property
    def _taps(self) -> list[Polynomial]:
        path = self._path
        if self.form is MixForm.BEHIND_KERNELS:
            return []
        if self._word.mu:
            transfer = cast(VariableTransfer, path.design.transfer)
            return farrow_branches(transfer, path.quantized_graph.coefficients)
        return [tuple(map(Fraction, row)) for row in path.weights.tolist()]

    def _weights_lsb(self, output: int) -> float:
        """Under a budget, the bound is against the weights as they are built."""
        if self.spec.has_budget or not self.weights:
            return 0
        built, asked = self.weights, self.spec.fixed_weights
        pairs = (zip(built[p], asked[p], strict=True) for p in self.routes.into(output))
        off = sum(abs(a - b) for pair in pairs for a, b in pair)
        path = self._path
        gain = max(
            path.peak_gain, np.abs(path.design.weights).max(axis=0).sum() * path.design.margin
        )
        return float(off * gain * 2 ** (self.spec.width - 1) * self.spec.output_scale)
