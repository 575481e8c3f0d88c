"""A sample file as a core takes it: scaled to its width, with a delay for each sample."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hdlgen.errors import RequestError
from hdlgen.manifest.record import StoredCore
from hdlgen.signals import files
from hdlgen.signals.delays import DelayChoice, HeldDelays, MovingDelays, delay_range, read_delays
from hdlgen.signals.files import columns
from hdlgen.signals.files.columns import ColumnChoice, counted
from hdlgen.signals.files.table import DecimalMark, Hints, Shape, Values, Words

BLOCK_SAMPLES = 1 << 15
_RATE_TOLERANCE = 1e-4


class Block(NamedTuple):
    """A row for each instant and a column for each channel."""

    samples: Words
    codes: Words
    """For the delay port. Empty for a fixed core."""


@dataclass(frozen=True, kw_only=True)
class Intake:
    """How a recording was read. The defaults are for a run without one."""

    columns: Sequence[int] = ()
    """Of the file, counted from 1: one for each channel."""
    full_scale: float | None = None
    """The value in the file that stood for the core's full scale."""
    clipped_samples: int = 0
    """Samples of the file that were beyond full scale."""
    delays: Sequence[float] = ()
    """A `delay` that was held still, in samples, as the port took it."""
    clamped_delays: int = 0
    """Samples whose delay was outside the core's range."""
    warnings: Sequence[str] = ()

    def noting(self, warning: str | None) -> "Intake":
        return replace(self, warnings=[*self.warnings, warning]) if warning else self


@dataclass
class AnswerFile:
    append: Callable[[Words | list[int]], object] = lambda words: None
    """Takes the next samples, interleaved."""
    keep: bool = True
    """Cleared if the answer turns out wrong, so that no file is written."""


class _Discarded(Exception):
    """Leaves a writer the way that an error would."""


class Recording:
    def __init__(
        self,
        core: StoredCore,
        path: str | PathLike[str],
        *,
        column: ColumnChoice | None = None,
        full_scale: float | None = None,
        decimal: str | None = None,
        delay: DelayChoice | None = None,
    ) -> None:
        if full_scale is not None and not 1e-100 < full_scale < math.inf:
            raise RequestError(f"--full-scale {full_scale:g} must be above 0, such as 3.3")
        if decimal is not None and decimal.lower() not in list(DecimalMark):
            raise RequestError(f"--decimal {decimal} must be one of {', '.join(DecimalMark)}")
        self._core, self._format = core, core.datapath.input_format
        mark = DecimalMark(decimal.lower()) if decimal else None
        hints = Hints(self._format, core.datapath.channels, mark)
        self._table = table = files.open_table(Path(path), hints)
        self._columns = columns.choose(table, hints.channels, column)
        self._chosen_by_user = column is not None
        self._delays = read_delays(delay, core, table.rows, hints)
        in_lsbs = all(column.in_lsbs for column in self._columns)
        self._full_scale = full_scale or (-self._format.lowest if in_lsbs else table.full_scale)
        self._clipped = self._clamped = 0
        self._peak = 0.0
        self.name = Path(path).name
        self.samples = table.rows * hints.channels

    def blocks(self, progress: Callable[[str], None] = lambda message: None) -> Iterator[Block]:
        """Every block but the last is a whole number of beats."""
        lanes = self._core.lanes
        rows = max(1, BLOCK_SAMPLES // (len(self._table.columns) * lanes)) * lanes
        delays = self._delays.blocks(rows) if self._delays else None
        self._clipped = self._clamped = 0
        for count, values in enumerate(columns.values(self._table, self._columns, rows)):
            progress(f"{count * rows / self._table.rows:.0%} of {self.samples:,} samples")
            codes = self._codes(next(delays), values) if delays else np.empty(0, np.int64)
            yield Block(self._scaled(values), codes)

    def whole(self) -> tuple[list[int], list[int]]:
        """All the samples and all the codes, interleaved."""
        samples, codes = (np.concatenate(p).ravel() for p in zip(*self.blocks(), strict=True))
        return samples.tolist(), codes.tolist()

    @contextmanager
    def answer_file(self, path: str | PathLike[str] | None) -> Iterator[AnswerFile]:
        """Takes the core's answer. With no path, it keeps nothing."""
        if path is None:
            yield AnswerFile()
            return
        table, core = self._table, self._core
        labels = [label for column in self._columns for label in column.labels]
        shape = Shape(
            table.rows,
            len(self._columns),
            core.datapath.output_format,
            table.sample_rate_hz or float(core.sample_rate_hz or 0) or None,
            is_iq=labels == ["I", "Q"] * (len(self._columns) // 2) and bool(labels),
        )
        sources = [table.path, *table.companions]
        if isinstance(self._delays, MovingDelays):
            sources.append(self._delays.table.path)
        with suppress(_Discarded), files.create(Path(path), shape, sources) as append:
            answer = AnswerFile(lambda words: append(np.reshape(words, (-1, shape.channels))))
            yield answer
            if not answer.keep:
                raise _Discarded

    def intake(self) -> Intake:
        """Complete once the blocks have been read."""
        held = []
        if (steering := self._core.datapath.steering) and isinstance(self._delays, HeldDelays):
            codes = (min(max(c, steering.min_code), steering.max_code) for c in self._delays.codes)
            held = [code / 2**steering.delay_bits for code in codes]
        return Intake(
            columns=[column.number for column in self._columns],
            full_scale=float(self._full_scale),
            clipped_samples=self._clipped,
            delays=held,
            clamped_delays=self._clamped,
            warnings=[*self._table.warnings, *self._warnings()],
        )

    def _scaled(self, values: Values) -> Words:
        lowest, highest = self._format.lowest, self._format.highest
        self._peak = max(self._peak, -values.min(), values.max())
        with np.errstate(over="ignore"):
            scaled = np.rint(values * (-lowest / self._full_scale))
        self._clipped += int(np.count_nonzero((scaled < lowest) | (scaled > highest)))
        return scaled.clip(lowest, highest).astype(np.int64, order="C")

    def _codes(self, wanted: Values, like: Values) -> Words:
        steering = self._core.datapath.steering
        assert steering is not None, "only a run-time core has delays"
        wanted = np.broadcast_to(wanted, like.shape)
        codes = wanted.clip(steering.min_code, steering.max_code)
        self._clamped += int(np.count_nonzero(codes != wanted))
        return codes.astype(np.int64, order="C")

    def _warnings(self) -> Iterator[str]:
        table, core, first = self._table, self._core, self._columns[0]
        if self._clipped:
            yield (
                f"{counted(self._clipped, 'sample')} of {table.path} clipped: its peak is "
                f"{self._peak:g}, and --full-scale is {self._full_scale:.10g}"
            )
        if 0 < self._peak * -self._format.lowest <= self._full_scale:
            yield (
                f"no sample of {table.path} is above 1 LSB: its peak is {self._peak:g}, and "
                f"--full-scale is {self._full_scale:.10g}"
            )
        if self._clamped and (steering := core.datapath.steering):
            yield (
                f"the delay of {counted(self._clamped, 'sample')} was clamped to the core's "
                f"range, {delay_range(steering)}"
            )
        if first.rises_evenly and len(table.columns) > 1 and not self._chosen_by_user:
            yield f"column {first} of {table.path} rises like a time; see --column if it is one"
        rates = table.sample_rate_hz, core.sample_rate_hz
        if rates[0] and rates[1] and not math.isclose(rates[0], rates[1], rel_tol=_RATE_TOLERANCE):
            yield (
                f"{table.path} is sampled at {rates[0]:.10g} Hz and the core was made for "
                f"{float(rates[1]):.10g} Hz, so the delay is right in samples but not in seconds"
            )
