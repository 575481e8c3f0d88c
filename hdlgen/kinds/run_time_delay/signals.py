"""The stimuli that move the `delay` port, and the delays at which its response is measured."""

import math
from dataclasses import replace

import numpy as np

from hdlgen.arrays import Words
from hdlgen.filters.variable import EVERY_CODE_BITS
from hdlgen.kinds.run_time_delay import DelayPort
from hdlgen.kinds.run_time_delay.sequencer import PortSequencer
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.of_kind import Signals, out_of_range, shortened
from hdlgen.signals.stimuli import Source, Stimulus
from hdlgen.signals.tones import ResponseTest, ToneTest

_MOST_FRACTIONS, _SPREAD_FRACTIONS = 1 << EVERY_CODE_BITS, 4001
_SWEPT_SAMPLES = 3.5
_SWEPT_CODES_PER_SAMPLE = 16
_OTHER_DELAYS = 4
_RESTS = 16


class RunTimeSignals(Signals):
    sequencer: PortSequencer

    @property
    def indices(self) -> range:
        return range(self.design.indices.start, self.sequencer.last_index + 1)

    @property
    def worst_index(self) -> int:
        """This delay has the worst stated error. Format 1 stated none."""
        design, worst = self.design, self.core.response_error_at
        if worst is None:
            return design.example_index
        index = round((worst.delay - float(design.delay(0))) * self.sequencer.codes_per_sample)
        return min(max(index, design.indices[0]), design.indices[-1])

    def response_test(self) -> ResponseTest:
        """It takes the worst delay, and others across a sample. A glide could take for ever to
        reach a second delay, but takes the first at once."""
        design, port, first = self.design, self.sequencer, self.worst_index
        others = design.indices[:: -(-len(design.indices) // _OTHER_DELAYS)]
        indices = dict.fromkeys([first, *(() if port.glide else others)])
        return ToneTest(self.core, list(map(self.filter_at, indices)))

    def stand_in(self) -> StoredCore:
        """It keeps its whole range, since its shortest delays reach every tap."""
        least_whole = shortened(self.sequencer.least_whole)
        return self.with_few_channels(replace(self.sequencer, least_whole=least_whole))

    def stimuli(self, source: Source) -> list[Stimulus]:
        port, format, channels = self.sequencer, self.datapath.input_format, source.channels

        def on_noise(name: str, codes: Words) -> Stimulus:
            """Each code is held for a beat."""
            codes = codes.repeat(port.lanes, axis=0)
            return Stimulus(name, source.noise(len(codes)), {DelayPort.name: codes})

        rows = self.datapath.reach + source.shared(600)
        rails = np.where(source.between(0, 1, rows), format.highest, format.lowest)
        stimuli = [
            on_noise("every fraction", _every_fraction(port, source)),
            on_noise("sweeps up and down", source.everywhere(_sweeps(port), channels)),
            Stimulus(
                "jumps at full scale",
                rails,
                {DelayPort.name: source.between(port.min_code, port.max_code, rows, channels)},
            ),
            on_noise("codes out of range", out_of_range(port, source)),
        ]
        if port.is_spliced:
            codes = source.between(port.min_code, port.max_code, _RESTS, channels)
            beats = 2 * self.datapath.oldest_tap // port.lanes + 2
            stimuli.append(on_noise("jumps and rests", codes.repeat(beats, axis=0)))
        return stimuli


def _every_fraction(port: PortSequencer, source: Source) -> Words:
    """Channels share the fractions out among them, unless a glide keeps them from jumping."""
    every = range(port.min_code, port.max_code + 1)[: port.codes_per_sample]
    # Of too many to play, an odd stride still turns every bit.
    stride = len(every) // _SPREAD_FRACTIONS + 1 | 1 if len(every) > _MOST_FRACTIONS else 1
    codes = np.array(every[::stride])
    if port.glide:
        to_the_start = np.full(_beats_to_move(port, port.codes_per_sample // 2), codes[0])
        dwelling = codes.repeat(_beats_to_move(port, stride))
        return source.everywhere(np.concatenate([to_the_start, dwelling]), source.channels)
    return np.resize(codes, (math.ceil(len(codes) / source.channels), source.channels))


def _sweeps(port: PortSequencer) -> Words:
    """They cross whole samples, where the taps move and the coefficients wrap round."""
    one = port.codes_per_sample
    # Under a slow glide, one crossing each way is long enough.
    slow = _beats_to_move(port, one) > 4 * _SWEPT_CODES_PER_SAMPLE
    stop = min(port.max_code, port.min_code + int(one * (1.25 if slow else _SWEPT_SAMPLES)))
    stride = max(1, one // _SWEPT_CODES_PER_SAMPLE)
    rising = range(port.min_code + (3 * one // 4 if slow else 0), stop + 1, stride)
    codes = [*rising, *reversed(rising)] or [port.min_code]
    return np.repeat(codes, _beats_to_move(port, stride))


def _beats_to_move(port: PortSequencer, codes: int) -> int:
    glide = port.glide
    return math.ceil((codes << glide.extra_bits) / glide.slope) if glide else 1
