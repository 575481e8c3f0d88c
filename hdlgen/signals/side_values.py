"""What a recording puts on a side port: from samples, seconds or hertz to its codes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import repeat
from os import PathLike
from pathlib import Path

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.english import counted
from hdlgen.errors import RequestError
from hdlgen.manifest.stored import StoredCore
from hdlgen.sample_files import TEXT_SUFFIXES, columns, open_table
from hdlgen.sample_files.table import Hints
from hdlgen.signals.beats import BeatCodes
from hdlgen.spec.kind import side_port_types
from hdlgen.spec.options import Number
from hdlgen.spec.side_port import SidePort

SideChoice = Number | Sequence[Number] | PathLike[str]
"""This is one value, one for each channel, or a file with a value for each sample."""

_FILE_SUFFIXES = (".npy", *TEXT_SUFFIXES)


@dataclass(frozen=True)
class SideIntake:
    held: Sequence[float] = ()
    """These values were held still, in samples, as the port took them. A file gives none."""
    clamped: int = 0
    """This many samples had a value outside the core's range."""


def given_ports(core: StoredCore, given: Mapping[str, object]) -> tuple[SidePort, ...]:
    """Gives the core's side ports, and refuses a value for any other."""
    own, known = core.datapath.sequencer.side_ports, side_port_types()
    for name, value in given.items():
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is not None and name not in [port.name for port in own]:
            raise RequestError(
                f"--{name} is for {known[name].owner}, and {core.name} has no {name} port; "
                f"leave it out, or generate with {known[name].asked_for_by}"
            )
    return own


class SideValues:
    """It reads the user's `choice` for one port, to go with a recording of that many rows."""

    def __init__(
        self, port: SidePort, choice: SideChoice | None, core: StoredCore, rows: int, hints: Hints
    ) -> None:
        self.port, self._core, self._channels = port, core, core.datapath.channels
        self._most_values = self._channels if port.is_per_channel else 1
        self._beats, self._dropped, self._clamped = BeatCodes(port.name, core.lanes), 0, 0
        self.files: Sequence[Path] = ()
        self.held: Sequence[float] = ()
        self._file_warnings: Sequence[str] = ()
        if isinstance(choice, str | PathLike) and Path(choice).suffix.lower() in _FILE_SUFFIXES:
            self._wanted = self._following(Path(choice), rows, hints)
        else:
            self._wanted = self._holding(self._values(choice))

    def start(self, rows: int) -> Callable[[Words], Words]:
        """Gives a function from each block of samples, of that many rows, to its codes."""
        blocks, self._clamped, self._dropped = self._wanted(rows), 0, 0

        def next_codes(samples: Words) -> Words:
            wanted = next(blocks)
            codes = self.port.codes.clamped(wanted)
            every = np.broadcast_to(codes, (len(samples), self._channels))
            self._clamped += int(np.count_nonzero(codes != wanted)) * (every.size // wanted.size)
            self._dropped += self._beats.dropped(codes)  # A block starts with a beat.
            return every

        return next_codes

    @property
    def intake(self) -> SideIntake:
        return SideIntake(self.held, self._clamped)

    def warnings(self) -> Iterator[str]:
        yield from self._file_warnings
        if self._clamped:
            yield (
                f"for {counted(self._clamped, 'sample')}, the {self.port.name} was clamped to the "
                f"core's range, {self._range_text}"
            )
        if self._dropped:
            yield self._beats.warning(self._dropped)

    @property
    def _range_text(self) -> str:
        return " to ".join(f"{float(limit):.12g}" for limit in self.port.codes.limits)

    def _values(self, choice: SideChoice | None) -> list[Fraction]:
        port, name = self.port, self.port.name
        if choice is None:
            if port.default is not None:
                return [port.default]
            a_list = " a comma list with one for each channel," if port.is_per_channel else ""
            raise RequestError(
                f"{self._core.name} takes its {name} at run time; add --{name} with a value from "
                f"{self._range_text},{a_list} or a file"
            )
        if not port.is_per_channel:
            return [self._in_samples(str(choice))]
        parts = list(choice) if isinstance(choice, list | tuple | np.ndarray) else [choice]
        texts = [text.strip() for part in parts for text in str(part).split(",")]
        values = list(map(self._in_samples, texts))
        if len(values) not in (1, self._channels):
            point = f". If the comma is a decimal point, write {'.'.join(texts)}"
            raise RequestError(
                f"--{name} has {len(values)} values, and the core has "
                f"{counted(self._channels, 'channel')}; give one, or one for each"
                + (point if len(texts) == 2 else "")
            )
        return values

    def _in_samples(self, text: str) -> Fraction:
        port, core = self.port, self._core
        if (quantity := port.read(text)) is None:
            raise RequestError(
                f"--{port.name} {text[:70]!r} is neither {port.examples}, nor a file whose name "
                f"ends in {', '.join(_FILE_SUFFIXES)}"
            )
        if not quantity.has_unit:
            return quantity.value
        if core.sample_rate_hz is None:
            raise RequestError(
                f"--{port.name} {text} is a time, and {core.name} has no sample rate; give it in "
                "samples, or generate the core with --sample-rate"
            )
        return port.in_samples(quantity.value, core.sample_rate_hz)

    def _holding(self, values: Sequence[Fraction]) -> Callable[[int], Iterator[Floats]]:
        """Like `_following`, it gives blocks of whole codes, which may be out of range."""
        codes = self.port.codes
        wanted = np.array([list(map(codes.nearest, values))], float)
        self.held = [float(codes.samples(code)) for code in codes.clamped(wanted)[0].tolist()]
        return lambda rows: repeat(wanted)

    def _following(self, path: Path, rows: int, hints: Hints) -> Callable[[int], Iterator[Floats]]:
        name, most = self.port.name, self._most_values
        hints = replace(hints, channels=most, is_unsigned=False, is_iq=False)
        # Text that is read as CSV is decimal, whatever its digits look like.
        table = open_table(path, hints, "csv" if path.suffix.lower() in TEXT_SUFFIXES else None)
        found = columns.signal_columns(table, most)
        if len(found) not in (1, most):
            advice = "give it one column" + (", or one for each" if most > 1 else "")
            raise RequestError(
                f"--{name} {path} has {counted(len(found), 'column')}, and the core has "
                f"{counted(self._channels, 'channel')}; "
                + "; ".join(filter(None, [advice, table.other_reading]))
            )
        if table.rows != rows:
            raise RequestError(
                f"--{name} {path} has {counted(table.rows, 'row')}, and the recording has "
                f"{rows:,}; give one {name} for each sample"
            )
        self.files, self._file_warnings = [path], table.warnings
        one = self.port.codes.codes_per_sample
        return lambda rows: (np.rint(block * one) for block in columns.values(table, found, rows))
