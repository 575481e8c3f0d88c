"""The whole core between two streams, built from its hardware plan and from nothing else."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from amaranth import Module, Value

from hdlgen.beat import Interface
from hdlgen.planning.hardware_plan import Flow, HardwarePlan
from hdlgen.rtl.annotations import Passage
from hdlgen.rtl.dsp.multipliers import Multiplier, multipliers_of, products_in_logic
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.rtl.handshakes.free_running import FreeRunning
from hdlgen.rtl.handshakes.handshake import Handshake
from hdlgen.rtl.handshakes.lockstep import Lockstep
from hdlgen.rtl.handshakes.repeater import Repeater
from hdlgen.rtl.lowering.datapath import lower
from hdlgen.rtl.lowering.slot import side_port
from hdlgen.rtl.netlist.folding import Folding, fold
from hdlgen.rtl.netlist.operations import Netlist
from hdlgen.rtl.netlist.products import with_split_products
from hdlgen.rtl.netlist.schedule import pipelined
from hdlgen.rtl.stages.registers import Stages

_HANDSHAKES: dict[Flow, type[Handshake]] = {Flow.LOCKSTEP: Lockstep, Flow.FREE_RUNNING: FreeRunning}


class Hardware(NamedTuple):
    """A core's design, and the parts of it that a proof reads."""

    design: Module
    handshake: Handshake
    repeater: Repeater | None
    result_wires: Sequence[str]
    """Where the arithmetic ends. A proof cuts it off there."""


class Pipeline:
    def __init__(self, plan: HardwarePlan) -> None:
        self.plan, self.handshake = plan, _HANDSHAKES[plan.flow]

    @property
    def interface(self) -> Interface:
        return self.plan.interface

    @property
    def cycles_per_sample(self) -> int:
        """These are the clocks that it takes, which may be fewer than it was given."""
        return self.plan.turns * self.folding.phases

    @cached_property
    def _by_section(self) -> Netlist:
        """This netlist has a stage for each section."""
        plan, netlist = self.plan, lower(self.plan)
        if plan.most_phases > 1:
            return netlist  # A shared multiplier takes its products whole.
        return with_split_products(netlist, plan.multipliers, is_isolated=plan.isolates_dsp_blocks)

    @cached_property
    def _netlist(self) -> Netlist:
        adders = self.plan.adders_per_stage
        return self._by_section if adders is None else pipelined(self._by_section, adders)

    @cached_property
    def folding(self) -> Folding:
        return fold(self._netlist, self.plan.most_phases)

    @cached_property
    def multipliers(self) -> list[Multiplier]:
        return multipliers_of(self._netlist, self.folding)

    @property
    def products_in_logic(self) -> list[tuple[int, int]]:
        return products_in_logic(self._netlist)

    @property
    def latency_cycles(self) -> int:
        """It runs from the clock that takes a sample to the one that can take its result."""
        held_cycles = self.cycles_per_sample if self.plan.is_repeated else 0
        return held_cycles + self.handshake.latency_cycles(self._netlist.depth, self.folding.phases)

    @property
    def ready_meaning(self) -> str:
        """These sentences describe the input's ready in the datasheet."""
        held = " It is also low while the core still needs the last beat."
        return self.handshake.ready_meaning + (held if self.plan.is_repeated else "")

    def hardware(self, source: Stream, sink: Stream, side_ports: Mapping[str, Value]) -> Hardware:
        m, netlist, repeater = Module(), self._netlist, None
        gives, told = None, {side_port(name): port for name, port in side_ports.items()}
        if self.plan.is_repeated:
            repeater = Repeater(source, side_ports, self.plan.datapath, self.plan.turns)
            m.submodules.repeater = repeater.passage
            source, gives, told = repeater.slots, repeater.gives, repeater.told
        handshake = self.handshake(source, sink, netlist.depth, self.folding.phases, gives)
        m.submodules.handshake = handshake.front
        words = source.unpacked(self.interface.input.words)
        fields = [*words, *(told[name] for name in netlist.inputs[len(words) :])]
        stages = Stages(netlist, fields, handshake.controls, self.folding)
        for number, module in enumerate(stages.modules):
            m.submodules[f"stage_{number}"] = Passage(module, *self._heading(number))
        if handshake.phase is not None:
            units = stages.shared_units(handshake.phase)
            m.submodules.units = Passage(units, "Shared units: each phase, another operation")
        m.submodules.output = handshake.back(stages.results)
        return Hardware(m, handshake, repeater, netlist.outputs)

    def _heading(self, number: int) -> list[str]:
        return [f"Stage {number}"]
