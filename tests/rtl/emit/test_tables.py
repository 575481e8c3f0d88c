"""Coefficient tables in iCE40 block RAM, where Yosys 0.71 corrupts any that leave columns spare."""

import json
import random

import pytest
from amaranth import Module, Signal, signed

import hdlgen
from hdlgen.flows.fpga.yosys import run_yosys
from hdlgen.rtl.netlist.operations import Storage
from hdlgen.rtl.stages.shared import read_port
from hdlgen.rtl.stages.table_padding import padded_table
from tests.rtl.emit.comparison import write_module


def block_rams(verilog):
    """By name, as a user's own plain `synth_ice40` leaves them."""
    script = [f"read_verilog {verilog.name}", "synth_ice40 -json netlist.json"]
    run_yosys(script, verilog.parent, lambda _: None)
    modules = json.loads((verilog.parent / "netlist.json").read_text())["modules"]
    cells = modules[verilog.stem]["cells"]
    return {name: cell for name, cell in cells.items() if cell["type"] == "SB_RAM40_4K"}


def contents(block):
    return "".join(bits for name, bits in block["parameters"].items() if name.startswith("INIT_"))


def positive_words(depth, width):
    """Their sign bit never varies."""
    rng = random.Random(depth)
    return [rng.getrandbits(width - 1) for _ in range(depth)]


@pytest.mark.parametrize(
    ("depth", "width", "padded_width"),
    [(64, 20, 20), (128, 20, 33), (256, 16, 17), (256, 17, 17), (512, 20, 25), (2048, 20, 21)],
)
def test_the_bits_that_vary_fill_whole_blocks(depth, width, padded_width):
    words = positive_words(depth, width)
    padded, new_width = padded_table(words, width, depth)
    assert new_width == padded_width
    assert [word % 2**width for word in padded] == words
    assert all(len({word >> bit & 1 for word in padded}) == 2 for bit in range(width, new_width))


@pytest.mark.fpga
@pytest.mark.parametrize(("depth", "width"), [(256, 32), (512, 12), (1024, 18), (4096, 6)])
def test_no_bit_of_a_tables_blocks_is_undefined(tmp_path, depth, width):
    m, table = Module(), Storage("rom", depth, positive_words(depth, width))
    address, enable = Signal(range(depth), name="address"), Signal(name="enable")
    word = read_port(m, "word", table, signed(width), None, address, enable)
    (verilog := tmp_path / "top.v").write_text(
        write_module("top", m, [[address, enable, word]], [])
    )
    blocks = block_rams(verilog).values()
    assert len(blocks) == -(-depth * (width - 1) // 4096)
    assert set("".join(map(contents, blocks))) == {"0", "1"}


@pytest.mark.fpga
def test_the_ice40_netlist_has_its_table_in_block_ram_and_passes_the_bench(generate):
    core = generate(max_delay=4, order=1, width=10, delay_bits=8)
    assert any("1" in contents(block) for block in block_rams(core.verilog).values())
    result = hdlgen.simulate(core.folder, netlist="ice40-hx8k")
    assert (result.failure, result.mismatches) == (None, 0)
