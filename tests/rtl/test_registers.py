"""Cores with `--registers` and `--user-bits`, through their Verilog, their VHDL and their proof."""

import json
import math
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator

import hdlgen
from hdlgen import RequestError, Spec
from tests.both_languages import assert_vhdl_matches
from tests.campaign.advice import following
from tests.campaign.icarus import played, played_with_users
from tests.marking import slow_but

LINEAR = {"max_delay": 9, "method": "lagrange", "order": 1, "width": 8, "registers": True}
CUBIC = LINEAR | {"order": 3}
TUNED = {"sample_rate": 12, "output_rate": 17, "tuning": "5%", "order": 3, "width": 8}
CORES = {
    "a delay": CUBIC | {"user_bits": 5, "language": "vhdl"},
    "lanes at full speed": CUBIC | {"lanes": 3, "iq": True, "user_bits": 70},
    "channels, folded": CUBIC | {"channels": 3, "cycles_per_sample": 3, "unsigned": True},
    "a gliding delay": CUBIC | {"glide": 0.05},
    "complex weights in two words": CUBIC
    | {"inputs": 2, "iq": True, "weight_bits": 18, "out_width": 8, "allow_settling": True},
    "heads that take turns": CUBIC
    | {"outputs": 3, "weight_bits": 8, "out_width": 8, "cycles_per_sample": 12, "user_bits": 3},
    "weights alone": {"delay": [1, 2], "paths": 2, "weight_bits": 5, "width": 8},
    "skews": {"interleaved": 3, "max_skew": 0.02, "band": 0.3, "max_error": "-45dB", "width": 10},
    "a step, with channels": TUNED | {"channels": 2, "user_bits": 9},
    "a step, in a chain": TUNED
    | {"sample_rate": 100, "output_rate": 23, "band": 0.05, "max_error": "-30dB", "order": None}
    | {"user_bits": 3, "optimize": "speed"},
    "a map of over 16 words": LINEAR | {"channels": 19},
}


@pytest.mark.parametrize("name", slow_but(["a delay", "heads that take turns"], CORES))
def test_the_bench_passes_through_the_bus(generate, lint, icarus, ghdl, name):
    core = generate(**CORES[name] | {"registers": True})
    lint(core.verilog)
    result = hdlgen.simulate(core.folder, simulator="icarus")
    assert (result.failure, result.runs["registers"]) == (None, True)
    if core.vhdl:
        assert_vhdl_matches(core)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lanes at full speed", "a step, with channels"])
def test_the_compiled_driver_passes_through_the_bus(generate, name):
    core = generate(**CORES[name] | {"registers": True})
    assert hdlgen.simulate(core.folder, fast=True).failure is None
    core.verilog.write_text(
        re.sub(r"(assign m_axis_tuser = )(.*);", r"\1\2 ^ 2;", core.verilog.read_text())
    )
    assert "tuser" in hdlgen.simulate(core.folder, fast=True).failure


@pytest.mark.fpga
@pytest.mark.parametrize("name", ["a step, in a chain", "a map of over 16 words"])
def test_the_bus_and_the_commits_are_proven(generate, name):
    proof = hdlgen.prove(generate(**CORES[name] | {"registers": True}).folder)
    assert proof.failure is None
    proven = {each.name for each in proof.properties}
    assert {"commit_is_whole", "reads_get_one_response", "stalled_write_holds"} <= proven
    assert ("tuser_in_place" in proven) == ("user_bits" in CORES[name])


def test_the_output_is_that_of_the_core_with_ports(generate, icarus):
    rng, options = np.random.default_rng(0), LINEAR | {"channels": 2}
    samples, codes = rng.integers(-128, 128, (60, 2)), {"delay": rng.integers(0, 2304, (60, 2))}
    by_bus, by_port = (generate(**options | {"registers": r}) for r in (True, False))
    output = played(by_bus, samples, codes)
    assert np.array_equal(output, played(by_port, samples, codes))
    times, padded = np.arange(60) - codes["delay"][:, 1] / 256, np.pad(samples[:, 1], (10, 0))
    assert np.abs(output[:, 1] - np.interp(times, np.arange(-10, 60), padded)).max() < 1


@pytest.mark.parametrize("rates", [(7, 17), (17, 9)])
def test_an_output_has_the_tuser_of_the_input_that_completes_it(generate, icarus, rates):
    core = generate(sample_rate=rates[0], output_rate=rates[1], order=1, width=6, user_bits=8)
    _, users = played_with_users(core, np.zeros((70, 1), int), {})
    step = Fraction(*rates)
    assert users == [math.floor(k * step) for k in range(math.ceil(70 / step))]


@pytest.mark.slow
def test_the_bench_keeps_tuser_in_a_run_that_follows_another(generate, icarus, tmp_path):
    core = generate(sample_rate=10, output_rate=8, user_bits=16)
    np.save(tmp_path / "in.npy", np.arange(100))
    assert hdlgen.simulate(core, simulator="icarus", input=tmp_path / "in.npy").failure is None


# Each has a pattern in the Verilog, what replaces it, what the bench says, and what is broken.
FAULTS = {
    "half a commit": (
        r"live_delay_1 <= reg_delay_1;",
        "if (!takes_beat) live_delay_1 <= reg_delay_1;",
        "the model gives",
        None,
    ),
    "a write while pending": (r" & ~commit_is_pending", "", "OKAY, not SLVERR", None),
    "a commit a beat early": (r"== 4'd2\) : \(few", "== 4'd3) : (few", "status|model", None),
    "no wait for tlast": (r"\? s_axis_tlast :", "? 1'b1 :", "model", "commit_keeps_its_beat"),
    "ignored strobes": (
        r"write_strobes <= s_axil_wstrb",
        "write_strobes <= 15",
        "gives|reads",
        None,
    ),
    "an alias": (r"(write_is_inside <= ).*", r"\g<1>1'b1;", "OKAY, not SLVERR", None),
    "a dropped response": (
        r" \| \(read_responds & ~s_axil_rready\)",
        "",
        "no response",
        "stalled_read_holds",
    ),
    "a setting that outlives a reset": (r" reg_delay_1 <= \d+'d0;", ";", "reads|gives", None),
    "a miscount": (r"saturated & \(\{m_axis_tvalid", "1'b1 & ({m_axis_tvalid", "saturated", None),
    "a stall for the bus": (
        r"(s_axis_tready = advance)",
        r"\1 & ~read_is_busy",
        ".",
        None,
    ),
    "a stale tuser": (r"user_2 <= user_1", "user_2 <= user_0", "tuser", "tuser_in_place"),
}


@pytest.fixture
def faulty(generate):
    def faulty(name):
        core = generate(**LINEAR | {"channels": 2, "order": 2, "user_bits": 2})
        text, count = re.subn(*FAULTS[name][:2], core.verilog.read_text())
        assert count == 1
        core.verilog.write_text(text)
        return core.folder

    return faulty


@pytest.mark.parametrize("name", slow_but(["half a commit"], FAULTS))
def test_the_bench_catches_a_fault(faulty, icarus, name):
    assert re.search(FAULTS[name][2], hdlgen.simulate(faulty(name), simulator="icarus").failure)


@pytest.mark.fpga
@pytest.mark.parametrize("name", ["no wait for tlast", "a dropped response", "a stale tuser"])
def test_the_proof_catches_a_fault(faulty, name):
    assert re.search(f"counterexample: .*{FAULTS[name][3]}", hdlgen.prove(faulty(name)).failure)


def test_the_component_has_a_bus_and_tuser():
    core = hdlgen.FractionalDelay(Spec(max_delay=5, delay_bits=0, registers=True, user_bits=4))
    bus, heard = core.bus, []

    async def bench(context):
        for port, value in [(bus.wstrb, 15), (bus.bready, 1), (core.o.ready, 1)]:
            context.set(port, value)
        for address, value in [(0x20, 2), (0x0C, 4), (0x08, 3)]:
            for port, level in [(bus.awaddr, address), (bus.wdata, value)]:
                context.set(port, level)
            for level in (1, 0, 0, 0):
                context.set(bus.awvalid, level)
                context.set(bus.wvalid, level)
                await context.tick()
        context.set(core.i.valid, 1)
        for beat in range(core.latency_cycles + 7):
            context.set(core.i.payload, {"data": 10 + beat, "user": beat % 16})
            *_, valid, payload = await context.tick().sample(core.o.valid, core.o.payload)
            heard.extend([(payload.user, payload.data)] if valid else [])

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert heard == list(enumerate([10, 11, 12, 13, 12, 13, 14]))


@pytest.mark.parametrize("options", [{"delay": 2.3}, TUNED | {"tuning": None}], ids=str)
def test_a_core_with_nothing_to_set_is_refused(options):
    with pytest.raises(RequestError, match="nothing to set") as refusal:
        Spec(**options, registers=True)
    assert not Spec(**following(str(refusal.value), options | {"registers": True})).registers


@pytest.mark.parametrize("options", [{"name": "s_axil_wdata"}, {"name": "m_axis_tuser"}], ids=str)
def test_a_core_may_not_be_named_for_one_of_its_ports(options):
    Spec(max_delay=9, **options)
    with pytest.raises(RequestError, match="that of a port"):
        Spec(**LINEAR | options, user_bits=1)


def test_a_board_is_refused_with_a_command_that_works(cli):
    cli("generate --max-delay 9 --delay-bits 0 --registers --name fd")
    refusal = cli("build rtl_out/fd --board icebreaker")
    assert refusal.returncode == 2
    assert cli(" ".join(refusal.stderr.split()).split(": hdlgen ")[1]).returncode == 0
    assert re.search(r"input .* delay ", Path("rtl_out/fd_ports/fd_ports.v").read_text())


def test_a_stored_map_that_was_edited_is_refused(generate):
    core = generate(max_delay=9, delay_bits=0, registers=True)
    record = core.manifest | {"registers": core.manifest["registers"] | {"delay_0": 0x24}}
    (core.folder / "core.json").write_text(json.dumps(record))
    with pytest.raises(RequestError, match="registers differs"):
        hdlgen.load(core.folder)


def test_the_block_designer_is_told_of_the_bus(generate):
    core = generate(max_delay=9, delay_bits=0, registers=True, language="vhdl")
    for text in (core.verilog.read_text(), core.vhdl.read_text()):
        assert "ASSOCIATED_BUSIF s_axis:m_axis:s_axil," in text
        assert len(set(re.findall(r"interface:aximm:1.0 s_axil (\w+)", text))) == 19
