"""What a core with paths says of itself."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, cast

from hdlgen.english import counted, shortlisted
from hdlgen.fixed.mix import Mix, MixForm
from hdlgen.kinds.paths.core import PathsCore
from hdlgen.report.words import Wording
from hdlgen.spec.weights import LARGEST_PART, ONE


class PathRow(NamedTuple):
    number: int
    input: int
    output: int
    delay: str
    weight: str


class PathsWording(Wording):
    """As it stands, this suits fixed delays."""

    core: PathsCore
    title, proviso = "Delay-and-sum core", ", relative to each path's weight"
    template, added_to = "paths/datasheet.md.j2", "each path's delay"
    finalists, counts_adders = "One path, then runners-up", False

    @property
    def mix(self) -> Mix:
        return cast(Mix, self.core.datapath.mix)

    @property
    def purpose(self) -> str:
        return self._routes[0].upper() + self._routes[1:]

    @property
    def _routes(self) -> str:
        routes = self.mix.routes
        ends = f"from {counted(routes.inputs, 'input')} to {counted(routes.outputs, 'output')}"
        return f"{counted(routes.path_count, 'path')} {ends}"

    @property
    def fixed_delays(self) -> list[Fraction]:
        return list(map(self.design.delay, self.design.indices))

    def delay_facts(self) -> dict[str, str]:
        return {"Paths": f"{self._routes}; {self._sharing}", **self.own_delays(), **self._weights()}

    def own_delays(self) -> dict[str, str]:
        return {"Delay": f"{shortlisted(_in_decimals(self.fixed_delays))} samples"}

    def _weights(self) -> dict[str, str]:
        if port := self.mix.weight_port:
            kind = "complex, each part " if port.parts > 1 else ""
            step = port.codes.samples(1)
            limits = f"from -{LARGEST_PART} to under {LARGEST_PART} in steps of {step}"
            return {"Weight": f"set at run time, {kind}{limits}"}
        weights = self.mix.weights
        return {} if set(weights) == {ONE} else {"Weight": shortlisted(map(str, weights))}

    @property
    def _sharing(self) -> str:
        plan, mix = self.core.hardware, self.mix
        if plan.takes_paths_in_turn:
            return "they take turns at one filter"
        if mix.form is MixForm.WEIGHTS_FIRST and self.example.order:
            return "each output has one filter, behind its sum"
        shares = plan.line.is_behind_branches and mix.routes.path_count > mix.routes.inputs
        return "those of an input share its branches" if shares else "they stand side by side"

    @property
    def structure(self) -> str:
        if self.mix.form is MixForm.BEHIND_KERNELS:
            return super().structure
        return "transposed Farrow" if self.core.datapath.mu else "transposed"

    @property
    def settles_late(self) -> bool:
        """Tells whether a change on a side port takes the filter's length to come through."""
        return self.mix.form is MixForm.WEIGHTS_FIRST and bool(self.core.chain.side_ports)

    def filter_facts(self) -> dict[str, str]:
        facts = {}
        if self.settles_late and (samples := self.core.datapath.oldest_tap):
            what = " or ".join(port.name for port in self.core.chain.side_ports)
            facts["Settling"] = (
                f"the output follows a new {what} within {counted(samples, 'sample')}"
            )
        if self.core.can_tip_ties:
            facts["Mean error"] = "up to 1/4 LSB at a whole delay with a weight such as 1/2"
        return facts

    @property
    def rows(self) -> list[PathRow]:
        """There are none if every delay and weight comes from a port."""
        routes, delays = self.mix.routes, _in_decimals(self.fixed_delays)
        weights = list(map(str, self.mix.weights))
        return [
            PathRow(
                path,
                routes.input_of(path),
                path // routes.in_a_sum,
                delays[path] if delays else "from `delay`",
                weights[path] if weights else "from `weight`",
            )
            for path in range(routes.path_count if delays or weights else 0)
        ]


def _in_decimals(delays: Iterable[Fraction]) -> list[str]:
    return [f"{float(delay):.10g}" for delay in delays]
