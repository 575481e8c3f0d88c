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
    """`samples` and the result are signed, with a row for each instant. `codes` has the value of
    each side port for each sample of each channel."""
    facts, spec = core.manifest, core.manifest["spec"]
    words, out_words = (facts[key] * (2 if spec["iq"] else 1) for key in ("lanes", "out_lanes"))
    widths = spec["width"], spec.get("out_width", spec["width"] + spec.get("out_fraction", 0))
    in_bits, out_bits = (-(-width // 8) * 8 for width in widths)
    in_zero, out_zero = (1 << width - 1 if spec["unsigned"] else 0 for width in widths)

    beats = [
        sum((word + in_zero) % (1 << in_bits) << in_bits * n for n, word in enumerate(beat))
        for beat in samples.reshape(-1, words).tolist()
    ]
    side_ports, beat_bits = "", words * in_bits
    for port, values in codes.items():
        side_ports += f".{port}(beat[{beat_bits} +: {facts[f'{port}_width']}]),"
        for number, code in enumerate(values.ravel()[:: facts["lanes"]].tolist()):
            beats[number] |= code << beat_bits
        beat_bits += facts[f"{port}_width"]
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
    return np.array(output, np.int64).reshape(-1, samples.shape[1])


def _run(command, folder):
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stderr
    return run.stdout
