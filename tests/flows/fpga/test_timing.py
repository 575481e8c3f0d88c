"""Timing through the cells that nextpnr leaves out, on graphs small enough to add up by hand."""

import pytest

from hdlgen.errors import ToolError
from hdlgen.flows.fpga.timing import CriticalPath, timing_of

UNREGISTERED = dict.fromkeys(
    [
        *("A_REG", "B_REG", "C_REG", "PIPELINE_16x16_MULT_REG1", "PIPELINE_16x16_MULT_REG2"),
        *("TOPOUTPUT_SELECT", "BOTOUTPUT_SELECT"),
    ],
    "0",
)
DSP_PINS = {"CLK": "input", "A_0": "input", "C_0": "input", "O_0": "output", "O_16": "output"}


def ps(value):
    return f"(1:1:{value}) (1:1:{value})"


def setup(pin, value):
    return f"(SETUPHOLD (posedge {pin}) (posedge CLK) {ps(value)})"


def timed(wires, **cells):
    """Every wire takes 2 ns. A register has 1 ns to its output and 0.5 ns of setup."""
    insides = {
        "DFF": f"(IOPATH CLK Q {ps(1000)}) {setup('D', 500)}",
        "ICESTORM_DSP": f"(IOPATH CLK O_0 {ps(100)}) {setup('A_0', 100)}",
    }
    cells = {"first": {"type": "DFF"}, "second": {"type": "DFF"}} | cells
    sdf = [f"(INTERCONNECT {wire} {ps(2000)})" for wire in wires]
    for name, cell in cells.items():
        delays = cell.get("sdf", insides.get(cell["type"], ""))
        sdf.append(f'(CELL (CELLTYPE "{cell["type"]}") (INSTANCE {name}) {delays})')
    top = {"cells": {name: cell | {"connections": {}} for name, cell in cells.items()}}
    return timing_of({"modules": {"top": top | {"netnames": {}}}}, {}, "\n".join(sdf))


def dsp(**mode):
    return {"type": "ICESTORM_DSP", "parameters": UNREGISTERED | mode, "port_directions": DSP_PINS}


def test_a_path_runs_through_a_chain_of_unregistered_blocks():
    timing = timed(["first/Q a/A_0", "a/O_0 b/C_0", "b/O_16 second/D"], a=dsp(), b=dsp())
    assert timing.critical_path == CriticalPath("first", "second", 1 + 11.3 + 5.3 + 0.5, 6)
    assert (timing.fmax_mhz, timing.is_bound) == (round(1000 / 24.1, 2), True)


@pytest.mark.parametrize(
    ("mode", "start", "end", "logic_ns"),
    [
        ({"A_REG": "1"}, "a", "second", 12.7 + 0.5),
        ({"PIPELINE_16x16_MULT_REG2": "1"}, "a", "second", 12.7 + 0.5),
        ({"BOTOUTPUT_SELECT": "01"}, "first", "a", 1 + 6.6),
    ],
)
def test_a_register_inside_a_block_cuts_the_path(mode, start, end, logic_ns):
    timing = timed(["first/Q a/A_0", "a/O_0 second/D"], a=dsp(**mode))
    assert timing.critical_path == CriticalPath(start, end, pytest.approx(logic_ns), 2)


def test_a_register_on_one_half_of_the_output_leaves_the_other_half_timed():
    timing = timed(["first/Q a/A_0", "a/O_16 second/D"], a=dsp(BOTOUTPUT_SELECT="01"))
    assert timing.critical_path == CriticalPath("first", "second", 1 + 11.3 + 0.5, 4)


def test_a_lut_with_no_delays_is_as_slow_as_the_slowest_that_has_them():
    known = {"type": "LUT4", "sdf": f"(IOPATH I0 F {ps(700)}) (IOPATH I1 F {ps(900)})"}
    wires = ["first/Q known/I0", "known/F added/I3", "added/F second/D"]
    timing = timed(wires, known=known, added={"type": "LUT4"})
    assert timing.critical_path == CriticalPath("first", "second", pytest.approx(3.1), 6)


def test_a_combinational_loop_is_refused():
    with pytest.raises(ToolError, match="combinational loop"):
        timed(["first/Q a/A_0", "a/O_0 a/C_0"], a=dsp())
