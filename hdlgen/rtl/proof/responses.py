"""The rules for one side of an AXI4-Lite slave, stated on its ports alone."""

from collections.abc import Mapping

from amaranth import Cat, Mux, Value

from hdlgen.english import counted
from hdlgen.rtl.annotations import signal
from hdlgen.rtl.proof.monitor import Monitor, implies


class ResponseWatch:
    """A request has a part on each channel of `requests`, which gives its valid and its ready."""

    def __init__(
        self,
        monitor: Monitor,
        side: str,
        requests: Mapping[str, tuple[Value, Value]],
        valid: Value,
        ready: Value,
        response: Value,
        deadline: int,
    ) -> None:
        monitor.begin(f"The bus: {side}s")
        m = monitor.m
        self.owed = [signal(f"{side}_{part}_owed", 2, "taken, less responses") for part in requests]
        self.waited = waited = signal(f"{side}_waited", range(deadline + 1), "for its response")
        was_stalled, stalled = signal(f"{side}_was_stalled"), signal(f"{side}_then", len(response))
        is_due = monitor.wire(f"{side}_is_due", Cat(count != 0 for count in self.owed).all())
        readies, has_room = [], []
        for count, (is_offered, is_ready) in zip(self.owed, requests.values(), strict=True):
            m.d.sync += count.eq(count + (is_offered & is_ready) - (valid & ready))
            readies.append(is_ready)
            has_room.append(is_ready | (count != 0))
        m.d.sync += [
            waited.eq(Mux(is_due & ~valid, waited + 1, 0)),
            was_stalled.eq(valid & ~ready),
            stalled.eq(response),
        ]
        monitor.promise(
            f"{side}s_get_one_response",
            f"Each {side} gets one response, which is offered only after the whole request, and "
            f"within {counted(deadline, 'clock')} of it or of the last response. An idle slave is "
            "ready.",
            implies(valid, is_due) & (valid | (waited < deadline)) & Cat(has_room).all(),
        )
        monitor.promise(
            f"stalled_{side}_holds",
            f"A stalled {side} response stays valid, and does not change.",
            implies(was_stalled, valid & (response == stalled)),
        )
        monitor.promise(
            f"no_{side}_in_reset",
            f"No {side} is taken or answered in reset.",
            ~Cat(valid, *readies).any(),
            in_reset=True,
        )
        monitor.begin(f"The slave's {side} side")
