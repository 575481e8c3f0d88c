"""What a kind of core adds to the signals that test it."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import ClassVar, cast

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.filters.transfer import Transfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.model import BlockModel, Kernel, Mixer, Model
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import held
from hdlgen.graph.reduction import transfer_function
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.reference import ExactKernel, SettledSplice
from hdlgen.signals.stimuli import Source, Stimulus, worst_case_pattern
from hdlgen.signals.tones import HeldFilter, ResponseTest, ToneTest
from hdlgen.spec.side_port import Codes, SidePort

SHORT_LINE_SAMPLES = 40
"""A line this long is a RAM, as any longer one is."""

FEW_CHANNELS = 3


class Signals:
    """As it stands, this suits a core with a variable design and one output for each input."""

    has_even_delays: ClassVar[bool] = True
    """If so, its indices number delays that are evenly spaced."""
    shows_its_delay: ClassVar[bool] = True
    """If so, the standard stimuli come out with one delay, and with the filter's own gain."""

    def __init__(self, core: StoredCore) -> None:
        self.core, self.datapath = core, core.datapath
        self.design, self.sequencer = cast(VariableDesign, core.design), core.datapath.sequencer

    @property
    def nominal_delay(self) -> Fraction:
        """The bench's stimuli are played at this delay."""
        return self.core.example.delay

    @property
    def example_channel(self) -> int:
        """This channel has that delay."""
        return 0

    def exact_kernel(self) -> Kernel[Floats]:
        return ExactKernel(self.design, self.datapath.columns, self.datapath.output_format)

    def exact_mixer(self) -> Mixer[Floats] | None:
        """Only a core with paths has one."""
        return None

    def coefficients(self, delay: float | Fraction | None) -> tuple[Transfer, int]:
        """Gives the quantized filter that is nearest to that delay, and the line ahead of it."""
        design, graph, _ = self.filter_near(delay)
        return transfer_function(graph), design.bulk_delay

    def loudest_input(self) -> list[int]:
        """It takes the example's output as high as that can go, and then as low."""
        return worst_case_pattern(
            transfer_function(self.datapath.graph), self.datapath.input_format
        )

    def ringing_rows(self, level: float) -> int:
        """Gives the time that the kernel takes to fall from full scale to that share of it."""
        design = self.design
        forward, feedback = (
            float(np.abs(weights).sum(axis=1).max())
            for weights in np.split(design.weights, [design.tap_count], axis=1)
        )
        # Once the taps are silent, each set of past outputs is at most `feedback` times the last.
        peak_gain = forward / (1 - feedback)
        rounds = math.ceil(math.log(level / peak_gain, feedback)) if feedback else 0
        return (design.tap_count - 1) * (1 + rounds)

    @property
    def indices(self) -> range:
        """These number all the delays that the core can take."""
        return self.design.indices

    def nearest_index(self, delay: float | Fraction) -> int:
        if len(self.indices) == 1 or not self.has_even_delays:
            return min(self.indices, key=lambda index: abs(float(self.design.delay(index) - delay)))
        first, second = map(self.design.delay, self.indices[:2])
        place = round((delay - first) / (second - first))
        return self.indices[min(max(place, 0), len(self.indices) - 1)]

    def filter_near(self, delay: float | Fraction | None) -> HeldFilter:
        """With no delay, this gives the filter of the core's example."""
        index = self.design.example_index if delay is None else self.nearest_index(delay)
        return self.filter_at(index)

    def filter_at(self, index: int) -> HeldFilter:
        graph = held(self.datapath.graph, self.datapath.variables, self.design.fraction(index))
        return HeldFilter(self.design.at(index), graph, index - self.indices[0])

    def response_test(self) -> ResponseTest:
        return ToneTest(self.core, [self.filter_near(None)])

    def alias_test(self) -> ResponseTest | None:
        """Only a core that changes the rate has one."""
        return None

    def stimuli(self, source: Source) -> list[Stimulus]:
        """These follow the standard stimuli, and move the side ports."""
        return [
            Stimulus(name, source.noise(len(codes)), {port.name: codes})
            for port in self.sequencer.side_ports
            for name, codes in _moves(port, source).items()
        ]

    def stand_in(self) -> StoredCore:
        """Gives a core with the same kernel, whose taps a signal reaches in far fewer clocks."""
        return self.with_few_channels(self.sequencer)

    def with_few_channels(self, sequencer: Sequencer) -> StoredCore:
        channels = min(self.datapath.channels, FEW_CHANNELS)
        return replace(
            self.core, datapath=replace(self.datapath, sequencer=sequencer, channels=channels)
        )


def signals_of(core: StoredCore) -> Signals:
    return core.datapath.kind.own("signals", Signals)(core)


def reference(core: StoredCore) -> Model[Floats]:
    ahead, behind = (
        [
            BlockModel(
                path, ExactKernel(cast(VariableDesign, design), path.columns, path.output_format)
            )
            for design, path, _ in blocks
        ]
        for blocks in (core.ahead, core.behind)
    )
    signals = signals_of(core)
    main = BlockModel(core.datapath, signals.exact_kernel(), SettledSplice, signals.exact_mixer())
    return Model(*ahead, main, *behind)


def shortened(whole: int) -> int:
    """Gives the length of a stand-in's line."""
    return min(whole, SHORT_LINE_SAMPLES + whole % 16)


def out_of_range(codes: Codes, source: Source) -> Words:
    first, last, highest = codes.min_code, codes.max_code, (1 << codes.width) - 1
    beyond = [0, highest, max(first - 1, 0), min(last + 1, highest), last, first]
    return source.everywhere(np.repeat(beyond, 4), source.channels)


def _moves(port: SidePort, source: Source) -> dict[str, Words]:
    """However narrow a range, going back and then further on crosses a whole sample both ways."""
    ends, rows = (port.codes.min_code, port.codes.max_code), source.shared(400)
    return {
        f"shortest and longest {port.name}": source.everywhere(
            np.repeat(ends, [rows // 3, 2 * rows // 3]), source.channels
        ),
        f"{port.name}s at random": source.between(*ends, rows, source.channels),
        "codes out of range": out_of_range(port.codes, source),
    }
