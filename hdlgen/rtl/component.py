"""A core as an Amaranth component."""

from amaranth import Module, Shape, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring

from hdlgen.beat import Beat
from hdlgen.rtl.fitting import fitted_pipeline
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.spec import Spec


class FractionalDelay(wiring.Component):
    """This is the core that `generate` would write for `spec`, to use in an Amaranth design.

    It is in the `sync` domain. Unless it is a resampler, it gives one beat back for each.

    Members
    -------
    i, o : stream
        The payload has `data`, a sample, and `last`, which travels with it. With `iq`, a sample
        has the fields `i` and `q`. With lanes, `data` is an array of samples, the oldest first.
        A run-time core has `delay` in the payload of `i`, and a tuned resampler `step`.

        With several inputs or outputs, `data` is an array with that for each. `delay` and `weight`
        are then arrays by path, and a complex weight has the fields `i` and `q`.

    Attributes
    ----------
    latency_cycles : int
        The core offers a result this many clocks after it takes the sample.
    error_bound_lsb : float
        No output is further than this from the exact design's.
    """

    def __init__(self, spec: Spec) -> None:
        pipeline = fitted_pipeline(spec)
        self._chain = pipeline.chain
        self.latency_cycles = self._chain.latency_cycles
        self.error_bound_lsb = pipeline.core.budget.error_bound_lsb
        interface = self._chain.interface
        super().__init__(
            {
                "i": wiring.In(_signature(interface.input)),
                "o": wiring.Out(_signature(interface.output)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        source, sink = (
            Stream(Value.cast(port.payload.data), port.valid, port.ready, port.payload.last)
            for port in (self.i, self.o)
        )
        side_ports = {
            port.name: Value.cast(self.i.payload[port.name])[:]
            for port in self._chain.interface.input.side_ports
        }
        design, _ = self._chain.hardware(source, sink, side_ports)
        return design


def _signature(beat: Beat) -> stream.Signature:
    word = Shape(beat.format.width, signed=not beat.is_unsigned)
    samples = _arrayed(_arrayed(_in_parts(word, beat.parts), beat.lanes), beat.signals)
    side_ports = {
        port.name: _arrayed(
            _in_parts(Shape(port.field_width, port.is_signed), port.parts), port.paths
        )
        for port in beat.side_ports
    }
    return stream.Signature(data.StructLayout({"data": samples, "last": 1} | side_ports))


def _in_parts(word: Shape, parts: int) -> ShapeLike:
    return word if parts == 1 else data.StructLayout({"i": word, "q": word})


def _arrayed(item: ShapeLike, count: int) -> ShapeLike:
    return item if count == 1 else data.ArrayLayout(item, count)
