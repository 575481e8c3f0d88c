"""The pipeline of a core that has just been planned, with the words that only its design knows."""

import textwrap
from collections.abc import Iterator

from hdlgen.graph.nodes import Product
from hdlgen.planning.core import Core
from hdlgen.planning.hardware_plan import Flow
from hdlgen.rtl.netlist.schedule import longest_path
from hdlgen.rtl.pipeline import Pipeline


class CorePipeline(Pipeline):
    """It builds the same circuit as its plan alone does, but with comments and warnings."""

    def __init__(self, core: Core) -> None:
        super().__init__(core.hardware)
        self.core = core

    @property
    def warnings(self) -> list[str]:
        """These are the core's own, and what holds back a core that was meant to be fast."""
        multipliers, adders = longest_path(self._netlist)
        if self.plan.flow is Flow.LOCKSTEP or multipliers + adders <= 1:
            return self.core.warnings
        limit = (
            f"the feedback loop limits the clock rate, with a path of {adders} adders and "
            f"{multipliers} multipliers in one clock; "
            f"{self._remedy_for_the_loop} would shorten it"
        )
        return [*self.core.warnings, limit]

    @property
    def _remedy_for_the_loop(self) -> str:
        spec = self.core.spec
        if not spec.is_variable:
            return "--multipliers logic" if spec.leaves_section_open else "--section auto"
        if spec.lanes > 1:  # Lanes rule out channels and an all-pass, so the loop is the glide's.
            return "leaving out --glide"
        if spec.is_per_channel:  # Its channels are as many as its delays.
            return "--method fir" if spec.band else "--method lagrange"
        return "more --channels"

    def _heading(self, number: int) -> list[str]:
        """It has the equations of each section that begins in this stage."""
        front = (name for name, op in self._by_section.operations.items() if op.stage == 0)
        has_line = self.core.example.design.bulk_delay
        titles, equations = ["input"] * (number == 0), []
        if has_line and number == max(self._netlist.operations[name].stage for name in front):
            titles = ["delay line"]
        for part, section in enumerate([*self.core.structure, None], start=1):
            names = (n for n, op in self._by_section.operations.items() if op.stage == part)
            if min((self._netlist.operations[name].stage for name in names), default=0) == number:
                titles.append(section.name if section else "rounding and saturation")
                equations += (
                    [*section.equations.split("; "), *self._constants(part)] if section else []
                )
        title = f"Stage {number}" + (f": {', '.join(titles)}" if titles else "")
        return [
            title,
            *(
                line
                for e in equations
                for line in textwrap.wrap(f"  {e}", 90, subsequent_indent="      ")
            ),
        ]

    def _constants(self, part: int) -> Iterator[str]:
        """Lists a section's coefficients, which shifts and adds do not show."""
        graph = self.core.sized.realisation.quantized_graph
        for name, node in graph.nodes.items():
            if type(node) is Product and graph.sections[name] == part:
                value = graph.coefficients[node.coefficient]
                yield f"{node.coefficient.removeprefix(f's{part}_')} = {value} = {float(value):.9g}"
