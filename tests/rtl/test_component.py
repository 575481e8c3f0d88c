import numpy as np
import pytest
from amaranth.sim import Simulator
from scipy import signal

from hdlgen import FractionalDelay, Spec


@pytest.mark.parametrize("whole_samples", [0, 20])
def test_the_component_delays_a_stream_in_amaranths_own_simulator(whole_samples):
    core = FractionalDelay(Spec(delay=3.4 + whole_samples, order=3, width=12))
    samples = np.random.default_rng(0).integers(-800, 800, 100).tolist()
    beats = []

    async def source(context):
        context.set(core.i.valid, 1)
        for n, sample in enumerate(samples):
            context.set(core.i.payload, {"data": sample, "last": n == 9})
            await context.tick().until(core.i.ready)
        context.set(core.i.valid, 0)

    async def sink(context):
        for _ in samples:
            context.set(core.o.ready, 1)
            beats.extend(await context.tick().sample(core.o.payload).until(core.o.valid))
            context.set(core.o.ready, 0)
            await context.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(source)
    simulator.add_testbench(sink)
    simulator.run()

    a = [1, -3 / 11, 7 / 99, -7 / 792]
    expected = signal.lfilter([0] * whole_samples + a[::-1], a, samples)
    assert np.abs([beat.data for beat in beats] - expected).max() <= core.error_bound_lsb < 1
    assert [n for n, beat in enumerate(beats) if beat.last] == [9]
