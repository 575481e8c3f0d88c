"""A fixed delay reads its line at one place."""

from dataclasses import dataclass

import numpy as np

from hdlgen.filters.design import FixedDesign
from hdlgen.fixed.sequencer import Positions, Sequencer, Sequencing, Whole
from hdlgen.kinds.fixed_delay import FixedDelay
from hdlgen.spec import Spec


@dataclass(frozen=True)
class ConstantSequencer(Sequencer):
    kind, is_constant = FixedDelay(), True

    whole: Whole

    @classmethod
    def of(cls, spec: Spec, design: FixedDesign) -> Sequencer:
        return cls(design.bulk_delay)

    @property
    def longest_whole(self) -> int:
        return self.whole

    @property
    def shortest_whole(self) -> int:
        return self.whole

    def start(self) -> Sequencing:
        return lambda rows, _: Positions(np.arange(rows), np.array(self.whole), np.array(0))
