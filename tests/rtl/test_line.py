"""One line with several readers, as Verilog in Icarus, against plain indexing of its input."""

import itertools
import random
import re

import pytest
from amaranth import Module, Signal, signed

from hdlgen.planning.hardware_plan import LineLayout
from hdlgen.rtl.handshakes.control import StageControl
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.line import add_line
from hdlgen.rtl.lowering.readers import Reader, Track
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.netlist.folding import UNFOLDED
from hdlgen.rtl.netlist.operations import Builder, Netlist
from hdlgen.rtl.netlist.schedule import pipelined
from hdlgen.rtl.stages.registers import Stages
from hdlgen.spec.choices import Language
from tests.rtl.emit.benches import icarus_output
from tests.rtl.emit.comparison import Design

WIDTH, BEATS = 12, 200

# Each reader has the positions that it can take, and the number of its taps.
MOVING = {"near": (range(10), 3), "far": (range(29), 2), "still": (range(7, 8), 2)}
STILL = {"near": (range(2, 3), 3), "far": (range(40, 41), 2)}
UNDELAYED = {"now": (range(1), 4)}


def ages_of(taps, lanes, channels):
    return tuple(range(0, (taps + lanes - 1) * channels, channels))


def line_design(readers, lanes, channels, parts, at_rest=0, **layout):
    """Its inputs are valid, each part's lanes, and the positions that move."""
    net, all_lanes = Builder(), [Lanes(lanes, f"part{part}_") for part in range(parts)]
    words = [word for each in all_lanes for word in each.of("sample")]
    inputs = [net.input(word.name, signed(WIDTH)).name for word in words]
    net.stage, heads = 1, []
    for name, (positions, taps) in readers.items():
        whole = positions[0]
        if len(positions) > 1:
            whole = net.input(f"{name}_whole", positions)
            inputs.append(whole.name)
            for number in range(4 if name == "far" else 0):  # This one is known stages later.
                whole = net.logic(f"late{number}", positions, whole)
        heads.append(Reader(whole, positions[-1], ages_of(taps, lanes, channels), f"{name}_"))
    slot = Slot(net, channels, 1, is_repeated=False, is_always_new=True)
    seen = add_line(
        net,
        slot,
        [Track(each, "sample", at_rest=at_rest) for each in all_lanes],
        heads,
        LineLayout(**layout),
    )
    net.stage, taps = 1, (tap for taps in seen for tap in taps.values())
    outputs = [net.logic(f"seen{n}", signed(WIDTH), tap).name for n, tap in enumerate(taps)]
    netlist = pipelined(Netlist(net.operations, tuple(inputs), tuple(outputs)), 1)

    m, valid = Module(), [Signal(name=f"valid{stage}") for stage in range(netlist.depth + 1)]
    m.d.sync += [later.eq(earlier) for earlier, later in itertools.pairwise(valid)]
    ports = [Signal(net.operations[name].shape, name=f"{name}_port") for name in inputs]
    stages = Stages(netlist, ports, [StageControl(v, holds=False) for v in valid], UNFOLDED)
    m.submodules += stages.modules
    return Design("line", m, [valid[0], *ports], [valid[-1], *stages.results])


def writes_to_each_ram(design):
    verilog = design.text(Language.VERILOG)
    rams = re.findall(r"reg +\[\d+:0\] (\w+) *\[0:(\d+)\]", verilog)
    return [(int(last) + 1, len(re.findall(rf"\b{ram}\[.*\] *<=", verilog))) for ram, last in rams]


@pytest.mark.parametrize(
    "readers", [MOVING, STILL, UNDELAYED], ids=["moving", "still", "undelayed"]
)
@pytest.mark.parametrize(
    ("lanes", "channels", "parts", "layout"),
    [
        (1, 1, 1, {"least_banks": 4}),
        (1, 1, 1, {"least_banks": 5}),
        (1, 1, 2, {"least_banks": 11}),
        (3, 1, 2, {}),
        (2, 1, 2, {"least_banks": 10, "is_joined": True}),
        (4, 1, 1, {"is_joined": True}),
        (1, 3, 1, {}),
        (1, 2, 2, {"is_joined": True, "at_rest": -3}),
    ],
    ids=str,
)
def test_each_reader_sees_the_input_at_its_own_position(
    tmp_path, readers, lanes, channels, parts, layout
):
    rng, design = random.Random(1), line_design(readers, lanes, channels, parts, **layout)
    samples = [[rng.getrandbits(WIDTH) for _ in range(BEATS * lanes)] for _ in range(parts)]
    at_rest = layout.get("at_rest", 0) % (1 << WIDTH)
    idle = [0] * (1 + len(design.inputs))
    stimulus, expected = [[1, *idle[1:]]], []
    for beat in range(BEATS):
        wholes = {name: rng.choice(positions) for name, (positions, _) in readers.items()}
        words = [word for part in samples for word in part[beat * lanes : (beat + 1) * lanes]]
        moving = [wholes[name] for name, (positions, _) in readers.items() if len(positions) > 1]
        stimulus += [[0, 1, *words, *moving], *[idle] * (rng.random() < 0.2)]
        expected.append(
            [
                f"{part[number] if number >= 0 else at_rest:0{WIDTH}b}"
                for name, (_, taps) in readers.items()
                for part in samples
                for age in ages_of(taps, lanes, channels)
                for number in [(beat + 1) * lanes - 1 - wholes[name] * channels - age]
            ]
        )
    texts, stimuli = [design.text(Language.VERILOG)], [stimulus + [idle] * 20]
    rows = map(str.split, icarus_output([design], texts, stimuli, tmp_path).splitlines())
    assert [taps for _, valid, *taps in rows if valid == "1"] == expected


def test_three_readers_share_one_writer_and_take_no_more_ram_than_one():
    one = {"both": (MOVING["far"][0], MOVING["near"][1])}
    rams = writes_to_each_ram(line_design(MOVING, 1, 1, 2))
    # I and Q each have three banks, for a delay of 28, three taps and the sample being written.
    assert rams == writes_to_each_ram(line_design(one, 1, 1, 2)) == [(11, 1)] * 6


def test_readers_that_stand_still_share_their_delays():
    assert writes_to_each_ram(line_design(STILL, 1, 1, 1)) == [(40 - 2, 1)]


def test_a_register_that_is_blanked_starts_from_its_blank():
    """Or an ECP5 could not blank it by its own set and reset, and would take a LUT for each bit."""
    verilog = line_design(MOVING, 1, 1, 1, at_rest=-1).text(Language.VERILOG)
    blanked = re.findall(rf"(\w+) =\s+\w+\s+\? {WIDTH}'d4095\s", verilog)
    assert blanked
    for name in blanked:
        register = re.search(rf"(\w+) <= {name};", verilog)[1]
        assert f"initial {register} = -{WIDTH}'sd1;" in verilog
