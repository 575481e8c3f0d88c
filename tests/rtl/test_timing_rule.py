"""The rule that a proof holds a resampler to, against times that are added up as fractions."""

import math
import random
from fractions import Fraction

import pytest
from amaranth import Signal
from amaranth.sim import Simulator

from hdlgen.kinds.resampler.sequencer import PhaseSequencer
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.rtl.proof.monitor import Monitor
from hdlgen.rtl.proof.timing_rule import Timebase, TimingRule
from hdlgen.spec.side_port import Codes

INSTANTS = 40
SEQUENCERS = {
    "up, with a remainder": PhaseSequencer(Fraction(83, 290), 16, 0),
    "up, by less than a unit": PhaseSequencer(Fraction(2, 11), 4, 0),
    "down": PhaseSequencer(Fraction(12, 7), 7, 0),
    "tuned both ways": PhaseSequencer(Fraction(1), 8, 0, Codes(4, 7, 26)),
}


def completed(sequencer, codes, lasts, channels):
    """For each input beat, the phase and the tlast of each output that it completes."""
    time, beats, last_waits = Fraction(0), [], False
    for instant in range(INSTANTS):
        step, phases = sequencer.ratio, []
        units = sequencer.phases
        if tuning := sequencer.tuning:
            code = min(max(codes[instant * channels], tuning.min_code), tuning.max_code)
            step, units = tuning.samples(code), tuning.codes_per_sample
        while math.floor(time) == instant:
            phases.append(math.floor(time % 1 * units))
            time += step
        for channel in range(channels):
            own = phases[:1]
            if channel == channels - 1:
                own += [phase for phase in phases[1:] for _ in range(channels)]
            last_waits |= lasts[instant * channels + channel]
            beats.append([(p, last_waits and n == len(own)) for n, p in enumerate(own, start=1)])
            last_waits &= not own
    return beats


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("name", SEQUENCERS)
def test_the_rule_names_the_outputs_of_each_input(name, channels):
    sequencer, rng, monitor = SEQUENCERS[name], random.Random(0), Monitor()
    source, port, begins = Stream(Signal(), Signal(), Signal(init=1), Signal()), Signal(5), Signal()
    units = sequencer.tuning.codes_per_sample if sequencer.tuning else sequencer.phases
    _, shortest, longest = sequencer.steps
    timebase = Timebase(
        units, shortest * units, longest * units, port if sequencer.tuning else None
    )
    rule = TimingRule(monitor, source, timebase, channels, begins)
    codes = [rng.randrange(32) for _ in range(INSTANTS * channels)]
    lasts = [rng.random() < 0.3 for _ in codes]
    found = []

    async def core(context):
        for code, last in zip(codes, lasts, strict=True):
            context.set(source.valid, 1)
            context.set(source.last, last)
            context.set(port, code)
            await context.tick()
            context.set(source.valid, 0)
            found.append([])
            while context.get(rule.is_due):
                context.set(begins, 1)
                found[-1].append((context.get(rule.time), bool(context.get(rule.last))))
                await context.tick()
            context.set(begins, 0)

    simulator = Simulator(monitor.design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(core)
    simulator.run()
    assert found == completed(sequencer, codes, lasts, channels)
    assert max(map(len, found)) <= 1 + (rule.most_rows - 1) * channels
