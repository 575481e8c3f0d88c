"""Draws a flow graph.

Operations stand in one row, in the order they are computed. A signal that skips ahead runs above
the row, and one that is delayed runs below it, so no line ever crosses an operation.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Polygon
from matplotlib.path import Path

from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product, Sum, Term
from hdlgen.report.plot_theme import ACCENT, INK

_RADIUS = 0.2
_TRACK = 0.36
_INCHES_PER_COLUMN = 0.7
_DELAYED = "#1f4e79"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class _Wire:
    start: int
    stop: int
    samples: int
    term: Term

    @property
    def side(self) -> int:
        """The wire's side: 1 above the row, -1 below it, or 0 straight to the next operation."""
        return -1 if self.samples else int(self.stop != self.start + 1)


def diagram(graph: Graph) -> Figure:
    names = [INPUT, *(name for name, node in graph.nodes.items() if not isinstance(node, Delay))]
    wires = sorted(_wires(graph, names), key=lambda wire: abs(wire.stop - wire.start))
    wires.append(_Wire(names.index(graph.output), len(names), 0, Term(graph.output)))
    tracks = _tracks(wires)
    top, bottom = max(0.3, *tracks) + 0.35, min(-0.3, *tracks) - 0.3
    width = len(names) + 0.8
    figure = Figure(figsize=(width * _INCHES_PER_COLUMN, (top - bottom) * _INCHES_PER_COLUMN))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.4, width - 0.4), ylim=(bottom, top))
    axes.set_axis_off()
    for column, name in enumerate([*names, "y"]):
        _draw_operation(axes, column, name, graph if 0 < column < len(names) else None)
    for number, (wire, track) in enumerate(zip(wires, tracks, strict=True)):
        fellows = [n for n, w in enumerate(wires) if (w.stop, w.side) == (wire.stop, wire.side)]
        # Inner tracks enter on the side that they come from, so they do not cross outer ones.
        pitch = min(0.2, 0.3 / len(fellows) * 1.3)
        spread = (fellows.index(number) - (len(fellows) - 1) / 2) * pitch
        _draw_wire(axes, wire, track, spread if wire.start < wire.stop else -spread)
    return figure


def _wires(graph: Graph, names: list[str]) -> Iterator[_Wire]:
    for column, name in enumerate(names[1:], start=1):
        node = graph.nodes[name]
        for term in node.terms if isinstance(node, Sum) else [Term(node.source)]:
            source, samples = undelayed(graph, term.source)
            yield _Wire(names.index(source), column, samples, term)


def _tracks(wires: list[_Wire]) -> list[float]:
    """Returns the height of each wire: the nearest that is free along its whole length."""
    taken: dict[int, set[int]] = {}
    heights = []
    for wire in wires:
        span = set(range(min(wire.start, wire.stop), max(wire.start, wire.stop) + 1))
        level = wire.side
        while level and span & taken.setdefault(level, set()):
            level += wire.side
        taken.setdefault(level, set()).update(span)
        heights.append(level * _TRACK + wire.side * 0.32)
    return heights


def _draw_operation(axes: Axes, column: int, name: str, graph: Graph | None) -> None:
    node = graph.nodes[name] if graph else None
    if isinstance(node, Product):
        corners = [(column - _RADIUS, 0.26), (column - _RADIUS, -0.26), (column + 0.28, 0)]
        axes.add_patch(Polygon(corners, fc="#fdeee6", ec=ACCENT, zorder=3))
        axes.text(column - 0.17, 0, node.coefficient, va="center_baseline", size=8)
    elif node is not None:
        axes.add_patch(Circle((column, 0), _RADIUS, fc="white", ec=INK, zorder=3))
        axes.text(column, 0, "+", ha="center", va="center_baseline", size=11)
    else:
        axes.text(column, 0, name, ha="center", va="center_baseline", size=11, style="italic")


def _draw_wire(axes: Axes, wire: _Wire, track: float, spread: float) -> None:
    entry = wire.stop + spread
    label_at = (entry, wire.side * 0.43)
    if wire.side:
        # A wire leaves from the junction just after its operation.
        leaves = wire.start + 0.42
        edge = wire.side * (_RADIUS - 0.02)
        points = [(leaves, 0), (leaves, track), (entry, track), (entry, edge)]
        axes.plot([wire.start + _RADIUS, leaves], [0, 0], color=INK, lw=1)
        axes.plot(leaves, 0, ".", color=INK, ms=6)
    else:
        points = [(wire.start + _RADIUS, 0), (wire.stop - _RADIUS, 0)]
        label_at = (wire.stop - 0.38, -0.16)
    shade = _DELAYED if wire.samples else INK
    arrow = FancyArrowPatch(
        path=Path(points), arrowstyle="-|>", mutation_scale=8, color=shade, lw=1
    )
    axes.add_patch(arrow)
    if wire.samples:
        box = {"boxstyle": "square,pad=0.2", "fc": "#eaf1f8", "ec": _DELAYED}
        middle = (points[1][0] + entry) / 2
        text = "z" + f"-{wire.samples}".translate(_RAISED)
        axes.text(middle, track, text, ha="center", va="center", size=8, bbox=box)
    factor = {0: "", 1: "2", -1: "\N{VULGAR FRACTION ONE HALF}"}[wire.term.shift]
    weight = ("\N{MINUS SIGN}" if wire.term.sign < 0 else "") + factor
    backing = {"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none"}
    axes.text(*label_at, weight, ha="center", va="center", size=8, color=ACCENT, bbox=backing)
