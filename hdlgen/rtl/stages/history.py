"""A signal as it was a fixed number of beats ago: from registers, or from a RAM."""

from amaranth import Module, Mux, Signal

from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.rtl.annotations import NOTE, signal
from hdlgen.rtl.arithmetic import Write
from hdlgen.rtl.handshakes.control import StageControl
from hdlgen.rtl.netlist.operations import Storage
from hdlgen.rtl.stages.shared import read_port

Side = tuple[Module, StageControl]


def delayed(
    m: Module, control: StageControl, word: Signal, stem: str, start: int, stop: int
) -> Signal:
    """`word` is `stem` delayed by `start` beats. Gives it delayed by `stop`: zero at first."""
    if stop - start >= MIN_RAM_SAMPLES:
        return _in_ram(m, control, word, f"{stem}_z{stop}", stop - start)
    note = word.attrs.get(NOTE, "").partition(",")[0]
    for position in range(start + 1, stop + 1):
        tap = control.state(f"{stem}_z{position}", word.shape(), note)
        control.update(m, tap, word)
        word = tap
    return word


def _in_ram(m: Module, control: StageControl, word: Signal, name: str, length: int) -> Signal:
    # Reading one place ahead of the write avoids a collision, which RAM blocks resolve differently.
    # So a place is written one beat after it is read, and both addresses come from registers.
    read_address, at_end = _counter(m, control, f"{name}_read_address", length, start=1)
    write_address = control.state(f"{name}_write_address", read_address.shape())
    control.update(m, write_address, read_address)
    write = Write(write_address, word, control.moves)
    return _once_filled(m, control, name, length, write, read_address, at_end)


def recalled(writer: Side, reader: Side, word: Signal, beats: int) -> Signal:
    """Gives `word` from a later stage, `beats` ago, for the stage after the reader's.

    The two sides count beats separately. The later one is fewer than `beats` stages away, so it
    has always written a word before that is due.
    """
    name = f"{word.name}_z{beats}"
    m, control = reader
    read_address, at_end = _counter(m, control, f"{name}_read_address", beats)
    write = Write(_counter(*writer, f"{name}_write_address", beats)[0], word, writer[1].moves)
    return _once_filled(m, control, name, beats, write, read_address, at_end)


def _once_filled(
    m: Module,
    control: StageControl,
    name: str,
    length: int,
    write: Write,
    address: Signal,
    at_end: Signal,
) -> Signal:
    """Gives the word that was read with the last beat, or zero until `address` has been round."""
    filled = control.state(f"{name}_filled", 1, "the place to read has been written")
    known = control.state(f"{name}_known", 1, "until then, zeros stand in for the RAM")
    control.update(m, filled, filled | at_end)
    control.update(m, known, filled)
    shape, enable = write.word.shape(), control.moves & filled
    oldest = read_port(m, f"{name}_word", Storage(name, length), shape, write, address, enable)
    result = signal(name, shape)
    m.d.comb += result.eq(Mux(known, oldest, 0))
    return result


def _counter(
    m: Module, control: StageControl, name: str, period: int, start: int = 0
) -> tuple[Signal, Signal]:
    """Gives a counter's value, and whether it is about to wrap."""
    count = control.state(name, (period - 1).bit_length(), init=start)
    # The flag is a register, and it picks the stride, so the counter's loop is one adder alone.
    at_end = control.state(f"{name}_at_end", 1, init=int(start == period - 1))
    control.update(m, at_end, count == period - 2)
    back = (1 - period) % (1 << len(count))
    control.update(m, count, count + (1 if back == 1 else Mux(at_end, back, 1)))
    return count, at_end
