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
    wire is_prepared;
{declarations}    {name} core (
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
        if (!valid || takes)
            valid <= sent + valid < {beats} && is_prepared && $random(seed) % 16 != 0;
        if (gives && ready) $display("%h %0d", answer, {user});
        idle <= (valid && takes) || (gives && ready) || !is_prepared ? 0 : idle + 1;
        if (idle > {patience}) $finish;
    end
endmodule
"""

# Each write is the number of the beat that waits for it, an address and a word.
PROCESSOR = """\
    reg [95:0] writes [0:{count}];
    integer done = 0;
    reg awvalid = 0, wvalid = 0, is_waiting = 0;
    wire awready, wready, bvalid;
    wire [1:0] bresp;
    wire [95:0] write = writes[done];
    assign is_prepared = write[95:64] > sent + valid;
    initial $readmemh("writes.mem", writes);
    always @(posedge clk) if (!rst) begin
        if (awready) awvalid <= 0;
        if (wready) wvalid <= 0;
        if (!is_waiting && write[95:64] == sent) {{awvalid, wvalid, is_waiting}} <= 3'b111;
        if (bvalid) {{done, is_waiting}} <= {{done + 32'd1, 1'b0}};
        if (bvalid && bresp != 0) $finish;
    end
"""
BUS = """
        .s_axil_awaddr(write[63:32]), .s_axil_awvalid(awvalid), .s_axil_awready(awready),
        .s_axil_wdata(write[31:0]), .s_axil_wvalid(wvalid), .s_axil_wready(wready),
        .s_axil_wstrb(4'hf), .s_axil_bresp(bresp), .s_axil_bvalid(bvalid), .s_axil_bready(1'b1),
        .s_axil_arvalid(1'b0), .s_axil_rready(1'b0),
"""


def played(core, samples, codes):
    """`samples` and the result are signed, with a row for each instant. `codes` has each side
    port's codes in the same way."""
    return played_with_users(core, samples, codes)[0]


def played_with_users(core, samples, codes):
    """Also gives each output beat's tuser. That of an input is its number."""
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
    declarations, user_bits = "    assign is_prepared = 1;\n", spec.get("user_bits")
    if "registers" in facts:
        writes = [*_writes(facts, codes, parts), ((1 << 32) - 1, 0, 0)]
        text = "".join("{:08x}{:08x}{:08x}\n".format(*write) for write in writes)
        (core.folder / "writes.mem").write_text(text)
        side_ports, declarations, codes = BUS, PROCESSOR.format(count=len(writes) - 1), {}
    if user_bits:
        declarations += (
            f"    wire [{user_bits - 1}:0] user_in = sent;\n    wire [{user_bits - 1}:0] user;\n"
        )
        side_ports += ".s_axis_tuser(user_in), .m_axis_tuser(user),"
    for port, values in codes.items():
        bits = _code_bits(facts, port)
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
            declarations=declarations,
            user="user" if user_bits else 0,
            patience=2 * (facts["latency_cycles"] + facts["cycles_per_sample"]) + 20,
        )
    )
    _run(["iverilog", "-g2005", "-o", "bench.vvp", "bench.v", core.verilog.name], core.folder)
    printed = _run(["vvp", "-n", "bench.vvp"], core.folder).split()
    lines, users = printed[::2], list(map(int, printed[1::2]))
    if user_bits and "output_rate" not in spec:
        assert users == [number % (1 << user_bits) for number in range(len(users))]

    def sample(word):
        return word - out_zero if out_zero else word - (word >> out_bits - 1 << out_bits)

    fields = (int(line, 16) >> out_bits * n for line in lines for n in range(out_words))
    output = [sample(field % (1 << out_bits)) for field in fields]
    by_lane = np.array(output, np.int64).reshape(-1, outputs, facts["out_lanes"], parts)
    return by_lane.swapaxes(1, 2).reshape(-1, facts["channels"] * outputs * parts), users


def _code_bits(facts, port):
    return facts["weight_bits" if port == "weight" else f"{port}_width"]


def _writes(facts, codes, parts):
    """Yields the words that change ahead of each beat, and then a commit for the next beat."""
    addresses, words, written = facts["registers"], {}, {}
    for port, values in codes.items():
        bits, count = _code_bits(facts, port), parts if port == "weight" else 1
        settings = values[:: facts["lanes"]].reshape(-1, values.shape[1] // count, count)
        for row, own in enumerate(settings[:, : 1 if port == "step" else None].tolist()):
            for number, setting in enumerate(own):
                address = addresses["step" if port == "step" else f"{port}_{number}"]
                for low in range(0, bits * count, 32):
                    word = (_side_by_side(setting, bits) >> low) % (1 << 32)
                    words.setdefault(row * facts["channels"], {})[address + low // 8] = word
    for beat, own in words.items():
        if changes := own.items() - written.items():
            yield from ((beat, *change) for change in sorted(changes))
            yield beat, addresses["commit"], 1
        written = own


def _side_by_side(words, bits, zero=0):
    return sum((word + zero) % (1 << bits) << bits * n for n, word in enumerate(words))


def _run(command, folder):
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stderr
    return run.stdout
