"""What the commands that play a recording say about it."""

from argparse import Namespace

from hdlgen.signals.recording import Intake


def recording_facts(result: Intake, arguments: Namespace, *, written: bool) -> dict[str, str]:
    if arguments.input is None:
        return {}
    columns = "column" + ("s" if len(result.columns) > 1 else "")
    facts = {
        "Input": f"{arguments.input}, {columns} {', '.join(map(str, result.columns))}"
        + (", then silence" if arguments.tail else ""),
        "Scaling": f"{result.full_scale:.10g} in the file is the core's full scale; "
        f"{result.clipped_samples:,} clipped",
        "Saturated": f"{result.saturated_samples:,} of the output's samples",
    }
    if arguments.delay is not None:
        held = ", ".join(f"{delay:.10g}" for delay in result.delays)
        source = f"{held} samples" if held else f"from {arguments.delay}"
        facts["Delay port"] = f"{source}; {result.clamped_delays:,} clamped"
    if arguments.step is not None:
        source = f"from {arguments.step}" if result.step is None else f"{result.step:.10g} samples"
        facts["Step port"] = f"{source}; {result.clamped_steps:,} clamped"
    if written and arguments.output:
        facts["Output"] = str(arguments.output)
    return facts
