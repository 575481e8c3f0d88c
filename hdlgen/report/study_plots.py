"""The curves of a study."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from hdlgen.analysis.across_delays import AcrossDelays
from hdlgen.analysis.ranking import Contender
from hdlgen.analysis.sensitivity import Aspect
from hdlgen.analysis.study import Study
from hdlgen.analysis.sweep import Figures, Sweep
from hdlgen.analysis.tradeoff import Point
from hdlgen.arrays import Floats
from hdlgen.filters.frequency import grid
from hdlgen.filters.transfer import Transfer
from hdlgen.report.plot_theme import (
    ACCENT,
    EXACT,
    FAINT,
    INK,
    Scale,
    legend_below,
    line_of,
    line_of_method,
    log_scale,
    new_axes,
    plain_ticks,
    shade,
)
from hdlgen.spec.quantities import Band, nyquist_zone

_UNITS = {Aspect.PHASE: Scale("rad"), Aspect.MAGNITUDE: Scale("dB")}

TIE_SHARE = 0.02
"""Sensitivities that are this close count as equal."""


def error_against_cost(curves: Mapping[str, Sequence[Point]], budget: float | None) -> Figure:
    figure, axes = new_axes()
    axes.set(xlabel="Estimated cells", ylabel="Response error (dB)")
    for method, points in curves.items():
        (_, cells, errors), style = zip(*points, strict=True), line_of_method(method)
        axes.plot(cells, errors, marker="o", ms=3, label=method, **style)
        for order, x, y in points:
            axes.annotate(
                str(order), (x, y), (3, 3), textcoords="offset points", size=8, c=style["color"]
            )
    if budget is not None:
        axes.axhline(20 * np.log10(budget), color=INK, lw=1, ls=":", label="budget")
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    legend_below(figure)
    return figure


def against_wordlength(
    study: Study,
    quantity: str,
    scale: Scale,
    figure_of: Callable[[Figures], float],
    floor_of: Callable[[Sweep], float],
    response_budget: float | None = None,
    enough: float | None = None,
) -> Figure:
    """Plots the worst error over the delays, with each family's own error as a dotted line. With a
    budget, the errors are shares of an amplitude, and are marked in decibels."""
    figure, axes = new_axes()
    axes.set_xlabel("Coefficient fraction bits")
    for contender in study.contenders:
        by_bits = ([s.figures(b) for s in contender.sweeps] for b in study.coef_bits)
        worst = [np.max([figure_of(f) if f else np.nan for f in row]) for row in by_bits]
        shown = np.where(np.array(worst) > 1e-12, worst, np.nan)
        if np.isfinite(shown).any():
            style = line_of(contender.name)
            axes.plot(study.coef_bits, scale.of(shown), marker=".", label=contender.name, **style)
    floors = {max(map(floor_of, contender.sweeps)) for contender in study.contenders}
    for number, floor in enumerate(floor for floor in sorted(floors) if floor > 1e-9):
        axes.axhline(
            floor * scale.factor, color=INK, lw=1, ls=":", label=None if number else "exact"
        )
    if enough is not None:
        axes.axhline(enough * scale.factor, color=ACCENT, lw=2, alpha=0.5, label="enough")
    log_scale(axes)
    scale.label(axes.yaxis, quantity)
    if response_budget is not None:
        axes.axhline(response_budget, color=ACCENT, lw=2, alpha=0.5, label="budget")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 10**0.5)))
        axes.yaxis.set_major_formatter(lambda share, _: f"{20 * np.log10(share):.0f}")
        axes.minorticks_off()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure)
    return figure


def sensitivity_against_frequency(study: Study, aspect: Aspect, *, relative: bool) -> Figure:
    figure, axes = new_axes()
    frequency = Scale.of_frequency(study.sample_rate_hz)
    scale, highest = _UNITS.get(aspect, Scale.of_time(study.sample_rate_hz)), 1e-12
    for contender in study.contenders:
        kinds = [
            s.sensitivities.relative if relative else s.sensitivities.absolute
            for s in contender.sweeps
        ]
        if curves := [kind[aspect].worst_case for kind in kinds if aspect in kind]:
            worst = np.max(curves, axis=0)
            highest = max(highest, worst.max())
            frequencies = contender.sweeps[0].sensitivities.frequencies
            style = line_of(contender.name)
            axes.plot(
                frequency.of(frequencies), scale.of(worst + 1e-15), label=contender.name, **style
            )
    log_scale(axes)
    # Most sensitivities vanish at DC, which a log scale would give all its room to.
    peaks = [np.max(curve.get_ydata()) for curve in axes.lines]
    highest *= scale.factor
    axes.set_ylim(max(axes.get_ylim()[0], min(peaks) / 30, highest * 1e-9), 1.5 * highest)
    plain_ticks(axes)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    frequency.label(axes.xaxis, "Frequency")
    scale.label(axes.yaxis, "Worst-case sensitivity")
    legend_below(figure)
    return figure


def sensitivity_against_delay(
    delays: Sequence[Fraction], across: Mapping[str, AcrossDelays], time: Scale
) -> Figure:
    figure, axes = new_axes()
    for name, result in across.items():
        peaks = np.where(result.relative > 1e-9, result.relative, np.nan)
        axes.plot(time.of(delays), peaks, label=name, **line_of(name))
    log_scale(axes)
    axes.set_ylabel("Peak sensitivity (rad)")
    time.label(axes.xaxis, "Delay")
    legend_below(figure)
    return figure


def best_section_ranges(
    delays: Sequence[Fraction], across: Mapping[str, AcrossDelays], time: Scale
) -> Figure:
    """Gives each structure a row, with a bar over the delays at which it is the least sensitive."""
    peaks = np.nan_to_num([result.absolute for result in across.values()], nan=np.inf)
    least = np.where(np.isfinite(peaks).any(axis=0), peaks.min(axis=0), np.nan)
    is_best = peaks <= least * (1 + TIE_SHARE)
    is_alone = is_best & (is_best.sum(axis=0) == 1)
    kinds: dict[str, tuple[NDArray[np.bool_], dict[str, Any]]] = {
        "the least": (is_alone, {}),
        "tied for the least": (
            is_best & ~is_alone,
            {"hatch": "////", "edgecolor": "white", "lw": 0},
        ),
        "within one bit": (~is_best & (peaks <= 2 * least), {"alpha": 0.2}),
    }
    figure, axes = new_axes(max(2.4, 1.4 + 0.23 * len(across)))
    width = float(delays[1] - delays[0]) * time.factor
    edges = np.append(time.of(delays) - width / 2, time.of(delays)[-1] + width / 2)
    for row, name in enumerate(across):
        for holds, style in kinds.values():
            changes = edges[np.flatnonzero(np.diff(holds[row], prepend=False, append=False))]
            spans = [(start, stop - start) for start, stop in changes.reshape(-1, 2)]
            axes.broken_barh(spans, (row - 0.35, 0.7), facecolor=line_of(name)["color"], **style)
    axes.set(xlim=edges[[0, -1]], ylim=(len(across) - 0.5, -0.5), ylabel="Structure")
    axes.set_yticks(range(len(across)), list(across))
    axes.grid(visible=False, axis="y")
    time.label(axes.xaxis, "Delay")
    keys = [Patch(facecolor=INK, label=label, **style) for label, (_, style) in kinds.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure


def before_and_after(
    contender: Contender,
    quantity: str,
    scale: Scale,
    curve: Callable[[Sweep, Transfer, Floats], Floats],
) -> Figure:
    """Plots the exact design, the wordlength that it needs, and a shorter one."""
    sweep, _ = contender.worst_at(contender.shown_bits)
    low, high = sweep.band
    margin, (bottom, top) = (high - low) / 4, nyquist_zone(low)
    frequencies = grid(Band(max(low - margin, (low + bottom) / 2), min(high + margin, top)), 200)
    (figure, axes), frequency = new_axes(3.5), Scale.of_frequency(sweep.spec.sample_rate_hz)
    shade(axes, sweep.band, frequency)

    def draw(transfer: Transfer, **style: Any) -> None:
        axes.plot(frequency.of(frequencies), scale.of(curve(sweep, transfer, frequencies)), **style)

    draw(sweep.design.transfer, label="exact", **EXACT)
    shorter = max(min(sweep.wordlengths), contender.shown_bits - 3)
    for bits, color in {
        shorter: FAINT,
        contender.shown_bits: line_of(contender.name)["color"],
    }.items():
        if wordlength := sweep.wordlengths.get(bits):
            draw(wordlength.transfer, label=f"{bits} bits", color=color)
    axes.ticklabel_format(useOffset=False)
    frequency.label(axes.xaxis, "Frequency")
    scale.label(axes.yaxis, quantity)
    legend_below(figure)
    return figure
