"""The costs that a core states for its device, against those that Yosys finds."""

import json
import re

import pytest

from hdlgen.flows.fpga.devices import DEVICES
from hdlgen.flows.fpga.netlist import synthesized
from hdlgen.flows.fpga.yosys import run_yosys
from hdlgen.manifest.stored import load
from hdlgen.progress import no_progress

CORES = [
    {"max_delay": 1500, "method": "lagrange", "order": 1, "width": 24, "delay_bits": 9},
    {"delay": 700.3, "section": "MH2B", "width": 20},
    {"max_delay": 300, "order": 2, "channels": 3, "cycles_per_sample": 4, "width": 10},
]


@pytest.mark.fpga
@pytest.mark.parametrize("name", DEVICES)
def test_the_stated_blocks_are_those_that_yosys_takes(generate, tmp_path, name):
    device, script = DEVICES[name], []
    costs = []
    # Each device leaves out another of the cores, which saves a third of the time.
    left_out = CORES[list(DEVICES).index(name) % len(CORES)]
    for number, options in enumerate(each for each in CORES if each is not left_out):
        core = generate(**options, device=name)
        costs.append(core.manifest["cost"])
        (tmp_path / f"{number}.v").write_bytes(core.verilog.read_bytes())
        script += [
            f"read_verilog {number}.v",
            f"{device.family.synthesis} {device.synthesis_options} -top fd -run :map_ffram",
            f"opt_clean; tee -q -o {number}.json stat -json; design -reset",
        ]
    run_yosys(script, tmp_path, no_progress)
    for number, cost in enumerate(costs):
        module = json.loads((tmp_path / f"{number}.json").read_text())["modules"]["\\fd"]
        dsps, rams = (
            sum(n for cell, n in module["num_cells_by_type"].items() if re.fullmatch(kind, cell))
            for kind in (device.family.dsps, device.family.rams)
        )
        assert (cost["device"], cost["dsps"], cost["rams"]) == (name, dsps, rams)
    assert any(cost["rams"] for cost in costs)


@pytest.mark.fpga
def test_the_luts_are_roughly_those_of_synthesis(generate):
    core = generate(delay=2.3, section="MH2B", width=8, device="ice40-hx8k")
    stated = int(re.search(r"roughly (\d+) of", (core.folder / "README.md").read_text())[1])
    ports = load(core.folder).interface.all_ports
    with synthesized(core.verilog, "fd", ports, DEVICES["ice40-hx8k"]) as netlist:
        assert 0.5 * stated < netlist.area.luts < 1.7 * stated


def test_a_line_holds_its_samples_once(generate):
    """A thousand samples of 16 bits fill four blocks of 4 kbit, or one of 18."""
    core = generate(delay=1000)
    cost, datasheet = core.manifest["cost"], (core.folder / "README.md").read_text()
    assert cost["memory_bits"] == pytest.approx(16_000, abs=16)
    assert (cost["device"], cost["dsps"], cost["rams"]) == ("ecp5-25k", 0, 1)
    assert "(block RAMs: 4 on iCE40 UltraPlus, 1 on ECP5, 1 on 7-series)" in datasheet
    assert "| **All block RAMs** | | **4** | **1** | **1** |" in datasheet


def test_the_summary_holds_a_core_against_its_device(cli):
    printed = " ".join(cli("generate --delay 1000 --device ICE40-UP5K").stdout.split())
    assert "ice40-up5k: 0 of 8 DSP blocks, 4 of 30 block RAMs, roughly" in printed
