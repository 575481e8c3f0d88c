"""Writes the reference's tables of options, from their definitions."""

import re
from dataclasses import fields
from pathlib import Path

from hdlgen import Spec
from hdlgen.cli.option_groups import OPTION_GROUPS
from hdlgen.spec.readers import WholeNumber, flag

PAGE = Path(__file__).with_name("reference.md")


def _capitalised(text: str) -> str:
    """A text that starts with a value or a family's name keeps that as it is typed."""
    is_literal = re.match(r"[a-z-]+(:| \(default\)| for shifts)", text) and "paths:" not in text
    return text if is_literal else text[0].upper() + text[1:]


def tables() -> str:
    about = {definition.name: definition.metadata for definition in fields(Spec)}

    def row(key: str) -> str:
        read, text = about[key]["read"], re.sub(r"--[a-z-]+", r"`\g<0>`", about[key]["help"])
        limits = f" Takes {read.limits}." if isinstance(read, WholeNumber) else ""
        return f"| `{flag(key)}` | {_capitalised(text)}.{limits} |"

    return "\n\n".join(
        "\n".join([f"| Option | {_capitalised(title)} |", "|---|---|", *map(row, keys)])
        for title, keys in OPTION_GROUPS.items()
    )


def page() -> str:
    before, _, after = re.split(r"<!-- (?:options|end) -->", PAGE.read_text("utf-8"))
    return f"{before}<!-- options -->\n\n{tables()}\n\n<!-- end -->{after}"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
