"""The clock rate and the critical path of a routed design."""

import re
from dataclasses import dataclass

from hdlgen.errors import ToolError
from hdlgen.flows.fpga.sdf import Route, TimingGraph
from hdlgen.flows.fpga.untimed import add_untimed_cells
from hdlgen.manifest import Json


@dataclass(frozen=True)
class CriticalPath:
    start: str
    end: str
    logic_ns: float
    """This is the time spent in logic, including the registers at both ends."""
    routing_ns: float

    def __str__(self) -> str:
        return (
            f"{self.start} to {self.end}: "
            f"{self.logic_ns:.1f} ns of logic, {self.routing_ns:.1f} ns of routing"
        )


@dataclass(frozen=True)
class Timing:
    fmax_mhz: float
    is_bound: bool
    """If this is set, worst-case delays stand in for cells that nextpnr does not time."""
    critical_path: CriticalPath


def timing_of(routed: Json, report: Json, sdf: str) -> Timing:
    """Reads the three files that nextpnr writes. Its own figure stands if it timed every cell."""
    (top,) = routed["modules"].values()
    graph = TimingGraph(sdf)
    is_bound = add_untimed_cells(graph, top["cells"])
    route = graph.longest_route() if is_bound else _reported_route(report)
    path = CriticalPath(
        start=_register_name(top, route.start),
        end=_register_name(top, route.end),
        logic_ns=round(route.total_ns - route.routing_ns, 2),
        routing_ns=round(route.routing_ns, 2),
    )
    return Timing(round(1000 / route.total_ns, 2), is_bound, path)


def _reported_route(report: Json) -> Route:
    """Returns the critical path of the slowest clock."""
    rates = {name: clock["achieved"] for name, clock in report["fmax"].items()}
    if not rates:
        raise ToolError("nextpnr found no path from one register to another")
    clock = min(rates, key=rates.__getitem__)
    paths = {(path["from"], path["to"]): path["path"] for path in report["critical_paths"]}
    hops = paths[f"posedge {clock}", f"posedge {clock}"]
    return Route(
        total_ns=1000 / rates[clock],
        routing_ns=sum(hop["delay"] for hop in hops if hop["type"] == "routing"),
        start=next(hop["to"]["cell"] for hop in hops if hop["type"] == "clk-to-q"),
        end=hops[-1]["to"]["cell"],
    )


def _register_name(top: Json, cell: str) -> str:
    """Returns the name of the signal that a register drives, or that of a RAM or a DSP block."""
    connections = top["cells"][cell]["connections"]
    output = connections.get("Q") or connections.get("O")
    nets = (name for name, net in top["netnames"].items() if net["bits"] == output)
    name = next((net for net in nets if "$" not in net), cell)
    # Yosys names a cell after a nearby signal and the types of the cells on the way to it.
    return re.split("_[A-Z]{2}", name)[0]
