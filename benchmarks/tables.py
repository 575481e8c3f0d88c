"""Markdown tables, and the cells that hold a figure to its target.

A miss is marked in what the benchmark prints. The page has the figures alone.
"""

from collections.abc import Iterable, Sequence

MISSED = " **missed**"


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["--:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))


def missed(met: bool) -> str:
    return "" if met else MISSED


def at_least(value: float, baseline: float, target: float) -> str:
    return f"{value:.0f} ({value / baseline:.2f}x){missed(value >= target * baseline)}"


def at_most(value: int | None, baseline: int | None, target: float) -> str:
    assert value is not None
    assert baseline is not None
    return f"{value} ({value / baseline:.2f}x){missed(value <= target * baseline)}"


def within(count: int, most: int) -> str:
    return f"{count}{missed(count <= most)}"


def span(values: Iterable[float], style: str = ".0f") -> str:
    """Gives the least and the most of several cores' figures."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{each:{style}}" for each in (ordered[0], ordered[-1])))
