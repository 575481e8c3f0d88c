"""A top level that puts a register on every port of a module, and needs only three pins."""

from collections.abc import Iterator, Sequence

from hdlgen.ports import CLOCK, Direction, Port

TOP = "hdlgen_harness"

GOWIN_PINS = 'IO_LOC "clk" 52;\nIO_LOC "serial_in" 18;\nIO_LOC "serial_out" 17;\n'
"""Only for Gowin does nextpnr refuse to choose the pins."""


def harness(module: str, ports: Sequence[Port]) -> str:
    """Returns Verilog that shifts the inputs in, and registers the outputs and folds them out.

    The module keeps its hierarchy, so Yosys moves nothing across its ports: its cells are its own.
    """
    inputs = [port for port in ports if port.direction is Direction.INPUT and port.name != CLOCK]
    outputs = [port for port in ports if port.direction is Direction.OUTPUT]
    input_msb, output_msb = (sum(port.width for port in side) - 1 for side in (inputs, outputs))
    connections = ", ".join([*_slices("inputs", inputs), *_slices("results", outputs)])
    return f"""\
module {TOP} (input wire clk, input wire serial_in, output wire serial_out);
    reg [{input_msb}:0] inputs;
    wire [{output_msb}:0] results;
    reg [{output_msb}:0] outputs, folded;

    (* keep_hierarchy *) {module} core (.{CLOCK}(clk), {connections});

    always @(posedge clk) begin
        inputs <= inputs << 1 | serial_in;
        outputs <= results;
        folded <= folded << 1 ^ outputs;
    end
    assign serial_out = folded[{output_msb}];
endmodule
"""


def _slices(bus: str, ports: Sequence[Port]) -> Iterator[str]:
    offset = 0
    for port in ports:
        yield f".{port.name}({bus}[{offset} +: {port.width}])"
        offset += port.width
