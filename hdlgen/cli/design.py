"""`hdlgen design`."""

from argparse import Namespace
from fractions import Fraction
from itertools import zip_longest

from hdlgen.cli.output import print_facts, print_json, print_table, say, warn
from hdlgen.cli.parser import spec_options
from hdlgen.filters.design import Design, design, why_unstable
from hdlgen.manifest.record import describe_filter
from hdlgen.spec import Spec
from hdlgen.spec.quantities import format_exact

_LONGEST_FRACTION = 28


def run(arguments: Namespace) -> int:
    result = design(Spec(**spec_options(arguments)))
    if arguments.json:
        print_json(
            describe_filter(result.transfer, result.bulk_delay, exact=True)
            | {
                "order": result.order,
                "stable": result.stable,
                "poles": [[pole.real, pole.imag] for pole in result.poles],
                "usable_band": result.usable_band if result.stable else None,
            }
        )
    elif result.order:
        _print(result)
    else:
        say(f"A delay of {result.delay} is whole: a delay line gives it exactly, with no filter.")
    if not result.stable:
        warn(why_unstable(result))
    return 0


def _print(result: Design) -> None:
    say(f"Thiran all-pass of order {result.order}", "bold")
    facts = {
        "Delay": f"{format_exact(result.delay)} samples: {result.bulk_delay} in a delay line, "
        f"{format_exact(result.filter_delay)} in the filter",
        "Stable": f"{'yes' if result.stable else 'no'}; "
        f"the largest pole has radius {result.transfer.pole_radius:.6g}",
    }
    if result.stable:
        facts["Usable band"] = (
            f"0 to {result.usable_band:g} cycles/sample (phase delay within 0.01 sample)"
        )
    print_facts(facts)
    say()
    pairs = list(enumerate(zip_longest(result.b, result.a, fillvalue=Fraction(0))))
    if all(len(str(value)) <= _LONGEST_FRACTION for value in (*result.b, *result.a)):
        rows = [
            [str(n), str(b), f"{float(b):.10g}", str(a), f"{float(a):.10g}"] for n, (b, a) in pairs
        ]
        print_table(["n", "b, exact", "b", "a, exact", "a"], rows)
    else:
        print_table(
            ["n", "b", "a"], [[str(n), repr(float(b)), repr(float(a))] for n, (b, a) in pairs]
        )
        say()
        for n, value in enumerate(result.a):
            say(f"  a[{n}] = {value}")
    say()
    print_table(
        ["Pole", "Radius"],
        [[_pole_text(pole), f"{abs(pole):.6f}"] for pole in result.poles if pole.imag >= 0],
    )


def _pole_text(pole: complex) -> str:
    return f"{pole.real:+.6f}" + (f" +/- {pole.imag:.6f}j" if pole.imag else "")
