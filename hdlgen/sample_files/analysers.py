"""The CSV exports of on-chip logic analysers: Vivado's ILA, and Quartus's SignalTap.

A column is a probe, in the radix that the waveform window showed. Hex such as `0010` or `01e2`
would pass for a decimal number, so these files are told by their headers.

Hex, octal and binary are two's complement at the width in the probe's name, as in `data[15:0]`, or
unsigned for an unsigned core. Decimal is taken as written. A radix that is not stated is judged by
the digits, with a warning. The ILA's counters and trigger are no samples. Its windows are joined,
and SignalTap's rows of `X` are skipped, each with a warning.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hdlgen.errors import RequestError
from hdlgen.sample_files.dialect import Dialect, is_row
from hdlgen.sample_files.layout import Spelling, TextLayout
from hdlgen.sample_files.lines import TextLine
from hdlgen.sample_files.table import Column, Hints
from hdlgen.sample_files.words import (
    BASE_NAMES,
    DIGIT_BITS,
    WIDEST_BITS,
    parse_word,
    twos_complement,
)

_RADIXES = {
    2: re.compile(r"bin(ary)?"),
    8: re.compile(r"oct(al)?"),
    10: re.compile(r"(un)?signed([ _]dec(imal)?.*)?|dec(imal)?"),
    16: re.compile(r"hex(adecimal)?"),
}
_CHARACTERS = "ascii"
_ILA_COUNTERS = ("sample in buffer", "sample in window")
_ILA_MARKERS = ("trigger", "gap")
_SIGNALTAP_TIME = re.compile(r"time unit: *\w+", re.IGNORECASE)
_MAY_BE_HEADER = re.compile(r"sample in |time unit:|radix|hex|bin|oct|signed", re.IGNORECASE)
_BIT_RANGE = re.compile(r"\[(\d{1,5})(?::|\.\.)(\d{1,5})\]$")
_ALL_UNKNOWN = re.compile(r'[^,;\t|]*([,;\t|][ "]*X+h?[ "]*)+[,;\t|\s"]*', re.IGNORECASE)


class _Probe(NamedTuple):
    label: str
    radix: str = ""
    """The radix as the file names it, if it does."""
    bits: int | None = None
    """The probe's width, or None if the label or the digits have to tell."""


def find_capture(path: Path, head: Sequence[TextLine], hints: Hints) -> TextLayout | None:
    """Returns the layout of an analyser's export, or None if no analyser wrote the file."""
    rows = [line for line in head if is_row(line.text)]
    for place, (_, text) in enumerate(rows):
        if not _MAY_BE_HEADER.search(text):
            continue
        dialect = Dialect(max(",;\t", key=text.count))
        cells, above, below = _cells(text, dialect), rows[:place], rows[place + 1 :]
        # Other tools may have such a title, but not among the labels right above the numbers.
        is_last = not below or any(map(str.isdigit, _cells(below[0].text, dialect)))
        if is_last and len(cells) > 1 and any(map(_SIGNALTAP_TIME.fullmatch, cells)):
            probes = _signaltap_probes(cells, above, dialect)
            return replace(_layout(path, probes, below, dialect, hints), unsampled=_ALL_UNKNOWN)
        if any(cell.lower() in _ILA_COUNTERS for cell in cells):
            radixes = _radix_row(below[0].text, dialect, len(cells)) if below else []
            probes = list(map(_Probe, cells, radixes or [""] * len(cells)))
            return _layout(path, probes, below[bool(radixes) :], dialect, hints)
        # Someone has removed the counters, and kept the radixes of the rest.
        labels = _cells(above[-1].text, dialect) if above else []
        radixes = _radix_row(text, dialect, len(labels))
        if radixes and any(map(_BIT_RANGE.search, labels)):
            return _layout(path, list(map(_Probe, labels, radixes)), below, dialect, hints)
    return None


def _cells(text: str, dialect: Dialect) -> list[str]:
    """Returns a row's cells, without the empty ones at its end."""
    return [cell.strip() for cell in dialect.cells(text.rstrip(f"{dialect.delimiter} "))]


def _radix_row(text: str, dialect: Dialect, count: int) -> list[str]:
    """Returns a radix for each of that many columns, or nothing for another kind of row."""
    cells = _cells(text, dialect)
    names = [re.sub(r"(?i)^radix\W*", "", cell) for cell in cells]
    is_radixes = names != cells or all(_base(name) or name.lower() == _CHARACTERS for name in names)
    return (names + [""] * count)[:count] if is_radixes else []


def _signaltap_probes(
    labels: list[str], above: Sequence[TextLine], dialect: Dialect
) -> list[_Probe]:
    """A line above the table lists each bus: its name and `=`, its bits, and its radix."""
    buses = {}
    for name, *members in (_cells(text, dialect) for _, text in above):
        if name.endswith("=") and members:
            label = name.removesuffix("=").strip()
            buses[label] = _Probe(label, members[-1], len(members) - 1 or None)
    return [buses.get(label, _Probe(label)) for label in labels]


def _base(radix: str) -> int | None:
    return next((base for base, name in _RADIXES.items() if name.fullmatch(radix.lower())), None)


def _layout(
    path: Path, probes: Sequence[_Probe], rows: Sequence[TextLine], dialect: Dialect, hints: Hints
) -> TextLayout:
    if not rows:
        raise RequestError(f"{path} has no samples: nothing follows its header")
    table = [dialect.cells_at(text, range(len(probes))) for _, text in rows]
    columns, spellings = [], {}
    for number, (probe, cells) in enumerate(zip(probes, zip(*table, strict=True), strict=True), 1):
        column = Column(number, [probe.label, *filter(None, [probe.radix])])
        known = [cell.strip() for cell in cells if parse_word(cell.strip(" -"), 16) is not None]
        if probe.label.lower() in _ILA_COUNTERS + _ILA_MARKERS:
            column = replace(column, is_index=True, is_counter=probe.label.lower() in _ILA_COUNTERS)
        elif _SIGNALTAP_TIME.fullmatch(probe.label):
            # Unless it is given the clock's period, SignalTap counts the samples as time units.
            counts = len(known) < 2 or _are_consecutive(known[0], known[1])
            column = replace(column, is_index=counts, is_counter=counts, is_time=not counts)
        else:
            column, spellings[number] = _probe_column(path, column, probe, known, hints)
        columns.append(column)
    return TextLayout(path, dialect, rows[0].number, len(probes), columns, spellings)


def _are_consecutive(first: str, second: str) -> bool:
    return first.removeprefix("-").isdecimal() and str(int(first) + 1) == second


def _probe_column(
    path: Path, column: Column, probe: _Probe, cells: Sequence[str], hints: Hints
) -> tuple[Column, Spelling]:
    span = _BIT_RANGE.search(probe.label)
    bits = probe.bits or (abs(int(span[1]) - int(span[2])) + 1 if span else None)
    base = _base(probe.radix) or _likely_base(cells, bits)
    digits = max(map(len, cells), default=1)
    if bits is None:
        bits = digits * DIGIT_BITS.get(base, 1) if digits > 1 or set(cells) - {"0", "1"} else 1
    where = f"column {column} of {path}"
    if probe.radix.lower() == _CHARACTERS:
        column = replace(column, fault=f"{where} holds characters; export it in another radix")
    elif bits > WIDEST_BITS:
        fault = f"{where} has {bits} bits, too many for one sample; export its fields as probes"
        column = replace(column, fault=fault)
    elif not _base(probe.radix) and bits > 1:
        doubt = f"{where} has no known radix; by its digits, it was read as {BASE_NAMES[base]}"
        column = replace(column, doubt=doubt)
    return column, _spelling(base, bits, hints.is_unsigned)


def _likely_base(cells: Sequence[str], bits: int | None) -> int:
    """Decimal numbers have no letters and no leading zeros. Binary has a digit for each bit."""
    if bits and all(len(cell) == bits and not cell.strip("01") for cell in cells):
        return 2
    return 16 if any(re.search(r"(?i)^0.|[a-fh]", cell) for cell in cells) else 10


def _spelling(base: int, bits: int, is_unsigned: bool) -> Spelling:
    if base == 10:
        return Spelling("a number", Dialect(None).number)

    def value(cell: str) -> float | None:
        if (word := parse_word(cell, base)) is None or word >> min(bits, WIDEST_BITS):
            return None
        # One wire is 0 or 1, not 0 or -1.
        return word if is_unsigned or bits == 1 else twos_complement(word, bits)

    return Spelling(f"a word of {bits} bits in {BASE_NAMES[base]}", value)
