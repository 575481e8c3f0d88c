"""Blocks in a row, as Verilog in Icarus, against their own models run one after the other."""

import subprocess
from functools import cache

import numpy as np
import pytest

from hdlgen import Spec
from hdlgen.fixed.model import BlockModel, Model, python_model
from hdlgen.planning.core import plan
from hdlgen.rtl.chain import Chain
from hdlgen.rtl.export import Export
from hdlgen.rtl.pipeline import Pipeline
from hdlgen.spec.choices import Language

FIR = {"method": "lagrange", "order": 7}
RATES = {"sample_rate": 12, "order": 3}
PAIRS = {"channels": 2, "iq": True, "unsigned": True}
PORT = {"delay": None, "max_delay": 9, "delay_bits": 2, "method": "lagrange"}
# The widths leave padding at the ports, and too little room for some peaks.
CHAINS = {
    "a fixed delay into a resampler": [
        {"delay": 9.3, "section": "MH2B", "width": 6},
        RATES | {"output_rate": 17, "width": 6, "out_width": 7},
    ],
    "a port, fewer outputs and an accumulator": [
        PAIRS | PORT | {"width": 6},
        PAIRS | RATES | {"output_rate": 7, "width": 6, "optimize": "speed"},
        PAIRS | FIR | {"delay": 3.4, "width": 6, "cycles_per_sample": 3},
    ],
    "an accumulator into a folded block": [
        FIR | {"delay": 3.4, "width": 6, "out_width": 7, "cycles_per_sample": 4},
        {"delay": 2.7, "order": 3, "width": 7, "cycles_per_sample": 3},
    ],
}
ROWS = 121  # The last one completes an output at every rate here, so tlast comes out.
# It prints the clock and the kind of each beat. The first passes alone, and nothing stalls it.
BENCH = """\
module bench;
    reg clk = 0, rst = 1, valid = 0, ready = 1;
    reg [{top}:0] beats [0:{count} - 1];
    integer clock = 0, sent = 0, seed = 1;
    wire takes, gives, last;
    wire [{top}:0] beat = beats[sent % {count}];
    wire [{bits} - 1:0] answer;
    wire is_busy = clock > 100;
    chain core (
        .clk(clk), .rst(rst), {side_ports}
        .s_axis_tdata(beat[{bits} - 1:0]), .s_axis_tlast(sent == {count} - 1),
        .s_axis_tvalid(valid), .s_axis_tready(takes),
        .m_axis_tdata(answer), .m_axis_tlast(last), .m_axis_tvalid(gives), .m_axis_tready(ready)
    );
    initial $readmemh("beats.mem", beats);
    always #1 clk = !clk;
    always @(posedge clk) begin
        rst <= 0;
        clock <= clock + 1;
        ready <= !is_busy || ($random(seed) % 3 != 0 && clock % 256 < 200);
        if (valid && takes) sent <= sent + 1;
        if (!valid || takes)
            valid <= sent + valid < (is_busy ? {count} : 1) && $random(seed) % 3 != 0;
        if (valid && takes && !sent) $display("%0d 0 0", clock);
        if (gives && ready) $display("%0d %0d %0d", clock, answer, last);
        if (clock == 20 * {count}) $finish;
    end
endmodule
"""


@cache
def plans(name):
    return [plan(Spec(**options)).hardware for options in CHAINS[name]]


def stimulus(name):
    """Gives noise at full scale, and any code on each side port."""
    first, rng = plans(name)[0].datapath, np.random.default_rng(0)
    limits = first.input_format
    samples = rng.integers(limits.lowest, limits.highest + 1, (ROWS, first.columns))
    ports = first.sequencer.side_ports
    return samples, {
        p.name: rng.integers(1 << p.codes.width, size=(ROWS, first.channels)) for p in ports
    }


def one_after_the_other(name):
    """Gives the last model's output, and how many samples each of them clamped."""
    (samples, controls), clamped = stimulus(name), []
    for each in plans(name):
        model = python_model(each.datapath)
        samples, controls = model.process(samples, **controls), {}
        clamped.append(model.saturation.samples)
    return samples, clamped


def played(chain, samples, controls, folder):
    """Gives the clock of the first input, and the clock, data and tlast of each output."""
    beat = chain.interface.input
    data, size, bits = beat.to_bytes(samples, controls), beat.size_bytes, beat.data_port.width
    words = [data[start : start + size][::-1].hex() for start in range(0, len(data), size)]
    (folder / "beats.mem").write_text("\n".join(words))
    side_ports = "".join(f".{port.name}(beat[{bits} +: {port.width}])," for port in beat.side_ports)
    bench = BENCH.format(top=8 * size - 1, count=len(words), bits=bits, side_ports=side_ports)
    (folder / "bench.v").write_text(bench)
    subprocess.run(["iverilog", "-g2005", "bench.v", "chain.v"], cwd=folder, check=True)
    lines = subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True).splitlines()
    first, *outputs = ([*map(int, line.split())] for line in lines)
    return first[0], *zip(*outputs, strict=True)


@pytest.mark.parametrize("name", CHAINS)
def test_the_verilog_gives_what_the_models_give_in_a_row(name, icarus, lint, tmp_path):
    chain = Chain(*map(Pipeline, plans(name)))
    (tmp_path / "chain.v").write_text(Export(chain, "chain").to_hdl([], Language.VERILOG))
    lint(tmp_path / "chain.v")
    start, clocks, answers, lasts = played(chain, *stimulus(name), tmp_path)

    sink = chain.interface.output
    output, _ = sink.from_bytes(b"".join(a.to_bytes(sink.size_bytes, "little") for a in answers))
    assert output.tolist() == one_after_the_other(name)[0].ravel().tolist()
    assert lasts == (0,) * (len(lasts) - 1) + (1,)
    # A folded block is ready only in its last turn. Its turns start after the reset, in clock 1.
    final = chain.blocks[-1]
    arrival = start + chain.latency_cycles - final.latency_cycles
    assert clocks[0] - start == chain.latency_cycles + -arrival % final.folding.turns


@pytest.mark.parametrize("name", CHAINS)
def test_the_model_of_a_chain_keeps_its_state_between_calls(name):
    samples, controls = stimulus(name)
    model = python_model(*(each.datapath for each in plans(name)))
    expected, clamped = one_after_the_other(name)
    outputs = [
        model.process(samples[rows], **{port: codes[rows] for port, codes in controls.items()})
        for rows in np.split(np.arange(len(samples)), [1, 2, 3, 3, 50])
    ]
    assert np.concatenate(outputs).tolist() == expected.tolist()
    assert model.saturation.samples == sum(clamped)


def test_a_reference_rounds_nothing_between_its_blocks():
    class Halving:
        oldest_tap = 0

        def __call__(self, line, newest, fractions):
            return np.take_along_axis(line, newest, axis=0) / 2

    delay = plan(Spec(delay=1)).datapath
    model = Model(BlockModel(delay, Halving()), BlockModel(delay, Halving()))
    assert model.process(np.array([[1], [3], [0], [0]])).ravel().tolist() == [0, 0, 0.25, 0.75]


@pytest.mark.parametrize(
    "change",
    [{"width": 9}, {"lanes": 2}, {"channels": 2}, {"iq": True}, {"unsigned": True}, PORT],
)
def test_a_block_must_take_the_beats_of_the_one_before(change):
    options = {"delay": 1, "width": 8}
    first, second = (Pipeline(plan(Spec(**options | own)).hardware) for own in ({}, change))
    with pytest.raises(ValueError, match="block 2 does not take the beats of block 1"):
        Chain(first, first, second)
