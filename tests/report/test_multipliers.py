"""The datasheet's multipliers and DSP blocks, against the delivered Verilog and against Yosys."""

import re
import shutil
from collections import Counter

import pytest

from hdlgen.flows.fpga.devices import DEVICES
from hdlgen.flows.fpga.yosys import run_yosys
from hdlgen.progress import no_progress

# In the order of the datasheet's columns, each with the step that follows its DSP mapping.
STOPS = {"ice40-up5k": "map_ram", "ecp5-25k": "map_ram", "xc7": "map_memory"}

FIXED = {"delay": 2.3}
FARROW = {"max_delay": 8, "method": "lagrange", "order": 3}
FIR = {"method": "lagrange", "order": 3, "multipliers": "dsp"}
EXACT = {
    "MH2B": FIXED | {"section": "MH2B"},
    "GM2 at 8 bits": FIXED | {"section": "GM2", "width": 8},
    "ST2A at 24 bits": FIXED | {"section": "ST2A", "width": 24},
    "lattice at 32 bits": {"delay": 3.4, "order": 3, "section": "lattice", "width": 32},
    "too small for some blocks": {"delay": 1.3, "section": "MH1", "width": 4, "coef_bits": 3},
    "dsp": FIXED | {"multipliers": "dsp"},
    "lanes": {"delay": 1.3, "multipliers": "dsp", "lanes": 2, "width": 12},
    "shared": {"delay": 4.3, "order": 4, "cycles_per_sample": 2, "width": 20},
    "shifts and adds": FIXED,
    "Farrow": FARROW,
    "Farrow at 28 bits": FARROW | {"width": 28, "delay_bits": 12},
    "Farrow in logic": FARROW | {"multipliers": "logic", "width": 8},
    "shared Farrow": FARROW | {"cycles_per_sample": 4},
    "interpolated table": {"max_delay": 8, "delay_bits": 12},
    "unsigned pieces": {"max_delay": 5, "delay_bits": 2, "width": 30, "optimize": "speed"},
    "an adder is narrowed": FIR | {"delay": 3.17, "section": "direct", "width": 18},
    "equal products merge": FIR
    | {"delay": 2.4999, "order": 5, "section": "transposed", "coef_bits": 10},
}


def table_of(core):
    """The cells of its rows, and the totals of blocks."""
    text = (core.folder / "README.md").read_text().partition("## Multipliers")[2].split("## ")[0]
    lines = [line for line in text.splitlines() if line.startswith("| ")][1:]
    rows = [[cell.strip(" *") for cell in line.split("|")[1:-1]] for line in lines]
    if not rows:
        assert "takes no DSP block" in text
        return [], ["0"] * len(STOPS)
    return rows[:-1], rows[-1][2:]


def blocks_in_yosys(core, folder):
    shutil.copyfile(core.verilog, folder / "fd.v")
    script = []
    for name, stop in STOPS.items():
        device = DEVICES[name]
        script += [
            "read_verilog fd.v",
            f"{device.family.synthesis} {device.synthesis_options} -top fd -run :{stop}",
            "opt_merge -share_all" if name == "xc7" else "",  # Its script does that later.
            f"tee -o {name}.txt select -count t:{device.family.dsps}",
            "design -reset",
        ]
    run_yosys(script, folder, no_progress)
    return [int((folder / f"{name}.txt").read_text().split()[0]) for name in STOPS]


@pytest.mark.fpga
@pytest.mark.parametrize("options", EXACT.values(), ids=EXACT)
def test_the_blocks_are_those_that_yosys_takes(generate, tmp_path, options):
    core = generate(**options)
    rows, totals = table_of(core)
    counted = blocks_in_yosys(core, tmp_path)
    assert totals == list(map(str, counted))
    assert [sum(int(row[1]) * int(row[n]) for row in rows) for n in (2, 3, 4)] == counted


@pytest.mark.parametrize(
    "name", ["MH2B", "lanes", "shared", "Farrow", "Farrow in logic", "interpolated table"]
)
def test_the_table_lists_every_product_in_the_verilog(generate, name):
    core = generate(**EXACT[name])
    verilog = re.sub("//.*", "", core.verilog.read_text())
    widths = {net: int(top) + 1 for top, net in re.findall(r"signed +\[(\d+):0\] (\w+)", verilog)}
    written = Counter(
        "{} x {}".format(*sorted((widths[left], widths[right]), reverse=True))
        for left, right in re.findall(r"(\w+)\s+\* (\w+)", verilog)
    )
    listed = Counter()
    for operands, count, *_ in table_of(core)[0]:
        listed[operands] += int(count)
    in_logic = Counter({row: count for row, count in listed.items() if row.endswith("in logic")})
    assert listed - in_logic == written
    assert (
        f"| Arithmetic | multipliers: {written.total()}" in (core.folder / "README.md").read_text()
    )


def test_the_summary_gives_the_blocks_beside_the_multipliers(cli, tmp_path):
    printed = cli("generate --delay 2.3 --section MH2B --name fd").stdout
    header = (tmp_path / "rtl_out/fd/fd.v").read_text().replace("//", "")
    line = "multipliers: 2 (DSP blocks: 4 on iCE40 UltraPlus, 4 on ECP5, 2 on 7-series)"
    assert line in " ".join(printed.split())
    assert line in " ".join(header.split())
