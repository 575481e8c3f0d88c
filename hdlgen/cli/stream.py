"""`hdlgen stream`."""

from argparse import Namespace
from dataclasses import asdict

from hdlgen.cli.output import print_facts, print_json, progress_line, say, warn
from hdlgen.cli.recording import recording_facts
from hdlgen.cli.recording_parser import recording_options
from hdlgen.commands.stream import Streaming, stream


def run(arguments: Namespace) -> int:
    with progress_line() as progress:
        result = stream(
            arguments.core,
            port=arguments.port,
            baud=arguments.baud,
            progress=progress,
            **recording_options(arguments),
        )
    for warning in result.warnings:
        warn(warning)
    if arguments.json:
        print_json(asdict(result))
    else:
        _print(result, arguments)
    if not result.passed and arguments.output:
        warn(f"{arguments.output} was not written, because the core failed")
    return 0 if result.passed else 1


def _print(result: Streaming, arguments: Namespace) -> None:
    facts = {
        "Model": f"{result.mismatches:,} of {result.samples:,} samples differ",
        "Retries": f"{result.retries:,}",
    }
    facts |= recording_facts(result, arguments, written=result.passed)
    print_facts(facts)
    if result.passed:
        say(f"PASS  {result.name} on {arguments.port}", "bold green")
    else:
        say(f"FAIL  {result.failure}", "bold red")
