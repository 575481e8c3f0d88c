"""Plots in the z plane."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from hdlgen.analysis.pole_positions import reachable_poles, root_locus
from hdlgen.analysis.sweep import Sweep
from hdlgen.filters.transfer import Transfer
from hdlgen.report.plot_theme import ACCENT, FAINT, INK, Scale, line_of, new_axes, new_figure

GRID_BITS = 4
_FARTHEST_ROOT = 3


def locus(sweeps: Sequence[Sweep]) -> Figure:
    """The sweeps are of one family, and crosses mark each of them."""
    (delays, roots), is_fir = root_locus(sweeps), sweeps[0].design.transfer.is_fir
    (figure, axes), time = new_axes(4.1), Scale.of_time(sweeps[0].spec.sample_rate_hz)
    _z_plane(axes, reach=_FARTHEST_ROOT if is_fir else 1.08)
    dots = axes.scatter(roots.real, roots.imag, c=time.of(delays), s=7, lw=0, rasterized=True)
    time.label(figure.colorbar(dots, shrink=0.8).ax.yaxis, "The filter's part of the delay")
    for transfer in (sweep.design.transfer for sweep in sweeps):
        _mark(axes, transfer.zeros if is_fir else transfer.poles, 7 if len(sweeps) < 4 else 4)
    return figure


def has_pole_grid(sweep: Sweep) -> bool:
    return not sweep.design.transfer.is_fir and 1 <= len(sweep.structure[0].coefficients) <= 2


def pole_grid(sweep: Sweep, name: str) -> Figure:
    poles = reachable_poles(sweep.structure[0].graph, GRID_BITS)
    axes = (figure := new_figure(3, 3.1)).add_subplot(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    _z_plane(axes, reach=1.04)
    axes.scatter(poles.real, poles.imag, c=line_of(name)["color"], s=2.5, lw=0, rasterized=True)
    _mark(axes, sweep.design.poles, color=INK)
    return figure


def draw_roots(axes: Axes, transfer: Transfer) -> None:
    radii = [abs(root) for root in (1, *transfer.poles, *transfer.zeros)]
    _z_plane(axes, reach=1.1 * max(radius for radius in radii if radius <= _FARTHEST_ROOT))
    zeros = np.array(transfer.zeros, complex)
    axes.plot(zeros.real, zeros.imag, "o", color=INK, mfc="none")
    _mark(axes, transfer.poles)
    hidden = sum(radius > _FARTHEST_ROOT for radius in radii)
    axes.set_title("Poles (x) and zeros (o)" + (f", with {hidden} far outside" if hidden else ""))


def _z_plane(axes: Axes, reach: float) -> None:
    axes.add_patch(Circle((0, 0), 1, fill=False, color=FAINT))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="Real part", ylabel="Imaginary part")


def _mark(axes: Axes, roots: Sequence[complex], size: int = 7, color: str = ACCENT) -> None:
    axes.plot(np.real(roots), np.imag(roots), "x", color=color, ms=size, mew=size / 4)
