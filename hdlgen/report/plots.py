"""The curves of a study."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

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
    FAINT,
    INK,
    color,
    legend_below,
    line,
    log_scale,
    new_axes,
    plain_ticks,
)
from hdlgen.spec.quantities import Band, nyquist_zone

_FREQUENCY = "Frequency (cycles per sample)"
_BITS = "Coefficient fraction bits"
_UNITS = {
    Aspect.PHASE: "rad",
    Aspect.PHASE_DELAY: "samples",
    Aspect.GROUP_DELAY: "samples",
    Aspect.MAGNITUDE: "dB",
}


def error_against_cost(curves: Mapping[str, Sequence[Point]], budget: float | None) -> Figure:
    figure, axes = new_axes("Estimated cells", "Response error (dB)")
    for index, (method, points) in enumerate(curves.items()):
        _, cells, errors = zip(*points, strict=True)
        axes.plot(cells, errors, marker="o", ms=3, label=method, **line(index))
        for order, x, y in points:
            axes.annotate(
                str(order), (x, y), (3, 3), textcoords="offset points", size=8, c=color(index)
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
    label: str,
    figure_of: Callable[[Figures], float],
    floor_of: Callable[[Sweep], float],
    response_budget: float | None = None,
) -> Figure:
    """Plots the worst error over the delays, with each family's own error as a dotted line. With a
    budget, the errors are shares of an amplitude, and are marked in decibels."""
    figure, axes = new_axes(_BITS, label)
    for index, contender in enumerate(study.contenders):
        by_bits = ([s.figures(b) for s in contender.sweeps] for b in study.coef_bits)
        worst = [np.max([figure_of(f) if f else np.nan for f in row]) for row in by_bits]
        shown = np.where(np.array(worst) > 1e-12, worst, np.nan)
        if np.isfinite(shown).any():
            axes.plot(study.coef_bits, shown, marker=".", label=contender.name, **line(index))
    floors = {max(map(floor_of, contender.sweeps)) for contender in study.contenders}
    for number, floor in enumerate(floor for floor in sorted(floors) if floor > 1e-9):
        axes.axhline(floor, color=INK, lw=1, ls=":", label=None if number else "exact")
    log_scale(axes)
    if response_budget is not None:
        axes.axhline(response_budget, color=ACCENT, lw=2, alpha=0.5, label="budget")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 10**0.5)))
        axes.yaxis.set_major_formatter(lambda share, _: f"{20 * np.log10(share):.0f}")
        axes.minorticks_off()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure)
    return figure


def sensitivity_against_frequency(study: Study, aspect: Aspect, *, relative: bool) -> Figure:
    kind = "Relative" if relative else "Absolute"
    name = aspect.replace("_", " ")
    figure, axes = new_axes(_FREQUENCY, f"{kind} sensitivity\nof {name} ({_UNITS[aspect]})")
    highest = 1e-12
    for index, contender in enumerate(study.contenders):
        kinds = [
            s.sensitivities.relative if relative else s.sensitivities.absolute
            for s in contender.sweeps
        ]
        if curves := [kind[aspect].worst_case for kind in kinds if aspect in kind]:
            worst = np.max(curves, axis=0)
            highest = max(highest, worst.max())
            frequencies = contender.sweeps[0].sensitivities.frequencies
            axes.plot(frequencies, worst + 1e-15, label=contender.name, **line(index))
    log_scale(axes)
    # Most sensitivities vanish at DC, which a log scale would give all its room to.
    peaks = [np.max(curve.get_ydata()) for curve in axes.lines]
    axes.set_ylim(max(axes.get_ylim()[0], min(peaks) / 30, highest * 1e-9), 1.5 * highest)
    plain_ticks(axes)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    legend_below(figure)
    return figure


def sensitivity_against_delay(
    delays: Sequence[Fraction], across: Mapping[str, AcrossDelays]
) -> Figure:
    figure, axes = new_axes("Delay (samples)", "Peak relative phase sensitivity (rad)")
    for index, (name, result) in enumerate(across.items()):
        peaks = np.where(result.phase_sensitivity > 1e-9, result.phase_sensitivity, np.nan)
        axes.plot(np.array(delays, float), peaks, label=name, **line(index))
    log_scale(axes)
    legend_below(figure)
    return figure


def best_section_map(
    delays: Sequence[Fraction], coef_bits: Sequence[int], across: Mapping[str, AcrossDelays]
) -> Figure:
    """Maps the structure with the least error. A tie goes to the one that ranks higher."""
    errors = np.nan_to_num([result.quantization_error for result in across.values()], nan=np.inf)
    least = errors.min(axis=0)
    winners = np.ma.masked_array(
        (errors <= least * (1 + 1e-6) + 1e-13).argmax(axis=0), np.isinf(least)
    )
    figure, axes = new_axes("Delay (samples)", _BITS)
    colors = ListedColormap([color(index) for index in range(len(across))])
    axes.grid(visible=False)
    axes.pcolormesh(
        np.array(delays, float),
        coef_bits,
        winners.T,
        cmap=colors,
        vmin=-0.5,
        vmax=len(across) - 0.5,
        shading="nearest",
        rasterized=True,
    )
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    keys = [
        Patch(color=color(i), label=name) for i, name in enumerate(across) if (winners == i).any()
    ]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=2 if "/" in next(iter(across)) else 4
    )
    return figure


def before_and_after(
    contender: Contender, label: str, curve: Callable[[Sweep, Transfer, Floats], Floats]
) -> Figure:
    """Plots the exact design, the wordlength that it needs, and a shorter one."""
    sweep, _ = contender.worst_at(contender.shown_bits)
    low, high = sweep.band
    margin, (bottom, top) = (high - low) / 4, nyquist_zone(low)
    frequencies = grid(Band(max(low - margin, (low + bottom) / 2), min(high + margin, top)), 200)
    figure, axes = new_axes(_FREQUENCY, label, 3.3)
    axes.axvspan(low, high, color="#f0f3f6", zorder=0)
    axes.plot(
        frequencies,
        curve(sweep, sweep.design.transfer, frequencies),
        c="#9cc0de",
        lw=5,
        label="exact",
    )
    shorter = max(min(sweep.wordlengths), contender.shown_bits - 3)
    for bits, shade in {shorter: FAINT, contender.shown_bits: ACCENT}.items():
        if wordlength := sweep.wordlengths.get(bits):
            values = curve(sweep, wordlength.transfer, frequencies)
            axes.plot(frequencies, values, color=shade, label=f"{bits} bits")
    axes.ticklabel_format(useOffset=False)
    legend_below(figure)
    return figure
