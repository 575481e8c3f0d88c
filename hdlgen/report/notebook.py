"""How a result shows in a notebook, and at Python's prompt."""

import textwrap
from collections.abc import Mapping, Sequence

from hdlgen.report.templating import render

Table = tuple[Sequence[str], Sequence[Sequence[str]]]
"""A table is its headings and its rows."""

_LONGEST_REPR = 300


def brief(kind: str, text: str) -> str:
    return f"<{kind}: {textwrap.shorten(text, _LONGEST_REPR, placeholder=' ...')}>"


def tables(
    title: str, facts: Mapping[str, str], table: Table | None = None, notes: Sequence[str] = ()
) -> str:
    return render("notebook.html.j2", title=title, facts=facts, table=table, notes=notes)
