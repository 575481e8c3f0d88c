"""Each handshake around stages that only pass a number on, in Amaranth's own simulator."""

import random
from collections import deque

import pytest
from amaranth import ClockDomain, Module, Signal
from amaranth.sim import Simulator

from hdlgen.planning.hardware_plan import Sharing
from hdlgen.rtl.handshakes.control import ALWAYS, Stream
from hdlgen.rtl.handshakes.free_running import FreeRunning
from hdlgen.rtl.handshakes.lockstep import Lockstep

CLOCKS = 900


@pytest.mark.parametrize("drops", [False, True], ids=["every slot gives", "some give nothing"])
@pytest.mark.parametrize(
    ("kind", "depth", "sharing"),
    [
        (Lockstep, 2, Sharing()),
        (Lockstep, 4, Sharing(3)),
        (Lockstep, 4, Sharing(3, accumulates=True)),
        (Lockstep, 4, Sharing(2, accumulates=True, clocks_per_turn=3)),
        (FreeRunning, 2, Sharing()),
        (FreeRunning, 5, Sharing()),
    ],
)
def test_results_come_out_in_order_and_the_invariants_hold(kind, depth, sharing, drops):
    m = Module()
    m.domains.sync = domain = ClockDomain()
    source, sink = (Stream(Signal(12), Signal(), Signal(), Signal()) for _ in range(2))
    gives = Signal(init=1)
    handshake = kind(source, sink, depth, sharing, gives if drops else ALWAYS)
    word = source.data
    for control in handshake.controls:
        word, earlier = Signal(12), word
        with control.loading(m):
            m.d.sync += word.eq(earlier)
    m.submodules += [handshake.front, handshake.back([word])]
    in_stages = sum(handshake.has_result)
    m.d.comb += (owed_in_hardware := Signal(8)).eq(handshake.results_owed(in_stages))
    claims = handshake.invariants(in_stages)
    invariants = {name: Signal() for name in claims}
    m.d.comb += [invariants[name].eq(holds) for name, holds in claims.items()]
    waits = []

    async def neighbours(context):
        rng, owed, is_held = random.Random(0), deque(), False
        for clock in range(CLOCKS):
            resetting, sink_waits = clock % 300 == 290, 100 < clock % 300 < 140
            context.set(domain.rst, resetting)
            context.set(source.data, clock)
            context.set(source.last, clock % 3 == 0)
            context.set(source.valid, is_held or rng.random() < 0.8)
            context.set(gives, not drops or rng.random() < 0.6)
            context.set(sink.ready, clock < 40 or (rng.random() < 0.7 and not sink_waits))
            assert [name for name, holds in invariants.items() if not context.get(holds)] == []
            assert context.get(owed_in_hardware) == len(owed)
            if resetting:
                assert not context.get(source.ready | sink.valid)
                owed.clear()
            if context.get(sink.valid & sink.ready):
                taken = owed.popleft()
                assert (context.get(sink.data), context.get(sink.last)) == (taken, taken % 3 == 0)
                waits.append(clock - taken)
            if context.get(source.valid & source.ready & gives):
                owed.append(clock)
            is_held = sharing.accumulates and context.get(source.valid & ~source.ready)
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(neighbours)
    simulator.run()
    assert len(waits) > CLOCKS / sharing.clocks / 4
    assert min(waits) == kind.latency_cycles(depth, sharing)
