"""A sample file as a core takes it: scaled to its width, with a delay for each sample."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hdlgen import ports, sample_files
from hdlgen.arrays import Floats, Words
from hdlgen.english import counted
from hdlgen.errors import RequestError
from hdlgen.fixed.kernel import Saturation
from hdlgen.fixed.sequencer import Controls
from hdlgen.manifest.stored import StoredCore
from hdlgen.progress import Progress, no_progress
from hdlgen.sample_files import columns
from hdlgen.sample_files.columns import ColumnChoice
from hdlgen.sample_files.table import DecimalMark, Hints, Shape
from hdlgen.signals.side_values import SideChoice, SideIntake, SideValues, given_ports
from hdlgen.signals.tail import Tail

BLOCK_SAMPLES = 1 << 16
_RATE_TOLERANCE = 1e-4


class Block(NamedTuple):
    """These are the arguments of `Model.process`."""

    samples: Words
    controls: Controls

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> "Block":
        controls = {
            port: np.concatenate([block.controls[port] for block in blocks])
            for port in blocks[0].controls
        }
        return cls(np.concatenate([block.samples for block in blocks]), controls)


@dataclass(frozen=True, kw_only=True)
class Intake:
    """This says how a recording was read and fitted the core. A run with none has the defaults."""

    columns: Sequence[int] = ()
    """The file's columns are counted from 1. There is one for each channel, or two for I and Q."""
    full_scale: float | None = None
    """This value in the file stood for the core's full scale."""
    clipped_samples: int = 0
    """This many samples of the file were beyond full scale."""
    saturated_samples: int = 0
    """The core clamped this many outputs to its range. I and Q count as two."""
    side_ports: Mapping[str, SideIntake] = field(default_factory=dict)
    """This says what each side port took. The next four repeat it for `delay` and `step`."""
    delays: Sequence[float] = ()
    clamped_delays: int = 0
    step: float | None = None
    clamped_steps: int = 0
    warnings: Sequence[str] = ()

    def noting(self, *warnings: str | None) -> "Intake":
        return replace(self, warnings=[*self.warnings, *filter(None, warnings)])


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
        format: str | None = None,
        column: ColumnChoice | None = None,
        full_scale: float | None = None,
        decimal: str | None = None,
        tail: bool = False,
        **side_values: SideChoice | None,
    ) -> None:
        if full_scale is not None and not 1e-100 < full_scale < math.inf:
            raise RequestError(f"--full-scale {full_scale:g} must be above 0, such as 3.3")
        if decimal is not None and decimal.lower() not in list(DecimalMark):
            raise RequestError(f"--decimal {decimal} must be one of {', '.join(DecimalMark)}")
        self._core, self._format = core, core.chain.input_format
        mark = DecimalMark(decimal.lower()) if decimal else None
        datapath = core.datapath
        hints = Hints(self._format, datapath.columns, mark, datapath.is_unsigned, datapath.is_iq)
        self._table = table = sample_files.open_table(Path(path), hints, format)
        holder = "input" if datapath.mix else "channel"
        self._columns = columns.choose(
            table, hints.channels, column, is_iq=datapath.is_iq, holder=holder
        )
        self._column_choice = column
        self._sides = {
            port.name: SideValues(port, side_values.get(port.name), core, table.rows, hints)
            for port in given_ports(core, side_values)
        }
        in_lsbs = all(column.in_lsbs for column in self._columns)
        self._from_zero = core.datapath.is_unsigned and table.holds_codes
        """Tells whether the file's range starts at zero, and so has mid-scale in its middle."""
        self._full_scale_lsb = -self._format.lowest << self._from_zero
        self._full_scale = full_scale or (self._full_scale_lsb if in_lsbs else table.full_scale)
        self._tail = Tail(core) if tail else None
        self._clipped = 0
        self._peak = 0.0
        self.name = Path(path).name
        self.samples = table.rows * hints.channels
        """The core gets this many. They include a tail once the blocks have been read."""

    def blocks(self, progress: Progress = no_progress) -> Iterator[Block]:
        """Every block but the last is a whole number of beats."""
        # Once glibc has freed an array this large, it keeps the memory of smaller ones for the next
        # block (mallopt(3)). Getting it back from the system each time takes a quarter of the run.
        np.empty(16 * BLOCK_SAMPLES)
        lanes, growth = self._core.lanes, math.ceil(1 / self._core.chain.steps.shortest)
        words = max(len(self._table.columns), self._core.datapath.positions)
        rows = max(1, BLOCK_SAMPLES // (words * lanes * growth)) * lanes
        blocks = self._file_blocks(rows, progress)
        return blocks if self._tail is None else self._with_tail(blocks, self._tail, rows)

    def _with_tail(self, blocks: Iterator[Block], tail: Tail, rows: int) -> Iterator[Block]:
        last = next(blocks)
        tail.follow(last.controls)
        for block in blocks:
            yield last
            tail.follow(block.controls)
            last = block
        silent_rows = tail.rows()
        self.samples = (self._table.rows + silent_rows) * len(self._columns)
        filling = min(rows - len(last.samples), silent_rows)
        yield Block.joined([last, Block(*tail.silence(filling))])
        for start in range(filling, silent_rows, rows):
            yield Block(*tail.silence(min(rows, silent_rows - start)))

    def _file_blocks(self, rows: int, progress: Progress) -> Iterator[Block]:
        codes, self._clipped = {name: side.start(rows) for name, side in self._sides.items()}, 0
        for count, values in enumerate(columns.values(self._table, self._columns, rows)):
            progress(f"{count * rows / self._table.rows:.0%} of {self.samples:,} samples")
            samples = self._scaled(values)
            yield Block(samples, {name: next_codes(samples) for name, next_codes in codes.items()})

    def whole(self) -> Block:
        return Block.joined(list(self.blocks()))

    @contextmanager
    def answer_file(self, path: str | PathLike[str] | None) -> Iterator[AnswerFile]:
        """Takes the core's answer. With no path, it keeps nothing."""
        if path is None:
            yield AnswerFile()
            return
        table, core = self._table, self._core
        labels = [label for column in self._columns for label in column.labels]
        was_iq = labels == ["I", "Q"] * (len(self._columns) // 2) and bool(labels)
        was_iq &= core.datapath.mix is None or core.datapath.is_iq
        (step,) = self._side_intake(ports.STEP).held or [float(core.chain.steps.nominal)]
        # To a part in 10^9, which is as fine as a step is, so that a round rate stays round.
        rate_hz = table.sample_rate_hz or float(core.sample_rate_hz or 0)
        rate_hz = rate_hz if step == 1 else float(f"{rate_hz / step:.9g}")
        most_rows = table.rows + (self._tail.most_rows() if self._tail else 0)
        shape = Shape(
            most_rows * math.ceil(1 / core.chain.steps.shortest),
            core.datapath.out_columns,
            core.chain.output_format,
            rate_hz or None,
            is_iq=was_iq or core.datapath.is_iq,
            is_complex=was_iq and core.datapath.is_iq and not table.holds_codes,
            is_unsigned=core.datapath.is_unsigned,
        )
        sources = [
            table.path,
            *table.companions,
            *(f for s in self._sides.values() for f in s.files),
        ]
        with suppress(_Discarded), sample_files.create(Path(path), shape, sources) as append:
            answer = AnswerFile(lambda words: append(np.reshape(words, (-1, shape.channels))))
            yield answer
            if not answer.keep:
                raise _Discarded

    def intake(self, saturation: Saturation | None = None) -> Intake:
        """It is complete once the blocks have been read. `saturation` is that of their answer."""
        saturation = saturation or Saturation()
        delay, step = map(self._side_intake, (ports.DELAY, ports.STEP))
        return Intake(
            columns=[column.number for column in self._columns],
            full_scale=float(self._full_scale),
            clipped_samples=self._clipped,
            saturated_samples=saturation.samples,
            side_ports={name: side.intake for name, side in self._sides.items()},
            delays=list(delay.held),
            clamped_delays=delay.clamped,
            step=next(iter(step.held), None),
            clamped_steps=step.clamped,
            warnings=[*self._core.warnings, *self._table.warnings, *self._warnings(saturation)],
        )

    def _side_intake(self, port: str) -> SideIntake:
        return self._sides[port].intake if port in self._sides else SideIntake()

    def _scaled(self, values: Floats) -> Words:
        lowest, highest = self._format.lowest, self._format.highest
        least, greatest = float(values.min()), float(values.max())
        gain, middle = self._full_scale_lsb / self._full_scale, -lowest * self._from_zero
        self._peak = max(self._peak, -least, greatest)
        with np.errstate(over="ignore"):
            scaled = values * gain
        np.rint(scaled, out=scaled)
        if middle:
            scaled -= middle
        if least * gain - middle < lowest or greatest * gain - middle > highest:
            self._clipped += int(np.count_nonzero((scaled < lowest) | (scaled > highest)))
            scaled.clip(lowest, highest, out=scaled)
        return scaled.astype(np.int64, order="C")

    def _warnings(self, saturation: Saturation) -> Iterator[str]:
        table, core = self._table, self._core
        if self._clipped:
            yield (
                f"{counted(self._clipped, 'sample')} of {table.path} clipped: its peak is "
                f"{self._peak:g}, and --full-scale is {self._full_scale:.10g}"
                + (
                    "; for an unsigned core, its numbers run from 0 to that"
                    if self._from_zero
                    else ""
                )
            )
        if saturation.samples:
            yield (
                f"{counted(saturation.samples, 'sample')} of the output saturated at the core's "
                f"{core.chain.output_format.width} bits; generate it with "
                f"--out-width {saturation.needed_width}, which holds them, or lower the input"
            )
        if 0 < self._peak * self._full_scale_lsb <= self._full_scale:
            yield (
                f"no sample of {table.path} is above 1 LSB: its peak is {self._peak:g}, and "
                f"--full-scale is {self._full_scale:.10g}"
            )
        for side in self._sides.values():
            yield from side.warnings()
        yield from columns.doubts(table, self._columns, self._column_choice)
        rates = table.sample_rate_hz, core.sample_rate_hz
        if rates[0] and rates[1] and not math.isclose(rates[0], rates[1], rel_tol=_RATE_TOLERANCE):
            yield (
                f"{table.path} is sampled at {rates[0]:.10g} Hz and the core was made for "
                f"{float(rates[1]):.10g} Hz, so "
                + (
                    "the output's rate is not the --output-rate either"
                    if not core.chain.is_one_for_one
                    else "the delay is right in samples but not in seconds"
                )
            )
