"""The hardware that operations use but do not own: RAMs, tables and shared multipliers."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Module, Mux, Shape, Signal, Value, signed
from amaranth.lib.memory import Memory

from hdlgen.rtl.annotations import NOTE, signal
from hdlgen.rtl.netlist.operations import Storage, Write
from hdlgen.rtl.stages.table_padding import padded_table


class Use(NamedTuple):
    """One operation's turn at a shared unit."""

    phase: int
    operands: Sequence[Value]
    result: Signal


def read_port(
    m: Module,
    name: str,
    storage: Storage,
    shape: Shape,
    write: Write | None,
    address: Value,
    enable: Value,
) -> Signal:
    """Builds a RAM or a table of its own, and its output register."""
    if write is None:
        return _table_port(m, name, storage, shape, address, enable)
    m.submodules[f"{name}_ram"] = ram = Memory(shape=shape, depth=storage.depth, init=[])
    port = ram.write_port()
    m.d.comb += [port.addr.eq(write.address), port.data.eq(write.word), port.en.eq(write.enable)]
    return _output_register(m, name, ram, address, enable)


def _table_port(
    m: Module, name: str, table: Storage, shape: Shape, address: Value, enable: Value
) -> Signal:
    words, width = padded_table(table.contents, shape.width, table.depth)
    is_padded = width > shape.width
    rom = Memory(shape=width if is_padded else shape, depth=table.depth, init=words)
    m.submodules[table.name] = rom
    if not is_padded:
        return _output_register(m, name, rom, address, enable)
    padded = _output_register(m, f"{name}_padded", rom, address, enable)
    padded.attrs[NOTE] = "or Yosys 0.71 loses bits in iCE40 block RAM"
    word = signal(name, shape)
    m.d.comb += word.eq(padded)
    return word


def _output_register(m: Module, name: str, memory: Memory, address: Value, enable: Value) -> Signal:
    read = memory.read_port()
    read.data.name = name
    m.d.comb += [read.addr.eq(address), read.en.eq(enable)]
    return read.data


def shared_multiplier(
    m: Module, name: str, uses: Sequence[Use], phase: Signal, phases: int
) -> None:
    left, right = (
        _selected(
            m, f"{name}_{side}", signed(max(len(use.operands[n]) for use in uses)), uses, n, phase
        )
        for n, side in enumerate("ab")
    )
    product = signal(name, signed(len(left) + len(right)))
    m.d.comb += product.eq(left * right)
    for use in uses:
        _keep(m, product, use.result, phase, use.phase, phases)


def shared_read_port(
    m: Module,
    name: str,
    storage: Storage,
    write: Write,
    uses: Sequence[Use],
    phase: Signal,
    phases: int,
) -> None:
    address = _selected(m, f"{name}_address", Shape.cast(range(storage.depth)), uses, 0, phase)
    word = read_port(m, name, storage, write.word.shape(), write, address, phase != phases - 1)
    for use in uses:
        _keep(m, word, use.result, phase, use.phase + 1, phases)


def _selected(
    m: Module, name: str, shape: Shape, uses: Sequence[Use], operand: int, phase: Signal
) -> Signal:
    value = uses[-1].operands[operand]
    for use in reversed(uses[:-1]):
        value = Mux(phase == use.phase, use.operands[operand], value)
    selected = signal(name, shape)
    m.d.comb += selected.eq(value)
    return selected


def _keep(m: Module, value: Signal, result: Signal, phase: Signal, when: int, phases: int) -> None:
    """A value of the last phase lasts until the beat moves on. An earlier one needs a register."""
    if when < phases - 1:
        kept = signal(f"{result.name}_kept", result.shape(), reset=False)
        with m.If(phase == when):
            m.d.sync += kept.eq(value)
        value = kept
    m.d.comb += result.eq(value)
