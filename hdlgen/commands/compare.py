"""`compare`: sensitivity and wordlength, structure against structure."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hdlgen.analysis.study import Study, study
from hdlgen.english import shortlisted
from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.filters.families import families
from hdlgen.planning.search.methods import can_design
from hdlgen.report import notebook, study_data, verdict
from hdlgen.report.image_formats import image_format
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.options import Number
from hdlgen.spec.readers import name_list, plain
from hdlgen.writing import require_writable, write_files

if TYPE_CHECKING:  # Matplotlib takes half a second to load.
    from matplotlib.figure import Figure

DEFAULT_COEF_BITS = range(4, 19)


@dataclass(frozen=True, repr=False)
class Comparison:
    ranking: Sequence[str]
    """The structures' names, best first."""
    coef_bits: int | None
    """What the best one needs; None if the sweep does not reach it."""
    command: str
    """The `generate` command for the recommendation."""
    record: Mapping[str, Any]
    """All the figures, as `compare --json` prints them."""
    _study: Study

    def plot(self, name: str | None = None) -> "Figure":
        """Plots each structure's error against its coefficient bits, or gives the plot that has
        that `name` in the folder `plots`, such as "best-section"."""
        from hdlgen.report.study_report import plot_named

        return plot_named(self._study, name)

    def __repr__(self) -> str:
        bits = (
            f"{self.coef_bits} coefficient bits" if self.coef_bits else "more bits than were swept"
        )
        ranking = f"{self.ranking[0]} needs {bits}; best first: {shortlisted(self.ranking)}"
        return notebook.brief("Comparison", ranking)

    def _repr_html_(self) -> str:
        study = self._study
        facts = {"Verdict": verdict.recommendation(study), "Command": self.command}
        notes = filter(
            None, [verdict.table_key(study), verdict.limit_cycle_note(study), *study.notes]
        )
        return notebook.tables(
            verdict.heading(study), facts, verdict.ranking_table(study), [*notes]
        )


@os_errors_explained()
def compare(
    spec: Spec,
    *,
    delays: Iterable[Number] | None = None,
    methods: Iterable[str] | None = None,
    coef_bits: Iterable[int] | None = None,
    sections: str | Iterable[str] | None = None,
    report: str | PathLike[str] | None = None,
    csv: str | PathLike[str] | None = None,
    plots: str | PathLike[str] | None = None,
    plot_format: str = "svg",
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Comparison:
    """Sweeps every structure that can build the filter of `spec`, and ranks them.

    `delays`, `methods` and `coef_bits` each sweep one field of `spec`. With several methods,
    `spec.order` is the number of multipliers. `sections` limits the structures to those that it
    lists, and an item with a comma is a cascade. `report`, `csv` and the folder `plots` are written
    if given.
    """
    suffix = image_format(plot_format)
    for path in (report, csv, plots and Path(plots) / "plot"):
        if path is not None:
            require_writable(Path(path))
    if coef_bits is None:
        coef_bits = [spec.coef_bits] if spec.coef_bits else DEFAULT_COEF_BITS
    # Going through the spec checks each value as the option itself would be.
    swept_bits = sorted({replace(spec, coef_bits=bits).coef_bits or 0 for bits in _each(coef_bits)})
    swept_methods = [
        replace(spec, method=m).method for m in _each(methods) or _default_methods(spec)
    ]
    swept_delays = {replace(spec, delay=_tidied(delay)).delay_samples for delay in _each(delays)}
    if not swept_bits:
        raise RequestError("coef_bits is empty; give at least one wordlength")
    if AUTO in swept_methods:
        raise RequestError("--method auto is for generate; list families here: thiran,lagrange")
    distinct = list(dict.fromkeys(swept_methods))
    names = [*dict.fromkeys(map(name_list, _each(sections)))]
    all_delays = sorted(swept_delays or [spec.delay_samples])
    result = study(spec, distinct, all_delays, swept_bits, names, progress)

    files = {Path(csv): study_data.as_csv(result).encode()} if csv is not None else {}
    if report is not None or plots is not None:
        from hdlgen.report import study_report

        chapters = study_report.chapters(result)
        if report is not None:
            files[Path(report)] = study_report.page(result, chapters).encode()
        if plots is not None:
            images = study_report.images(chapters, suffix)
            files |= {Path(plots) / name: image for name, image in images.items()}
    write_files(files)
    best = result.contenders[0]
    return Comparison(
        ranking=[contender.name for contender in result.contenders],
        coef_bits=best.coef_bits,
        command=verdict.generate_command(best),
        record=study_data.as_record(result),
        _study=result,
    )


def _each(values: object) -> list[Any]:
    """Lists the values of a sweep, which may be one value, a comma list, or any iterable."""
    if isinstance(values := plain(values), str):
        return values.split(",")
    if isinstance(values, Iterable):
        return [*map(plain, values)]
    return [] if values is None else [values]


def _tidied(delay: Number) -> Number:
    """A step of `linspace` can miss by its last bit, which would make 2 a fractional delay."""
    if isinstance(delay, float) and math.isclose(
        short := float(f"{delay:.10g}"), delay, rel_tol=1e-14
    ):
        return short
    return delay


def _default_methods(spec: Spec) -> list[str]:
    """For a response budget, the minimax families that can take its band."""
    if spec.method != AUTO or spec.max_error is None:
        return [spec.method]
    return [m for m, family in families().items() if family.is_minimax and can_design(family, spec)]
