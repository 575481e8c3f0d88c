"""What the commands that play a recording say about it."""

from argparse import Namespace

from hdlgen.signals.recording import Intake
from hdlgen.spec.kind import side_port_types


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
    for name, side in result.side_ports.items():
        if (choice := getattr(arguments, name)) is not None:
            port = side_port_types()[name]
            held = ", ".join(f"{value:.10g}" for value in side.held)
            source = f"{held} {port.unit}".strip() if held else f"from {choice}"
            text = (
                f"{source}; {side.clamped:,} clamped" if port.clamps else choice if held else source
            )
            facts[f"{name.capitalize()} port"] = text
    if written and arguments.output:
        facts["Output"] = str(arguments.output)
    return facts
