"""`hdlgen design`."""

import math
from argparse import Namespace
from dataclasses import asdict
from fractions import Fraction
from itertools import zip_longest

from hdlgen.cli.output import print_facts, print_json, print_table, say, warn
from hdlgen.cli.parser import spec_options
from hdlgen.filters.design import Design, band_of, delay_offset, design, deviation_of, why_unstable
from hdlgen.kinds.fixed_delay.words import delay_split, usable_band
from hdlgen.manifest.describe import describe_filter
from hdlgen.report.summary import offset, response_error
from hdlgen.spec import Spec
from hdlgen.spec.quantities import format_exact

_LONGEST_FRACTION = 28


def run(arguments: Namespace) -> int:
    spec = Spec(**spec_options(arguments))
    result = design(spec)
    band = band_of(spec, result) if result.stable else None
    error_db = band and deviation_of(result, band).response_db
    if arguments.json:
        print_json(
            describe_filter(result.transfer, result.bulk_delay, exact=True)
            | {
                "order": result.order,
                "stable": result.stable,
                "poles": [[pole.real, pole.imag] for pole in result.poles],
                "usable_band": list(result.usable_band) if result.stable else None,
                "stable_above": result.stable_above if math.isfinite(result.stable_above) else None,
                "flatness": asdict(result.flatness),
                "response_error_db": error_db,
                "delay_offset": delay_offset(spec, result),
            }
        )
    elif result.order:
        _print(spec, result, error_db)
    else:
        say(f"A delay of {result.delay} is whole: a delay line gives it exactly, with no filter.")
    for warning in result.warnings if result.stable else [why_unstable(spec, result)]:
        warn(warning)
    return 0


def _print(spec: Spec, result: Design, error_db: float | None) -> None:
    say(result.title, "bold")
    facts = {"Delay": delay_split(result)}
    if spec.relative:
        facts["Offset"] = offset(
            delay_offset(spec, result), f"the {format_exact(spec.delay_samples)} asked for"
        )
    if not result.transfer.is_fir:
        facts["Stable"] = (
            f"{'yes' if result.stable else 'no'}; the largest pole has radius "
            f"{result.transfer.pole_radius:.6g}"
        )
        facts["Threshold"] = f"causal and stable for a filter delay above {result.stable_above:.5g}"
    if error_db is not None:
        facts["Response error"] = response_error(error_db, band_of(spec, result))
        facts["Usable band"] = usable_band(result)
    if not result.band:
        facts["Flatness"] = str(result.flatness)
    print_facts(facts)
    say()
    pairs = list(enumerate(zip_longest(result.b, result.a, fillvalue=Fraction(0))))
    in_floats = [[str(n), repr(float(b)), repr(float(a))] for n, (b, a) in pairs]
    if result.band:  # It was found in floating point, so its fractions say nothing more.
        print_table(["n", "b", "a"], in_floats)
    elif all(len(str(value)) <= _LONGEST_FRACTION for value in (*result.b, *result.a)):
        rows = [
            [str(n), str(b), f"{float(b):.10g}", str(a), f"{float(a):.10g}"] for n, (b, a) in pairs
        ]
        print_table(["n", "b, exact", "b", "a, exact", "a"], rows)
    else:
        print_table(["n", "b", "a"], in_floats)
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
