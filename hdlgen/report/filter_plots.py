"""The plots of one design, and of one core."""

from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hdlgen.arrays import Floats
from hdlgen.filters.design import FixedDesign, band_of
from hdlgen.filters.frequency import gain_db, grid, group_delay
from hdlgen.filters.transfer import Transfer
from hdlgen.report.panels import Panels, delay_errors, response_errors_db
from hdlgen.report.plot_theme import ACCENT, EXACT, Scale, line, new_figure, shade, styled
from hdlgen.report.pole_plots import draw_roots
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band, format_exact, format_seconds, nyquist_zone

_FLOOR_DB = -140


@styled()
def panels_figure(plot: Panels) -> Figure:
    figure = new_figure(6.4, 0.9 + max(2, len(plot.each)) * 2.1)
    figure.suptitle(plot.title)
    frequency = Scale.of_frequency(plot.sample_rate_hz)
    for number, panel in enumerate(plot.each, start=1):
        axes = figure.add_subplot(len(plot.each), 1, number, title=panel.quantity + panel.remark)
        styles = EXACT, {"color": ACCENT}
        for curve, name, style in zip(panel.curves, panel.legend, styles, strict=True):
            axes.plot(
                frequency.of(np.linspace(*panel.shown, len(curve))), curve, label=name, **style
            )
        axes.set_ylim(min(panel.levels), max(panel.levels))
        _finish(axes, panel.shown, plot.band, frequency)
        Scale(panel.unit).label(axes.yaxis, panel.quantity.partition(",")[0])
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@styled()
def design_figure(design: FixedDesign, spec: Spec) -> Figure:
    figure, rate, transfer = new_figure(8.4, 6), spec.sample_rate_hz, design.transfer
    delay = (
        format_seconds(design.delay / rate, 6) if rate else f"{format_exact(design.delay)} samples"
    )
    figure.suptitle(f"{design.title}, for a delay of {delay}")
    delays, gain, error, roots = figure.subplots(2, 2).flat
    band = band_of(spec, design) if design.stable else None
    zone = nyquist_zone(band.low if band else 0)
    frequencies, frequency, time = grid(zone), Scale.of_frequency(rate), Scale.of_time(rate)
    curves = {
        "phase delay": float(design.delay) + delay_errors(design, transfer, frequencies),
        "group delay": design.bulk_delay + group_delay(transfer, frequencies),
    }
    for number, (name, curve) in enumerate(curves.items()):
        delays.plot(frequency.of(frequencies), time.of(curve), label=name, **line(number))
    delays.set(title="Delay", ylim=time.of(float(design.delay) + np.array([-1, 1])))
    delays.legend()
    time.label(delays.yaxis, "Delay")
    _draw_gain(gain, transfer, frequencies, frequency)
    misses = response_errors_db(design, transfer, frequencies).clip(min=_FLOOR_DB)
    error.plot(frequency.of(frequencies), misses, **line(0))
    error.set(title="Error against a true delay", ylabel="Response error (dB)")
    for axes in (delays, gain, error):
        _finish(axes, zone, band, frequency)
    draw_roots(roots, transfer)
    return figure


@styled()
def filter_figure(
    title: str, transfer: Transfer, bulk_delay: int, band: Band, sample_rate_hz: Fraction | None
) -> Figure:
    figure, zone = new_figure(8.4, 3.3), nyquist_zone(band.low)
    figure.suptitle(title)
    gain, delay = figure.subplots(1, 2)
    frequency, time = Scale.of_frequency(sample_rate_hz), Scale.of_time(sample_rate_hz)
    _draw_gain(gain, transfer, grid(zone), frequency)
    delays = bulk_delay + group_delay(transfer, grid(band))
    delay.plot(frequency.of(grid(band)), time.of(delays), **line(0))
    delay.set_title("Delay in the band")
    time.label(delay.yaxis, "Group delay")
    _finish(gain, zone, band, frequency)
    _finish(delay, band, None, frequency)
    return figure


def _draw_gain(axes: Axes, transfer: Transfer, frequencies: Floats, frequency: Scale) -> None:
    gains = gain_db(transfer, frequencies).clip(min=_FLOOR_DB)
    axes.plot(frequency.of(frequencies), gains, **line(0))
    axes.set(title="Gain", ylabel="Gain (dB)")
    if np.ptp(gains) < 1e-6:  # Or an all-pass would show its rounding noise.
        axes.set_ylim(gains[0] - 1, gains[0] + 1)


def _finish(axes: Axes, shown: Band, band: Band | None, frequency: Scale) -> None:
    if band:
        shade(axes, band, frequency)
    axes.set_xlim(*frequency.of(shown))
    frequency.label(axes.xaxis, "Frequency")
