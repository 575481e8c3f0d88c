"""`hdlgen stream` against the whole iCEBreaker design, from its pins in, on a pseudo-terminal."""

import json
import os
import re
import shutil
import subprocess
import tty
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import serial
import soundfile
from scipy.signal import lfilter

import hdlgen
from hdlgen.board import link, protocol
from hdlgen.board.definition import find_board
from hdlgen.board.project import TOP, plan_project
from hdlgen.flows.fpga.devices import DEVICES, ICE40
from hdlgen.flows.fpga.gate_level import modelling_script
from hdlgen.flows.fpga.yosys import run_yosys, synthesis_script
from hdlgen.manifest.stored import load
from hdlgen.progress import no_progress

pytestmark = [pytest.mark.fpga, pytest.mark.xdist_group("simulated board")]

# Around a sound core, with faults that the simulation's command line switches on.
SABOTEUR = """
module fd (
    input clk, rst,
    input [15:0] s_axis_tdata, input s_axis_tvalid, s_axis_tlast, output s_axis_tready,
    output [23:0] m_axis_tdata, output m_axis_tvalid, m_axis_tlast, input m_axis_tready
);
    integer wrong_beat = -1, last_beat = -1, beat, clocks;
    reg sluggish, ignored;
    initial begin
        ignored = $value$plusargs("wrong_beat=%d", wrong_beat);
        ignored = $value$plusargs("last_beat=%d", last_beat);
        sluggish = $test$plusargs("sluggish");
    end
    always @(posedge clk) begin
        beat <= rst ? 0 : beat + (m_axis_tvalid && m_axis_tready);
        clocks <= rst ? 0 : clocks + 1;
    end
    wire takes = !sluggish || clocks > 3000 && clocks % 7 == 0;
    wire gives = beat != last_beat;
    wire ready, valid;
    wire [23:0] data;
    sound inner (
        .clk, .rst, .s_axis_tdata, .s_axis_tlast, .m_axis_tlast,
        .s_axis_tvalid(s_axis_tvalid && takes), .s_axis_tready(ready),
        .m_axis_tdata(data), .m_axis_tvalid(valid), .m_axis_tready(m_axis_tready && gives)
    );
    assign s_axis_tready = ready && takes;
    assign m_axis_tvalid = valid && gives;
    assign m_axis_tdata = data ^ (beat == wrong_beat);
endmodule
"""


@dataclass
class SimulatedBoard:
    core: hdlgen.GeneratedCore
    program: Path

    @contextmanager
    def powered(self, *options):
        """Gives the serial port's name, and the colour of the LED that lit."""
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        command = [self.program, *(f"+{option}" for option in options)]
        with subprocess.Popen(command, stdin=ours, stdout=ours, stderr=subprocess.PIPE) as board:
            try:
                yield os.ttyname(theirs), board.stderr.readline().decode().strip()
            finally:
                board.kill()
                os.close(ours)
                os.close(theirs)


def verilate(core, folder, script, sources, environment, board="icebreaker"):
    project = plan_project(find_board(board), load(core.folder), core.verilog.read_bytes())
    project.write_into(folder)
    run_yosys([f"read_rtlil {TOP}.il", *script], folder, no_progress)
    # Amaranth makes every pad an inout, and Verilator would take those for undriven.
    top = folder / f"{TOP}.v"
    text = re.sub(r"inout (clk12_0__io|uart_0__rx__io);", r"input \1;", top.read_text())
    top.write_text(re.sub(r"inout (\w+__io);", r"output \1;", text))
    shutil.copy(Path(__file__).with_name("serial_bridge.cpp"), folder)
    command = ["verilator", "--cc", "--exe", "--build", "-Wno-fatal", "-Wno-lint", "--top", TOP]
    command += ["-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"]
    command += [*sources, "serial_bridge.cpp"]
    made = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert made.returncode == 0, made.stderr
    return SimulatedBoard(core, folder / "obj_dir" / f"V{TOP}")


@pytest.fixture(scope="module")
def synthesized(tmp_path_factory, verilator_env):
    """The netlist that goes into the bitstream, with its DSP blocks and block RAMs."""
    folder = tmp_path_factory.mktemp("synthesized")
    core = hdlgen.generate(hdlgen.Spec(delay="2.3", section="MH2B", name="fd", out=folder))
    script = [
        "read_verilog fd.v",
        *synthesis_script(DEVICES["ice40-up5k"], TOP, folder),
        *modelling_script(ICE40.models, TOP),
    ]
    return verilate(core, folder, script, [f"{TOP}.v"], verilator_env)


@pytest.fixture(scope="module")
def board(tmp_path_factory, verilator_env):
    """A core with a RAM and with padded beats of two sizes, inside the saboteur."""
    folder = tmp_path_factory.mktemp("board")
    spec = hdlgen.Spec(delay="40.3", width=12, out_width=17, name="fd", out=folder)
    core = hdlgen.generate(spec)
    sound = core.verilog.read_text().replace("module fd ", "module sound ")
    core.verilog.write_text(sound + SABOTEUR)
    return verilate_unsynthesized(core, folder, verilator_env)


def verilate_unsynthesized(core, folder, verilator_env, board="icebreaker"):
    script = [
        f"read_verilog -defer {ICE40.models}",
        f"hierarchy -top {TOP}; proc; flatten -wb; opt_expr; opt_clean",
        f"write_verilog -noattr {TOP}.v",
    ]
    return verilate(core, folder, script, [f"{TOP}.v", "fd.v"], verilator_env, board)


@pytest.fixture
def stream(cli):
    def stream(core, port, samples):
        soundfile.write("in.wav", samples, 48000, subtype="PCM_16")
        files = ["--input", "in.wav", "--output", "out.wav"]
        return cli("stream", core.folder, "--port", port, *files, "--json")

    return stream


def noise(count):
    return np.random.default_rng(1).integers(-2048, 2048, count, dtype=np.int16) << 4


def assert_passed(result, core, samples):
    """Beyond the command's own check against the model, the saved file is the ideal filter's."""
    assert (result.returncode, result.stderr) == (0, "")
    report = json.loads(result.stdout)
    assert (report["passed"], report["samples"], report["mismatches"]) == (True, len(samples), 0)
    ideal, spec = core.manifest["ideal"], core.manifest["spec"]
    width, out_width = spec["width"], spec.get("out_width", spec["width"])
    delayed = np.pad(samples >> (16 - width), (ideal["bulk_delay"], 0))[: len(samples)]
    full_scale = 2 ** (out_width - 1)
    exact = lfilter(ideal["b"], ideal["a"], delayed).clip(-full_scale, full_scale - 1)
    assert np.abs(soundfile.read("out.wav")[0] * full_scale - exact).max() <= core.error_bound_lsb
    return report


def test_the_netlist_filters_a_recording_despite_a_lost_byte(
    synthesized, stream, recordings, monkeypatch
):
    # A simulated netlist is hundreds of times slower than a board.
    monkeypatch.setattr(link, "_TURNAROUND_S", 15)
    samples = soundfile.read(recordings / "ops_sat.wav", dtype="int16")[0][4000:6000]
    with synthesized.powered("drop_to_board=1500") as (port, led):
        result = stream(synthesized.core, port, samples)
    assert led == "green"
    assert assert_passed(result, synthesized.core, samples)["retries"] >= 1


# A reset is 7 bytes and its reply 12, so these include the ENDs of both.
@pytest.mark.parametrize(
    "loss",
    [
        *(f"drop_to_board={n}" for n in (1, 2, 7, 8, 9, 500)),
        *(f"drop_to_host={n}" for n in (3, 12, 700)),
    ],
)
def test_a_lost_byte_is_recovered_from(board, stream, loss):
    with board.powered(loss) as (port, _):
        result = stream(board.core, port, noise(600))
    assert assert_passed(result, board.core, noise(600))["retries"] >= 1


@pytest.mark.parametrize("condition", ["sluggish", "clocks_per_bit=11.7", "clocks_per_bit=12.3"])
def test_a_slow_core_or_a_host_off_the_baud_rate_changes_nothing(board, stream, condition):
    with board.powered(condition) as (port, led):
        result = stream(board.core, port, noise(600))
    assert led == "green"
    assert_passed(result, board.core, noise(600))


def test_the_tang_nanos_fallback_rate(generate, verilator_env, tmp_path, monkeypatch):
    """Its 27 MHz and 115,200 baud make the same 234.375 clocks a bit as these do."""
    monkeypatch.setattr(link, "_TURNAROUND_S", 15)
    file, core = tmp_path / "slow.toml", generate(delay=2.3)
    file.write_text('platform = "icebreaker.ICEBreakerPlatform"\nleds = [1, 0]\nbaud = 51200')
    np.save(tmp_path / "in.npy", noise(300))
    slow = verilate_unsynthesized(core, tmp_path, verilator_env, str(file))
    with slow.powered("clocks_per_bit=234.375") as (port, led):
        result = hdlgen.stream(core.folder, port=port, input=tmp_path / "in.npy", baud=115200)
    assert (led, result.passed, result.samples, result.retries) == ("green", True, 300, 0)


def test_the_sequence_wraps_and_a_second_file_starts_from_reset(board, stream):
    block = protocol.FrameSizes.of(load(board.core.folder))
    with board.powered() as (port, _):
        for samples in (noise(258 * block.input_bytes // 2), noise(1)):
            assert_passed(stream(board.core, port, samples), board.core, samples)


def test_after_power_up_the_board_takes_no_beats_until_it_is_reset(board):
    beats = bytes(protocol.FrameSizes.of(load(board.core.folder)).input_bytes)
    with board.powered() as (port, _), serial.Serial(port, timeout=60) as line:
        line.write(protocol.frame(b"\x01" + beats))
        end = line.read(1)
        reply = protocol.read_reply(line.read_until(end)[:-1])
    assert (reply.sequence, reply.beats) == (0, b"")


@pytest.mark.parametrize("fault", ["wrong_beat=0", "wrong_beat=4095", "last_beat=100"])
def test_a_corrupted_core_fails_the_self_test(board, stream, fault):
    with board.powered(fault) as (port, led):
        result = stream(board.core, port, noise(10))
    assert (led, result.returncode) == ("red", 1)
    assert "failed its self-test" in result.stderr
    assert not Path("out.wav").exists()


def test_a_fault_that_the_self_test_misses_is_caught_by_the_model(board, stream):
    with board.powered("wrong_beat=5000") as (port, led):
        result = stream(board.core, port, noise(5100))
    report = json.loads(result.stdout)
    assert (led, result.returncode, report["mismatches"]) == ("green", 1, 1)
    assert report["failure"].startswith("sample 5000: got")
    assert not Path("out.wav").exists()


def test_another_core_is_recognised(board, stream, generate):
    with board.powered() as (port, _):
        result = stream(generate(delay="40.4", width=12, out_width=17), port, noise(10))
    assert result.returncode == 1
    assert "holds another core" in result.stderr


@pytest.mark.parametrize(
    ("options", "delay"),
    [
        ({"delay": 9.3, "lanes": 3, "out_fraction": 2}, None),
        ({"max_delay": 20, "channels": 2, "cycles_per_sample": 4}, [3.3, 17.1]),
        ({"max_delay": 9, "method": "lagrange", "lanes": 2, "iq": True, "unsigned": True}, 4.3),
    ],
    ids=["lanes", "run-time", "lanes of unsigned I and Q"],
)
def test_other_kinds_of_beat(generate, verilator_env, tmp_path, options, delay):
    core = generate(**options)
    samples = noise(200).view(np.uint16 if options.get("unsigned") else np.int16)
    np.save(tmp_path / "in.npy", samples.reshape(-1, load(core.folder).datapath.columns))
    with verilate_unsynthesized(core, tmp_path, verilator_env).powered() as (port, led):
        result = hdlgen.stream(core.folder, port=port, input=tmp_path / "in.npy", delay=delay)
    assert (led, result.passed, result.samples) == ("green", True, 200)


def test_a_tail_and_its_saturated_samples(generate, verilator_env, tmp_path):
    # Halfway, a cubic has the taps -1/16, 9/16, 9/16, -1/16.
    core = generate(delay=4.5, method="lagrange", order=3)
    (tmp_path / "in.log").write_text("0\n32000\n32000\n")
    files = {"input": tmp_path / "in.log", "format": "txt", "output": tmp_path / "out.txt"}
    with verilate_unsynthesized(core, tmp_path, verilator_env).powered() as (port, _):
        cut = hdlgen.stream(core.folder, port=port, **files)
        whole = hdlgen.stream(core.folder, port=port, tail=True, **files)
    assert (cut.saturated_samples, whole.saturated_samples) == (0, 1)
    assert np.loadtxt(files["output"])[4:9].tolist() == [-2000, 16000, 32767, 16000, -2000]


@pytest.mark.parametrize(("rate", "step", "rows"), [(7, 0.5, 400), (2, 1.6, 125)])
def test_a_resampler(generate, verilator_env, tmp_path, rate, step, rows):
    core = generate(sample_rate=3, output_rate=rate, tuning="20%", channels=2, cycles_per_sample=3)
    np.save(tmp_path / "in.npy", noise(400).reshape(-1, 2))
    with verilate_unsynthesized(core, tmp_path, verilator_env).powered() as (port, led):
        result = hdlgen.stream(core.folder, port=port, input=tmp_path / "in.npy", step=step)
    assert (led, result.passed, result.samples) == ("green", True, 2 * rows)


def test_a_chain_with_lanes(generate, verilator_env, tmp_path):
    core = generate(sample_rate=25, output_rate=2, band=0.02, max_error="-40dB", lanes=2)
    np.save(tmp_path / "in.npy", noise(1000))
    with verilate_unsynthesized(core, tmp_path, verilator_env).powered() as (port, led):
        result = hdlgen.stream(core.folder, port=port, input=tmp_path / "in.npy")
    assert (led, result.passed, result.samples) == ("green", True, 80)
