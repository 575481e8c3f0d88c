"""Paths: each output is a sum of delayed and weighted inputs.

One path is a core of another kind, whose design and sequencer serve them all. With fixed delays,
the paths are what that kind knows as channels.
"""

import math
from abc import ABC
from collections.abc import Sequence
from fractions import Fraction

from hdlgen.english import counted
from hdlgen.errors import RequestError
from hdlgen.kinds.channel_delays import ChannelDelays
from hdlgen.kinds.run_time_delay import RunTimeDelay
from hdlgen.spec.kind import CoreKind
from hdlgen.spec.limits import MAX_PATHS
from hdlgen.spec.request import Spec
from hdlgen.spec.weights import FAINTEST_DB, LARGEST_PART, Weight, WeightPort

# A filter with a gain of 1 in its band can overshoot on a signal that fills the whole spectrum.
OVERSHOOT = 4

CONFLICTS = {
    "--channels": "a beat holds every input at once, so use --inputs for signals that are added",
    "--output-rate": "a resampler has one path, so resample ahead of this core or behind it",
    "--no-split": "each path has its place in a delay line",
    "--center": "for a band away from DC, use --method fir --band LOW:HIGH",
    "--section": "the paths share one structure",
}


class Paths(CoreKind, ABC):
    """This is what fixed delays and those from a port have in common."""

    option, default_method, has_mix = "a core with paths", "lagrange", True

    def has_paths(self, spec: Spec) -> bool:
        return spec.path_count > 1 or spec.weights is not None or spec.weight_bits is not None

    def check_list(self, spec: Spec) -> None:
        if (count := spec.path_count) > MAX_PATHS:
            paths = min(spec.paths, MAX_PATHS // spec.inputs)
            raise RequestError(
                f"{_routes(spec)} make {count:,} paths, and a core has up to {MAX_PATHS}; use "
                f"--outputs {MAX_PATHS // (spec.inputs * paths)} --paths {paths}, and more cores "
                "for the rest"
            )
        if spec.channels > 1:
            return  # The list may be the channels', which are refused for their own reason.
        for option, value in ("--delay", spec.delay), ("--weights", spec.weights):
            if (given := str(value).count(",") + 1) not in (1, count):
                raise RequestError(
                    f"{option} has {given} values, and {_routes(spec)} make "
                    f"{counted(count, 'path')}; give one value for all, or one for each path"
                )

    def check(self, spec: Spec) -> None:
        super().check(spec)
        if spec.weights is not None and spec.weight_bits is not None:
            raise RequestError(
                "--weights does not work with --weight-bits: the weights are either fixed or set "
                "at run time; leave one out"
            )
        for weight in spec.fixed_weights:
            if weight.imaginary and not spec.iq:
                raise RequestError(f"the weight {weight} is complex, which needs --iq")
            if max(map(abs, weight)) > LARGEST_PART or 0 < weight.reach < 10 ** (FAINTEST_DB / 20):
                raise RequestError(
                    f"the weight {weight} is out of range; --weights takes -{LARGEST_PART} to "
                    f"{LARGEST_PART} in each part, and nothing fainter than {FAINTEST_DB}dB but 0"
                )
        if 0 in (reaches := output_reaches(spec)):
            raise RequestError(
                f"--weights gives output {reaches.index(Fraction(0))} nothing but zeros; give it "
                "a weight, or use fewer --outputs"
            )

    def headroom_bits(self, spec: Spec) -> int:
        """It goes by the options alone, so that the ports do not change with the filter."""
        gain = max(output_reaches(spec))
        if self.needs_a_filter(spec):
            return (math.ceil(OVERSHOOT * gain) - 1).bit_length()
        # The lowest sample has no opposite among the codes.
        weights = spec.fixed_weights
        can_negate = not weights or any(each.real < 0 or each.imaginary for each in weights)
        return (math.floor(gain) if can_negate else math.ceil(gain) - 1).bit_length()


class FixedPaths(Paths, ChannelDelays):
    conflicts = CONFLICTS
    own_options = {"allow_settling": RunTimeDelay.own_options["allow_settling"]}
    side_ports = (WeightPort,)
    letters = "paths_to"

    def is_asked_for(self, spec: Spec) -> bool:
        return self.has_paths(spec)

    def check(self, spec: Spec) -> None:
        super().check(spec)
        if spec.allow_settling and spec.weight_bits is None:
            raise RequestError(
                "--allow-settling is for delays or weights that are set at run time, and this "
                "core has neither; leave it out"
            )


def output_reaches(spec: Spec, weights: Sequence[Weight] = ()) -> list[Fraction]:
    """Gives, for each output, the most that those weights, or the spec's, make of full scale."""
    each = spec.inputs * spec.paths
    if not (weights := weights or spec.fixed_weights):
        return [Fraction(each * LARGEST_PART * (2 if spec.iq else 1))] * spec.outputs
    groups = (weights[first : first + each] for first in range(0, len(weights), each))
    return [sum((weight.reach for weight in group), Fraction(0)) for group in groups]


def _routes(spec: Spec) -> str:
    return f"--inputs {spec.inputs}, --outputs {spec.outputs} and --paths {spec.paths}"
