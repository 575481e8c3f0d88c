"""What tests a resampler, and the one filter that its whole chain comes to at an output."""

import math
from fractions import Fraction
from itertools import count

import numpy as np

from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.variables import Gate, held
from hdlgen.graph.reduction import transfer_function
from hdlgen.kinds.resampler.sequencer import PhaseSequencer
from hdlgen.kinds.resampler.tones import AliasTones, BandTones
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.of_kind import Signals
from hdlgen.signals.tones import ResponseTest
from hdlgen.spec.steps import Steps

# Steps of the golden ratio spread the soonest over all the phases.
_BRISK_STEP, _BRISK_TUNING = Fraction(89, 144), Fraction(1, 10)

_OUTPUTS_COMPARED = 64


class ResamplerSignals(Signals):
    sequencer: PhaseSequencer

    @property
    def nominal_delay(self) -> Fraction:
        return self.core.chain.delay_offset

    def response_test(self) -> ResponseTest:
        return BandTones(self.core)

    def alias_test(self) -> ResponseTest | None:
        test = AliasTones(self.core)
        return test if len(test.frequencies) else None

    def stand_in(self) -> StoredCore:
        """Its phase moves briskly. An exact ratio keeps its denominator, and so its phases."""
        own, steps = self.sequencer, Steps.around(_BRISK_STEP, _BRISK_TUNING)
        if all(isinstance(each, Gate) for each in self.datapath.variables.values()):
            steps = own.steps  # Fixed taps are good for one ratio only.
        elif own.tuning is None:
            units = own.units_per_sample
            numerator = next(
                n for n in count(round(_BRISK_STEP * units)) if math.gcd(n, units) == 1
            )
            steps = Steps.around(Fraction(numerator, units)) if units > 1 else own.steps
        return self.with_few_channels(own.with_steps(steps, steps.times(1 / own.scale)))

    def coefficients(self, delay: float | Fraction | None) -> tuple[Transfer, int]:
        """A chain has another filter for each output. This compares those of a few in a row."""
        if len(self.core.blocks) == 1:
            return super().coefficients(delay)
        chain = self.core.chain
        first = math.ceil(chain.reach / chain.steps.nominal) + 2 * chain.out_lanes
        outputs = range(first, first + (1 if delay is None else _OUTPUTS_COMPARED))

        def miss(output: int) -> float:
            return abs(float(chain.delay_offset - output * chain.steps.nominal % 1) - (delay or 0))

        return Transfer.fir(self._weights(min(outputs, key=miss))), 0

    def loudest_input(self) -> list[int]:
        if len(self.core.blocks) == 1:
            return super().loudest_input()
        format, taps = self.core.chain.input_format, self.coefficients(None)[0].b[::-1]
        ends = [(format.highest, format.lowest), (format.lowest, format.highest)]
        return [high if tap >= 0 else low for high, low in ends for tap in taps]

    def _weights(self, output: int) -> tuple[Fraction, ...]:
        """Gives that output's weight on the input at its own time, and on each one before that.

        It works back through the blocks. The weights are whole numbers over one `scale`.
        """
        chain, scale = self.core.chain, 1
        rows = np.zeros(output + 1, object)
        rows[output] = 1
        for datapath in reversed(chain.datapaths):
            sequencer = datapath.sequencer
            assert isinstance(sequencer, PhaseSequencer)
            step, used = sequencer.steps.nominal, np.flatnonzero(rows).tolist()
            fractions = {int(row * step % 1 * sequencer.phases) for row in used}
            graphs = {each: held(datapath.graph, datapath.variables, each) for each in fractions}
            taps = {each: transfer_function(graph).b for each, graph in graphs.items()}
            one = max(tap.denominator for own in taps.values() for tap in own)
            words = {
                f: np.array([int(tap * one) for tap in own], object) for f, own in taps.items()
            }
            earlier = np.zeros(math.floor((len(rows) - 1) * step) + 1, object)
            for row in used:
                newest, phase = divmod(row * step, 1)
                own = words[int(phase * sequencer.phases)]
                earlier[newest + 1 - len(own) : newest + 1] += rows[row] * own[::-1]
            rows, scale = earlier, scale * one
        late = math.floor(output * chain.steps.nominal) + 1 - len(rows)
        weights = np.trim_zeros(rows, "f")[::-1].tolist()
        return tuple(Fraction(word, scale) for word in [*[0] * late, *weights])
