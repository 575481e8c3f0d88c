"""Plays samples through a core's Verilog file. It knows the ports only as the manual has them."""

import subprocess

import numpy as np

BENCH = """\
module bench;
    reg clk = 0, rst = 1, valid = 0, ready = 0;
    reg [{beat_bits} - 1:0] beats [0:{beats} - 1];
    integer sent = 0, idle = 0, seed = 1;
    wire takes, gives, last;
    wire [{out_bits} - 1:0] answer;
    wire [{beat_bits} - 1:0] beat = beats[sent % {beats}];
    {name} core (
        .clk(clk), .rst(rst), {side_ports}
        .s_axis_tdata(beat[{in_bits} - 1:0]), .s_axis_tlast(1'b0),
        .s_axis_tvalid(valid), .s_axis_tready(takes),
        .m_axis_tdata(answer), .m_axis_tlast(last), .m_axis_tvalid(gives), .m_axis_tready(ready)
    );
    initial $readmemh("beats.mem", beats);
    always #1 clk = !clk;
    always @(posedge clk) begin
        rst <= 0;
        ready <= $random(seed) % 16 != 0;
        if (valid && takes) sent <= sent + 1;
        if (!valid || takes) valid <= sent + valid < {beats} && $random(seed) % 16 != 0;
        if (gives && ready) $display("%h", answer);
        idle <= (valid && takes) || (gives && ready) ? 0 : idle + 1;
        if (idle > {patience}) $finish;
    end
endmodule
"""


def played(core, samples, codes):
    """`samples` and the result are signed, with a row for each instant. `codes` has each side
    port's codes in the same way."""
    facts, spec = core.manifest, core.manifest["spec"]
    parts, inputs, outputs = 2 if spec["iq"] else 1, facts.get("inputs", 1), facts.get("outputs", 1)
    words, out_words = facts["lanes"] * inputs * parts, facts["out_lanes"] * outputs * parts
    plain_width = spec.get("out_width", spec["width"] + spec.get("out_fraction", 0))
    widths = spec["width"], facts.get("out_width", plain_width)
    in_bits, out_bits = (-(-width // 8) * 8 for width in widths)
    in_zero, out_zero = (1 << width - 1 if spec["unsigned"] else 0 for width in widths)

    by_input = samples.reshape(-1, facts["lanes"], inputs, parts).swapaxes(1, 2)
    beats = [_side_by_side(beat, in_bits, in_zero) for beat in by_input.reshape(-1, words).tolist()]
    side_ports, beat_bits = "", words * in_bits
    for port, values in codes.items():
        bits = facts["weight_bits" if port == "weight" else f"{port}_width"]
        fields = values.shape[1] // facts["channels"]
        side_ports += f".{port}(beat[{beat_bits} +: {fields * bits}]),"
        for number, own in enumerate(values.reshape(-1, fields)[:: facts["lanes"]].tolist()):
            beats[number] |= _side_by_side(own, bits) << beat_bits
        beat_bits += fields * bits
    (core.folder / "beats.mem").write_text("".join(f"{beat:x}\n" for beat in beats))
    (core.folder / "bench.v").write_text(
        BENCH.format(
            name=core.name,
            beats=len(beats),
            beat_bits=beat_bits,
            in_bits=words * in_bits,
            out_bits=out_words * out_bits,
            side_ports=side_ports,
            patience=2 * (facts["latency_cycles"] + facts["cycles_per_sample"]) + 20,
        )
    )
    _run(["iverilog", "-g2005", "-o", "bench.vvp", "bench.v", core.verilog.name], core.folder)
    lines = _run(["vvp", "-n", "bench.vvp"], core.folder).split()

    def sample(word):
        return word - out_zero if out_zero else word - (word >> out_bits - 1 << out_bits)

    fields = (int(line, 16) >> out_bits * n for line in lines for n in range(out_words))
    output = [sample(field % (1 << out_bits)) for field in fields]
    by_lane = np.array(output, np.int64).reshape(-1, outputs, facts["out_lanes"], parts)
    return by_lane.swapaxes(1, 2).reshape(-1, facts["channels"] * outputs * parts)


def _side_by_side(words, bits, zero=0):
    return sum((word + zero) % (1 << bits) << bits * n for n, word in enumerate(words))


def _run(command, folder):
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stderr
    return run.stdout
