"""The two ways to correct the skews, as exact filters on the uneven samples.

A tone exp(j w t) that is sampled at n + skew[n] comes out as G[n] exp(j w (n - delay)), where G has
the period of the converters. The mean of G is the tone's own gain, and its other harmonics are the
images. So the largest |G[n] - 1| bounds all that is wrong in any sample, images included.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import msgspec
import numpy as np

from hdlgen.arrays import Complexes, Floats
from hdlgen.filters.design import FixedDesign
from hdlgen.spec.limits import MAX_FIR_ORDER

MOST_STAGES = 4

Taps = Annotated[tuple[Fraction, ...], msgspec.Meta(min_length=1, max_length=MAX_FIR_ORDER)]
"""There is an odd number of them, and the first is for the newest sample."""


def reach_of(taps: Taps) -> int:
    """They stand this far either side of their middle."""
    return len(taps) // 2


def offsets(reach: int) -> Floats:
    """Gives each tap's time, from that of the middle one."""
    return np.arange(reach, -reach - 1.0, -1)


def uneven_tones(skews: Floats, converter: int, reach: int, frequencies: Floats) -> Complexes:
    """Gives what each tap adds to G, around a sample of that converter."""
    times = offsets(reach)
    times += skews[(converter + times.astype(int)) % len(skews)]
    return np.exp(2j * np.pi * np.outer(frequencies, times))


class FilterBank(msgspec.Struct, frozen=True, tag="filters", tag_field="kind"):
    """Known skews have a filter for each converter, with that one's sample in its middle."""

    skews: tuple[Fraction, ...]
    filters: tuple[Taps, ...]

    @property
    def delay(self) -> int:
        return max(map(reach_of, self.filters))

    @property
    def span(self) -> int:
        """No output depends on an older sample than this."""
        return 2 * self.delay

    def padded(self, converter: int) -> Taps:
        """Gives its taps with zeros at both ends, so that all the filters have one length."""
        zeros = (Fraction(0),) * (self.delay - reach_of(self.filters[converter]))
        return (*zeros, *self.filters[converter], *zeros)


class Stage(msgspec.Struct, frozen=True):
    """It takes what the stage before it gave for the signal. From that it finds the terms of
    Taylor's series in the skew, and subtracts them from the converter's own sample."""

    lag: Annotated[int, msgspec.Meta(ge=0, le=MAX_FIR_ORDER)]
    """Its filters have their middle this many samples behind its input."""
    derivatives: Annotated[tuple[Taps, ...], msgspec.Meta(min_length=1, max_length=MOST_STAGES)]
    """Filter k, from 1, gives derivative k over k!."""


class Cascade(msgspec.Struct, frozen=True, tag="stages", tag_field="kind"):
    """Skews from a port are corrected in stages. Each but the first has a lag of whole rounds of
    the converters, so that at any moment all the stages work on samples of one converter."""

    stages: Annotated[tuple[Stage, ...], msgspec.Meta(min_length=1, max_length=MOST_STAGES)]

    @property
    def delay(self) -> int:
        return sum(stage.lag for stage in self.stages)

    @property
    def span(self) -> int:
        return self.delay + sum(max(map(reach_of, stage.derivatives)) for stage in self.stages)


@dataclass(frozen=True, kw_only=True)
class CorrectorDesign(FixedDesign):
    """Its `transfer` is only an example: one converter's filter, or the stages at equal skews."""

    corrector: FilterBank | Cascade
    worst_skews: tuple[Fraction, ...]
    """These are the known skews, or the set in the port's range with the largest error found."""
