"""`--delay` and `--step` for a recording: from samples, seconds or hertz to the codes of a port."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from os import PathLike
from pathlib import Path

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.filters.variable import ChannelDesign
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import Codes, Controls, PortSequencer
from hdlgen.manifest.stored import StoredCore
from hdlgen.ports import DELAY, STEP
from hdlgen.sample_files import TEXT_SUFFIXES, columns, open_table
from hdlgen.sample_files.columns import counted
from hdlgen.sample_files.table import Hints
from hdlgen.signals.beats import BeatCodes
from hdlgen.spec.options import Number
from hdlgen.spec.quantities import HERTZ, SECONDS, format_exact, parse_quantity

SideChoice = Number | Sequence[Number] | PathLike[str]
"""One value, a delay for each channel, or a file with a value for each sample."""

_FILE_SUFFIXES = (".npy", *TEXT_SUFFIXES)


class SideValues:
    """What a recording puts on one side port. For a core without that port, it is nothing."""

    files: Sequence[Path] = ()
    held: Sequence[float] = ()
    """Values that hold still, in samples, as the port takes them."""
    clamped = 0
    """Samples whose value was outside the core's range, in the blocks so far."""

    def start(self, rows: int) -> Callable[[Words], Controls]:
        """A function from each block of samples, of that many rows, to its controls."""
        return lambda samples: {}

    @property
    def warnings(self) -> list[str]:
        return []


class _PortValues(SideValues):
    _wanted: Callable[[int], Iterator[Floats]]
    """Gives blocks of whole codes, not yet held to the port's range."""

    def __init__(self, port: str, codes: Codes, core: StoredCore) -> None:
        self._port, self._codes, self._channels = port, codes, core.datapath.channels
        self._beats, self._dropped = BeatCodes(port, core.lanes), 0
        self._file_warnings: Sequence[str] = ()

    def holding(self, values: Sequence[Fraction]) -> "_PortValues":
        codes = self._codes
        wanted = np.array([[round(value * codes.codes_per_sample) for value in values]], float)
        self._wanted = lambda rows: repeat(wanted)
        self.held = [float(codes.samples(code)) for code in codes.clamped(wanted)[0].tolist()]
        return self

    def following(self, path: Path, rows: int, hints: Hints, most_columns: int) -> "_PortValues":
        hints = replace(hints, channels=most_columns, is_unsigned=False, is_iq=False)
        # Text that is read as CSV is decimal, whatever its digits look like.
        table = open_table(path, hints, "csv" if path.suffix.lower() in TEXT_SUFFIXES else None)
        found = columns.signal_columns(table, most_columns)
        if len(found) not in (1, most_columns):
            advice = [
                "give it one column" + (", or one for each" if most_columns > 1 else ""),
                table.other_reading,
            ]
            raise RequestError(
                f"--{self._port} {path} has {counted(len(found), 'column')}, and the core has "
                f"{counted(self._channels, 'channel')}; {'; '.join(filter(None, advice))}"
            )
        if table.rows != rows:
            raise RequestError(
                f"--{self._port} {path} has {counted(table.rows, 'row')}, and the recording has "
                f"{rows:,}; give one {self._port} for each sample"
            )
        self._file_warnings = table.warnings
        one, self.files = self._codes.codes_per_sample, [path]
        self._wanted = lambda rows: (np.rint(b * one) for b in columns.values(table, found, rows))
        return self

    def start(self, rows: int) -> Callable[[Words], Controls]:
        blocks, self.clamped, self._dropped = self._wanted(rows), 0, 0

        def controls(samples: Words) -> Controls:
            wanted = next(blocks)
            codes = self._codes.clamped(wanted)
            every = np.broadcast_to(codes, (len(samples), self._channels))
            self.clamped += int(np.count_nonzero(codes != wanted)) * (every.size // wanted.size)
            self._dropped += self._beats.dropped(codes)  # A block starts with a beat.
            return {self._port: every}

        return controls

    @property
    def warnings(self) -> list[str]:
        warnings = list(self._file_warnings)
        if self.clamped:
            warnings.append(
                f"for {counted(self.clamped, 'sample')}, the {self._port} was clamped to the "
                f"core's range, {_range_text(self._codes)}"
            )
        if self._dropped:
            warnings.append(self._beats.warning(self._dropped))
        return warnings


def read_delays(choice: SideChoice | None, core: StoredCore, rows: int, hints: Hints) -> SideValues:
    """For a recording of that many rows."""
    if not isinstance(port := core.datapath.sequencer, PortSequencer):
        if choice is not None:
            raise RequestError(
                f"--delay is for a run-time core, and {core.name} {_fixed_text(core)}; "
                "leave it out, or generate with --max-delay"
            )
        return SideValues()
    if choice is None:
        raise RequestError(
            f"{core.name} takes its delay at run time; add --delay with a value from "
            f"{_range_text(port)}, a comma list with one for each channel, or a file"
        )
    values, channels = _PortValues(DELAY, port, core), core.datapath.channels
    if path := _file_of(choice):
        return values.following(path, rows, hints, most_columns=channels)
    parts = list(choice) if isinstance(choice, list | tuple | np.ndarray) else [choice]
    texts = [text.strip() for part in parts for text in str(part).split(",")]
    delays = [_delay_in_samples(text, core) for text in texts]
    if len(delays) not in (1, channels):
        raise RequestError(
            f"--delay has {len(delays)} values, and the core has "
            f"{counted(channels, 'channel')}; give one, or one for each"
            + (
                f". If the comma is a decimal point, write {'.'.join(texts)}"
                if len(texts) == 2
                else ""
            )
        )
    return values.holding(delays)


def read_steps(choice: SideChoice | None, core: StoredCore, rows: int, hints: Hints) -> SideValues:
    """The same. Without a choice, the step is the nominal one."""
    sequencer = core.datapath.sequencer
    if not isinstance(sequencer, PhaseSequencer) or sequencer.tuning is None:
        if choice is not None:
            raise RequestError(
                f"--step is for a tuned resampler, and {core.name} has no step port; "
                "leave it out, or generate with --output-rate and --tuning"
            )
        return SideValues()
    values = _PortValues(STEP, sequencer.tuning, core)
    if choice is None:
        return values.holding([sequencer.ratio])
    if path := _file_of(choice):
        return values.following(path, rows, hints, most_columns=1)
    if (quantity := parse_quantity(str(choice), HERTZ)) is None or quantity.value <= 0:
        raise RequestError(
            f"--step {str(choice)[:70]!r} is neither a step, such as 1.0002, nor an output rate, "
            f"such as 48kHz, nor a file whose name ends in {', '.join(_FILE_SUFFIXES)}"
        )
    rate_hz = core.sample_rate_hz or 0
    return values.holding([rate_hz / quantity.value if quantity.has_unit else quantity.value])


def _file_of(choice: SideChoice) -> Path | None:
    if isinstance(choice, str | PathLike) and Path(choice).suffix.lower() in _FILE_SUFFIXES:
        return Path(choice)
    return None


def _fixed_text(core: StoredCore) -> str:
    if core.datapath.is_resampler:
        return "is a resampler"
    if isinstance(core.design, ChannelDesign):
        return "has a fixed delay for each channel"
    return f"has a fixed delay of {format_exact(core.example.delay)}"


def _range_text(codes: Codes) -> str:
    return " to ".join(f"{float(limit):.12g}" for limit in codes.limits)


def _delay_in_samples(text: str, core: StoredCore) -> Fraction:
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
