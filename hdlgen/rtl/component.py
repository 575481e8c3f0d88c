"""A core as an Amaranth component."""

from collections.abc import Sequence

from amaranth import Module, Shape, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring

from hdlgen.beat import Beat
from hdlgen.ports import AXI_LITE, AxiLite, Direction, Port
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

        With `user_bits`, each payload also has `user`.
    bus : AXI4-Lite
        With `registers`, this takes the place of `delay` and its like. Its members have the names
        of the specification, such as `awaddr`.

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
        side_ports = () if interface.registers else interface.input.side_ports
        members = {
            "i": wiring.In(_signature(interface.input, side_ports)),
            "o": wiring.Out(_signature(interface.output, ())),
        }
        if interface.registers:
            members["bus"] = wiring.In(_master_signature(interface.registers.ports))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        interface = self._chain.interface
        source, sink = (
            Stream(
                Value.cast(port.payload.data),
                port.valid,
                port.ready,
                port.payload.last,
                user=port.payload.user if interface.input.user_bits else None,
            )
            for port in (self.i, self.o)
        )
        if interface.registers:
            steering = {name: getattr(self.bus, role) for role, name in AXI_LITE._asdict().items()}
        else:
            names = (port.name for port in interface.input.side_ports)
            steering = {name: Value.cast(self.i.payload[name])[:] for name in names}
        design, *_ = self._chain.hardware(source, sink, steering)
        return design


def _signature(beat: Beat, side_ports: Sequence[Port]) -> stream.Signature:
    word = Shape(beat.format.width, signed=not beat.is_unsigned)
    samples = _arrayed(_arrayed(_in_parts(word, beat.parts), beat.lanes), beat.signals)
    fields = {"data": samples, "last": 1} | ({"user": beat.user_bits} if beat.user_bits else {})
    for port in side_ports:
        code = Shape(port.field_width, port.is_signed)
        fields[port.name] = _arrayed(_in_parts(code, port.parts), port.paths)
    return stream.Signature(data.StructLayout(fields))


def _master_signature(bus: AxiLite[Port]) -> wiring.Signature:
    flows = {Direction.INPUT: wiring.Out, Direction.OUTPUT: wiring.In}
    return wiring.Signature(
        {role: flows[p.direction](p.width) for role, p in bus._asdict().items()}
    )


def _in_parts(word: Shape, parts: int) -> ShapeLike:
    return word if parts == 1 else data.StructLayout({"i": word, "q": word})


def _arrayed(item: ShapeLike, count: int) -> ShapeLike:
    return item if count == 1 else data.ArrayLayout(item, count)
