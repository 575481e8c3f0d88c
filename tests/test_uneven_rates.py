"""Nothing around a core takes one beat out for each beat in for granted.

The core here is written by hand. Of each three inputs it drops the first, passes the second, and
gives the third three times.
"""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from amaranth.sim import Simulator

from hdlgen.board import link, protocol
from hdlgen.board.gateware.server import Server
from hdlgen.fixed.sequencer import Positions
from hdlgen.flows import bench
from hdlgen.flows.native.bench import FastBench
from hdlgen.flows.native.driver import verilated
from hdlgen.flows.native.model import compiled_model
from hdlgen.kinds.fixed_delay.sequencer import ConstantSequencer
from hdlgen.progress import no_progress
from hdlgen.signals import recording
from hdlgen.signals.beats import model_answer
from hdlgen.signals.vectors import bench_vectors
from tests.stored import stored

YIELDS = [0, 1, 3]
VERILOG = """
module uneven (
    input clk, rst,
    input [7:0] s_axis_tdata, input s_axis_tvalid, s_axis_tlast, output s_axis_tready,
    output reg [7:0] m_axis_tdata = 0, output m_axis_tvalid, m_axis_tlast, input m_axis_tready
);
    reg [1:0] turn = 0, owed = 0;
    reg last = 0, last_waits = 0;
    assign s_axis_tready = !rst && (owed == 0 || owed == 1 && m_axis_tready);
    assign m_axis_tvalid = !rst && owed != 0;
    assign m_axis_tlast = last && owed == 1;
    always @(posedge clk) begin
        if (m_axis_tvalid && m_axis_tready) owed <= owed - 1;
        if (s_axis_tvalid && s_axis_tready) begin
            turn <= turn == 2 ? 0 : turn + 1;
            owed <= turn == 2 ? 3 : turn;
            m_axis_tdata <= s_axis_tdata;
            last <= s_axis_tlast || last_waits;
            last_waits <= s_axis_tlast && turn == 0;
        end
        if (rst) {turn, owed, last_waits} <= 0;
    end
endmodule
"""


class Uneven(ConstantSequencer):
    most_outputs = 3

    def start(self):
        seen = 0

        def sequence(rows, controls):
            nonlocal seen
            counts, seen = np.take(YIELDS, (seen + np.arange(rows)) % 3), seen + rows
            return Positions(np.arange(rows).repeat(counts), np.array(0), np.array(0))

        return sequence


@pytest.fixture(scope="module")
def core():
    wire = stored(delay=0, width=8)
    datapath = replace(wire.datapath, sequencer=Uneven(whole=0))
    return replace(wire, name="uneven", datapath=datapath, latency_cycles=1)


def written(folder, text=VERILOG):
    (path := folder / "uneven.v").write_text(text)
    return path


@pytest.mark.parametrize(
    ("old", "new", "failure"),
    [
        ("", "", None),
        ("? 3 : turn", "? 3 : 1", "more beats|model gives"),
        (" || last_waits", "", "tlast"),
    ],
)
def test_the_cocotb_bench(core, icarus, tmp_path, old, new, failure):
    written(tmp_path, VERILOG.replace(old, new))
    runs = bench.run_bench(tmp_path, bench_vectors(core), bench.Simulator.ICARUS, None, no_progress)
    if failure:
        assert re.search(failure, runs[0]["failure"])
    else:
        assert [run["failure"] for run in runs] == [None] * 4


def test_a_recording_in_blocks_through_the_compiled_bench(core, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "BLOCK_SAMPLES", 7)
    np.save(tmp_path / "in.npy", samples := np.arange(-50, 50))
    played = recording.Recording(core, tmp_path / "in.npy")
    model = compiled_model([core.datapath], no_progress)
    with (
        verilated(written(tmp_path), core, no_progress) as program,
        played.answer_file(tmp_path / "out.npy") as answer,
    ):
        run = FastBench(program, core).play_recording(played, model, answer.append, no_progress)
    assert run["failure"] is None
    assert np.load(tmp_path / "out.npy").tolist() == samples.repeat(np.resize(YIELDS, 100)).tolist()


def test_the_serial_link(core):
    sizes = protocol.FrameSizes(input_beats=4, input_bytes=4, output_bytes=12)
    beats = bytes(range(1, 9))
    host = link.Link(SimulatedPort(Server(sizes, identity=7)), sizes)
    assert host.reset().identity == 7
    replies = list(host.filter(beats, model_answer(core, beats).yields))
    assert replies == [bytes([2, 3, 3, 3]), bytes([5, 6, 6, 6, 8])]


class SimulatedPort:
    """The board's server, with this file's core behind it, run for as long as a request takes."""

    port, baudrate = "simulated", 10**6

    def __init__(self, server):
        self._requests, self._replies = [], bytearray()
        self._simulator = Simulator(server)
        self._simulator.add_clock(1e-8)

        async def surroundings(context):
            taken, owed = 0, []
            context.set(server.self_test_done, 1)
            context.set(server.o.ready, 1)
            for clock in itertools.count():
                arrives = bool(self._requests) and clock % 4 == 0
                context.set(server.i.valid, arrives)
                context.set(server.i.payload, self._requests.pop(0) if arrives else 0)
                context.set(server.core.i.ready, not owed)
                context.set(server.core.o.valid, bool(owed))
                context.set(server.core.o.payload, owed[0] if owed else 0)
                del owed[: context.get(server.core.o.ready)]
                if context.get(server.core.i.valid & server.core.i.ready):
                    owed += [context.get(server.core.i.payload)] * YIELDS[taken % 3]
                    taken += 1
                if context.get(server.o.valid):
                    self._replies.append(context.get(server.o.payload))
                await context.tick()

        self._simulator.add_testbench(surroundings, background=True)
        self._seconds = 0

    def write(self, request):
        self._requests += request
        self._seconds += 300e-8
        self._simulator.run_until(self._seconds)

    @property
    def in_waiting(self):
        return len(self._replies)

    def read(self, count):
        data, self._replies[:] = bytes(self._replies), b""
        return data
