"""`hdlgen stream`."""

from argparse import Namespace
from dataclasses import asdict

from hdlgen.cli.output import print_facts, print_json, progress_line, say, warn
from hdlgen.commands.stream import Streaming, stream


def run(arguments: Namespace) -> int:
    with progress_line() as progress:
        result = stream(
            arguments.core,
            port=arguments.port,
            input=arguments.input,
            output=arguments.output,
            column=arguments.column,
            baud=arguments.baud,
            progress=progress,
        )
    if result.clipped_samples:
        warn(f"{result.clipped_samples} samples of {arguments.input} were clipped to full scale")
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
    if result.passed and arguments.output:
        facts["Output"] = str(arguments.output)
    print_facts(facts)
    if result.passed:
        say(f"PASS  {result.name} on {arguments.port}", "bold green")
    else:
        say(f"FAIL  {result.failure}", "bold red")
