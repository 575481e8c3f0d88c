"""The commands and their options."""

import argparse
import difflib
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from hdlgen import __version__
from hdlgen.cli.fpga_parser import add_fpga_commands
from hdlgen.cli.option_groups import OPTION_GROUPS
from hdlgen.cli.recording_parser import add_recording_options
from hdlgen.errors import RequestError
from hdlgen.flows.proof import DEFAULT_TIME_LIMIT_S
from hdlgen.spec import Spec
from hdlgen.spec.files import read_options
from hdlgen.spec.quantities import DECIBELS, HERTZ, LSBS, SECONDS, SHARES
from hdlgen.spec.readers import flag

_ALL_KEYS = tuple(definition.name for definition in fields(Spec))
_UNITS = SECONDS | HERTZ | DECIBELS | LSBS | SHARES
_COMPARE_HELP = {
    "delay": "total delay, or a range such as 1.5:2.5:0.05",
    "method": "a family, or a comma list of them; --order is then the number of multipliers",
    "coef_bits": "the coefficient fraction bits to sweep (default: 4:18)",
    "max_delay_error": "rank by the bits needed to meet this in-band error",
    "max_gain_error": "and this in-band gain error",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next option.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(**settings, allow_abbrev=False, formatter_class=formatter)
        # Otherwise -1/4 and -3ns would be taken for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_known_args(self, *args: Any, **settings: Any) -> Any:
        """A command refuses what it does not know itself, so that the message names its help."""
        known, unknown = super().parse_known_args(*args, **settings)
        if unknown:
            name = unknown[0].partition("=")[0]
            if name in map(flag, _ALL_KEYS):
                self.error(f"{name} is not an option of this command, but of hdlgen generate")
            nearest = self._nearest_option(unknown[0])
            hint = f" (did you mean {nearest}?)" if nearest else ""
            self.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        return known, unknown

    def _nearest_option(self, word: str) -> str | None:
        """People get a name's start right, so --bandwidth is nearer to --band than to --width."""
        close = difflib.get_close_matches(word, self._option_string_actions)
        return max(close, key=lambda option: option[:4] == word[:4], default=None)

    def error(self, message: str) -> NoReturn:
        raise RequestError(f"{message}; see {self.prog} --help")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hdlgen",
        description="Fixed-point fractional-delay cores for FPGAs, with a proven error bound.",
        epilog="example:\n  hdlgen generate --delay 2.3 --name fd\n  hdlgen simulate rtl_out/fd",
    )
    parser.add_argument(
        "--version",
        action="version",
        version=f"hdlgen {__version__}",
        help="show the version and exit",
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, example: str) -> argparse.ArgumentParser:
        epilog = f"example:\n  hdlgen {name} {example}".rstrip()
        subparser = commands.add_parser(name, help=purpose, description=purpose, epilog=epilog)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        return subparser

    design = command("design", "print the exact filter for a delay", "--delay 3.5 --order 3")
    _add_spec_options(design, "design")
    _add_plot_options(design)

    generate = command(
        "generate", "write a core's folder", "--delay 30.3 --band 0.4 --max-error -60dB --name fd"
    )
    _add_spec_options(generate, "generate")
    generate.add_argument("--force", action="store_true", help="replace files that were edited")

    simulate = command("simulate", "check a core's Verilog", "rtl_out/fd --input recording.wav")
    simulate.add_argument("core", metavar="CORE", type=Path, help="the core's folder")
    simulate.add_argument(
        "--simulator",
        default="verilator",
        metavar="NAME",
        help="verilator (default), icarus, or ghdl for the VHDL",
    )
    add_recording_options(simulate, needs_input=False)
    simulate.add_argument("--fast", action="store_true", help="drive it from compiled code")
    simulate.add_argument("--waves", action="store_true", help="save waveforms in the folder")
    simulate.add_argument("--netlist", metavar="DEVICE", help="run its netlist for this device")

    prove = command("prove", "prove a core's handshake, for runs of any length", "rtl_out/fd")
    prove.add_argument("core", metavar="CORE", type=Path, help="the core's folder")
    prove.add_argument(
        "--time-limit",
        type=float,
        default=DEFAULT_TIME_LIMIT_S,
        metavar="SECONDS",
        help="default %(default)s",
    )

    filtering = command(
        "filter", "run a core's model on a recording", "rtl_out/fd --input in.wav --output out.wav"
    )
    filtering.add_argument("core", metavar="CORE", type=Path, help="the core's folder")
    add_recording_options(filtering, needs_output=True)

    compare = command(
        "compare", "rank structures by wordlength", "--delay 2.3 --band 0.2 --report report.html"
    )
    _add_spec_options(compare, "compare", _COMPARE_HELP)
    compare.add_argument(
        "--section", dest="sections", metavar="NAMES", help="compare only these: MH2B,ST2A,lattice"
    )
    compare.add_argument("--report", type=Path, metavar="FILE.html", help="write a report")
    compare.add_argument("--csv", type=Path, metavar="FILE", help="write the sweep as a table")
    _add_plot_options(compare)

    add_fpga_commands(command)
    command("doctor", "find the outside tools, and say how to get the missing ones", "")
    return parser


def _add_plot_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="save each plot here")
    parser.add_argument(
        "--plot-format", default="svg", metavar="FORMAT", help="svg (default) or png"
    )


def _add_spec_options(
    parser: argparse.ArgumentParser, command: str, helps: Mapping[str, str] | None = None
) -> None:
    parser.usage = "%(prog)s [SPEC.toml] [options]"
    parser.add_argument(
        "spec_file", nargs="?", type=Path, metavar="SPEC.toml", help="options override this file"
    )
    about = {definition.name: definition.metadata for definition in fields(Spec)}
    others = [key for key in about if not any(key in keys for keys in OPTION_GROUPS.values())]
    for title, keys in (*OPTION_GROUPS.items(), ("other options", others)):
        group = parser.add_argument_group(title)
        for key in (key for key in keys if command in about[key]["commands"]):
            metavar, text = about[key]["metavar"], (helps or {}).get(key, about[key]["help"])
            kind: dict[str, Any] = {"metavar": metavar} if metavar else {"action": "store_true"}
            text = text.replace("%", "%%")
            group.add_argument(flag(key), default=argparse.SUPPRESS, help=text, **kind)


def spec_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `Spec`: the spec file's, overridden by the command line's."""
    path = arguments.spec_file
    if str(path).casefold() in map(str.casefold, _UNITS) and not path.exists():
        raise RequestError(f"{path} is a unit; write it with no space after its number")
    options = read_options(path) if path else {}
    return options | {key: value for key, value in vars(arguments).items() if key in _ALL_KEYS}
