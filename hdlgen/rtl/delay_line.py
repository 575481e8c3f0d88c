"""Whole samples of delay."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.rtl.annotations import Block, signal


def delay_line(sample: Signal, step: Value, length: int) -> tuple[Block, Value]:
    """The block, and the sample that was taken `length` steps ago: zero if there was none."""
    m = Module()
    if length < MIN_RAM_SAMPLES:
        return Block(m, f"Delay line: z^-{length}"), _in_registers(m, sample, step, length)
    heading = (
        f"Delay line: z^-{length}, in RAM",
        "Until the RAM has been filled once after reset, zeros stand in for its contents.",
    )
    return Block(m, *heading), _in_ram(m, sample, step, length)


def _in_registers(m: Module, sample: Signal, step: Value, length: int) -> Value:
    with m.If(step):
        for position in range(1, length + 1):
            tap = signal(f"line_z{position}", sample.shape())
            m.d.sync += tap.eq(sample)
            sample = tap
    return sample


def _in_ram(m: Module, sample: Signal, step: Value, length: int) -> Value:
    address_bits = (length - 1).bit_length()
    address = signal("line_address", address_bits, "where the next sample goes")
    filled = signal("line_filled")
    at_end = signal("line_at_end")
    next_address = signal("line_next_address", address_bits, "of the oldest sample after this step")
    m.d.comb += [at_end.eq(address == length - 1), next_address.eq(Mux(at_end, 0, address + 1))]
    with m.If(step):
        m.d.sync += [address.eq(next_address), filled.eq(filled | at_end)]

    # Reading one place ahead of the write avoids a collision, which RAM blocks resolve differently.
    m.submodules.line_ram = ram = Memory(shape=sample.shape(), depth=length, init=[])
    write, read = ram.write_port(), ram.read_port()
    read.data.name = "line_oldest"
    m.d.comb += [
        write.addr.eq(address),
        write.data.eq(sample),
        write.en.eq(step),
        read.addr.eq(next_address),
        read.en.eq(step & (filled | at_end)),
    ]
    return Mux(filled, read.data, 0)
