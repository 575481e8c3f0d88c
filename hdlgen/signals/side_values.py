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
from hdlgen.spec.readers import listed
from hdlgen.spec.side_port import SidePort

SideChoice = Number | Sequence[Number] | PathLike[str]
"""This is one value, one for each channel or path, or a file with a value for each sample."""

_FILE_SUFFIXES = (".npy", *TEXT_SUFFIXES)


@dataclass(frozen=True)
class SideIntake:
    held: Sequence[float] = ()
    """These values were held still, in samples, as the port took them. A file gives none."""
    clamped: int = 0
    """This many samples had a value outside the core's range."""


def given_ports(core: StoredCore, given: Mapping[str, object]) -> tuple[SidePort, ...]:
    """Gives the core's side ports, and refuses a value for any other."""
    own, known = core.datapath.side_ports, side_port_types()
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
        self._most_values = self._channels * port.paths if port.is_per_channel else 1
        self._holder = port.holder if core.datapath.mix or port.paths > 1 else "channel"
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
            codes = self.port.taken(wanted)
            repeats = self._channels * self.port.fields // codes.shape[1]
            each = np.tile(codes, repeats) if self.port.parts > 1 else codes
            every = np.broadcast_to(each, (len(samples), codes.shape[1] * repeats))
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
        """Gives each part of each value."""
        port, name = self.port, self.port.name
        if choice is None:
            if port.default is not None:
                return [port.default, Fraction(0)][: port.parts]
            a_list = (
                f" a comma list with one for each {self._holder}," if port.is_per_channel else ""
            )
            raise RequestError(
                f"{self._core.name} takes its {name} at run time; add --{name} with a value from "
                f"{self._range_text},{a_list} or a file"
            )
        if not port.is_per_channel:
            return self._in_samples(str(choice))
        texts = [str(item).strip() for item in listed(choice)]
        values = [part for text in texts for part in self._in_samples(text)]
        if len(texts) not in (1, self._most_values):
            point = f". If the comma is a decimal point, write {'.'.join(texts)}"
            raise RequestError(
                f"--{name} has {len(texts)} values, and the core has "
                f"{counted(self._most_values, self._holder)}; give one, or one for each"
                + (point if len(texts) == 2 else "")
            )
        return values

    def _in_samples(self, text: str) -> list[Fraction]:
        port, core = self.port, self._core
        if (parts := port.read(text)) is None:
            raise RequestError(
                f"--{port.name} {text[:70]!r} is neither {port.examples}, nor a file whose name "
                f"ends in {', '.join(_FILE_SUFFIXES)}"
            )
        if len(parts) > port.parts:
            raise RequestError(
                f"--{port.name} {text} is complex, and {core.name} has real samples; give a real "
                f"{port.name}, or generate the core with --iq"
            )
        if not parts[0].has_unit:
            return [part.value for part in parts]
        if core.sample_rate_hz is None:
            raise RequestError(
                f"--{port.name} {text} is a time, and {core.name} has no sample rate; give it in "
                "samples, or generate the core with --sample-rate"
            )
        return [port.in_samples(parts[0].value, core.sample_rate_hz)]

    def _holding(self, values: Sequence[Fraction]) -> Callable[[int], Iterator[Floats]]:
        """Like `_following`, it gives blocks of whole codes, which may be out of range."""
        codes = self.port.codes
        wanted = np.array([list(map(codes.nearest, values))], float)
        self.held = [float(codes.samples(code)) for code in self.port.taken(wanted)[0].tolist()]
        return lambda rows: repeat(wanted)

    def _following(self, path: Path, rows: int, hints: Hints) -> Callable[[int], Iterator[Floats]]:
        name, parts, most = self.port.name, self.port.parts, self._most_values * self.port.parts
        hints = replace(hints, channels=most, is_unsigned=False, is_iq=parts > 1)
        # Text that is read as CSV is decimal, whatever its digits look like.
        table = open_table(path, hints, "csv" if path.suffix.lower() in TEXT_SUFFIXES else None)
        found = columns.signal_columns(table, most)
        if len(found) not in (parts, most):
            least = "one column" if parts == 1 else "a real and an imaginary column"
            advice = f"give it {least}" + (
                f", or {'one' if parts == 1 else 'two'} for each" if most > parts else ""
            )
            raise RequestError(
                f"--{name} {path} has {counted(len(found), 'column')}, and the core has "
                f"{counted(self._channels * self.port.paths, self._holder)}; "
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
