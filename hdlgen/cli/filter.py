"""`hdlgen filter`."""

from argparse import Namespace
from dataclasses import asdict

from hdlgen.cli.output import print_facts, print_json, progress_line, say, warn
from hdlgen.cli.recording import recording_facts
from hdlgen.cli.recording_parser import recording_options
from hdlgen.commands.filter import filter


def run(arguments: Namespace) -> int:
    with progress_line() as progress:
        result = filter(arguments.core, progress=progress, **recording_options(arguments))
    for warning in result.warnings:
        warn(warning)
    if arguments.json:
        print_json(asdict(result))
    else:
        say(f"Filtered {result.samples:,} samples with {result.name}", "bold")
        print_facts(recording_facts(result, arguments, written=True))
    return 0
