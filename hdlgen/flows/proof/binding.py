"""Puts the monitor inside a copy of the core's module, where it can see signals and RAMs."""

import re

from hdlgen.errors import ToolError
from hdlgen.manifest.proof_plan import ProofPlan

INSTANCE = "proof$monitor"
"""The monitor's name in the core. The dollar keeps it apart from the core's own names."""

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.DOTALL)


class ObstacleError(ToolError):
    """The Verilog is not of a kind that the properties can be proven on."""


def with_monitor(verilog: str, name: str, plan: ProofPlan) -> str:
    """Returns the Verilog with the monitor. Every line keeps its number, for Yosys's messages."""
    code = _COMMENT_OR_STRING.sub(lambda match: " " * len(match[0]), verilog)
    module = re.search(rf"\bmodule\s+{name}\b.*?(?=\bendmodule\b)", code, re.DOTALL)
    if module is None:
        raise ObstacleError(f"{name}.v has no module {name}")
    # Yosys would take an unknown RAM for a new wire.
    words = set(re.findall(r"[\w$]+", module[0]))
    for signal in [*plan.inputs.values(), *(tap.ram for tap in plan.ram_taps)]:
        if signal not in words:
            raise ObstacleError(
                f"{name}.v has no signal `{signal}`; if it was renamed, give it its old name again"
            )
    connections, wires = dict(plan.inputs), {}
    for tap in plan.ram_taps:
        address = f"proof${tap.address}"
        wires[address] = f"wire [{tap.address_bits - 1}:0] {address}; "
        connections |= {tap.address: address, tap.word: f"{tap.ram}[{address}]"}
    ports = ", ".join(f".{port}({signal})" for port, signal in connections.items())
    instance = f"{''.join(wires.values())}{plan.module} {INSTANCE} ({ports}); "
    return verilog[: module.end()] + instance + verilog[module.end() :]
