"""`hdlgen synth`."""

from argparse import Namespace
from dataclasses import asdict

from hdlgen.cli.output import print_facts, print_json, progress_line, say, warn
from hdlgen.commands.synth import Synthesis, synth


def run(arguments: Namespace) -> int:
    with progress_line() as progress:
        result = synth(
            arguments.core, device=arguments.device, seed=arguments.seed, progress=progress
        )
    if arguments.json:
        print_json(asdict(result))
    else:
        _print(result)
    for warning in result.warnings:
        warn(warning)
    return 1 if result.failure else 0


def _print(result: Synthesis) -> None:
    say(f"{result.name} on {result.device}", "bold")
    facts = {
        "LUTs": f"{result.luts:,}",
        "Flip-flops": f"{result.ffs:,}",
        "DSP blocks": f"{result.dsps:,}",
        "Block RAMs": f"{result.rams:,}",
    }
    if result.logic_cells is not None:
        facts["Logic cells"] = f"{result.logic_cells:,}"
    if result.fmax_mhz is None:
        facts["Clock rate"] = "unknown: these are Yosys's counts, with no place and route"
    else:
        facts["Clock rate"] = rate_text(result.fmax_mhz, is_bound=bool(result.fmax_is_bound))
        facts["Critical path"] = str(result.critical_path)
        facts["Seed"] = str(result.seed)
    print_facts(facts)
    if result.failure:
        say(f"FAIL  {result.failure}", "bold red")
    elif result.clock_mhz and result.fmax_mhz:
        say(f"PASS  it meets its --clock of {result.clock_mhz:g} MHz", "bold green")


def rate_text(fmax_mhz: float, *, is_bound: bool) -> str:
    if is_bound:
        return f"at least {fmax_mhz:.1f} MHz, with worst-case delays where nextpnr has none"
    return f"{fmax_mhz:.1f} MHz"
