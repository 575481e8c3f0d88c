"""The whole core between two streams."""

import textwrap
from dataclasses import dataclass
from functools import cached_property

from amaranth import Module

from hdlgen.analysis.style import Style
from hdlgen.core import Core
from hdlgen.rtl.annotations import Block
from hdlgen.rtl.control import Stream
from hdlgen.rtl.free_running import FreeRunning
from hdlgen.rtl.lockstep import Lockstep
from hdlgen.rtl.lowering import lower
from hdlgen.rtl.netlist import Netlist, in_lanes
from hdlgen.rtl.schedule import longest_path, pipelined
from hdlgen.rtl.stages import Stages
from hdlgen.spec import Optimize
from hdlgen.structures.naming import AUTO

_ADDERS_PER_STAGE = {Optimize.SPEED: 1, Optimize.AREA: 5}


@dataclass(frozen=True)
class Pipeline:
    core: Core

    @property
    def is_free_running(self) -> bool:
        return Style.of(self.core.spec).goal is Optimize.SPEED

    @property
    def _handshake(self) -> type[FreeRunning | Lockstep]:
        return FreeRunning if self.is_free_running else Lockstep

    @cached_property
    def _by_structure(self) -> Netlist:
        """With a stage for each of the structure's."""
        netlist = lower(self.core.datapath, stepwise_output=self.is_free_running)
        return in_lanes(netlist, self.core.spec.lanes)

    @cached_property
    def _netlist(self) -> Netlist:
        adders_per_stage = _ADDERS_PER_STAGE.get(Style.of(self.core.spec).goal)
        netlist = self._by_structure
        return netlist if adders_per_stage is None else pipelined(netlist, adders_per_stage)

    @property
    def latency_cycles(self) -> int:
        """From the clock that takes a sample to the one that can take its result."""
        return self._netlist.depth + self._handshake.ADDED_LATENCY

    @property
    def warnings(self) -> list[str]:
        """The core's own, and what holds back a core that was meant to be fast."""
        multipliers, adders = longest_path(self._netlist)
        if not self.is_free_running or multipliers + adders <= 1:
            return self.core.warnings
        spec = self.core.spec
        remedy = "--multipliers logic" if spec.section.lower() == AUTO else "--section auto"
        limit = (
            f"the feedback loop limits the clock rate, with a path of {adders} adders and "
            f"{multipliers} multipliers in one clock; {remedy} would leave one adder"
        )
        return [*self.core.warnings, limit]

    def elaborate(self, source: Stream, sink: Stream) -> Module:
        m, netlist = Module(), self._netlist
        handshake = self._handshake(source, sink, netlist.depth)
        m.submodules.handshake = handshake.front
        stages = Stages(netlist, source.unpacked(len(netlist.inputs)), handshake.controls)
        for number, module in enumerate(stages.modules):
            m.submodules[f"stage_{number}"] = Block(module, *self._heading(number))
        m.submodules.output = handshake.back(stages.results)
        return m

    def _heading(self, number: int) -> list[str]:
        """With the equations of each part of the structure that begins in this stage."""
        if number == 0:
            return ["Stage 0: " + ("delay line" if self.core.design.bulk_delay else "input")]
        titles, equations = [], []
        for part, stage in enumerate([*self.core.structure, None], start=1):
            names = (n for n, op in self._by_structure.operations.items() if op.stage == part)
            if min((self._netlist.operations[name].stage for name in names), default=0) == number:
                titles.append(stage.name if stage else "rounding and saturation")
                equations += stage.equations.split("; ") if stage else []
        title = f"Stage {number}" + (f": {', '.join(titles)}" if titles else "")
        return [
            title,
            *(
                line
                for e in equations
                for line in textwrap.wrap(f"  {e}", 90, subsequent_indent="      ")
            ),
        ]
