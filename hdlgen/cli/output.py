"""Printing. Results go to standard output; warnings and progress go to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import rich.progress
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hdlgen.progress import Progress

_PIPED_COLUMNS = 100


def _console() -> Console:
    width = None if sys.stdout.isatty() else _PIPED_COLUMNS
    return Console(markup=False, highlight=False, emoji=False, width=width)


def say(text: str = "", style: str | None = None) -> None:
    """Prints a line and never breaks it, so that a command or a path in it can be copied."""
    _console().print(text, style=style, soft_wrap=True)


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def print_json(record: Mapping[str, Any]) -> None:
    print(json.dumps(record, indent=2, default=str, allow_nan=False))


def print_facts(facts: Mapping[str, str]) -> None:
    column = max(map(len, facts))
    for label, text in facts.items():
        _console().print(Text.assemble((f"  {label:{column}}  ", "dim"), text), soft_wrap=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column holds names, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    for position, heading in enumerate(headings):
        table.add_column(
            heading, justify="right" if position else "left", overflow="fold", no_wrap=not position
        )
    for row in rows:
        table.add_row(*row)
    _console().print(table)


@contextmanager
def progress_line() -> Iterator[Progress]:
    """Shows a spinner with the latest message, on a terminal only."""
    with Console(stderr=True).status("") as status:
        yield lambda message: status.update(Text(message))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function that takes the work done and the total. Only a terminal shows the bar."""
    console = Console(stderr=True)
    with rich.progress.Progress(
        console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
