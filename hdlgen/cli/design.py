"""`hdlgen design`."""

import math
from argparse import Namespace
from dataclasses import asdict

from hdlgen.cli.output import print_facts, print_json, print_table, say, warn
from hdlgen.cli.parser import spec_options
from hdlgen.commands.design import Design, design
from hdlgen.filters.design import band_of, delay_offset, deviation_of, why_unstable
from hdlgen.manifest.describe import describe_filter
from hdlgen.report import design_facts
from hdlgen.report.image_formats import image_format
from hdlgen.spec import Spec
from hdlgen.writing import write_files


def run(arguments: Namespace) -> int:
    spec = Spec(**spec_options(arguments))
    result, suffix = design(spec), image_format(arguments.plot_format)
    if arguments.plots:
        from hdlgen.report.plot_theme import image  # Matplotlib takes half a second to load.

        write_files({arguments.plots / f"design.{suffix}": image(result.plot(), suffix)})
    if arguments.json:
        band = band_of(spec, result) if result.stable else None
        print_json(
            describe_filter(result.transfer, result.bulk_delay, exact=True)
            | {
                "order": result.order,
                "stable": result.stable,
                "poles": [[pole.real, pole.imag] for pole in result.poles],
                "usable_band": list(result.usable_band) if result.stable else None,
                "stable_above": result.stable_above if math.isfinite(result.stable_above) else None,
                "flatness": asdict(result.flatness),
                "response_error_db": band and deviation_of(result, band).response_db,
                "delay_offset": delay_offset(spec, result),
            }
        )
    elif result.order:
        _print(spec, result)
    else:
        say(f"A delay of {result.delay} is whole: a delay line gives it exactly, with no filter.")
    if arguments.plots and not arguments.json:
        say(f"\nWrote {arguments.plots / f'design.{suffix}'}")
    for warning in result.warnings if result.stable else [why_unstable(spec, result)]:
        warn(warning)
    return 0


def _print(spec: Spec, result: Design) -> None:
    say(result.title, "bold")
    print_facts(design_facts.facts(result, spec))
    say()
    print_table(*design_facts.coefficient_table(result))
    if not result.band and not design_facts.has_short_fractions(result):
        say()
        for name, values in ("b", result.b), ("a", result.a):
            for n, value in enumerate(values):
                say(f"  {name}[{n}] = {value}")
    if result.poles:
        say()
        print_table(
            ["Pole", "Radius"],
            [[_pole_text(pole), f"{abs(pole):.6f}"] for pole in result.poles if pole.imag >= 0],
        )


def _pole_text(pole: complex) -> str:
    return f"{pole.real:+.6f}" + (f" +/- {pole.imag:.6f}j" if pole.imag else "")
