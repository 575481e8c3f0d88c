"""`hdlgen simulate`."""

from argparse import Namespace
from dataclasses import asdict

from hdlgen.cli.output import print_facts, print_json, print_table, progress_line, say, warn
from hdlgen.cli.recording import recording_facts
from hdlgen.cli.recording_parser import recording_options
from hdlgen.commands.simulate import Simulation, simulate
from hdlgen.filters.deviation import EXACT_DB
from hdlgen.flows.bench import Simulator
from hdlgen.flows.quoting import command_line
from hdlgen.spec.files import option_words


def run(arguments: Namespace) -> int:
    with progress_line() as progress:
        result = simulate(
            arguments.core,
            simulator=arguments.simulator,
            fast=arguments.fast,
            waves=arguments.waves,
            netlist=arguments.netlist,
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


def _print(result: Simulation, arguments: Namespace) -> None:
    print_table(
        ["Stimulus", "Samples", "Mismatches", "Largest error (LSB)"],
        [
            [row.name, f"{row.samples:,}", f"{row.mismatches:,}", f"{row.max_error_lsb:.4f}"]
            for row in result.stimuli
        ],
    )
    say()
    facts = {
        "Runs": ", ".join(name + ("" if ok else " (FAILED)") for name, ok in result.runs.items()),
        "Model": f"{result.mismatches:,} of {result.samples:,} samples differ",
        "Response": _response(result),
        **_aliasing(result),
        **_spurs(result),
        "Reference": f"largest error {result.max_error_lsb:g} LSB, "
        f"bound {result.error_bound_lsb:g} LSB",
        **_delay(result, arguments),
    }
    facts |= recording_facts(result, arguments, written=result.passed)
    if result.waves:
        facts["Waveforms"] = str(result.waves)
    print_facts(facts)
    if result.passed:
        subject = (
            f"the {result.netlist} netlist of {result.name}" if result.netlist else result.name
        )
        say(f"PASS  {subject} on {Simulator(result.simulator).label}", "bold green")
        return
    say(f"FAIL  {result.failure}", "bold red")
    if not result.waves:
        say(f"For waveforms: {command_line(_with_waves(arguments))}")


def _response(result: Simulation) -> str:
    if result.measured_error_db is None:
        return "not measurable"
    if result.measured_error_db == result.response_error_db == EXACT_DB:
        return "no error against truly delayed tones"
    text = f"error of {result.measured_error_db:.2f} dB against truly delayed tones"
    return text + _against(result, result.measured_error_db, result.response_error_db)


def _aliasing(result: Simulation) -> dict[str, str]:
    if (measured := result.measured_aliasing_db) is None:
        return {}
    text = f"{measured:.2f} dB of a tone outside the band landed in it"
    return {"Aliasing": text + _against(result, measured, result.aliasing_db)}


def _spurs(result: Simulation) -> dict[str, str]:
    if (before := result.spur_before_dbc) is None:
        return {}
    return {
        "Worst spur": f"{before:.1f} dBc before the core, {result.spur_after_dbc:.1f} dBc after"
    }


def _delay(result: Simulation, arguments: Namespace) -> dict[str, str]:
    if (measured := result.measured_delay) is None:
        return {}
    asked = f"{result.requested_delay:.10g} asked for" + (
        " in that test" if arguments.delay else ""
    )
    return {"Delay": f"{measured:.4f} at {result.measured_at:.3g} cycles/sample, {asked}"}


def _against(result: Simulation, measured: float, stated: float | None) -> str:
    if stated is None:
        return ""
    is_rounding = result.passed and measured > stated
    return f", {stated:.2f} dB stated" + ("; the rest is rounding" if is_rounding else "")


def _with_waves(arguments: Namespace) -> list[str]:
    command = ["hdlgen", "simulate", str(arguments.core), "--waves"]
    options = {"simulator": arguments.simulator, **recording_options(arguments)}
    options |= {"output": None, "netlist": arguments.netlist}
    unset = (None, False, "verilator")
    return command + option_words({k: v for k, v in options.items() if v not in unset})
