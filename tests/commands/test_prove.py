"""The proof passes every kind of handshake, fails each planted fault, and says which."""

import json
import re
import shutil
from pathlib import Path

import pytest

from hdlgen import RequestError, ToolError, prove, simulate

FORMAT_1 = Path(__file__).parents[1] / "manifest/format_1/fixed"
COMMON = {
    "stalled_beat_holds",
    "no_beat_invented",
    "no_beat_lost",
    "beats_on_time",
    "tlast_in_place",
    "idle_in_reset",
}
FIFO = {"fifo_never_overflows", "fifo_keeps_data"}
RULE = {"outputs_by_the_rule"}

LOCKSTEP = {"delay": 2.3, "section": "MH2B"}
FREE_RUNNING = {"delay": 0.7, "section": "MH1", "width": 4, "optimize": "speed"}
RESAMPLER = {"sample_rate": 12, "width": 6, "order": 1}
UP, DOWN = RESAMPLER | {"output_rate": 17}, RESAMPLER | {"output_rate": 7}
TUNED = RESAMPLER | {"output_rate": 12, "tuning": "20%"}
SHARED = {"order": 3, "cycles_per_sample": 4}
TURNS = {"order": 7, "cycles_per_sample": 9}
ACCUMULATED = {"delay": 3.3, "method": "lagrange", "order": 7, "width": 6, "cycles_per_sample": 2}
CORES = {
    "lockstep, named as one of its signals": (LOCKSTEP | {"name": "valid"}, set()),
    "lockstep, folded": ({"delay": 3.3, "channels": 2} | SHARED, set()),
    "a line of a million samples": ({"max_delay": 1 << 20, "delay_bits": 0}, set()),
    "free-running, with lanes": (FREE_RUNNING | {"lanes": 2}, FIFO),
    "accumulated, with channels": (
        TURNS | {"max_delay": 20, "method": "lagrange", "channels": 3},
        RULE,
    ),
    "accumulated and folded": (ACCUMULATED | {"iq": True, "cycles_per_sample": 16}, RULE),
    "up, folded, with channels": (UP | SHARED | {"channels": 3}, RULE),
    "up by five parts in a million": (RESAMPLER | {"output_rate": 12.00006}, RULE),
    "up 255.7 times": (RESAMPLER | {"output_rate": 3068.401}, RULE),
    "down, free-running": (DOWN | {"optimize": "speed", "channels": 2}, RULE | FIFO),
    "tuned both ways, accumulated, with channels": (TUNED | TURNS | {"channels": 2}, RULE),
}

# By the property that each breaks: a core, a pattern in its Verilog, and what replaces that.
FAULTS = {
    "stalled_beat_holds": [
        (LOCKSTEP, r"if \(step_2\)", "if (valid[1])"),
        (LOCKSTEP, r"tlast = last\[2\]", "tlast = last[2] & m_axis_tready"),
    ],
    "no_beat_invented": [
        (LOCKSTEP, r" valid <= 3'd0;", ""),
    ],
    "no_beat_lost": [
        (LOCKSTEP, "tready = advance", "tready = (advance | &valid)"),
        (LOCKSTEP, r"tvalid = valid\[2\]", "tvalid = 1'b0"),
    ],
    "beats_on_time": [
        (LOCKSTEP, r"tvalid = valid\[2\]", "tvalid = valid[2] & m_axis_tready"),
        (LOCKSTEP, r"advance = ~valid\[2\] \|", "advance = ~(|valid) |"),
        (ACCUMULATED, r"& is_held(?=\) begin)", "& is_held & ~held_last"),
        (UP, r"(?<=slot_ready = )advance|is_held(?=\};)", r"(\g<0> & ~held_last)"),
    ],
    "tlast_in_place": [
        (FREE_RUNNING, r"accept & s_axis_tlast", "accept & s_axis_tlast & ~last[0]"),
        (DOWN, r"\(held_last \| last_waits\) & ~has_output", "1'b0"),
        (UP, r"slot_last = leaves & held_last", "slot_last = held_last"),
    ],
    "idle_in_reset": [
        (LOCKSTEP, r"advance & ~rst", "advance"),
    ],
    "fifo_never_overflows": [
        (
            FREE_RUNNING,
            r"valid <= \{valid\[4:0\]",
            "valid <= {valid[4] | (stored == 15 && !pop), valid[3:0]",
        ),
    ],
    "fifo_keeps_data": [
        (FREE_RUNNING, r"fifo_ram\[write_address\]", "fifo_ram[write_address & 5]"),
    ],
    "outputs_by_the_rule": [
        (UP, r"\+ (\d+)'d12;", r"+ \1'd13;"),
        (TUNED | {"channels": 2}, r"takes & \(is_held \?.*\) begin", "takes) begin"),
    ],
}

# Each drives the bit `flip` from the free bits `d`. It is 0 only if a tool settles it kindly.
TABLE = "reg words [{}]; integer i; initial for (i = 0; i < 4; i = i + 1) words[i] = 0;"
UNDEFINED = {
    "a RAM's initial contents": TABLE.format("0:3")
    + "always @(posedge clk) words[d] <= 0; wire flip = words[~d];",
    "a select beyond a vector": "wire [2:0] zeros = 0; wire flip = zeros[d];",
    "a part select that overhangs": "wire [3:0] zeros = 0; wire [1:0] pair = zeros[d +: 2];"
    "wire flip = pair[1];",
    "a read above a memory": TABLE.format("0:3") + "wire flip = words[d + 3'd1];",
    "a read below a memory": TABLE.format("1:4") + "initial words[4] = 0; wire flip = words[d];",
    "a gap in a table": TABLE.format("0:4") + "wire flip = words[d + 3'd1];",
    "z": "wire flip = d[0] ? 1'bz : 1'b0;",
    "two x that look alike": "wire p = d[0] & 1'bx, q = d[0] & 1'bx, flip = p ^ q;",
    "an undriven wire": "wire open; wire flip = open & d[0];",
    "a division by zero": "wire [1:0] rest = 2'd0 % d; wire flip = rest[0];",
    "a parallel case that is not": "reg flop; wire flip = ~flop; always @* (* parallel_case *) "
    "casez (d) 2'b?1: flop = 1; 2'b1?: flop = ~d[0]; default: flop = ~d[1]; endcase",
}
# The same constructs, where Verilog does define them.
DEFINED = """
    wire [4:1] bits = 4'b1001;
    reg words [1:3]; initial begin words[1] = 0; words[2] = 0; words[3] = 1; end
    wire signed [3:0] divisor = {3'b001, d[0]}, quotient = -4'sd7 / divisor;
    wire [3:0] rest = 4'd10 % {1'b1, d[0]};
    reg item; always @* case (d) 0: item = d[0]; 1: item = d[1]; default: item = ~d[1]; endcase
    wire flip = bits[d[0] + 3'd2] | words[d[0] + 2'd1] | quotient != (d[0] ? -2 : -3)
        | rest != d[0] | item | 1'bx & d[0] & ~d[0];
"""


@pytest.fixture
def edited(generate):
    def edited(options, pattern, replacement):
        core = generate(**options)
        text, count = re.subn(pattern, replacement, core.verilog.read_text())
        assert count
        core.verilog.write_text(text)
        return core.folder

    return edited


def statuses(proof):
    return {each.name: each.status for each in proof.properties}


def waveform(path):
    """Each signal's values, clock by clock."""
    header, *clocks = re.split(r"#\d+\n1c\n", path.read_text())
    names, now, values = dict(re.findall(r"\$var wire \d+ (s\d+) (\S+)", header)), {}, {}
    for clock in clocks:
        now |= {names[code]: int(bits, 2) for bits, code in re.findall(r"b(\d+) (\S+)", clock)}
        for name, value in now.items():
            values.setdefault(name, []).append(value)
    return values


@pytest.mark.fpga
@pytest.mark.parametrize("name", CORES)
def test_a_core_is_proven(generate, name):
    options, own_properties = CORES[name]
    proof = prove(generate(**options).folder)
    assert (proof.passed, proof.failure, proof.waves, proof.warnings) == (True, None, None, [])
    assert statuses(proof) == dict.fromkeys(COMMON | own_properties, "proven")


@pytest.mark.fpga
@pytest.mark.parametrize(
    ("name", "number"), [(name, n) for name in FAULTS for n in range(len(FAULTS[name]))]
)
def test_a_fault_breaks_its_property(edited, name, number):
    proof = prove(edited(*FAULTS[name][number]))
    assert not proof.passed
    assert re.match(f"counterexample: .*{name}", proof.failure)
    assert statuses(proof)[name] == "broken"
    assert "proven" not in statuses(proof).values()
    waves = waveform(proof.waves)
    assert (waves["rst"][0], waves[name][-1]) == (1, 0)


def flipping_tlast(verilog):
    """Gives the edit that inverts tlast while the bit `flip` is high."""
    edit = rf"wire [1:0] d = s_axis_tdata[1:0]; {verilog} \g<0> ^ flip"
    return LOCKSTEP, r"assign m_axis_tlast = last\[2\]", edit


@pytest.mark.fpga
@pytest.mark.parametrize("name", UNDEFINED)
def test_an_undefined_value_may_be_anything(edited, name):
    proof = prove(edited(*flipping_tlast(UNDEFINED[name])))
    assert re.match("counterexample: .*(stalled_beat_holds|tlast_in_place)", proof.failure)


@pytest.mark.fpga
def test_a_defined_value_keeps_its_meaning(edited):
    assert prove(edited(*flipping_tlast(DEFINED))).failure is None


def test_every_property_has_a_fault(generate):
    plan = (generate(**DOWN, optimize="speed").folder / "proof/plan.json").read_text()
    assert json.loads(plan)["properties"].keys() == FAULTS.keys()


@pytest.mark.fpga
def test_a_fault_too_rare_for_the_bench(edited, cli):
    """A beat is taken and dropped if it has one value and tlast, and meets a full pipeline."""
    is_dropped = "(s_axis_tdata == 16'h5eed && s_axis_tlast && &valid)"
    folder = edited(LOCKSTEP, "tready = advance", f"tready = (advance | {is_dropped})")
    assert simulate(folder).passed
    result = cli("prove", folder)
    assert result.returncode == 1
    assert re.search(r"broken +no_beat_lost", result.stdout)
    assert f"Waveform: {folder / 'fd_proof.vcd'}" in result.stdout
    assert 0x5EED in waveform(folder / "fd_proof.vcd")["s_axis_tdata"]


@pytest.mark.fpga
def test_a_fault_beyond_the_search_fails_the_induction(edited, cli):
    counter = "reg [31:0] clocks; always @(posedge clk) clocks <= rst ? 0 : clocks + 1;"
    folder = edited(LOCKSTEP, r"(assign m_axis_tlast = last\[2\])", rf"{counter} \1 ^ &clocks")
    result = cli("prove", folder)
    assert result.returncode == 1
    assert re.search(r"FAIL  the induction did not close .* up to 14 clocks", result.stdout)
    assert "Waveform, from a state that may never be reached" in result.stdout
    assert "broken" not in result.stdout
    assert 2**32 - 1 in waveform(folder / "fd_proof.vcd")["clocks"]


@pytest.mark.fpga
def test_a_sound_edit_that_the_invariants_do_not_describe_is_no_counterexample(edited):
    """`last` is stored inverted."""
    both_ends = r"s_axis_tvalid & s_axis_tlast|last\[2\]"
    proof = prove(edited(LOCKSTEP, both_ends, r"~(\g<0>)"))
    assert proof.failure.startswith('the induction did not close on the invariant "stage 0 keeps')
    assert set(statuses(proof).values()) == {"unproven"}


@pytest.mark.fpga
def test_a_core_that_takes_nothing_keeps_every_rule_and_still_fails(edited):
    idle = r"(?<=tready = )advance|s_axis_tvalid(?=\};)"
    assert prove(edited(LOCKSTEP, idle, "1'b0")).failure.startswith("the proof is empty")


@pytest.mark.fpga
def test_an_edit_to_the_arithmetic_passes(edited, cli):
    folder = edited(LOCKSTEP, r"(B1 = \d+'sd)\d+;", r"\g<1>5; // endmodule")
    result = cli("prove", folder, "--json")
    record = json.loads(result.stdout)
    assert (result.returncode, record["passed"], record["failure"]) == (0, True, None)
    assert "within 3 clocks" in record["properties"][3]["statement"]


@pytest.mark.fpga
@pytest.mark.parametrize(
    ("options", "pattern", "replacement", "message"),
    [
        (LOCKSTEP, r"\bvalid\b", "full", "fd.v has no signal `valid`"),
        (FREE_RUNNING, r"\bfifo_ram\b", "words", "fd.v has no signal `fifo_ram`"),
        (LOCKSTEP, r"reg \[2:0\] last", "reg [3:0] last", "`last` in fd.v is not as wide"),
        (LOCKSTEP, "module fd", "module other", "fd.v has no module fd"),
        (LOCKSTEP, "posedge clk", "negedge clk", "not on the rising edge of clk"),
        (LOCKSTEP, "posedge clk", "posedge step_0", "not on the rising edge of clk"),
        (LOCKSTEP, "endmodule", "assign advance = ~step_0; endmodule", "two drivers|a loop"),
        (*flipping_tlast("wire flip = &d; assign flip = 0;"), "two drivers"),
        (*flipping_tlast("wire flip = 0; assign flip = 1;"), "two drivers"),
        (LOCKSTEP, "endmodule", "assign m_axis_tready = 1; endmodule", "two drivers"),
    ],
)
def test_a_proof_that_cannot_finish_says_why(edited, options, pattern, replacement, message):
    proof = prove(edited(options, pattern, replacement))
    assert re.match(f"the proof cannot finish: .*({message})", proof.failure)
    assert set(statuses(proof).values()) == {"unproven"}


@pytest.mark.fpga
def test_verilog_that_does_not_compile_is_a_tool_error(edited):
    with pytest.raises(ToolError, match=r"fd\.v:\d+.*syntax error"):
        prove(edited(LOCKSTEP, "wire step_0", "wired = step_0"))


def test_the_time_limit_is_kept(generate, cli, fake_tool):
    fake_tool("yosys", '[ "$1" = --version ] && echo Yosys 0.71 || sleep 60')
    folder = generate(**LOCKSTEP).folder
    with (folder / "proof/properties.v").open("a") as file:
        file.write("// mine\n")
    result = cli("prove", folder, "--time-limit", "0.2")
    assert result.returncode == 1
    assert "FAIL  the proof did not finish in 0.2 s" in result.stdout
    assert "properties.v was edited" in result.stderr
    assert cli("prove", folder, "--time-limit", "0").returncode == 2


def test_a_solver_that_says_nothing_has_proven_nothing(generate, fake_tool):
    fake_tool("yosys", "echo Yosys 0.71")
    with pytest.raises(ToolError, match="yosys gave 0 answers"):
        prove(generate(**LOCKSTEP).folder)


def test_a_core_of_format_1_has_to_be_regenerated(cli, tmp_path):
    result = cli("prove", shutil.copytree(FORMAT_1, tmp_path / "fixed"))
    assert result.returncode == 2
    assert re.search("format 1.*regenerate it with hdlgen generate", result.stderr)


def test_a_plan_that_cannot_be_used_is_refused(generate):
    folder = generate(**LOCKSTEP).folder
    path = folder / "proof/plan.json"
    plan = json.loads(path.read_text())
    for change, message in [
        ({"format": 2}, "upgrade hdlgen"),
        ({"properties": {}}, "damaged"),
        ({"cuts": ["two words"]}, "damaged"),
    ]:
        path.write_text(json.dumps(plan | change))
        with pytest.raises(RequestError, match=message):
            prove(folder)
    path.unlink()
    with pytest.raises(RequestError, match=r"has no proof/plan\.json; regenerate"):
        prove(folder)


def test_the_properties_stay_out_of_the_core(generate):
    core = generate(**FREE_RUNNING)
    assert "no_beat_lost" in (core.folder / "proof/properties.v").read_text()
    assert "no_beat_lost" not in core.verilog.read_text()
    assert "properties" not in (core.folder / "fd.core").read_text()
