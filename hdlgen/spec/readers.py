"""Readers that turn an option's value, from any source, into its one stored form.

A reader raises ValueError with the end of a sentence that starts with the option and its value.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from numbers import Integral
from pathlib import Path
from typing import cast

from hdlgen.spec.choices import AUTO, METHODS
from hdlgen.spec.quantities import HERTZ, SECONDS, format_exact, parse_quantity
from hdlgen.spec.weights import EXAMPLES, parse_weight

Reader = Callable[[object], object]


def plain(value: object) -> object:
    """Turns NumPy's arrays into lists, and its scalars into Python's own. NumPy is slow to load, so
    they are known by their attributes."""
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        return [plain(each) for each in cast(Iterable[object], value)]
    if not hasattr(value, "dtype") or not hasattr(value, "item"):
        return value
    # By its text, a float32 of 2.3 is still 2.3.
    return type(item)(str(value)) if isinstance(item := value.item(), float | complex) else item


class WholeNumber:
    def __init__(self, lowest: int, highest: int, limits: str = "") -> None:
        """`limits` words the range, where it depends on another option."""
        self._range, self.limits = range(lowest, highest + 1), limits or f"{lowest} to {highest}"

    def __call__(self, value: object) -> int:
        if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,18}\s*", value):
            value = int(value)
        whole = isinstance(value, Integral) and not isinstance(value, bool)
        if not whole or (number := int(str(value))) not in self._range:
            raise ValueError(f"must be a whole number from {self.limits}")
        return number


def or_auto(read: Reader) -> Reader:
    def read_or_auto(value: object) -> object:
        try:
            return AUTO if str(value).strip().lower() == AUTO else read(value)
        except ValueError as problem:
            raise ValueError(f"{problem}, or {AUTO}") from None

    return read_or_auto


def quantity(units: Mapping[str, Fraction], examples: str) -> Reader:
    """Keeps the text, so that `2.3` stays exactly 23/10 and `9.2ns` stays a time."""

    def read(value: object) -> str:
        text = format_exact(value) if isinstance(value, Fraction) else str(value).strip()
        if parse_quantity(text, units) is not None:
            return text
        if parse_quantity(with_point := text.replace(",", "."), units) is not None:
            raise ValueError(f"has a comma; if it is a decimal point, write {with_point}")
        raise ValueError(f"is not a number that can be read; write it like {examples}")

    return read


def listed(value: object) -> list[object]:
    """Gives the items of a comma list, a sequence or an array. Rows follow one another."""
    if isinstance(value := plain(value), list):
        return [item for each in value for item in listed(each)]
    return [*value.split(",")] if isinstance(value, str) else [value]


def times(examples: str) -> Reader:
    """Reads a list of them, each in samples or with a unit."""
    read = quantity(SECONDS, examples)
    return lambda value: ",".join(str(read(part)) for part in listed(value) or [""])


def weights(value: object) -> str:
    texts = [str(part).strip().strip("()") for part in listed(value) or [""]]
    for text in texts:
        if parse_weight(text) is None:
            culprit = f"has {text[:30]!r}, which is" if len(texts) > 1 else "is"
            raise ValueError(f"{culprit} not a weight that can be read; write it like {EXAMPLES}")
    return ",".join(texts)


def one_of(choices: Iterable[str]) -> Reader:
    """Gives the choice itself, which may be a member of an enum."""

    def read(value: object) -> str:
        word = str(value).strip().lower().replace("_", "-")
        for choice in choices:
            if choice == word:
                return choice
        raise ValueError(f"must be one of {', '.join(choices)}")

    return read


def method(value: object) -> object:
    return one_of([*METHODS, AUTO])(value)


def switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("must be true or false")
    return value


def name_list(value: object) -> str:
    parts = value if isinstance(value, list) else str(value).split(",")
    names = [str(part).strip() for part in parts]
    if not names or not all(names):
        raise ValueError("has an empty name; write it like MH2B or MH2B,MH1")
    return ",".join(names)


def folder(value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise ValueError("must be the path of a folder, such as rtl_out")
    try:
        return Path(value).expanduser()
    except RuntimeError:
        raise ValueError("starts with a home folder that is not known") from None


def band_edges(value: object) -> str:
    edges = value if isinstance(value, list) else re.split("[:,]", str(value))
    if len(edges) not in (1, 2):
        raise ValueError("must be an upper edge, such as 0.2, or two edges, such as 0.1:0.2")
    return ":".join(str(quantity(HERTZ, "0.2, 20kHz or 0.1:0.2")(edge)) for edge in edges)


def flag(key: str) -> str:
    """The command line spells a key of the spec like this."""
    return "--" + key.replace("_", "-")
