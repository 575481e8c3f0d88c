"""`FractionalDelay` in Amaranth's own simulator."""

import numpy as np
import pytest
from amaranth import ResetInserter, Signal
from amaranth.sim import Simulator
from scipy import signal

from hdlgen import FractionalDelay, Spec
from hdlgen.planning.core import plan

SAMPLES = np.random.default_rng(0).integers(-800, 800, 96)
THIRAN_3P4 = [1, -3 / 11, 7 / 99, -7 / 792]


def exchange(core, payloads, *, junk=(), count=None):
    """The beats that come back. `junk` goes in first, and an inserted reset is to wipe it out."""
    beats, reset = [], Signal()

    async def neighbours(context):
        context.set(core.i.valid, 1)
        for payload in junk:
            context.set(core.i.payload, payload)
            await context.tick()
        context.set(reset, 1)
        await context.tick()
        context.set(reset, 0)
        waiting, stalls = list(payloads), False
        while len(beats) < (count or len(payloads)):
            context.set(core.i.valid, bool(waiting))
            context.set(core.i.payload, waiting[0] if waiting else {})
            context.set(core.o.ready, stalls := not stalls)
            if context.get(core.o.valid & core.o.ready):
                beats.append(context.get(core.o.payload))
            del waiting[: context.get(core.i.valid & core.i.ready)]
            await context.tick()

    simulator = Simulator(ResetInserter(reset)(core))
    simulator.add_clock(1e-8)
    simulator.add_testbench(neighbours)
    simulator.run()
    return beats


@pytest.mark.parametrize(("whole", "optimize"), [(0, "balanced"), (20, "area"), (0, "speed")])
def test_it_delays_a_stream_from_any_reset(whole, optimize):
    core = FractionalDelay(Spec(delay=3.4 + whole, order=3, width=12, optimize=optimize))
    payloads = [{"data": sample, "last": n == 9} for n, sample in enumerate(SAMPLES.tolist())]
    beats = exchange(core, payloads, junk=payloads[:40])
    expected = signal.lfilter([0] * whole + THIRAN_3P4[::-1], THIRAN_3P4, SAMPLES)
    assert np.abs([beat.data for beat in beats] - expected).max() <= core.error_bound_lsb < 1
    assert [n for n, beat in enumerate(beats) if beat.last] == [9]


def test_with_lanes_the_oldest_sample_comes_first():
    core = FractionalDelay(Spec(delay=3.4, order=3, width=12, lanes=3))
    beats = exchange(core, [{"data": lanes} for lanes in SAMPLES.reshape(-1, 3).tolist()])
    output = [beat.data[lane] for beat in beats for lane in range(3)]
    expected = signal.lfilter(THIRAN_3P4[::-1], THIRAN_3P4, SAMPLES)
    assert np.abs(output - expected).max() <= core.error_bound_lsb < 1


def test_with_a_delay_port_each_beat_brings_its_own_delay():
    core = FractionalDelay(Spec(max_delay=10, method="lagrange", delay_bits=3, width=12))
    codes = np.random.default_rng(1).integers(8, 81, 96)
    # Lagrange interpolation of a ramp is exact.
    beats = exchange(core, [{"data": 16 * n, "delay": int(code)} for n, code in enumerate(codes)])
    expected = 16 * np.arange(96) - 2 * codes
    assert [beat.data for beat in beats[13:]] == expected[13:].tolist()


def test_a_sample_can_be_i_and_q_in_offset_binary():
    core = FractionalDelay(Spec(delay=1, width=4, iq=True, unsigned=True))
    beats = exchange(core, [{"data": {"i": n, "q": 15 - n}} for n in range(3)])
    assert [(beat.data.i, beat.data.q) for beat in beats] == [(8, 8), (0, 15), (1, 14)]


def test_a_tuned_resampler_takes_its_step_with_each_beat():
    core = FractionalDelay(Spec(sample_rate=1, output_rate=1, tuning="25%", width=12))
    payloads = [{"data": 16 * n, "step": (3 if n < 9 else 5) << 30} for n in range(19)]
    times = [0.75 * k for k in range(12)] + [9 + 1.25 * k for k in range(8)]
    beats = exchange(core, payloads, count=len(times))
    assert [beat.data for beat in beats[4:]] == [16 * (time - 2) for time in times[4:]]


def test_a_chain_with_lanes_keeps_one_sample_in_twelve():
    spec = Spec(sample_rate=12, output_rate=1, band=0.02, max_error="-45dB", width=12, lanes=2)
    core, offset = FractionalDelay(spec), plan(spec).delay_offset
    samples = np.rint(1000 * np.cos(0.1 * np.arange(240))).astype(int)
    beats = exchange(core, [{"data": lanes} for lanes in samples.reshape(-1, 2).tolist()], count=20)
    expected = 1000 * np.cos(0.1 * (12 * np.arange(20) - offset))
    assert np.abs([beat.data for beat in beats] - expected)[-8:].max() < 1000 * 10 ** (-45 / 20) + 2
