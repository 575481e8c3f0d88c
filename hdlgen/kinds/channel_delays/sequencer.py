"""Each channel has its own whole samples, and its number for a fraction."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from hdlgen.filters.transfer import AnyTransfer
from hdlgen.fixed.sequencer import Positions, Sequencer, Sequencing, Whole
from hdlgen.kinds.channel_delays import ChannelDelays
from hdlgen.kinds.channel_delays.design import ChannelDesign
from hdlgen.manifest.schema import require
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_DELAY


@dataclass(frozen=True)
class ChannelSequencer(Sequencer):
    kind = ChannelDelays()

    wholes: tuple[Whole, ...]
    delay_offset: Annotated[int, Meta(ge=0, le=2 * MAX_DELAY)] = 0

    @classmethod
    def of(cls, spec: Spec, design: ChannelDesign) -> Sequencer:
        return cls(tuple(map(design.whole, design.indices)), int(design.delays[0] - spec.delays[0]))

    def check(self, channels: int) -> None:
        require(len(self.wholes) == channels, "wholes does not have one for each channel")

    def stored_design(
        self, transfer: AnyTransfer, shortest_delay: Fraction, record: Mapping[str, Any]
    ) -> ChannelDesign:
        delays = tuple(map(Fraction, record.get("channel_delays") or ()))
        design = ChannelDesign(
            transfer=transfer,
            shortest_delay=shortest_delay,
            delays=delays,
            indices=range(len(delays)),
        )
        wholes = tuple(map(design.whole, design.indices))
        require(wholes == self.wholes, "channel_delays are not those of the line")
        return design

    @property
    def fraction_count(self) -> int:
        return len(self.wholes)

    @property
    def longest_whole(self) -> int:
        return max(self.wholes)

    @property
    def shortest_whole(self) -> int:
        return min(self.wholes)

    def start(self) -> Sequencing:
        wholes, fractions = np.array([self.wholes]), np.arange(len(self.wholes))[None]
        return lambda rows, _: Positions(np.arange(rows), wholes, fractions)
