"""The pipeline of a core that has just been planned, with the words that only its design knows."""

import textwrap
from collections.abc import Iterator
from functools import cached_property

from hdlgen.chips import YARDSTICK_CHIP, Chip
from hdlgen.graph.nodes import Product
from hdlgen.planning.core import Core
from hdlgen.planning.hardware_plan import Flow, KernelForm
from hdlgen.rtl.chain import Chain
from hdlgen.rtl.export import Export
from hdlgen.rtl.netlist.schedule import longest_path
from hdlgen.rtl.pipeline import Pipeline
from hdlgen.rtl.usage.totals import Usage
from hdlgen.rtl.usage.trimming import TrimmedCircuit


class CorePipeline(Pipeline):
    """It builds the same circuit as its plan alone does, but with comments and warnings.

    As a `Pipeline` it is the core's main block, and its `chain` is the whole core.
    """

    def __init__(self, core: Core) -> None:
        super().__init__(core.hardware)
        self.core = core

    @cached_property
    def blocks(self) -> list["CorePipeline"]:
        blocks = self.core.blocks
        return [self if each.sized is self.core.sized else CorePipeline(each) for each in blocks]

    @cached_property
    def chain(self) -> Chain:
        return Chain(*self.blocks)

    @property
    def purpose(self) -> str:
        return self.core.example.design.title

    @cached_property
    def export(self) -> Export:
        return Export(self.chain, self.core.name)

    @cached_property
    def _trimmed(self) -> TrimmedCircuit:
        return TrimmedCircuit(self.export.reading.circuit)

    def usage_on(self, chip: Chip) -> Usage:
        if self.plan.fills_blocks_of(chip):
            return Usage.of(TrimmedCircuit(self.export.reading.circuit, fills_blocks=True), chip)
        return Usage.of(self._trimmed, chip)

    @cached_property
    def usage(self) -> Usage:
        """This is what the core takes of its device, or of the yardstick if it has none."""
        return self.usage_on(self.plan.chip if self.core.spec.device else YARDSTICK_CHIP)

    @property
    def warnings(self) -> list[str]:
        return [*self.core.warnings, *self._loop_warnings(), *self._size_warnings()]

    def _size_warnings(self) -> Iterator[str]:
        if self.plan.chip.is_bounded and (doubts := self.usage.doubts):
            yield (
                f"the core may not fit {self.plan.chip.name}: it needs "
                f"{' and '.join(map(str, doubts))}, by an estimate; hdlgen synth will tell"
            )

    def _loop_warnings(self) -> Iterator[str]:
        """Says what holds back a core that was meant to be fast."""
        multipliers, adders = longest_path(self._netlist)
        if self.plan.flow is Flow.LOCKSTEP or multipliers + adders <= 1:
            return
        yield (
            f"the feedback loop limits the clock rate, with a path of {adders} adders and "
            f"{multipliers} multipliers in one clock; "
            f"{self.core.spec.kind.remedy_for_a_loop(self.core.spec)} would shorten it"
        )

    def _heading(self, number: int) -> list[str]:
        """It has the equations of each section that begins in this stage."""
        front = (name for name, op in self._by_section.operations.items() if op.stage == 0)
        has_line = self.core.example.design.bulk_delay
        titles, equations = [] if number else ["input"], []
        if has_line and number == max(self._netlist.operations[name].stage for name in front):
            titles = ["delay line"]
        for part, section in enumerate([*self.core.built_sections, None], start=1):
            names = (n for n, op in self._by_section.operations.items() if op.stage == part)
            if min((self._netlist.operations[name].stage for name in names), default=0) == number:
                titles.append(section.name if section else "rounding and saturation")
                if section and self.plan.kernel_form is KernelForm.CASCADE:
                    titles.append("as a cascade of DSP blocks")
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
