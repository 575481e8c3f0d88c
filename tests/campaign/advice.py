"""Reads the advice in a refusal or a warning as a user would, and changes the request to suit."""

import re
import shlex
from fractions import Fraction

from hdlgen.chips import DEVICE_NAMES
from hdlgen.cli.parser import build_parser, spec_options

WORDS = "|".join(["area|auto|direct|dsp|fir|lagrange|logic|thiran", *DEVICE_NAMES])
OPTION = rf"--[a-z-]+(?: -?[0-9][\w.:/+-]*| (?:{WORDS})\b)?"
OPTIONS = rf"{OPTION}(?: {OPTION})*"
GIVEN = [
    rf"can be met is ({OPTIONS})",
    rf"(?<!out )({OPTIONS}),? would (?:work|shorten it)",
    rf"\b(?:[Aa]dd|[Uu]se|add one, such as) ({OPTIONS})",
]
LEFT_OUT = [
    r"does not work with (--[a-z-]+).*leave one out",
    r"(--[a-z-]+)[^;]*(?:;|, or) leave it out",
    r"leav(?:e|ing) out (--[a-z-]+)",
    r"(--section) \S+ cannot",
]


def following(message, options):
    """Gives the request with the advice taken, or None if the message names no option to change."""
    if command := re.search(r": hdlgen (generate .*)", message):
        return _parsed(shlex.split(command[1]))
    if "more --channels" in message:
        return options | {"channels": 4 * options.get("channels", 1), "clock": None}
    if freed := re.search(r"to meet it, (.*)", message):
        dropped = [key.replace("-", "_") for key in re.findall(r"--([a-z-]+)", freed[1])]
        return {key: options[key] for key in options.keys() - dropped} | {"method": "auto"}
    if "which takes a chain" in message:
        options = {
            key: value for key, value in options.items() if f"leave out --{key}" not in message
        }
        added = re.findall(rf"(?:use|add) ({OPTIONS})", message)
        return options | _parsed(["generate", *" ".join(added).split()])
    for pattern in GIVEN:
        if found := re.search(pattern, message):
            return options | _parsed(["generate", *found[1].rstrip(".").split()])
    for pattern in LEFT_OUT:
        if found := re.search(pattern, message):
            dropped = found[1].removeprefix("--").replace("-", "_")
            return {key: value for key, value in options.items() if key != dropped}
    return None


def kind_of(message):
    """Two messages that differ only in their numbers are of one kind."""
    return re.sub(r"-?[0-9][0-9.e/+-]*", "N", message)


def _parsed(words):
    options = spec_options(build_parser().parse_args(words))
    return options | {
        key: Fraction(options[key])
        for key in ("delay", "max_delay")
        if key in options and "," not in options[key]
    }
