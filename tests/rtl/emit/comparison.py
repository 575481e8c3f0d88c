"""Runs designs in Amaranth's own simulator, and their HDL in Icarus or GHDL, on the same inputs."""

import random
from dataclasses import dataclass, field
from functools import cached_property, partial

from amaranth import ClockDomain, Module, Signal
from amaranth.sim import Simulator

from hdlgen.rtl.emit import write_circuit
from hdlgen.rtl.emit.emulator import Emulator
from hdlgen.rtl.emit.reader import read_design
from hdlgen.spec.choices import Language
from tests.rtl.emit.benches import ghdl_netlist, ghdl_output, icarus_output

CLOCKS = 32

FILLING_CLOCKS = 8
"""For this long an input named `filling` is high, and one named `count` counts from zero."""


@dataclass
class Design:
    name: str
    module: Module
    inputs: list[Signal]
    outputs: list[Signal]
    _texts: dict[Language, str] = field(default_factory=dict)

    @property
    def ports(self):
        return [self.inputs, self.outputs]

    def text(self, language):
        if language not in self._texts:
            self._texts[language] = write_module(
                self.name, self.module, self.ports, [], None, language
            )
        return self._texts[language]

    @cached_property
    def expected_rows(self):
        return _in_amaranth(self, _stimulus(self))


def disagreements(designs, language, folder):
    """The names of the designs whose text in that language behaves differently."""
    texts = [design.text(language) for design in designs]
    simulated = ghdl_output if language is Language.VHDL else icarus_output
    return _disagreeing(designs, texts, simulated, folder)


def disagreements_after_synthesis(designs, folder):
    """Names the designs whose VHDL behaves differently once GHDL has synthesized it."""
    texts = [ghdl_netlist(design.name, design.text(Language.VHDL), folder) for design in designs]
    return _disagreeing(designs, texts, partial(ghdl_output, are_netlists=True), folder)


def emulated_rows(design):
    """Gives the outputs of hdlgen's own emulator, in the form of `expected_rows`."""
    circuit = read_design(design.name, design.module, design.ports).circuit
    inputs, outputs = ([port.name for port in ports] for ports in design.ports)
    clocks = Emulator(circuit, [circuit.reset.name, *inputs], outputs).start()
    return [
        [f"{word:0{len(port)}b}" for port, word in zip(design.outputs, seen, strict=True)]
        for seen in map(clocks.send, _stimulus(design))
    ]


def _disagreeing(designs, texts, simulated, folder):
    seen = {design.name: [] for design in designs}
    for line in simulated(designs, texts, list(map(_stimulus, designs)), folder).splitlines():
        name, *words = line.split()
        seen[name].append(words)
    return [design.name for design in designs if seen[design.name] != design.expected_rows]


def _stimulus(design):
    """For each clock, the reset and each input. The first clock has no reset."""
    rng = random.Random(design.name)

    def word(port, clock):
        scripted = {"filling": int(clock < FILLING_CLOCKS), "count": clock % FILLING_CLOCKS}
        return scripted.get(port.name, rng.getrandbits(len(port)))

    return [
        [int(clock > 0 and rng.random() < 0.1), *(word(port, clock) for port in design.inputs)]
        for clock in range(CLOCKS)
    ]


def _in_amaranth(design, stimulus):
    top, rows = Module(), []
    top.domains.sync = sync = ClockDomain()
    top.submodules.design = design.module

    async def bench(context):
        for words in stimulus:
            for port, word in zip([sync.rst, *design.inputs], words, strict=True):
                context.set(port, word)
            rows.append([f"{context.get(p) % 2 ** len(p):0{len(p)}b}" for p in design.outputs])
            context.set(sync.clk, 1)
            context.set(sync.clk, 0)

    simulator = Simulator(top)
    simulator.add_testbench(bench)
    simulator.run()
    return rows


def write_module(name, design, port_groups, header, port_attributes=None, language="verilog"):
    circuit = read_design(name, design, port_groups).circuit
    return write_circuit(circuit, header, port_attributes, Language(language))
