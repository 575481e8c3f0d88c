"""The front of a run-time core: from the `delay` port to the filter's taps and coefficients."""

from amaranth import Value, unsigned

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.steering import Steering
from hdlgen.rtl.netlist import Builder, Kind
from hdlgen.rtl.steering.coefficients import add_coefficients
from hdlgen.rtl.steering.line import add_position, add_taps
from hdlgen.rtl.steering.port import DELAY, clamped, glided


def add_steering(net: Builder, datapath: Datapath, steering: Steering) -> None:
    """Defines each tap, each table's coefficient in capitals, and Farrow's `MU`."""
    net.stage = 0
    net.define(DELAY, Kind.INPUT, unsigned(steering.port_width), [], Value.cast)
    net.stage = 1
    position = add_position(net, steering, datapath.channels)
    offset = clamped(net, steering)
    if steering.glide:
        offset = glided(net, offset, steering.glide, position)
    add_taps(net, steering, datapath.input_format, offset, position)
    add_coefficients(net, steering, offset)
