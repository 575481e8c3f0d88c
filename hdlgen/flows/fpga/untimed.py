"""Worst-case delays for the cells that nextpnr does not time.

It takes every pin of an iCE40 DSP block for a register with no delay. On Gowin it drops every path
through a LUT that it added itself. Either way it can report several times the true clock rate.
"""

import re
from collections.abc import Mapping
from typing import Any

from hdlgen.flows.fpga.sdf import Pin, TimingGraph

Cells = Mapping[str, Mapping[str, Any]]

# The longest of each kind over all the block's modes in IceStorm's timings_up5k.txt, rounded up.
_THROUGH_MULTIPLIER_NS = 11.3
_THROUGH_ADDER_NS = 5.3
_SETUP_NS = 6.6
_FROM_OUTPUT_REGISTER_NS = 4.9
# IceStorm lacks some modes with inner registers, so this is a flip-flop and then the whole block.
_FROM_INNER_REGISTER_NS = 1.4 + _THROUGH_MULTIPLIER_NS


def add_untimed_cells(graph: TimingGraph, cells: Cells) -> bool:
    """Adds the delays that nextpnr leaves out, and returns whether there were any."""
    dsps = [name for name, cell in cells.items() if cell["type"] == "ICESTORM_DSP"]
    for name in dsps:
        _add_ice40_dsp(graph, name, cells[name])
    luts = [Pin(name, "F") for name, cell in cells.items() if cell["type"] == "LUT4"]
    untimed_luts = [output for output in luts if not graph.arcs[output]]
    if untimed_luts:
        slowest_ns = max(ns for output in luts for ns in graph.arcs[output].values())
        for output in untimed_luts:
            graph.arcs[output] = {Pin(output.cell, f"I{n}"): slowest_ns for n in range(4)}
    return bool(dsps or untimed_luts)


def _add_ice40_dsp(graph: TimingGraph, name: str, cell: Mapping[str, Any]) -> None:
    """Every input reaches every output, unless one of the block's registers is in the way."""
    mode = {key: int(value, 2) for key, value in cell["parameters"].items()}
    directions = cell["port_directions"]
    inputs = [Pin(name, pin) for pin in directions if directions[pin] == "input" and pin != "CLK"]
    outputs = [Pin(name, pin) for pin in directions if directions[pin] == "output"]
    registered = [pin for pin in outputs if _is_registered(pin.name, mode)]
    is_clocked = bool(registered) or any(value for key, value in mode.items() if "_REG" in key)

    for pin in [*inputs, *outputs]:
        graph.setups.pop(pin, None)
        graph.launches.pop(pin, None)
    if is_clocked:
        graph.setups |= dict.fromkeys(inputs, _SETUP_NS)
        graph.launches |= dict.fromkeys(outputs, _FROM_INNER_REGISTER_NS)
        graph.launches |= dict.fromkeys(registered, _FROM_OUTPUT_REGISTER_NS)
    through = {pin: ns for pin in inputs if (ns := _through_ns(pin.name, mode)) is not None}
    graph.arcs |= {pin: through for pin in outputs if pin not in registered}


def _is_registered(output: str, mode: Mapping[str, int]) -> bool:
    bus, _, bit = output.partition("_")
    return bus == "O" and mode["BOTOUTPUT_SELECT" if int(bit) < 16 else "TOPOUTPUT_SELECT"] == 1


def _through_ns(input: str, mode: Mapping[str, int]) -> float | None:
    """Returns the delay from `input` to an unregistered output, or None if a register stops it."""
    bus = input.partition("_")[0]
    controls_a_register = re.search("CE|HOLD|RST", bus)
    if controls_a_register or mode.get(f"{bus}_REG"):
        return None
    if bus not in ("A", "B"):
        return _THROUGH_ADDER_NS
    is_pipelined = mode["PIPELINE_16x16_MULT_REG1"] or mode["PIPELINE_16x16_MULT_REG2"]
    return None if is_pipelined else _THROUGH_MULTIPLIER_NS
