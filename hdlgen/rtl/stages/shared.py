"""The hardware that operations use but do not own: RAMs, tables and shared multipliers."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Module, Mux, Shape, Signal, Value, signed
from amaranth.lib.memory import Memory

from hdlgen.rtl.annotations import NO_COLLISIONS, NOTE, signal
from hdlgen.rtl.arithmetic import Write
from hdlgen.rtl.netlist.operations import Storage
from hdlgen.rtl.stages.table_padding import padded_table


class Use(NamedTuple):
    """An operation uses a shared unit in this turn."""

    turn: int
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
    return output_register(m, name, written_ram(m, name, storage, shape, write), address, enable)


def written_ram(m: Module, name: str, storage: Storage, shape: Shape, write: Write) -> Memory:
    """Every line and history has room enough that no word is wanted while it is being written."""
    ram = Memory(shape=shape, depth=storage.depth, init=[], attrs={NO_COLLISIONS: True})
    m.submodules[f"{name}_ram"] = ram
    port = ram.write_port()
    m.d.comb += [port.addr.eq(write.address), port.data.eq(write.word), port.en.eq(write.enable)]
    return ram


def _table_port(
    m: Module, name: str, table: Storage, shape: Shape, address: Value, enable: Value
) -> Signal:
    words, width = padded_table(table.contents, shape.width, table.depth)
    is_padded = width > shape.width
    rom = Memory(shape=width if is_padded else shape, depth=table.depth, init=words)
    m.submodules[table.name] = rom
    if not is_padded:
        return output_register(m, name, rom, address, enable)
    padded = output_register(m, f"{name}_padded", rom, address, enable)
    padded.attrs[NOTE] = "or Yosys 0.71 loses bits in iCE40 block RAM"
    word = signal(name, shape)
    m.d.comb += word.eq(padded)
    return word


def output_register(m: Module, name: str, memory: Memory, address: Value, enable: Value) -> Signal:
    read = memory.read_port()
    read.data.name = name
    m.d.comb += [read.addr.eq(address), read.en.eq(enable)]
    return read.data


def shared_multiplier(m: Module, name: str, uses: Sequence[Use], turn: Value, turns: int) -> None:
    left, right = (
        _selected(
            m, f"{name}_{side}", signed(max(len(use.operands[n]) for use in uses)), uses, n, turn
        )
        for n, side in enumerate("ab")
    )
    product = signal(name, signed(len(left) + len(right)))
    m.d.comb += product.eq(left * right)
    for use in uses:
        _keep(m, product, use.result, turn, use.turn, turns)


def shared_read_port(
    m: Module,
    name: str,
    storage: Storage,
    write: Write,
    uses: Sequence[Use],
    turn: Value,
    turns: int,
) -> None:
    address = _selected(m, f"{name}_address", Shape.cast(range(storage.depth)), uses, 0, turn)
    word = read_port(m, name, storage, write.word.shape(), write, address, turn != turns - 1)
    for use in uses:
        _keep(m, word, use.result, turn, use.turn + 1, turns)


def _selected(
    m: Module, name: str, shape: Shape, uses: Sequence[Use], operand: int, turn: Value
) -> Signal:
    value = uses[-1].operands[operand]
    for use in reversed(uses[:-1]):
        value = Mux(turn == use.turn, use.operands[operand], value)
    selected = signal(name, shape)
    m.d.comb += selected.eq(value)
    return selected


def _keep(m: Module, value: Signal, result: Signal, turn: Value, when: int, turns: int) -> None:
    """A value of the last turn lasts until the slot moves on. An earlier one needs a register."""
    if when < turns - 1:
        kept = signal(f"{result.name}_kept", result.shape(), reset=False)
        with m.If(turn == when):
            m.d.sync += kept.eq(value)
        value = kept
    m.d.comb += result.eq(value)
