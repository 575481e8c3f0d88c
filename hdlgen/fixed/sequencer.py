"""A sequencer says, for each output, where to read the line, and at what fraction of a sample.

The model, the compiled model and the reference all run it, so each kind of core clamps and follows
its side ports in one place.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from msgspec import Meta

from hdlgen.arrays import Words
from hdlgen.filters.design import FixedDesign
from hdlgen.filters.transfer import AnyTransfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.spec import Spec
from hdlgen.spec.kind import CoreKind
from hdlgen.spec.limits import MAX_DELAY
from hdlgen.spec.side_port import SidePort
from hdlgen.spec.steps import Steps

Controls = Mapping[str, Words]
"""Each side port has a code for each sample: a row for each instant, a column for each channel."""

Whole = Annotated[int, Meta(ge=0, le=MAX_DELAY + 1)]


class Positions(NamedTuple):
    """These are the outputs that a block of input rows completes. There may be any number."""

    due: Words
    """This input row completes each output row. It is counted from the block's first."""
    wholes: Words
    """The first tap is this many samples behind that row."""
    fractions: Words
    """This and `wholes` broadcast to a row for each output and a column for each channel."""
    passed_on: Controls = MappingProxyType({})
    """These codes go with the outputs, to a later block that has their port."""


Sequencing = Callable[[int, Controls], Positions]
"""It takes the number of rows in the next block and their controls, and keeps state in between."""


class FirstOfEachBeat:
    """A side port is read once for each beat. This gives every row the codes of its beat's first
    row, even where that came in an earlier call."""

    def __init__(self, lanes: int) -> None:
        self._lanes, self._begun = lanes, 0
        self._present: Words | None = None

    def __call__(self, codes: Words) -> Words:
        if self._lanes == 1 or not len(codes):
            return codes
        begun, firsts = self._begun, codes[-self._begun % self._lanes :: self._lanes]
        if self._present is not None and begun:
            firsts = np.concatenate([self._present, firsts])
        self._present, self._begun = firsts[-1:].copy(), (begun + len(codes)) % self._lanes
        return firsts.repeat(self._lanes, axis=0)[begun : begun + len(codes)]


class Sequencer(ABC):
    """A subclass is a dataclass. `core.json` holds its fields, and is checked by their types."""

    kind: ClassVar[CoreKind]
    is_constant: ClassVar[bool] = False
    """If so, every output has the same position."""
    delay_offset: float = 0
    """Every delay has this many whole samples beyond what was asked for."""
    least_whole = 0
    """No output reads the line nearer than this, so that part of it can be a plain delay."""
    is_spliced = False
    """If this is set, only the first tap reads the line, and each other tap has what the first one
    read before. So after a change of whole samples the taps are right only one by one."""

    @classmethod
    @abstractmethod
    def of(cls, spec: Spec, design: Any) -> "Sequencer":
        """The `design` is of the same kind of core."""

    @property
    @abstractmethod
    def longest_whole(self) -> int: ...

    @abstractmethod
    def start(self) -> Sequencing:
        """It starts as after a reset."""

    def spliced(self) -> "Sequencer":
        """Gives the same sequencer with `is_spliced`, if it has a line whose position moves."""
        return self

    def check(self, channels: int) -> None:  # noqa: B027
        """Raises ValueError if the fields of a stored one do not go together."""

    def stored_design(
        self, transfer: AnyTransfer, shortest_delay: Fraction, record: Mapping[str, Any]
    ) -> VariableDesign:
        """Gives its design, or raises ValueError. `record` is the whole of `core.json`, and so has
        the design's `facts`. Every kind with several delays needs this."""
        raise ValueError(f"{type(self).__name__} has no stored_design to read variable_design")

    def stored_whole_design(self, example: FixedDesign, record: Mapping[str, Any]) -> FixedDesign:
        """Does the same for a core with one delay. As a rule, its example is its whole design."""
        if not self.is_constant:
            raise ValueError("variable_design is missing")
        return example

    @property
    def side_ports(self) -> tuple[SidePort, ...]:
        return ()

    @property
    def facts(self) -> dict[str, Any]:
        """`core.json` has these further keys for it."""
        return {
            f"{port.name}_{key}": value
            for port in self.side_ports
            for key, value in (("bits", port.codes.fraction_bits), ("width", port.codes.width))
        }

    @property
    def steps(self) -> Steps:
        """These are the times from one output to the next, in input samples."""
        return Steps.around(Fraction(1))

    @property
    def is_one_for_one(self) -> bool:
        """If so, each input row completes exactly one output row."""
        return self.steps.is_one

    def lanes_out(self, lanes: int) -> int:
        """An output beat holds this many samples, if an input beat holds `lanes`."""
        return lanes

    def beat_steps(self, lanes: int) -> Steps:
        """These are the times from one output beat to the next, in input beats."""
        return self.steps.times(Fraction(self.lanes_out(lanes), lanes))

    def is_beat_for_beat(self, lanes: int) -> bool:
        return self.beat_steps(lanes).is_one

    @property
    def needs_a_ring(self) -> bool:
        """Tells whether its position moves over a line that is long enough to be kept in RAM."""
        return not self.is_constant and self.longest_whole > self.least_whole

    @property
    def fraction_count(self) -> int:
        """Its fractions run from 0 to one less than this."""
        return 1

    @property
    def shortest_whole(self) -> int:
        """No output has fewer. It may understate them, which only makes the bench take longer."""
        return self.least_whole

    def serves_lanes(self, lanes: int) -> bool:
        """Tells whether a beat may hold that many samples."""
        return True

    def longest_whole_with(self, controls: Controls) -> int:
        """Gives the most whole samples that any of these codes, which are in range, asks for."""
        return self.longest_whole

    def controls_for(self, place: int, shape: tuple[int, ...]) -> Controls:
        """Gives controls of that shape which ask for one of the design's delays, counted from its
        first. A port with a default keeps that, and the codes of any other number the delays."""
        codes = {
            p.name: p.codes.min_code + place if p.default is None else p.codes.nearest(p.default)
            for p in self.side_ports
        }
        return {port: np.full(shape, code) for port, code in codes.items()}


def sequencer_for(spec: Spec, design: object) -> Sequencer:
    return spec.kind.own("sequencer", Sequencer).of(spec, design)
