"""A run that the solver found: read from Yosys's log, and written as a waveform."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from hdlgen.errors import ToolError
from hdlgen.flows.proof.binding import INSTANCE
from hdlgen.ports import CLOCK

_ROW = re.compile(r"^ +(\d+) \\(\S+) +\S+ +\S+ +([01]+)$", re.MULTILINE)
_MONITORS = f"{INSTANCE}."
_PERIOD_NS = 10


@dataclass(frozen=True)
class Trace:
    clocks: Sequence[Mapping[str, str]]
    """For each clock, the bits of each signal, with the highest first."""

    @classmethod
    def from_log(cls, log: str) -> "Trace":
        """Reads the last table in Yosys's log."""
        clocks: dict[str, dict[str, str]] = {}
        for clock, name, bits in _ROW.findall(log.rpartition("Time Signal Name")[2]):
            clocks.setdefault(clock, {})[name] = bits
        if not clocks:
            raise ToolError("yosys found a failure, but gave no waveform of it")
        return cls(list(clocks.values()))

    def broken(self, claims: Iterable[str]) -> list[str]:
        """Returns the claims that fail in the run's last clock."""
        return [claim for claim in claims if self.clocks[-1].get(_MONITORS + claim) == "0"]

    def until_broken(self, claims: Sequence[str]) -> "Trace":
        starts = (Trace(self.clocks[:length]) for length in range(1, len(self.clocks)))
        return next((start for start in starts if start.broken(claims)), self)

    @property
    def last_clock_ns(self) -> int:
        return (len(self.clocks) - 1) * _PERIOD_NS

    def vcd(self, core: str) -> str:
        """The solver knows no clock signal, so one is drawn. Values change as it rises."""
        first = self.clocks[0]
        codes = {name: f"s{number}" for number, name in enumerate(first) if name != CLOCK}

        def variables(of_monitor: bool) -> list[str]:
            return [
                f"$var wire {len(first[name])} {code} {_plain(name)} $end"
                for name, code in codes.items()
                if name.startswith(_MONITORS) == of_monitor
            ]

        lines = ["$timescale 1ns $end", f"$scope module {core} $end", f"$var wire 1 c {CLOCK} $end"]
        lines += [*variables(False), "$scope module properties $end", *variables(True)]
        lines += ["$upscope $end", "$upscope $end", "$enddefinitions $end"]
        before: Mapping[str, str] = {}
        for number, now in enumerate(self.clocks):
            lines += [f"#{number * _PERIOD_NS}", "1c"]
            lines += [f"b{now[n]} {code}" for n, code in codes.items() if now[n] != before.get(n)]
            lines += [f"#{number * _PERIOD_NS + _PERIOD_NS // 2}", "0c"]
            before = now
        return "\n".join([*lines, f"#{len(self.clocks) * _PERIOD_NS}", ""])


def _plain(name: str) -> str:
    """A viewer would take the index of a RAM's word for that of a bit."""
    return re.sub(r"\[(\d+)\]", r"_\1", name.removeprefix(_MONITORS))
