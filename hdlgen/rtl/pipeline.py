"""The whole core between two streams."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from amaranth import Module, Value

from hdlgen.beat import Interface
from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.nodes import Product
from hdlgen.planning.core import Core
from hdlgen.planning.hardware_options import HardwareOptions
from hdlgen.planning.line_layout import Sharing
from hdlgen.rtl.annotations import Passage
from hdlgen.rtl.control import Stream
from hdlgen.rtl.dsp.multipliers import Multiplier, multipliers_of, products_in_logic
from hdlgen.rtl.folding import Folding, fold
from hdlgen.rtl.handshakes.free_running import FreeRunning
from hdlgen.rtl.handshakes.handshake import Handshake
from hdlgen.rtl.handshakes.lockstep import Lockstep
from hdlgen.rtl.lowering import lower
from hdlgen.rtl.netlist import Netlist
from hdlgen.rtl.products import with_split_products
from hdlgen.rtl.repeater import Repeater
from hdlgen.rtl.schedule import longest_path, pipelined
from hdlgen.rtl.slot import side_port
from hdlgen.rtl.stages import Stages
from hdlgen.spec import Multipliers, Optimize


class Hardware(NamedTuple):
    """A core's design, and the parts of it that a proof reads."""

    design: Module
    handshake: Handshake
    repeater: Repeater | None
    result_wires: Sequence[str]
    """Where the arithmetic ends. A proof cuts it off there."""


@dataclass(frozen=True)
class Pipeline:
    core: Core
    stand_in: Datapath | None = None
    """If given, this is built in place of the core's own data path."""

    @property
    def datapath(self) -> Datapath:
        return self.stand_in or self.core.datapath

    @property
    def interface(self) -> Interface:
        return Interface.of(self.datapath, self.core.spec.lanes)

    @property
    def _is_for_speed(self) -> bool:
        return HardwareOptions.of(self.core.spec).goal is Optimize.SPEED

    @property
    def handshake(self) -> type[Handshake]:
        return FreeRunning if self._is_for_speed else Lockstep

    @property
    def sharing(self) -> Sharing:
        return Sharing.of(self.datapath, self.core.spec.cycles_per_sample)

    @property
    def _most_phases(self) -> int:
        """An accumulator spends the spare clocks on turns."""
        return 1 if self.datapath.graph.is_accumulated else self.core.spec.cycles_per_sample

    @property
    def cycles_per_sample(self) -> int:
        """That it takes, which may be fewer than it was given."""
        return self.sharing.turns * self.folding.phases

    @cached_property
    def _by_section(self) -> Netlist:
        """With a stage for each section."""
        spec = self.core.spec
        netlist = lower(self.datapath, spec, stepwise_output=self._is_for_speed)
        if self._most_phases > 1:
            return netlist  # A shared multiplier takes its products whole.
        is_isolated = HardwareOptions.of(spec).isolates_dsp_blocks(self.datapath.graph)
        return with_split_products(netlist, Multipliers(spec.multipliers), is_isolated=is_isolated)

    @cached_property
    def _netlist(self) -> Netlist:
        adders_per_stage = HardwareOptions.of(self.core.spec).adders_per_stage(self.datapath.graph)
        netlist = self._by_section
        return netlist if adders_per_stage is None else pipelined(netlist, adders_per_stage)

    @cached_property
    def folding(self) -> Folding:
        return fold(self._netlist, self._most_phases)

    @cached_property
    def multipliers(self) -> list[Multiplier]:
        return multipliers_of(self._netlist, self.folding)

    @property
    def products_in_logic(self) -> list[tuple[int, int]]:
        return products_in_logic(self._netlist)

    @property
    def latency_cycles(self) -> int:
        """From the clock that takes a sample to the one that can take its result."""
        held_cycles = self.cycles_per_sample if self.datapath.is_repeated else 0
        return held_cycles + self.handshake.latency_cycles(self._netlist.depth, self.folding.phases)

    @property
    def ready_meaning(self) -> str:
        """For the datasheet."""
        held = " It is also low while the core still needs the last beat."
        return self.handshake.ready_meaning + held * self.datapath.is_repeated

    @property
    def warnings(self) -> list[str]:
        """The core's own, and what holds back a core that was meant to be fast."""
        multipliers, adders = longest_path(self._netlist)
        if not self._is_for_speed or multipliers + adders <= 1:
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

    def hardware(self, source: Stream, sink: Stream, side_ports: Mapping[str, Value]) -> Hardware:
        m, netlist, repeater = Module(), self._netlist, None
        gives, told = None, {side_port(name): port for name, port in side_ports.items()}
        if self.datapath.is_repeated:
            repeater = Repeater(source, side_ports, self.datapath, self.sharing.turns)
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
        """With the equations of each section that begins in this stage."""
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
        """Shifts and adds do not show them."""
        graph = self.core.sized.realisation.quantized_graph
        for name, node in graph.nodes.items():
            if type(node) is Product and graph.sections[name] == part:
                value = graph.coefficients[node.coefficient]
                yield f"{node.coefficient.removeprefix(f's{part}_')} = {value} = {float(value):.9g}"
