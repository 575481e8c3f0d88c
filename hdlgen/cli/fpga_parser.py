"""The commands that take a core to a device or a board, and their options."""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from hdlgen.board import DEFAULT_BAUD
from hdlgen.chips import DEVICE_NAMES
from hdlgen.cli.recording_parser import add_recording_options


def add_fpga_commands(command: Callable[[str, str, str], ArgumentParser]) -> None:
    """Adds the commands through `command`, which takes a name, a purpose and an example."""
    synth = command("synth", "find a core's area and clock rate", "rtl_out/fd --device ecp5-25k")
    build = command("build", "build a bitstream for a board", "rtl_out/fd --board icebreaker")
    command("boards", "list the boards", "")
    stream = command(
        "stream", "filter a recording on a board", "rtl_out/fd --port /dev/ttyUSB1 --input in.wav"
    )
    for parser in (synth, build, stream):
        parser.add_argument("core", metavar="CORE", type=Path, help="the core's folder")

    synth.add_argument(
        "--device", metavar="NAME", help=f"{', '.join(DEVICE_NAMES)} (default: the core's own)"
    )
    build.add_argument(
        "--board", required=True, metavar="NAME", help="one from hdlgen boards, or a .toml file"
    )
    build.add_argument("--program", action="store_true", help="load it into the board")
    for parser in (synth, build):
        parser.add_argument("--seed", type=int, default=1, metavar="N", help="nextpnr's; default 1")

    stream.add_argument("--port", required=True, help="the board's serial port")
    stream.add_argument(
        "--baud", type=int, default=DEFAULT_BAUD, metavar="N", help="default %(default)s"
    )
    add_recording_options(stream)
