"""`hdlgen compare`."""

import math
import textwrap
from argparse import Namespace
from typing import Any

from hdlgen.analysis.ranking import Contender
from hdlgen.analysis.study import Study
from hdlgen.cli.output import print_json, print_table, progress_bar, say, warn
from hdlgen.cli.parser import spec_options
from hdlgen.commands.compare import compare
from hdlgen.report import verdict
from hdlgen.spec import Spec
from hdlgen.spec.ranges import bit_range, delay_range

_COLUMNS = 100


def run(arguments: Namespace) -> int:
    options = spec_options(arguments)
    sweeps = _take_sweeps(options)
    with progress_bar("Comparing") as progress:
        result = compare(
            Spec(**options),
            **sweeps,
            sections=arguments.sections,
            report=arguments.report,
            csv=arguments.csv,
            plots=arguments.plots,
            plot_format=arguments.plot_format,
            progress=progress,
        )
    for note in result.record["notes"]:
        warn(note)
    if arguments.json:
        print_json(result.record)
        return 0
    written = [str(path) for path in (arguments.report, arguments.csv, arguments.plots) if path]
    _print(result._study, written)
    say(f"  {result.command}", "bold")
    return 0


def _take_sweeps(options: dict[str, Any]) -> dict[str, Any]:
    """Leaves the first value of each swept option in `options`."""
    sweeps: dict[str, Any] = {}
    if "," in str(options.get("method")):
        sweeps["methods"] = options["method"].split(",")
        options["method"] = sweeps["methods"][0]
    if "coef_bits" in options:
        sweeps["coef_bits"] = bit_range(str(options.pop("coef_bits")))
    if ":" in str(options.get("delay")):
        sweeps["delays"] = delay_range(options["delay"], options)
        options["delay"] = sweeps["delays"][0]
    return sweeps


def _print(study: Study, written: list[str]) -> None:
    _paragraph(verdict.heading(study), "bold")
    say()
    _print_errors(study)
    say()
    _paragraph(f"Ranked. {verdict.criterion(study)}")
    print_table(*verdict.ranking_table(study))
    say()
    if note := verdict.limit_cycle_note(study):
        _paragraph(note)
    if written:
        say(f"Wrote {', '.join(written)}")
    _paragraph(verdict.recommendation(study))


def _print_errors(study: Study) -> None:
    """It takes as many tables as the width calls for."""
    by_response = study.is_by_response
    what = (
        "response error in the band, in dB"
        if by_response
        else "delay error in the band, in samples"
    )
    say(f"Largest {what}, by coefficient fraction bits:")

    def cell(contender: Contender, bits: int) -> str:
        if (figures := contender.worst_at(bits)[1]) is None:
            return "unst."
        return f"{figures.response_error_db:.1f}" if by_response else _short(figures.delay_error)

    def exact(contender: Contender) -> str:
        if by_response:
            return f"{contender.approximation_db:.1f}"
        return _short(contender.approximation_error)

    names = [contender.name for contender in study.contenders]
    table_count = math.ceil(sum(2 + max(6, len(name)) for name in names) / (_COLUMNS - 15))
    per_table = math.ceil(len(names) / table_count)
    for start in range(0, len(names), per_table):
        contenders = study.contenders[start : start + per_table]
        rows = [[str(bits), *(cell(c, bits) for c in contenders)] for bits in study.coef_bits]
        rows.append(["exact", *map(exact, contenders)])
        print_table(["Coef. bits", *(contender.name for contender in contenders)], rows)


def _short(error: float) -> str:
    """It takes six characters."""
    if error < 0.001:
        return f"{error:.1e}".replace("e-0", "e-") if error >= 1e-9 else "0"
    return f"{error:.4f}"[:6]


def _paragraph(text: str, style: str | None = None) -> None:
    say(textwrap.fill(text, _COLUMNS), style)
