"""The filter that channels with their own delays share."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.filters.variable import HALF, VariableDesign
from hdlgen.filters.variable_designs import delay_filter
from hdlgen.spec import Spec
from hdlgen.spec.quantities import format_exact


@dataclass(frozen=True, kw_only=True)
class ChannelDesign(VariableDesign):
    """An index and a fraction are both a channel's number. No delay is rounded to a grid."""

    delays: tuple[Fraction, ...]

    @classmethod
    def choices(cls, spec: Spec) -> list[VariableDesign]:
        filter, shortest = delay_filter(spec), min(spec.delays)
        offset = max(0, math.ceil(filter.best_from - shortest))
        if offset and not spec.relative:
            holder = "path" if spec.kind.has_mix else "channel"
            raise RequestError(
                f"order {filter.order} cannot go below a delay of "
                f"{format_exact(filter.best_from)}, and one {holder} has "
                f"{format_exact(shortest)}. If only differences between delays matter, add "
                "--relative"
            )
        design = cls(
            transfer=filter.transfer(filter.best_from),
            shortest_delay=filter.best_from,
            delays=tuple(delay + offset for delay in spec.delays),
            indices=range(len(spec.delays)),
            title=filter.title,
            band=filter.band,
        )
        return [design]

    @property
    def facts(self) -> dict[str, Any]:
        return {"channel_delays": list(map(str, self.delays))}

    @property
    def fraction_count(self) -> int:
        return len(self.delays)

    def fraction(self, index: int) -> int:
        return index

    def whole(self, index: int) -> int:
        return (self.delays[index] - self.shortest_delay) // 1

    def mu(self, fraction: int) -> Fraction:
        return (self.delays[fraction] - self.shortest_delay) % 1 - HALF

    def mus(self, fractions: Words) -> Floats:
        return np.array([self.mu(channel) for channel in self.indices], float)[fractions]

    @property
    def example_index(self) -> int:
        return min(self.indices, key=lambda channel: abs(self.delays[channel] % 1 - HALF))
