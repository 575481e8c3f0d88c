"""One block of a core between two streams, built from its hardware plan and from nothing else."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from amaranth import Module, Value

from hdlgen.planning.hardware_plan import MOST_ACCUMULATOR_STAGES, Flow, HardwarePlan, Sharing
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.handshakes.control import ALWAYS, Stream, all_of
from hdlgen.rtl.handshakes.free_running import FreeRunning
from hdlgen.rtl.handshakes.handshake import Handshake
from hdlgen.rtl.handshakes.lockstep import Lockstep
from hdlgen.rtl.handshakes.repeater import Repeater
from hdlgen.rtl.lowering.datapath import lower
from hdlgen.rtl.lowering.saturation import SATURATED
from hdlgen.rtl.lowering.slot import CARRIED, ENDS_ROW, IS_NEW, TURN, side_port
from hdlgen.rtl.netlist.folding import Folding, fold, with_remainder_in_logic
from hdlgen.rtl.netlist.operations import Kind, Netlist
from hdlgen.rtl.netlist.products import with_rows_apart, with_split_products
from hdlgen.rtl.netlist.schedule import pipelined
from hdlgen.rtl.netlist.tables import with_cut_tables
from hdlgen.rtl.stages.registers import Stages
from hdlgen.spec import Multipliers

_HANDSHAKES: dict[Flow, type[Handshake]] = {Flow.LOCKSTEP: Lockstep, Flow.FREE_RUNNING: FreeRunning}


class Hardware(NamedTuple):
    """This is a block's design, with the parts of it that a proof reads."""

    design: Module
    source: Stream
    sink: Stream
    handshake: Handshake
    repeater: Repeater | None
    result_wires: Sequence[str]
    """The arithmetic ends in these wires. A proof cuts it off there."""


class Pipeline:
    def __init__(self, plan: HardwarePlan) -> None:
        self.plan, self.handshake = plan, _HANDSHAKES[plan.flow]

    @property
    def purpose(self) -> str:
        """In a chain, this heads the block's part of the HDL."""
        return ""

    @property
    def cycles_per_sample(self) -> int:
        """These are the clocks that it takes, which may be fewer than it was given."""
        return self._sharing.clocks

    @property
    def _sharing(self) -> Sharing:
        """This is the plan's, less the turns that folding had no use for."""
        return self.plan.beat_sharing.folded(self.folding.turns)

    @cached_property
    def _by_section(self) -> Netlist:
        """This netlist has a stage for each section."""
        plan, netlist = self.plan, with_cut_tables(lower(self.plan), self.plan.chip)
        if plan.sharing.turns > 1 and not plan.sharing.accumulates:
            return netlist  # A shared multiplier takes its products whole.
        netlist = with_split_products(netlist, plan)
        if plan.multipliers is Multipliers.AUTO:
            return with_remainder_in_logic(netlist, plan.sharing.clocks_per_stage)
        return netlist

    @cached_property
    def _netlist(self) -> Netlist:
        netlist, adders = self._by_section, self.plan.adders_per_stage
        if self.plan.pipelines_logic_products:
            netlist = with_rows_apart(netlist)
        return netlist if adders is None else pipelined(netlist, adders)

    @cached_property
    def folding(self) -> Folding:
        return fold(self._netlist, self.plan.sharing.clocks_per_stage)

    @property
    def products_in_logic(self) -> list[tuple[int, int]]:
        """Each product that is written as rows of adders has its widths here, the wider first."""
        operations = self._by_section.operations
        return [
            (operations[wide.name].shape.width, operations[narrow.name].shape.width)
            for op in operations.values()
            if op.factors and op.kind is not Kind.MULTIPLY
            for narrow, wide in [op.factors]
        ]

    @property
    def saturation_flags(self) -> int:
        """Its output carries this many bits, each for a sample that can be saturated."""
        flags = self._by_section.operations.get(SATURATED)
        return flags.shape.width if flags else 0

    @property
    def latency_cycles(self) -> int:
        """It runs from the clock that takes a sample to the one that can take its result."""
        held_cycles = self.cycles_per_sample if self.plan.is_repeated else 0
        return held_cycles + self.handshake.latency_cycles(self._netlist.depth, self._sharing)

    @property
    def ready_meaning(self) -> str:
        """These sentences describe the input's ready in the datasheet."""
        held = " It is also low while the core still needs the last beat."
        return self.handshake.ready_meaning + (held if self.plan.is_repeated else "")

    def hardware(
        self,
        source: Stream,
        sink: Stream,
        side_ports: Mapping[str, Value],
        *,
        is_first: bool = True,
    ) -> Hardware:
        """Behind another block, a folded one takes a beat as soon as it has room to hold it."""
        m, netlist, repeater = Module(), self._netlist, None
        slots, gives = source, ALWAYS
        told = {side_port(name): port for name, port in side_ports.items()}
        if self.plan.is_repeated:
            is_eager = not is_first and self.folding.turns > 1
            repeater = Repeater(source, side_ports, self.plan, is_eager=is_eager)
            m.submodules.repeater = repeater.passage
            slots, gives, told = repeater.slots, repeater.gives, repeater.told
        handshake = self.handshake(slots, sink, netlist.depth, self._sharing, gives)
        m.submodules.handshake = handshake.front
        trip = handshake.trip
        if self._sharing.trips > 1:  # A sample is stored once, however many trips it makes.
            told[TURN] = trip.count
            told[IS_NEW] = all_of(trip.count == 0, told[IS_NEW])
            told[ENDS_ROW] = all_of(trip.is_last, told[ENDS_ROW])
        words = slots.unpacked(self.plan.interface.input.words)
        fields = [*words, *(told[name] for name in netlist.inputs[len(words) :])]
        stages = Stages(netlist, fields, handshake.controls, self.folding)
        for number, module in enumerate(stages.modules):
            m.submodules[f"stage_{number}"] = Passage(module, *self._heading(number))
        if self.folding.turns > 1:
            units = stages.shared_units(handshake.turn.count)
            m.submodules.units = Passage(units, "Shared units: each turn, another operation")
        results = list(stages.results)
        if self.plan.holds_carried:
            assert netlist.depth <= MOST_ACCUMULATOR_STAGES, "or the next slot would overwrite it"
            results.append(carried := signal(f"out_{CARRIED}", self.plan.carried_bits, reset=False))
            with m.If(slots.valid & slots.ready):
                m.d.sync += carried.eq(told[side_port(CARRIED)])
        m.submodules.output = handshake.back(results)
        return Hardware(m, source, sink, handshake, repeater, netlist.outputs)

    def _heading(self, number: int) -> list[str]:
        return [f"Stage {number}"]
