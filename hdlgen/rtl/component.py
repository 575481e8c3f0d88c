"""A core as an Amaranth component."""

from amaranth import Module, signed
from amaranth.lib import data, stream, wiring

from hdlgen.core import plan
from hdlgen.rtl.pipeline import Stream, latency_cycles, pipeline
from hdlgen.spec import Spec


class FractionalDelay(wiring.Component):
    """The core that `generate` would write for `spec`, to use in an Amaranth design.

    It takes one sample per clock of the `sync` domain, and gives one back for each.

    Members
    -------
    i, o : stream
        The payload has `data`, a signed sample, and `last`, which travels with it.

    Attributes
    ----------
    latency_cycles : int
        Clocks from taking a sample to offering its result.
    error_bound_lsb : float
        No output is further than this from the exact design's.
    """

    def __init__(self, spec: Spec) -> None:
        self._core = plan(spec)
        self.latency_cycles = latency_cycles(self._core.datapath)
        self.error_bound_lsb = self._core.sized.budget.error_bound_lsb
        super().__init__(
            {"i": wiring.In(_samples(spec.width)), "o": wiring.Out(_samples(spec.output_width))}
        )

    def elaborate(self, platform: object) -> Module:
        source, sink = (
            Stream(port.payload.data, port.valid, port.ready, port.payload.last)
            for port in (self.i, self.o)
        )
        return pipeline(self._core.datapath, self._core.structure, source, sink)


def _samples(width: int) -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": signed(width), "last": 1}))
