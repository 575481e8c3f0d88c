"""Draws a flow graph.

Operations stand in one row, in the order they are computed. A signal that skips ahead runs above
the row, so no line ever crosses an operation. A delayed signal drops below the row through one
chain of delays, as in the hardware, and each reader taps that chain.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Polygon
from matplotlib.path import Path

from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product, Sum, Term
from hdlgen.report.plot_theme import ACCENT, INK, ShownFigure

_RADIUS = 0.2
_TRACK, _DELAY_TRACK, _TITLE = 0.36, 0.5, 0.4
_JUNCTION = 0.47
"""A wire leaves the row this far behind its operation."""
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
    taps = _taps(wires)
    tracks = [taps.get((w.start, w.samples), t) for w, t in zip(wires, _tracks(wires), strict=True)]
    top, bottom = max(0.3, *tracks) + 0.25, min(-0.3, *tracks) - 0.2
    width, height = len(names) + 0.8, top - bottom + _TITLE
    figure = ShownFigure(figsize=(width * _INCHES_PER_COLUMN, height * _INCHES_PER_COLUMN))
    axes = figure.add_axes((0, 0, 1, 1 - _TITLE / height))
    axes.set(xlim=(-0.4, width - 0.4), ylim=(bottom, top))
    axes.set_axis_off()
    for column, name in enumerate([*names, "y"]):
        _draw_operation(axes, column, name, graph if 0 < column < len(names) else None)
    _draw_delays(axes, taps)

    def place_at_entry(number: int) -> tuple[bool, float]:
        """Inner tracks enter on the side that they come from, so they do not cross outer ones."""
        is_from_right = wires[number].start >= wires[number].stop
        return is_from_right, abs(tracks[number]) * (-1 if is_from_right else 1)

    for number, (wire, track) in enumerate(zip(wires, tracks, strict=True)):
        fellows = [n for n, w in enumerate(wires) if (w.stop, w.side) == (wire.stop, wire.side)]
        place = sorted(fellows, key=place_at_entry).index(number)
        spread = (place - (len(fellows) - 1) / 2) * min(0.2, 0.39 / len(fellows))
        _draw_wire(axes, wire, track, spread)
        # A tap that others run on beyond is a junction.
        side = 1 if wire.stop > wire.start else -1
        sharers = (w for w in wires if (w.start, w.samples) == (wire.start, wire.samples))
        if wire.samples and any((w.stop - wire.stop) * side > 0 for w in sharers):
            axes.plot(wire.stop + spread, track, ".", color=_DELAYED, ms=6)
    return figure


def _wires(graph: Graph, names: list[str]) -> Iterator[_Wire]:
    for column, name in enumerate(names[1:], start=1):
        node = graph.nodes[name]
        for term in node.terms if isinstance(node, Sum) else [Term(node.source)]:
            source, samples = undelayed(graph, term.source)
            yield _Wire(names.index(source), column, samples, term)


def _tracks(wires: list[_Wire]) -> list[float]:
    """Returns the height of each wire above the row: the nearest that is free along its length."""
    taken: dict[int, set[int]] = {}
    levels = (_free_level(taken, [w.start, w.stop], 1) if w.side > 0 else 0 for w in wires)
    return [level and level * _TRACK + 0.32 for level in levels]


def _taps(wires: list[_Wire]) -> dict[tuple[int, int], float]:
    """Returns the height of each delayed signal's track, by its column and its delay."""
    readers: dict[tuple[int, int], list[int]] = {}
    for wire in (wire for wire in wires if wire.samples):
        readers.setdefault((wire.start, wire.samples), []).append(wire.stop)
    taken: dict[int, set[int]] = {}
    heights, deepest = {}, dict[int, int]()
    for (column, samples), stops in sorted(readers.items()):
        deepest[column] = _free_level(taken, [column, *stops], deepest.get(column, 0) + 1)
        heights[column, samples] = -0.3 - deepest[column] * _DELAY_TRACK
    return heights


def _free_level(taken: dict[int, set[int]], columns: list[int], level: int) -> int:
    span = set(range(min(columns), max(columns) + 1))
    while span & taken.setdefault(level, set()):
        level += 1
    taken[level] |= span
    return level


def _draw_delays(axes: Axes, taps: dict[tuple[int, int], float]) -> None:
    so_far: dict[int, int] = {}
    for (column, samples), track in taps.items():
        text = "z" + f"-{samples - so_far.get(column, 0)}".translate(_RAISED)
        box = {"boxstyle": "square,pad=0.15", "fc": "#eaf1f8", "ec": _DELAYED}
        place = column + _JUNCTION, track + _DELAY_TRACK / 2
        axes.text(*place, text, ha="center", va="center", size=8, bbox=box)
        so_far[column] = samples
        if any(other == column and later > samples for other, later in taps):
            axes.plot(column + _JUNCTION, track, ".", color=_DELAYED, ms=6)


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
        leaves = wire.start + _JUNCTION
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
    factor = {0: "", 1: "2", -1: "\N{VULGAR FRACTION ONE HALF}"}[wire.term.shift]
    weight = ("\N{MINUS SIGN}" if wire.term.sign < 0 else "") + factor
    backing = {"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none"}
    axes.text(*label_at, weight, ha="center", va="center", size=8, color=ACCENT, bbox=backing)
