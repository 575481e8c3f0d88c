"""Plays a stimulus to each design in an HDL simulator.

In every clock, a bench prints a line with the design's name and the bits of each output. Its inputs
are undriven for a moment first.
"""

import re
import subprocess


def icarus_output(designs, texts, stimuli, folder):
    benches = map(_verilog_bench, designs, stimuli)
    (folder / "all.v").write_text("".join([*texts, *benches]))
    subprocess.run(["iverilog", "-g2005", "-o", "all.vvp", "all.v"], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "all.vvp"], cwd=folder, text=True)


def ghdl_output(designs, texts, stimuli, folder, *, are_netlists=False):
    """The same by both standards, and with no warning from GHDL, nor from numeric_std unless the
    texts are GHDL's own netlists."""
    top = [
        "entity benches is end; architecture all_of_them of benches is begin",
        *(f"run_{design.name} : entity work.{design.name}_bench;" for design in designs),
        "end;\n",
    ]
    benches = map(_vhdl_bench, designs, stimuli)
    (folder / "all.vhd").write_text("".join([*texts, *benches, "\n".join(top)]))
    outputs = []
    for standard in ("--std=93", "--std=08"):
        command = ["ghdl", "-c", standard, "all.vhd", "-r", "benches", "--assert-level=warning"]
        command += ["--ieee-asserts=disable"] if are_netlists else []
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert (run.returncode, run.stderr) == (0, ""), run.stdout[-500:]
        outputs.append(sorted(run.stdout.splitlines(), key=lambda line: line.split()[0]))
    assert outputs[0] == outputs[1]
    return "\n".join(outputs[0])


def ghdl_netlist(name, vhdl, folder):
    """Gives what GHDL synthesizes, as VHDL.

    That reads a RAM even at the stray address of an idle port, which would stop a simulation. So
    each RAM gets an unknown word for every address, as it has in hardware.
    """
    (folder / "source.vhd").write_text(vhdl)
    command = ["ghdl", "--synth", "--std=93", "source.vhd", "-e", name]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    last_word = r"(?<=_ram_type is array \(0 to )\d+"
    return re.sub(last_word, lambda last: str(2 ** int(last[0]).bit_length() - 1), run.stdout)


def _port_names(design):
    return ["clk", "rst", *(port.name for port in (*design.inputs, *design.outputs))]


def _input_bits(design, words):
    return "".join(map("{:0{}b}".format, words, [1, *map(len, design.inputs)]))


def _verilog_bench(design, stimulus):
    inputs, outputs = (", ".join(port.name for port in ports) for ports in design.ports)
    show = f'$display("{design.name}{" %b" * len(design.outputs)}", {outputs});'
    connections = ", ".join(f".{name}({name})" for name in _port_names(design))
    return "\n".join(
        [
            f"module {design.name}_bench;",
            "reg clk = 0, rst;",
            *(f"reg [{len(port) - 1}:0] {port.name};" for port in design.inputs),
            *(f"wire [{len(port) - 1}:0] {port.name};" for port in design.outputs),
            f"{design.name} under_test ({connections});",
            f"task tick; begin #1 {show} clk = 1; #1 clk = 0; end endtask",
            "initial begin #1;",
            *(f"{{rst, {inputs}}} = 'b{_input_bits(design, words)}; tick;" for words in stimulus),
            "end endmodule\n",
        ]
    )


def _vhdl_bench(design, stimulus):
    inputs, input_bits = _slices("inputs", [1, *map(len, design.inputs)])
    outputs, output_bits = _slices("outputs", list(map(len, design.outputs)))
    connections = map("{} => {}".format, _port_names(design), ["clk", *inputs, *outputs])
    rows = ", ".join(f'"{_input_bits(design, words)}"' for words in stimulus)
    return f"""
        library ieee; use ieee.std_logic_1164.all; use std.textio.all;
        entity {design.name}_bench is end;
        architecture scripted of {design.name}_bench is
            signal clk : std_logic := '0';
            signal inputs : std_logic_vector(0 to {input_bits - 1});
            signal outputs : std_logic_vector(0 to {output_bits - 1});
            type rows is array (natural range <>) of std_logic_vector(inputs'range);
            constant stimulus : rows := ({rows});
        begin
            under_test : entity work.{design.name} port map ({", ".join(connections)});
            process
                variable row : line;
                procedure show(bits : std_logic_vector) is begin
                    write(row, ' ');
                    for i in bits'range loop write(row, std_logic'image(bits(i))(2)); end loop;
                end;
                procedure show(one : std_logic) is begin show((0 => one)); end;
            begin
                wait for 1 ns;
                for clock in stimulus'range loop
                    inputs <= stimulus(clock);
                    wait for 1 ns;
                    write(row, string'("{design.name}"));
                    {" ".join(f"show({port});" for port in outputs)}
                    writeline(output, row);
                    clk <= '1';
                    wait for 1 ns;
                    clk <= '0';
                end loop;
                wait;
            end process;
        end;
    """


def _slices(vector, widths):
    """One for each port, and the bits that they take together."""
    slices, start = [], 0
    for width in widths:
        slices.append(f"{vector}({start}{f' to {start + width - 1}' * (width > 1)})")
        start += width
    return slices, start
