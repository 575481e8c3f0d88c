"""A study as data: JSON and CSV."""

import csv
import io
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

from hdlgen.analysis.ranking import Contender
from hdlgen.analysis.sensitivity import Sensitivity
from hdlgen.analysis.study import Study
from hdlgen.analysis.sweep import Figures, Sweep
from hdlgen.report.verdict import generate_command, peak_sensitivity, recommendation

Record = dict[str, Any]


def as_record(study: Study) -> Record:
    best = study.contenders[0]
    return {
        "band": list(study.band),
        "delays": [float(delay) for delay in study.delays],
        "sections": {c.name: _section(c, rank) for rank, c in enumerate(study.contenders, start=1)},
        "recommendation": {
            "section": best.name,
            "coef_bits": best.coef_bits,
            "reason": recommendation(study),
            "command": generate_command(best),
        },
        "notes": list(study.notes),
    }


def _section(contender: Contender, rank: int) -> Record:
    return {
        "rank": rank,
        "coef_bits": contender.coef_bits,
        "worst_case_sensitivity": peak_sensitivity(contender, relative=True),
        "absolute_sensitivity": peak_sensitivity(contender, relative=False),
        "approximation_error": contender.approximation_error,
        "by_delay": [
            _about(sweep) | {"sensitivity": _peaks(sweep), "wordlengths": list(_wordlengths(sweep))}
            for sweep in contender.sweeps
        ],
    }


def _about(sweep: Sweep) -> Record:
    return {
        "delay": float(sweep.design.delay),
        "method": str(sweep.spec.method),
        "order": sweep.design.order,
        "approximation_error": sweep.approximation.delay_samples,
        "approximation_gain_error_db": sweep.approximation.gain_db,
        "approximation_response_error_db": sweep.approximation.response_db,
    }


def _peaks(sweep: Sweep) -> Record:
    def peaks(sensitivity: Sensitivity) -> Record:
        each = sensitivity.values.max(axis=0, initial=0).tolist()
        return {
            "worst_case": float(sensitivity.worst_case.max()),
            "root_sum_square": float(sensitivity.root_sum_square.max()),
            "coefficients": dict(zip(sensitivity.coefficients, each, strict=True)),
        }

    absolute, relative = sweep.sensitivities.absolute, sweep.sensitivities.relative
    return {
        q.value: {"relative": peaks(relative[q]), "absolute": peaks(absolute[q])} for q in absolute
    }


def _wordlengths(sweep: Sweep) -> Iterator[Record]:
    unstable = dict.fromkeys(field.name for field in fields(Figures))
    for bits in sweep.wordlengths:
        figures = sweep.figures(bits)
        yield {"coef_bits": bits, "stable": figures is not None} | (
            asdict(figures) if figures else unstable
        )


def as_csv(study: Study) -> str:
    """Returns a table with a row for each structure, delay and wordlength."""
    rows = [
        {"section": contender.name, "rank": rank}
        | _about(sweep)
        | wordlength
        | {
            f"{aspect}_{kind}_{measure}": peaks[measure]
            for aspect, kinds in _peaks(sweep).items()
            for kind, peaks in kinds.items()
            for measure in ("worst_case", "root_sum_square")
        }
        for rank, contender in enumerate(study.contenders, start=1)
        for sweep in contender.sweeps
        for wordlength in _wordlengths(sweep)
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
