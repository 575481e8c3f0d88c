"""The whole core between two streams."""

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
    def _netlist(self) -> Netlist:
        fast = self.is_free_running
        netlist = in_lanes(lower(self.core.datapath, stepwise_output=fast), self.core.spec.lanes)
        return pipelined(netlist, adders_per_stage=1) if fast else netlist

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
        limit = (
            f"the clock rate is limited by the loop of {self.core.spec.section}, with "
            f"{multipliers} multipliers and {adders} adders in one clock; --section auto "
            "pipelines the loop"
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
        structure = self.core.structure
        if number == 0:
            return ["Stage 0: " + ("delay line" if self.core.design.bulk_delay else "input")]
        if self.is_free_running:
            return [f"Stage {number}"]
        if number > len(structure):
            return [f"Stage {number}: rounding and saturation"]
        stage = structure[number - 1]
        return [f"Stage {number}: {stage.name}", *(f"  {e}" for e in stage.equations.split("; "))]
