"""The reference and the stimuli of a corrector."""

from fractions import Fraction
from typing import cast

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.fixed.formats import Format
from hdlgen.fixed.model import Kernel
from hdlgen.kinds.interleaved.design import Cascade, CorrectorDesign, FilterBank, reach_of
from hdlgen.kinds.interleaved.sequencer import InterleavedSequencer
from hdlgen.kinds.interleaved.tones import SkewedTones
from hdlgen.signals.of_kind import Signals
from hdlgen.signals.reference import as_output
from hdlgen.signals.stimuli import Source, Stimulus
from hdlgen.signals.tones import HeldFilter, ResponseTest


class CorrectorSignals(Signals):
    sequencer: InterleavedSequencer
    shows_its_delay = False

    @property
    def _corrector(self) -> FilterBank | Cascade:
        return cast(CorrectorDesign, self.core.design).corrector

    def exact_kernel(self) -> Kernel[Floats]:
        corrector, limits = self._corrector, self.datapath.output_format
        if isinstance(corrector, FilterBank):
            return _ExactBank(corrector, limits)
        return _ExactCascade(corrector, self.sequencer, limits)

    def ringing_rows(self, level: float) -> int:
        return self._corrector.span

    def filter_near(self, delay: float | Fraction | None) -> HeldFilter:
        if delay is not None:
            raise RequestError(f"{self.core.name} has one fixed delay; leave delay out")
        return HeldFilter(self.core.example, self.datapath.graph)

    def response_test(self) -> ResponseTest:
        return SkewedTones(self.core)

    def stimuli(self, source: Source) -> list[Stimulus]:
        """The loudest input meets the ends of the range by turns, and codes beyond them."""
        stimuli = []
        for port in self.sequencer.side_ports:
            loudest, half = source.everywhere(self.loudest_input()), self.sequencer.zero_fraction
            ends = np.resize([-half, half - 1], (len(loudest), port.fields))
            at_random = source.between(-half, half - 1, 400, port.fields)
            stimuli += [
                Stimulus("skews at random", source.noise(len(at_random)), {port.name: at_random}),
                Stimulus("codes out of range", loudest, {port.name: ends}),
            ]
        return stimuli


class _ExactBank:
    def __init__(self, bank: FilterBank, limits: Format) -> None:
        self.oldest_tap, self._limits = bank.span, limits
        self._taps = np.array([*map(bank.padded, range(len(bank.filters)))], float)

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Floats:
        output = np.zeros(newest.shape)
        for lag, taps in enumerate(self._taps.T):
            output += taps[fractions] * np.take_along_axis(line, newest - lag, axis=0)
        return as_output(output, self._limits)


class _ExactCascade:
    """Each stage keeps the end of what the one before it gave."""

    def __init__(self, cascade: Cascade, sequencer: InterleavedSequencer, limits: Format) -> None:
        self.oldest_tap, self._limits = cascade.delay, limits
        self._stages, self._sequencer = cascade.stages, sequencer
        self._earlier = [np.zeros(2 * stage.lag) for stage in cascade.stages]

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Floats:
        sequencer, rows, lag = self._sequencer, newest[:, 0], 0
        skews = (fractions[:, 0] - sequencer.zero_fraction) / sequencer.codes.codes_per_sample
        signal = line[rows, 0].astype(float)
        for number, stage in enumerate(self._stages):
            before = np.concatenate([self._earlier[number], signal])
            self._earlier[number], lag = before[len(rows) :], lag + stage.lag
            signal = line[rows - lag, 0].astype(float)
            for order, taps in enumerate(stage.derivatives, start=1):
                derivative = np.convolve(before, np.array(taps, float))
                signal -= skews**order * derivative[stage.lag + reach_of(taps) :][: len(rows)]
        return as_output(signal[:, None], self._limits)
