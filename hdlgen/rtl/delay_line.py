"""Delays of whole beats."""

from amaranth import Module, Mux, Signal
from amaranth.lib.memory import Memory

from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.rtl.annotations import NOTE, signal
from hdlgen.rtl.control import StageControl


def delayed(
    m: Module, control: StageControl, word: Signal, stem: str, start: int, stop: int
) -> Signal:
    """`word` is `stem` delayed by `start` beats. Gives it delayed by `stop`: zero at first."""
    note = word.attrs.get(NOTE, "").partition(",")[0]
    if stop - start >= MIN_RAM_SAMPLES:
        return _in_ram(m, control, word, f"{stem}_z{stop}", stop - start)
    for position in range(start + 1, stop + 1):
        tap = control.state(f"{stem}_z{position}", word.shape(), note)
        control.update(m, tap, word)
        word = tap
    return word


def _in_ram(m: Module, control: StageControl, word: Signal, name: str, length: int) -> Signal:
    address_bits = (length - 1).bit_length()
    address = control.state(f"{name}_address", address_bits, "where the next word goes")
    filled = control.state(f"{name}_filled", 1, "until then, zeros stand in for the RAM")
    at_end = signal(f"{name}_at_end")
    following = signal(f"{name}_next_address", address_bits)
    m.d.comb += [at_end.eq(address == length - 1), following.eq(Mux(at_end, 0, address + 1))]
    control.update(m, address, following)
    control.update(m, filled, filled | at_end)

    # Reading one place ahead of the write avoids a collision, which RAM blocks resolve differently.
    m.submodules[f"{name}_ram"] = ram = Memory(shape=word.shape(), depth=length, init=[])
    write, read = ram.write_port(), ram.read_port()
    read.data.name = f"{name}_oldest"
    result = signal(name, word.shape())
    m.d.comb += [
        write.addr.eq(address),
        write.data.eq(word),
        write.en.eq(control.step),
        read.addr.eq(following),
        read.en.eq(control.step & (filled | at_end)),
        result.eq(Mux(filled, read.data, 0)),
    ]
    return result
