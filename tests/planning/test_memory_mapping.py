"""The predicted block RAMs of bare memories, against those that Yosys takes."""

import json
import random
import re

import pytest

from hdlgen.chips import CHIPS
from hdlgen.flows.fpga.devices import DEVICES
from hdlgen.flows.fpga.yosys import run_yosys
from hdlgen.planning.memory_mapping import Fabric, MemoryShape, mapped
from hdlgen.progress import no_progress

# There is one device of each family.
DEVICE_NAMES = ["ice40-hx8k", "ecp5-25k", "gw1nr-9", "xc7", "xcup"]
MEMORIES = 8


def verilog(name, memory, fabric, dice):
    depth, width = memory.depth, memory.width
    ports = f"input clk, en, we, input [{(depth - 1).bit_length() - 1}:0] from, to"
    style = f'(* ram_style = "{fabric}" *)' if fabric else ""
    style += "(* no_rw_check *)" if memory.ignores_collisions else ""
    body = f"{style} reg [{width - 1}:0] words [0:{depth - 1}];"
    body += "always @(posedge clk) begin if (we) words[to] <= d; if (en) q <= words[from]; end"
    if memory.is_table:
        entries = " ".join(f"{n}: q <= {width}'d{dice.getrandbits(width)};" for n in range(depth))
        body = f"always @(posedge clk) if (en) case (from) {entries} endcase"
    words = f"input [{width - 1}:0] d, output reg [{width - 1}:0] q = 0"
    return f"(* keep *) module {name} ({ports}, {words}); {body} endmodule\n"


def random_memory(dice):
    if dice.random() < 0.2:
        return MemoryShape(2 ** dice.randint(5, 9), dice.randint(4, 40), is_table=True), None
    depth = round(2 ** dice.uniform(3, dice.choice([8, 12])))
    memory = MemoryShape(depth, dice.randint(2, 44), ignores_collisions=dice.random() < 0.5)
    return memory, Fabric.BLOCKS if dice.random() < 0.1 else None


@pytest.mark.fpga
@pytest.mark.parametrize("name", DEVICE_NAMES)
def test_the_blocks_are_those_that_yosys_takes(tmp_path, name):
    dice, family = random.Random(name), DEVICES[name].family
    memories = {f"memory{n}": random_memory(dice) for n in range(MEMORIES)}
    modules = "".join(verilog(module, *memory, dice) for module, memory in memories.items())
    cells = "".join(f"(* keep, keep_hierarchy *) {module} a_{module} ();" for module in memories)
    (tmp_path / "top.v").write_text(f"{modules} module top; {cells} endmodule")
    script = [
        "read_verilog top.v",
        f"{family.synthesis} -top top -run :map_ffram",
        "tee -q -o cells.json stat -json",
    ]
    run_yosys(script, tmp_path, no_progress)
    found = json.loads((tmp_path / "cells.json").read_text())["modules"]
    wrong = []
    for module, memory in memories.items():
        counts = found[f"\\{module}"]["num_cells_by_type"]
        rams = sum(count for cell, count in counts.items() if re.fullmatch(family.rams, cell))
        if (predicted := mapped(CHIPS[name], *memory).rams) != rams:
            wrong.append((memory, predicted, rams))
    assert wrong == []


def test_a_style_overrules_the_price():
    small = MemoryShape(depth=16, width=8)
    assert mapped(CHIPS["xc7"], small).rams == 0
    assert mapped(CHIPS["xc7"], small, Fabric.BLOCKS).rams == 1
