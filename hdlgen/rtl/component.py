"""A core as an Amaranth component."""

from amaranth import Module, Value, signed
from amaranth.lib import data, stream, wiring

from hdlgen.core import plan
from hdlgen.rtl.control import Stream
from hdlgen.rtl.pipeline import Pipeline
from hdlgen.spec import Spec


class FractionalDelay(wiring.Component):
    """The core that `generate` would write for `spec`, to use in an Amaranth design.

    It takes one beat per clock of the `sync` domain, and gives one back for each.

    Members
    -------
    i, o : stream
        The payload has `data`, a signed sample, and `last`, which travels with it. With
        lanes, `data` is an array of samples, the oldest first. A run-time core
        has `delay` in the payload of `i`.

    Attributes
    ----------
    latency_cycles : int
        Clocks from taking a sample to offering its result.
    error_bound_lsb : float
        No output is further than this from the exact design's.
    """

    def __init__(self, spec: Spec) -> None:
        self._pipeline = Pipeline(plan(spec))
        self.latency_cycles = self._pipeline.latency_cycles
        self.error_bound_lsb = self._pipeline.core.sized.budget.error_bound_lsb
        steering = self._pipeline.core.datapath.steering
        self._delay = {"delay": steering.port_width} if steering else {}
        super().__init__(
            {
                "i": wiring.In(_samples(spec.width, spec.lanes, **self._delay)),
                "o": wiring.Out(_samples(spec.output_width, spec.lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        source, sink = (
            Stream(Value.cast(port.payload.data), port.valid, port.ready, port.payload.last)
            for port in (self.i, self.o)
        )
        return self._pipeline.elaborate(source, sink, self.i.payload.delay if self._delay else None)


def _samples(width: int, lanes: int, **others: int) -> stream.Signature:
    samples = signed(width) if lanes == 1 else data.ArrayLayout(signed(width), lanes)
    return stream.Signature(data.StructLayout({"data": samples, "last": 1} | others))
