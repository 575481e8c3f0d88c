"""The names of a module's signals, and which of their bits are read."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from amaranth.hdl import Signal

from hdlgen.rtl.annotations import NOTE
from hdlgen.spec.identifiers import RESERVED_WORDS


@dataclass(eq=False)
class Net:
    name: str
    signal: Signal
    declared: bool = False
    read_bits: set[int] = field(default_factory=set)

    @property
    def note(self) -> str:
        return str(self.signal.attrs.get(NOTE, ""))

    @property
    def type(self) -> str:
        """Such as `signed [15:0]`, and empty for one unsigned bit."""
        width, signed = len(self.signal), self.signal.shape().signed
        return f"signed [{width - 1}:0]" if signed else f"[{width - 1}:0]" if width > 1 else ""

    def read(self, low: int, high: int) -> str:
        self.read_bits.update(range(low, high + 1))
        return self._select(low, high)

    def unread(self) -> Iterator[str]:
        for is_read, run in groupby(range(len(self.signal)), key=self.read_bits.__contains__):
            if not is_read:
                bits = list(run)
                yield self._select(bits[0], bits[-1])

    def _select(self, low: int, high: int) -> str:
        if high - low + 1 == len(self.signal):
            return self.name
        return f"{self.name}[{high}:{low}]" if high > low else f"{self.name}[{low}]"


class Nets:
    def __init__(self, module_name: str) -> None:
        self._taken = {module_name, "clk", "rst", *RESERVED_WORDS}
        self._nets: dict[int, Net] = {}

    def __getitem__(self, signal: Signal) -> Net:
        # Signals overload ==, so they cannot be keys themselves.
        if id(signal) not in self._nets:
            self._nets[id(signal)] = Net(self.unique(signal.name), signal)
        return self._nets[id(signal)]

    def __iter__(self) -> Iterator[Net]:
        return iter(self._nets.values())

    def unique(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name
