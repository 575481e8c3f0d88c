"""Plans a core with paths: first one path, as a core of its own, and then the mix of them all."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from hdlgen.errors import RequestError
from hdlgen.filters.families import family_of
from hdlgen.fixed.mix import MixForm
from hdlgen.fixed.variables import Gate
from hdlgen.graph.passes.digits import with_few_digits
from hdlgen.kinds.paths import OVERSHOOT, output_reaches
from hdlgen.kinds.paths.core import PathsCore, takes_turns
from hdlgen.planning.core import FINALISTS, Core, Planner
from hdlgen.planning.search.cheapest import search
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.block import BlockSpec
from hdlgen.spec.limits import MAX_OUT_WIDTH
from hdlgen.spec.weights import Weight

# The paths' own errors may add up to this much, and leave the rest of half an LSB to the mix.
_PATHS_SHARE_LSB = 0.4

# Rounding the fixed weights takes this much of a budget, or without one this much of the bound.
_WEIGHTS_SHARE, _WEIGHTS_SHARE_LSB = 1 / 16, 0.02
_FINEST_SHARE = 2.0**-24

_MANY_PATHS = 4


class PathsPlanner(Planner):
    def cores(self) -> Iterator[Core]:
        spec, progress = self.spec, self.progress
        weights = [_rounded(spec, weight) for weight in spec.fixed_weights]
        path = _path_spec(spec, weights)
        if _may_sum_first(spec) and spec.has_budget:
            found = search(path, progress)
            if has_many_to_a_sum(spec):
                found.sort(key=lambda each: len(each.sized.datapath.variables))
            paths = [Core(path, c.structure, c.sized, found[n:]) for n, c in enumerate(found)]
            if (first := next(filter(_has_plain_branches, paths), None)) is not None:
                yield self._mixed(first, weights)
        yield from (self._mixed(core, weights) for core in Planner(path, progress).cores())

    def _mixed(self, path: Core, weights: Sequence[Weight]) -> PathsCore:
        self.progress("Sizing the sums")
        return PathsCore(
            self.spec,
            path.structure,
            path.sized,
            path.finalists[:FINALISTS],
            weights=weights,
            form=_form(self.spec, path),
        )


def has_many_to_a_sum(spec: Spec) -> bool:
    """With settling, the multipliers of so many paths outweigh the branches that they share."""
    return spec.allow_settling and spec.inputs * spec.paths >= _MANY_PATHS


def _may_sum_first(spec: Spec) -> bool:
    """Tells whether the paths of a delay port could share Farrow's branches behind their sum."""
    has_a_sum = spec.inputs * spec.paths > 1 and not takes_turns(spec)
    return spec.allow_settling and spec.kind.has_range and has_a_sum and not spec.has_only_wholes


def _has_plain_branches(path: Core) -> bool:
    has_gates = any(isinstance(each, Gate) for each in path.datapath.variables.values())
    return path.datapath.mu is not None and not has_gates


def _form(spec: Spec, path: Core) -> MixForm:
    if _may_sum_first(spec) and _has_plain_branches(path):
        return MixForm.WEIGHTS_FIRST
    if spec.kind.has_range or takes_turns(spec) or not path.example.design.transfer.is_fir:
        return MixForm.BEHIND_KERNELS
    is_exact_at_once = spec.weight_bits and not spec.allow_settling
    return MixForm.FILTERS_FIRST if is_exact_at_once else MixForm.WEIGHTS_FIRST


def _path_spec(spec: Spec, weights: Sequence[Weight]) -> BlockSpec:
    """A path keeps enough more fraction bits for all its errors to be weighted and added."""
    count, in_turn = spec.path_count, takes_turns(spec)
    is_the_output = spec.inputs * spec.paths == 1 and {w.reach for w in weights} == {1}
    is_the_output &= all(0 in weight for weight in weights)
    more_bits = math.ceil(math.log2(max(output_reaches(spec)) / _PATHS_SHARE_LSB))
    path = BlockSpec.within(
        spec,
        channels=count if in_turn else 1,
        cycles_per_sample=spec.cycles_per_sample // (count if in_turn else 1),
        allow_settling=spec.allow_settling and not in_turn,
        out_fraction=max(0, spec.out_fraction + (0 if is_the_output else more_bits)),
        out_width=MAX_OUT_WIDTH,
        rounding=spec.rounding if is_the_output else None,
        budget_share=1 - _WEIGHTS_SHARE * (list(weights) != spec.fixed_weights),
        is_last=False,
    )
    return path if spec.kind.has_range else _with_fixed_delays(path, in_turn)


def _with_fixed_delays(path: BlockSpec, in_turn: bool) -> BlockSpec:
    """Side by side, an FIR's taps become constants of the mix, whose lanes need no planning."""
    spec = path.whole
    method = "fir" if spec.method == AUTO and not in_turn else spec.method
    if spec.lanes > 1 and method != AUTO and not spec.has_only_wholes:
        run_time = family_of(replace(spec, method=method)).run_time
        if run_time and not run_time.is_fir:
            raise RequestError(
                f"paths with --method {method} cannot have {spec.lanes} lanes: each of an "
                "all-pass's outputs needs the one before it. Use --method lagrange, or a budget "
                "such as --band 0.4 --max-error -60dB with no --method"
            )
    delays = str(spec.delay).split(",")
    delays *= spec.path_count // len(delays)
    return replace(path, method=method, delay=",".join(delays), lanes=1, out_lanes=1)


def _rounded(spec: Spec, weight: Weight) -> Weight:
    """Gives a weight with few digits, each part within the same tolerance."""
    size = abs(complex(weight)) / math.sqrt(2)
    tolerance = _WEIGHTS_SHARE * (spec.response_budget or 1) * size
    if spec.max_error is None or spec.max_delay_error or spec.max_gain_error:
        loudest_lsb = OVERSHOOT * 2 ** (spec.width - 1) * spec.output_scale
        in_bound = _WEIGHTS_SHARE_LSB / (2 * spec.inputs * spec.paths * loudest_lsb)
        tolerance = min(tolerance, in_bound, _FINEST_SHARE * size)
    return Weight(*(_short(part, tolerance) for part in weight))


def _short(value: Fraction, tolerance: float) -> Fraction:
    """A short binary fraction, such as 0.375, is kept as it is."""
    is_short = value.denominator.bit_count() == 1 and value.numerator.bit_length() <= 8
    return value if is_short else with_few_digits(value, tolerance)
