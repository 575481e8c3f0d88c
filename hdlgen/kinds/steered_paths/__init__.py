"""Paths whose delays are set at run time, side by side on the `delay` port."""

from hdlgen.kinds.paths import CONFLICTS, Paths
from hdlgen.kinds.run_time_delay import RunTimeDelay
from hdlgen.spec.request import Spec
from hdlgen.spec.weights import WeightPort


class SteeredPaths(Paths, RunTimeDelay):
    conflicts = {**RunTimeDelay.conflicts, **CONFLICTS}
    side_ports = (*RunTimeDelay.side_ports, WeightPort)
    sources = (*RunTimeDelay.sources, "hdlgen.kinds.steered_paths.low_degree:LowDegreeSource")
    letters = "paths_max"

    def is_asked_for(self, spec: Spec) -> bool:
        return self.has_paths(spec) and spec.max_delay is not None

    def remedy_for_a_loop(self, spec: Spec) -> str:
        return "leaving out --glide" if spec.glide else "--method lagrange"
