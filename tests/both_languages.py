"""Holds a core's VHDL to its Verilog."""

import random
import re
import subprocess

from amaranth import Signal

from hdlgen.manifest.stored import load
from hdlgen.ports import CLOCK, INPUT_STREAM, OUTPUT_STREAM, RESET, Direction
from tests.rtl.emit.benches import ghdl_output, icarus_output
from tests.rtl.emit.comparison import Design

_BEATS = 200
# GHDL makes plain logic of a table with no more bits than this in all.
_LOGIC_BITS = 32
_HANDSHAKES = (INPUT_STREAM.valid, OUTPUT_STREAM.ready)


def assert_vhdl_matches(core):
    """By both standards: the same bits in every clock, and the same memories after synthesis."""
    _assert_same_in_every_clock(core)
    for standard in ("93", "08"):
        assert _synthesized_memories(core, standard) == _memories_in_the_verilog(core)


def _assert_same_in_every_clock(core):
    """On random inputs with gaps, stalls and a reset, until well after the line has filled."""
    stored = load(core.folder)
    ports = [port for port in stored.interface.all_ports if port.name not in (CLOCK, RESET)]
    inputs, outputs = (
        [Signal(port.width, name=port.name) for port in ports if port.direction is direction]
        for direction in (Direction.INPUT, Direction.OUTPUT)
    )
    clocks = (stored.beats_to_fill + _BEATS) * 2 * stored.cycles_per_sample + stored.latency_cycles
    rng = random.Random(0)

    def word(port):
        return int(rng.random() < 0.85) if port.name in _HANDSHAKES else rng.getrandbits(len(port))

    stimulus = [[int(clock in (0, clocks // 5)), *map(word, inputs)] for clock in range(clocks)]
    designs = [Design(core.name, None, inputs, outputs)]
    verilog = icarus_output(designs, [core.verilog.read_text()], [stimulus], core.folder)
    vhdl = ghdl_output(designs, [core.vhdl.read_text()], [stimulus], core.folder)
    assert vhdl.splitlines() == verilog.splitlines()
    assert len(set(vhdl.splitlines())) > 8, "the core hardly moved"


def _synthesized_memories(core, standard):
    """The kind, width and depth of each. GHDL must have nothing else to say."""
    command = ["ghdl", "--synth", f"--std={standard}", core.vhdl.name, "-e", core.name]
    run = subprocess.run(command, cwd=core.folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "warning" not in run.stderr
    found = re.findall(r"found (RAM|ROM) \S+ width: (\d+) bits, depth: (\d+)", run.stderr)
    return sorted((kind, int(width), int(depth)) for kind, width, depth in found)


def _memories_in_the_verilog(core):
    text = core.verilog.read_text()
    rams = re.findall(r"reg \[(\d+):0\] \w+ \[0:(\d+)\];", text)
    roms = re.findall(r"// \w+: \d+ words\n.*\n.*\n((?:.* <= \d+'h.*\n)+)", text)
    words = [re.findall(r"<= (\d+)'h(\w+)", rom) for rom in roms]
    # A table whose words are all the same is a constant.
    tables = [("ROM", int(own[0][0]), len(own)) for own in words if len(set(own)) > 1]
    return sorted(
        [("RAM", int(top) + 1, int(last) + 1) for top, last in rams]
        + [(kind, width, depth) for kind, width, depth in tables if width * depth > _LOGIC_BITS]
    )
