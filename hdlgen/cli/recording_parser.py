"""The options of the commands that play a recording through a core."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from hdlgen.spec.kind import side_port_types

_KEYS = ("input", "output", "format", "column", "full_scale", "decimal", "tail")


def add_recording_options(
    parser: ArgumentParser, *, needs_input: bool = True, needs_output: bool = False
) -> None:
    add = parser.add_argument_group("recording").add_argument
    add(
        "--input",
        required=needs_input,
        type=Path,
        metavar="FILE",
        help="WAV, NumPy, MATLAB, CSV or text, hex, COE, MIF, raw I/Q or SigMF",
    )
    add(
        "--output",
        required=needs_output,
        type=Path,
        metavar="FILE",
        help="save the core's answer, in any of those formats but MATLAB's",
    )
    add(
        "--format",
        metavar="NAME",
        help="read the input as if its name ended so, such as cs16, hex or csv",
    )
    add(
        "--column",
        metavar="LIST",
        help="one for each channel or input, or two for I and Q: a number from 1, or a label",
    )
    add(
        "--full-scale",
        type=float,
        metavar="VALUE",
        help="the value in the file that stands for the core's full scale (default: by format)",
    )
    add("--decimal", metavar="MARK", help="point or comma, if a text file leaves it in doubt")
    for name, port in side_port_types().items():
        add(f"--{name}", help=f"for {port.owner}: {port.help}")
    add("--tail", action="store_true", help="go on with silence until the signal is out")


def recording_options(arguments: Namespace) -> dict[str, Any]:
    return {key: getattr(arguments, key) for key in (*_KEYS, *side_port_types())}
