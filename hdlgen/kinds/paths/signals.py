"""The reference and the stimuli of a core with paths."""

from dataclasses import replace
from typing import cast

import numpy as np

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.formats import Format
from hdlgen.fixed.mix import Mix, MixForm
from hdlgen.fixed.model import Kernel, Mixer
from hdlgen.fixed.sequencer import Controls, FirstOfEachBeat
from hdlgen.kinds.channel_delays.sequencer import ChannelSequencer
from hdlgen.kinds.paths.tones import PathTones
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.of_kind import Signals, shortened
from hdlgen.signals.reference import ExactKernel, as_output
from hdlgen.signals.stimuli import Source, Stimulus
from hdlgen.signals.tones import ResponseTest
from hdlgen.spec.limits import MAX_OUT_WIDTH
from hdlgen.spec.weights import WeightPort


class PathsSignals(Signals):
    """As it stands, this suits fixed delays."""

    has_even_delays = shows_its_delay = False

    @property
    def mix(self) -> Mix:
        return cast(Mix, self.datapath.mix)

    def exact_kernel(self) -> Kernel[Floats]:
        if self.mix.form is MixForm.WEIGHTS_FIRST:
            return _FirstTap()
        return ExactKernel(self.design, self.datapath.of_paths().columns, Format(MAX_OUT_WIDTH))

    def exact_mixer(self) -> Mixer[Floats]:
        return _ExactMixer(self.mix, self.design)

    def response_test(self) -> ResponseTest:
        return PathTones(self.core, [self.design.delay(index) for index in self.indices])

    def stand_in(self) -> StoredCore:
        wholes = tuple(map(shortened, cast(ChannelSequencer, self.sequencer).wholes))
        return self.with_few_channels(
            replace(cast(ChannelSequencer, self.sequencer), wholes=wholes)
        )

    def stimuli(self, source: Source) -> list[Stimulus]:
        """The largest weights meet the loudest input, in both of a complex product's signs."""
        if (port := self.mix.weight_port) is None:
            return []
        lowest, highest = port.codes.min_code, port.codes.max_code
        rows = self.datapath.oldest_tap + max(40, source.shared(400))
        rows += self.sequencer.longest_whole - self.sequencer.shortest_whole
        at_random = source.between(lowest, highest, rows, port.fields)
        stimuli = [Stimulus("weights at random", source.noise(rows), {port.name: at_random})]
        loudest = source.everywhere(self.loudest_input())
        for name, parts in (
            ("lowest weights", (lowest, lowest)),
            ("highest weights", (highest, lowest)),
        ):
            codes = np.tile(parts[: port.parts], (len(loudest), port.paths))
            stimuli.append(Stimulus(name, loudest, {port.name: codes}))
        return stimuli


class _FirstTap:
    oldest_tap = 0

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Floats:
        return np.take_along_axis(line, newest, axis=0).astype(float)


class _ExactMixer:
    """It works in complex numbers, from the weights and the design. It knows nothing of the sums'
    graphs. Where the weights come first, each sample spreads over the next outputs by the taps of
    its own fraction. Once a delay and a weight have rested, that is the filter itself."""

    def __init__(self, mix: Mix, design: VariableDesign) -> None:
        self._mix, self._design, self._of_each_beat = mix, design, FirstOfEachBeat(mix.lanes)
        self._ahead = np.zeros((design.tap_count - 1, mix.routes.outputs), complex)
        """The samples so far have added this to the outputs that are still to come."""

    def __call__(self, words: Floats, fractions: Words, controls: Controls) -> Floats:
        mix = self._mix
        weights = np.array([*map(complex, mix.weights)])
        if port := mix.weight_port:
            codes = self._of_each_beat(controls[WeightPort.name])
            weights = self._complex(codes) / port.codes.codes_per_sample
        weighted = self._complex(words) * weights
        if mix.form is MixForm.WEIGHTS_FIRST:
            total = self._spread(weighted, fractions[:, :: mix.parts])
        else:
            total = self._by_output(weighted)
        parts = np.stack([total.real, total.imag][: mix.parts], axis=-1)
        return as_output(parts.reshape(len(words), len(mix.sums)), mix.output_format)

    def _complex(self, columns: Words | Floats) -> Complexes:
        is_iq = self._mix.parts > 1
        return np.asarray(columns[:, ::2] + 1j * columns[:, 1::2] if is_iq else columns, complex)

    def _by_output(self, paths: Complexes) -> Complexes:
        routes = self._mix.routes
        return np.asarray(paths.reshape(-1, routes.outputs, routes.in_a_sum).sum(axis=2))

    def _spread(self, weighted: Complexes, fractions: Words) -> Complexes:
        distinct, rows = np.unique(fractions, return_inverse=True)
        count, total = len(weighted), np.pad(self._ahead, [(0, len(weighted)), (0, 0)])
        for lag, taps in enumerate(self._design.weights_at(distinct).T):
            total[lag : lag + count] += self._by_output(
                weighted * taps[rows.reshape(fractions.shape)]
            )
        self._ahead = total[count:]
        return total[:count]
