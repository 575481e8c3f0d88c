"""Consecutive samples side by side in a beat, the oldest in lane 0."""

from collections.abc import Iterator
from dataclasses import dataclass

from hdlgen.rtl.netlist.formulas import Operand


@dataclass(frozen=True)
class Lanes:
    """A sample's age is how far it is behind the newest one in the present beat."""

    count: int
    prefix: str = ""
    """I and Q each have their own lanes, and this tells their names apart."""
    owner: str = ""
    """This does the same for an input, a path or an output."""

    def __iter__(self) -> Iterator[int]:
        return iter(range(self.count))

    def name(self, signal: str, lane: int) -> str:
        return self.owner + (f"lane{lane}_" if self.count > 1 else "") + self.prefix + signal

    def of(self, signal: str) -> list[Operand]:
        return [Operand(self.name(signal, lane)) for lane in self]

    def age(self, lane: int, lag: int) -> int:
        """Gives the age of the sample that is `lag` samples behind that lane's own."""
        return self.count - 1 - lane + lag

    def aged(self, signal: str, age: int) -> Operand:
        """An older sample is in an earlier lane, or in an earlier beat."""
        beats, behind = divmod(age, self.count)
        return Operand(self.name(signal, self.count - 1 - behind), beats)
