"""Which columns hold times or row numbers rather than samples, and the sample rate they give."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hdlgen.sample_files.table import Column
from hdlgen.sample_files.trend import Trend
from hdlgen.spec.quantities import HERTZ, SECONDS

_SPELLED_PREFIXES = {"": "", "milli": "m", "micro": "u", "nano": "n", "pico": "p", "femto": "f"}
_UNIT_SECONDS = {
    **{
        name.casefold() + ending: float(scale)
        for name, scale in SECONDS.items()
        for ending in ("", "ec", "ecs")
    },
    **{
        prefix + name: float(SECONDS[letter + "s"])
        for prefix, letter in _SPELLED_PREFIXES.items()
        for name in ("sec", "second", "seconds")
    },
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_UNIT_HERTZ = {
    name.casefold().replace("s/s", spelling): float(scale)
    for name, scale in HERTZ.items()
    for spelling in ("s/s", "sa/s")
}

_SURE_TIME = re.compile(r"(time|t|seconds?|timestamp)([\s_(\[/]+\w?s[)\]]?)?", re.IGNORECASE)
_TIME_WORDS = {"time", "times", "timestamp", "elapsed", "zeit", "temps", "tiempo", "tempo", "tijd"}
_TIME_FILLERS = {"t", "x", "axis", "value", "in", "unit", "stamp", "relative", "rel", "sample"}
_LABVIEW_TIME = ["x", "value"]
_INDEX = re.compile(
    r"(sample|point|row)s?( (no|nr|number|index))?|index|idx|seq|sequence|n|no|nr|k|unnamed 0"
)
_SURE_INDEX = re.compile(r"(sample |row )?(index|idx)|(sample|row) (no|nr|number)")
_OTHER_AXES = ("x", "x axis", "date", "datetime")
_BRACKETED = re.compile(r"[(\[](.*)[)\]]\s*$")

_INTERVAL = re.compile(
    r"(sampl(e|ing) |time |x )?(interval|increment)|(sampl(e|ing)) (period|time step)|time step"
    r"|[xt] ?(inc|incr|increment|interval)|delta [xt]|dt|ts"
)
_RATE = re.compile(r"sampl(e|ing) ?(rate|frequency|freq)|fs")
# 48,000 could be either of two numbers, and is left alone.
_QUANTITY = re.compile(
    r"\s*(?![1-9]\d*,\d{3}(?!\d))(\+?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)\s*",
    re.IGNORECASE,
)


class TimeAxis(NamedTuple):
    columns: list[Column]
    """All the columns, with the times and the row numbers marked."""
    sample_rate_hz: float | None
    warnings: list[str]
    is_complete: bool
    """If so, a time or a row number shows that no row is missing."""


def find_time_axis(path: Path, columns: Sequence[Column], trends: Sequence[Trend]) -> TimeAxis:
    marked: list[Column] = []
    warnings: list[str] = []
    rate_hz, is_complete = None, False
    for column, trend in zip(columns, trends, strict=True):
        leads = column is not columns[-1] and not any(other.is_signal for other in marked)
        repeats_time = column is not columns[-1] and any(
            other.is_time and trend.first == earlier.first
            for other, earlier in zip(marked, trends, strict=False)
        )
        column = _marked(column, trend, leads, repeats_time) if column.is_signal else column
        marked.append(column)
        is_counter = column.is_index and trend.rises and trend.least_rise == 1
        if column.is_counter and trend.least_rise <= 0:
            warnings.append(
                f"{path} holds several windows, which were joined as if no time passed between "
                "them; capture one window, or save each in a file of its own"
            )
        elif trend.rises_evenly and not column.is_signal:
            is_complete = True
            if column.is_time and (found_hz := _rate_hz(column, trend)):
                rate_hz = found_hz
                warnings += _unit_doubts(path, column)
        elif (column.is_time or is_counter) and trend.count > 1:
            what = "times" if column.is_time else "row numbers"
            warnings.append(f"the {what} in {path} are not evenly spaced; its rows are taken to be")
    return TimeAxis(marked, rate_hz, list(dict.fromkeys(warnings)), is_complete)


def names_an_axis(label: str) -> bool:
    """Tells whether a time or a row number could have that label."""
    return _names_time(label) or _names_index(label) or " ".join(_words(label)) in _OTHER_AXES


def stated_rate_hz(name: str, value: str) -> float | None:
    """Returns the rate in a setting such as `Sample Rate`, `1 MHz` or `Increment (ms)`, `0.01`."""
    if (match := _QUANTITY.fullmatch(value)) is None:
        return None
    number, bracketed = float(match[1].replace(",", ".")), _BRACKETED.search(name)
    unit = (match[2] or (bracketed[1] if bracketed else "")).casefold()
    key = " ".join(_words(_BRACKETED.sub("", name)))
    if _RATE.fullmatch(key):
        return _usable(number * _UNIT_HERTZ.get(unit or "hz", 0))
    # A whole number with no unit is more likely a count than seconds.
    if _INTERVAL.fullmatch(key) and (unit or not number.is_integer()):
        return _reciprocal(number * _UNIT_SECONDS.get(unit or "s", 0))
    return None


def _marked(column: Column, trend: Trend, leads: bool, repeats_time: bool) -> Column:
    """A label such as `sec` or `sample` could be a signal's, so the numbers have to agree.

    A time is on the left, or starts as an earlier one does where each channel has its own.
    """
    labels = _names(column)
    if any(map(_SURE_TIME.fullmatch, labels)):
        return replace(column, is_time=True)
    is_named_time = column.unit == "s" or any(map(_names_time, labels))
    if (leads or repeats_time) and trend.rises and is_named_time:
        return replace(column, is_time=True)
    counts = trend.is_whole and trend.rises and trend.least_rise == 1
    is_sure = any(_SURE_INDEX.fullmatch(" ".join(_words(label))) for label in labels)
    is_named = is_sure or (leads and any(map(_names_index, labels)))
    return replace(column, is_index=counts and is_named)


def _names(column: Column) -> list[str]:
    return [*column.labels, *column.variable.split(".")[-1:]]


def _names_time(label: str) -> bool:
    rest = set(_words(label)) - _TIME_FILLERS
    # On their own, these two are more often a signal's name than a unit.
    is_unit = bool(rest) and rest <= _UNIT_SECONDS.keys() - {"h", "min"}
    return _says_time(label) or is_unit or _words(label)[:2] == _LABVIEW_TIME


def _says_time(label: str) -> bool:
    """Tells whether a label names a time in a word, rather than by a unit alone."""
    return bool(_TIME_WORDS & set(_words(label))) or _words(_BRACKETED.sub("", label)) == ["t"]


def _names_index(label: str) -> bool:
    return label == "#" or bool(_INDEX.fullmatch(" ".join(_words(label))))


def _words(label: str) -> list[str]:
    """Splits a label into words. `ElapsedTime_ms` has three, and `mS` has one."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", label))
    return re.findall(r"[^\W_]+", spaced.casefold())


def _rate_hz(column: Column, times: Trend) -> float | None:
    unit = _unit(column)
    if unit is None:
        # A bare "time" in whole numbers is more likely a count than seconds.
        return None if times.is_whole else _reciprocal(times.mean_rise)
    return _reciprocal(times.mean_rise * _UNIT_SECONDS.get(unit, 0))


def _unit(column: Column) -> str | None:
    """What is in brackets is the unit, even if it is not a known one."""
    if column.unit:
        return column.unit
    names = _names(column)
    # Above the time's own name there are only titles and settings.
    names = names[max((row for row, name in enumerate(names) if _says_time(name)), default=0) :]
    if match := next(filter(None, map(_BRACKETED.search, reversed(names))), None):
        return match[1].casefold().strip().removeprefix("in ")
    words = [word for name in names for word in _words(name)]
    return next((word for word in reversed(words) if word in _UNIT_SECONDS), None)


def _unit_doubts(path: Path, column: Column) -> Iterator[str]:
    """A word below a time's name may be a unit, or anything else."""
    if len(column.labels) > 1 and _unit(column) is None and not names_an_axis(column.labels[-1]):
        yield (
            f"{column.labels[-1]!r} in {path} is no known unit of time; "
            "its times are taken as seconds"
        )


def _reciprocal(seconds: float) -> float | None:
    """Returns the rate to six digits, which is as many as most instruments print."""
    return _usable(float(f"{1 / seconds:.6g}")) if seconds else None


def _usable(rate_hz: float) -> float | None:
    return rate_hz if 0 < rate_hz < math.inf else None
