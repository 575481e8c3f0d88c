"""Yosys commands that let every undefined value be anything, anew in each clock.

Left alone, the solver takes `x` and `z` for 0, and optimization takes them for whatever suits it.
So no pass that rewrites logic may see one: `FREEING` has to come first.

Yosys hides three reads out of range by wrapping the index, so the proof misses them: a negative
index into an array, an inner index of one with several dimensions, and an index into one that Yosys
splits into registers or wires.
"""

FREEING = ("setundef -undef", "setundef -undriven -anyseq")
"""The first command turns `z` into `x`, which is all that the second looks for."""

MAP_FILE = "undefined-results.v"

SPELLING_OUT = (f"techmap -max_iter 1 -map {MAP_FILE}", "memory_memx")
"""These give an `x` to each operation and memory read for which Verilog defines no result."""

MAP = r"""
// A select beyond the ends of a vector.
(* techmap_celltype = "$shiftx" *)
module select (A, B, Y);
    parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
    input [A_WIDTH-1:0] A;
    input [B_WIDTH-1:0] B;
    output [Y_WIDTH-1:0] Y;
    wire [Y_WIDTH-1:0] bits, in_range;
    \$shift #(.A_SIGNED(0), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH),
        .Y_WIDTH(Y_WIDTH)) of_bits (.A(A), .B(B), .Y(bits));
    \$shift #(.A_SIGNED(0), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH),
        .Y_WIDTH(Y_WIDTH)) of_ones (.A({A_WIDTH{1'b1}}), .B(B), .Y(in_range));
    assign Y = bits | ~in_range & {Y_WIDTH{1'bx}};
endmodule

// A division by zero.
(* techmap_celltype = "$div $mod" *)
module division (A, B, Y);
    parameter _TECHMAP_CELLTYPE_ = "";
    parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
    input [A_WIDTH-1:0] A;
    input [B_WIDTH-1:0] B;
    output [Y_WIDTH-1:0] Y;
    wire [Y_WIDTH-1:0] result;
    if (A_SIGNED && B_SIGNED)
        assign result = _TECHMAP_CELLTYPE_ == "$div"
            ? $signed(A) / $signed(B) : $signed(A) % $signed(B);
    else
        assign result = _TECHMAP_CELLTYPE_ == "$div" ? A / B : A % B;
    assign Y = |B ? result : {Y_WIDTH{1'bx}};
endmodule

// A `parallel_case` in which several items match.
(* techmap_celltype = "$pmux" *)
module choice (A, B, S, Y);
    parameter WIDTH = 1, S_WIDTH = 1;
    input [WIDTH-1:0] A;
    input [WIDTH*S_WIDTH-1:0] B;
    input [S_WIDTH-1:0] S;
    output [WIDTH-1:0] Y;
    wire [WIDTH-1:0] chosen;
    \$pmux #(.WIDTH(WIDTH), .S_WIDTH(S_WIDTH)) of_one (.A(A), .B(B), .S(S), .Y(chosen));
    assign Y = |(S & S - 1'b1) ? {WIDTH{1'bx}} : chosen;
endmodule
"""
