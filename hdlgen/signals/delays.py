"""`--delay` for a run-time core: from samples or seconds to the codes of its port."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat
from os import PathLike
from pathlib import Path

import numpy as np

from hdlgen.errors import RequestError
from hdlgen.fixed.steering import Steering
from hdlgen.manifest.record import StoredCore
from hdlgen.signals.files import TEXT_SUFFIXES, columns, open_table
from hdlgen.signals.files.columns import counted
from hdlgen.signals.files.table import Column, Hints, Table, Values
from hdlgen.spec.quantities import SECONDS, format_exact, parse_quantity
from hdlgen.spec.request import Number

DelayChoice = Number | Sequence[Number] | PathLike[str]
"""One delay, one for each channel, or a file with one for each sample."""

_FILE_SUFFIXES = (".npy", *TEXT_SUFFIXES)


@dataclass(frozen=True)
class HeldDelays:
    codes: Sequence[int]
    """One for all the channels, or one for each."""

    def blocks(self, rows: int) -> Iterator[Values]:
        return repeat(np.array([self.codes], dtype=np.float64))


@dataclass(frozen=True)
class MovingDelays:
    table: Table
    columns: Sequence[Column]
    codes_per_sample: int

    def blocks(self, rows: int) -> Iterator[Values]:
        blocks = columns.values(self.table, self.columns, rows)
        return (np.rint(block * self.codes_per_sample) for block in blocks)


Delays = HeldDelays | MovingDelays
"""Their blocks hold codes that are rounded, but not yet held to the port's range."""


def read_delays(
    choice: DelayChoice | None, core: StoredCore, rows: int, hints: Hints
) -> Delays | None:
    """For a recording of that many rows. A fixed core has none."""
    steering = core.datapath.steering
    if steering is None:
        if choice is not None:
            raise RequestError(
                f"--delay is for a run-time core, and {core.name} has a fixed delay of "
                f"{format_exact(core.design.delay)}; leave it out, or generate with --max-delay"
            )
        return None
    if choice is None:
        raise RequestError(
            f"{core.name} takes its delay at run time; add --delay with a value from "
            f"{delay_range(steering)}, a comma list with one for each channel, or a file"
        )
    if isinstance(choice, str | PathLike) and Path(choice).suffix.lower() in _FILE_SUFFIXES:
        return _from_file(open_table(Path(choice), hints), rows, hints.channels, steering)
    parts = list(choice) if isinstance(choice, list | tuple | np.ndarray) else [choice]
    texts = [text.strip() for part in parts for text in str(part).split(",")]
    delays = [_in_samples(text, core) for text in texts]
    if len(delays) not in (1, hints.channels):
        raise RequestError(
            f"--delay has {len(delays)} values, and the core has "
            f"{counted(hints.channels, 'channel')}; give one, or one for each"
            + f". If the comma is a decimal point, write {'.'.join(texts)}"
            * (len(texts) == 2)
        )
    return HeldDelays([round(delay * 2**steering.delay_bits) for delay in delays])


def delay_range(steering: Steering) -> str:
    ends = (steering.min_code, steering.max_code)
    return " to ".join(format_exact(Fraction(code, 1 << steering.delay_bits)) for code in ends)


def _in_samples(text: str, core: StoredCore) -> Fraction:
    if (quantity := parse_quantity(text, SECONDS)) is None:
        raise RequestError(
            f"--delay {text[:70]!r} is neither a delay, such as 2.3, 7/3 or 9.2ns, nor a file "
            f"whose name ends in {', '.join(_FILE_SUFFIXES)}"
        )
    if not quantity.has_unit:
        return quantity.value
    if core.sample_rate_hz is None:
        raise RequestError(
            f"--delay {text} is a time, and {core.name} has no sample rate; give it in samples, "
            "or generate the core with --sample-rate"
        )
    return quantity.value * core.sample_rate_hz


def _from_file(table: Table, rows: int, channels: int, steering: Steering) -> MovingDelays:
    found = columns.signal_columns(table, channels)
    if len(found) not in (1, channels):
        advice = ["give it one column, or one for each", table.other_reading]
        raise RequestError(
            f"--delay {table.path} has {counted(len(found), 'column')}, and the core has "
            f"{counted(channels, 'channel')}; {'; '.join(filter(None, advice))}"
        )
    if table.rows != rows:
        raise RequestError(
            f"--delay {table.path} has {counted(table.rows, 'row')}, and the recording has "
            f"{rows:,}; give one delay for each sample"
        )
    return MovingDelays(table, found, 1 << steering.delay_bits)
