"""A static timing analysis of the delays that nextpnr writes as SDF."""

import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from hdlgen.errors import ToolError

_CLOCK_PIN = re.compile("[RW]?CLK[AB]?")
_SLOWEST_PS = r"\(\d+:\d+:(\d+)\)"
_WIRE = re.compile(rf"\(INTERCONNECT (\S+)/(\S+) (\S+)/(\S+) {_SLOWEST_PS}")
_ARC = re.compile(rf"\(IOPATH (\S+) (\S+) {_SLOWEST_PS}")
_SETUP = re.compile(rf"\(SETUPHOLD \(posedge (\S+)\) \(\w+ \S+\) {_SLOWEST_PS}")
_CELL = re.compile(r"\(INSTANCE (\S+)\)(.*?)(?=\(CELLTYPE|\Z)", re.DOTALL)


class Pin(NamedTuple):
    cell: str
    name: str


class Route(NamedTuple):
    """This path leads from a register as far as some cell."""

    total_ns: float
    routing_ns: float
    start: str
    end: str

    def to(self, pin: Pin, *, logic_ns: float = 0, routing_ns: float = 0) -> "Route":
        total_ns = self.total_ns + logic_ns + routing_ns
        return Route(total_ns, self.routing_ns + routing_ns, self.start, pin.cell)


class TimingGraph:
    """Delays are in nanoseconds. All registers are taken to share a clock, with no skew."""

    def __init__(self, sdf: str) -> None:
        self.launches: dict[Pin, float] = {}
        self.setups: dict[Pin, float] = {}
        self.wires: dict[Pin, dict[Pin, float]] = defaultdict(dict)
        """This gives the delay of each wire, by load and then by driver."""
        self.arcs: dict[Pin, dict[Pin, float]] = defaultdict(dict)
        """This gives the delay through each cell, by output and then by input."""

        text = re.sub(r"\\(.)", r"\1", sdf)
        for driver, output, load, input, ps in _WIRE.findall(text):
            self.wires[Pin(load, input)][Pin(driver, output)] = int(ps) / 1000
        for cell, delays in _CELL.findall(text):
            for input, output, ps in _ARC.findall(delays):
                if _CLOCK_PIN.fullmatch(input):
                    self.launches[Pin(cell, output)] = int(ps) / 1000
                else:
                    self.arcs[Pin(cell, output)][Pin(cell, input)] = int(ps) / 1000
            for input, ps in _SETUP.findall(delays):
                self.setups[Pin(cell, input)] = int(ps) / 1000

    def longest_route(self) -> Route:
        """Returns the slowest path from one register to another, setup time included."""
        sources = {pin: [*self.wires[pin], *self.arcs[pin]] for pin in [*self.wires, *self.arcs]}
        try:
            order = list(TopologicalSorter(sources).static_order())
        except CycleError:
            raise ToolError("the design has a combinational loop, so it cannot be timed") from None
        latest = {pin: Route(ns, 0, pin.cell, pin.cell) for pin, ns in self.launches.items()}
        for pin in order:
            wires, arcs = self.wires[pin].items(), self.arcs[pin].items()
            routes = [latest[pin]] if pin in latest else []
            routes += [latest[at].to(pin, routing_ns=ns) for at, ns in wires if at in latest]
            routes += [latest[at].to(pin, logic_ns=ns) for at, ns in arcs if at in latest]
            if routes:
                latest[pin] = max(routes)
        ends = self.setups.items()
        return max(latest[pin].to(pin, logic_ns=ns) for pin, ns in ends if pin in latest)
