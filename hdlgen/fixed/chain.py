"""The data paths of a core's blocks in a row, seen from the core's own ports."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Controls
from hdlgen.spec.side_port import SidePort
from hdlgen.spec.steps import Steps


class Schedule(NamedTuple):
    """This says what some input rows complete. Zeros are taken to fill their last beat."""

    due: Words
    """This input row completes each output row."""
    yields: Words
    """Each input beat completes this many output beats."""


@dataclass(frozen=True)
class DatapathChain:
    datapaths: Sequence[Datapath]
    lanes: int = 1
    """The core's input has this many."""

    @cached_property
    def link_lanes(self) -> list[int]:
        """Each block's input has this many, and last of all the core's output."""
        sequencers = (datapath.sequencer for datapath in self.datapaths)
        return [*accumulate(sequencers, lambda n, each: each.lanes_out(n), initial=self.lanes)]

    @property
    def out_lanes(self) -> int:
        return self.link_lanes[-1]

    @property
    def input_format(self) -> Format:
        return self.datapaths[0].input_format

    @property
    def output_format(self) -> Format:
        """It counts its fraction bits from the LSB of the core's input."""
        formats = [(datapath.mix or datapath).output_format for datapath in self.datapaths]
        return Format(formats[-1].width, sum(each.fraction_bits for each in formats))

    @property
    def output_scale(self) -> int:
        """An LSB of the input is this many of the output's."""
        return 1 << self.output_format.fraction_bits

    @property
    def full_scale_lsb(self) -> int:
        """This is the input's full scale, in the output's LSBs."""
        return -self.input_format.lowest * self.output_scale

    @property
    def side_ports(self) -> tuple[SidePort, ...]:
        return tuple(port for datapath in self.datapaths for port in datapath.side_ports)

    @cached_property
    def link_steps(self) -> list[Steps]:
        """These are the times between the samples of each link, in the core's input samples."""
        steps = [Steps.around(Fraction(1))]
        for datapath in self.datapaths:
            pairs = zip(steps[-1], datapath.sequencer.steps, strict=True)
            steps.append(Steps(*(before * own for before, own in pairs)))
        return steps

    @property
    def steps(self) -> Steps:
        return self.link_steps[-1]

    @property
    def is_one_for_one(self) -> bool:
        return self.steps.is_one

    @property
    def most_outputs(self) -> int:
        """One input beat can complete up to this many output beats of each channel."""
        most = 1
        for datapath, lanes in zip(self.datapaths, self.link_lanes, strict=False):
            most = math.ceil(most / datapath.sequencer.beat_steps(lanes).shortest)
        return most

    @property
    def reach(self) -> int:
        """No output depends on an input that is older than this when that output is due."""
        blocks = zip(self.datapaths, self.link_steps, strict=False)
        return sum(math.ceil(datapath.reach * steps.longest) for datapath, steps in blocks)

    @property
    def delay_offset(self) -> Fraction:
        blocks = zip(self.datapaths, self.link_steps, strict=False)
        offsets = (Fraction(path.sequencer.delay_offset) * steps.nominal for path, steps in blocks)
        return sum(offsets, Fraction(0))

    def start_schedule(self) -> Callable[[int, Controls], Schedule]:
        """It starts as after a reset. Every call but the last must bring whole beats."""
        sequences = [datapath.sequencer.start() for datapath in self.datapaths]
        channels = self.datapaths[0].channels

        def schedule(rows: int, controls: Controls) -> Schedule:
            filling = [(0, -rows % self.lanes), (0, 0)]
            if rows % self.lanes:
                controls = {name: np.pad(own, filling, "edge") for name, own in controls.items()}
            due = np.arange(rows + -rows % self.lanes)
            completing = np.arange(beats := len(due) // self.lanes * channels)
            for sequence, lanes, out_lanes in zip(
                sequences, self.link_lanes, self.link_lanes[1:], strict=False
            ):
                own, _, _, controls = sequence(len(due), controls)
                # A channel's beat completes its own first output, and the last channel's the rest.
                by_channel = (own[::out_lanes, None] // lanes) * channels + np.arange(channels)
                due, completing = due[own], completing[np.maximum.accumulate(by_channel.ravel())]
            return Schedule(due, np.bincount(completing, minlength=beats))

        return schedule
