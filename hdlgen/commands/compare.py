"""`compare`: sensitivity and wordlength, structure against structure."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from hdlgen.analysis.study import Study, study
from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.filters.families import families
from hdlgen.planning.search.methods import can_design
from hdlgen.report import study_data, verdict
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.options import Number
from hdlgen.writing import require_writable, write_files

DEFAULT_COEF_BITS = range(4, 19)
_PLOT_FORMATS = ("svg", "png")


@dataclass(frozen=True)
class Comparison:
    ranking: Sequence[str]
    """The structures' names, best first."""
    coef_bits: int | None
    """What the best one needs; None if the sweep does not reach it."""
    command: str
    """The `generate` command for the recommendation."""
    record: Mapping[str, Any] = field(repr=False)
    """All the figures, as `compare --json` prints them."""
    _study: Study = field(repr=False)


@os_errors_explained()
def compare(
    spec: Spec,
    *,
    delays: Iterable[Number] | None = None,
    methods: Iterable[str] | None = None,
    coef_bits: Iterable[int] | None = None,
    report: str | PathLike[str] | None = None,
    csv: str | PathLike[str] | None = None,
    plots: str | PathLike[str] | None = None,
    plot_format: str = "svg",
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Comparison:
    """Sweeps every structure that can build the filter of `spec`, and ranks them.

    `delays`, `methods` and `coef_bits` each sweep one field of `spec`. With several methods,
    `spec.order` is the number of multipliers. `report`, `csv` and the folder `plots` are written
    if given.
    """
    if (image_format := plot_format.lower()) not in _PLOT_FORMATS:
        raise RequestError(f"--plot-format {plot_format} must be {' or '.join(_PLOT_FORMATS)}")
    for path in (report, csv, plots and Path(plots) / "plot"):
        if path is not None:
            require_writable(Path(path))
    if coef_bits is None:
        coef_bits = [spec.coef_bits] if spec.coef_bits else DEFAULT_COEF_BITS
    # Going through the spec checks each value as the option itself would be.
    swept_bits = sorted({replace(spec, coef_bits=bits).coef_bits or 0 for bits in coef_bits})
    swept_methods = [replace(spec, method=m).method for m in methods or _default_methods(spec)]
    swept_delays = {replace(spec, delay=delay).delay_samples for delay in delays or ()}
    if not swept_bits:
        raise RequestError("coef_bits is empty; give at least one wordlength")
    if AUTO in swept_methods:
        raise RequestError("--method auto is for generate; list families here: thiran,lagrange")
    distinct = list(dict.fromkeys(swept_methods))
    result = study(
        spec, distinct, sorted(swept_delays or [spec.delay_samples]), swept_bits, progress
    )

    files = {Path(csv): study_data.as_csv(result).encode()} if csv is not None else {}
    if report is not None or plots is not None:
        from hdlgen.report import html  # Matplotlib takes half a second to load.

        chapters = html.chapters(result)
        if report is not None:
            files[Path(report)] = html.page(result, chapters).encode()
        if plots is not None:
            images = html.images(chapters, image_format)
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


def _default_methods(spec: Spec) -> list[str]:
    """For a response budget, the minimax families that can take its band."""
    if spec.method != AUTO or spec.max_error is None:
        return [spec.method]
    return [m for m, family in families().items() if family.is_minimax and can_design(family, spec)]
