"""An Amaranth design, flattened into one Verilog module with a section for each `Block`."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from amaranth.hdl import Const, Fragment, Module, Signal, Value
from amaranth.lib.memory import Memory

from hdlgen.rtl.annotations import Block
from hdlgen.rtl.verilog.expressions import Expressions
from hdlgen.rtl.verilog.nets import Net, Nets
from hdlgen.rtl.verilog.processes import INDENT, always, always_blocks, indented, updates

_COLUMNS = 96
_NOTE_COLUMN = 48


def write_module(
    name: str, design: Module, port_groups: Sequence[Sequence[Signal]], header: Sequence[str]
) -> str:
    """A port is an output if the design drives it. Blocks come in the order they were added."""
    fragment = Fragment.get(design, platform=None)
    writer = _Writer(
        name, port_groups, clocked={id(signal) for signal in _registers(fragment, deep=True)}
    )
    paragraphs = list(writer.paragraphs(fragment))
    body = [line for lines in (*paragraphs, writer.unused()) if lines for line in ("", *lines)]
    lines = [
        *(f"// {line}".rstrip() for line in header),
        "",
        "`default_nettype none",
        "",
        f"module {name} (",
        *indented(writer.port_list()),
        ");",
        *indented(body),
        "",
        "endmodule",
        "",
        "`default_nettype wire",
    ]
    return "\n".join(lines) + "\n"


class _Writer:
    def __init__(
        self, name: str, port_groups: Sequence[Sequence[Signal]], clocked: set[int]
    ) -> None:
        self._clocked = clocked
        self._nets = Nets(name)
        self._expressions = Expressions(self._nets)
        self._port_groups = [[self._nets[port] for port in group] for group in port_groups]
        self._outputs: set[Net] = set()
        self._undriven: set[Net] = set()
        for net in self._nets:
            net.declared = True

    def port_list(self) -> list[str]:
        ports = [net for group in self._port_groups for net in group]
        column = max(len(net.type) for net in ports)

        def port(direction: str, type: str, name: str, note: str = "") -> str:
            comma = "" if name == ports[-1].name else ","
            code = f"{direction:6} wire {type:{column}} {name}{comma}"
            return f"{code:40}// {note}" if note else code

        lines = [port("input", "", "clk"), port("input", "", "rst", "synchronous, active high")]
        for group in self._port_groups:
            lines.append("")
            lines += [
                port("output" if net in self._outputs else "input", net.type, net.name, net.note)
                for net in group
            ]
        return lines

    def paragraphs(self, fragment: Fragment) -> Iterator[list[str]]:
        if isinstance(block := fragment.origins[0], Block):
            title, *details = block.heading
            yield [f"// ---- {title} ".ljust(_COLUMNS, "-"), *(f"// {line}" for line in details)]

        memories = _memories(fragment)
        clocked = fragment.statements.get("sync", [])
        yield from self._declare_registers(_registers(fragment, deep=False))

        drivers = {}
        for wire, ((condition, value), *_) in updates(fragment.statements.get("comb", [])):
            if condition is not None:
                raise NotImplementedError(f"{wire!r} is driven under a condition; use a Mux")
            drivers[id(wire)] = wire, value
        port_inputs = {
            id(wire): drivers.pop(id(wire))[1]
            for memory in memories.values()
            for wire in _port_inputs(memory)
        }
        wires = [line for wire, value in drivers.values() for line in self._drive(wire, value)]
        processes = list(always_blocks(clocked, self._nets, self._expressions))
        for name, memory in memories.items():
            processes += self._memory(self._nets.unique(name), memory, port_inputs)
        # What this block reads and a later one drives.
        ahead = [net for net in self._nets if net.read_bits and not net.declared]
        yield from self._declare_registers(n.signal for n in ahead if id(n.signal) in self._clocked)
        ahead = [net for net in ahead if not net.declared]
        self._undriven.update(ahead)
        yield [f"{_declaration('wire', net)};" for net in ahead]
        yield from (wires, *processes)
        for child, name, _ in fragment.subfragments:
            if name not in memories:
                yield from self.paragraphs(child)

    def _declare_registers(self, registers: Iterable[Signal]) -> Iterator[list[str]]:
        """With power-up values, so that no X is seen even in those that are not reset."""
        nets = [net for register in registers if not (net := self._nets[register]).declared]
        yield [line for net in nets for line in _noted(f"{_declaration('reg', net)};", net.note)]
        values = [
            f"{net.name} = {self._expressions.assigned(Const(net.signal.init), net.signal)};"
            for net in nets
        ]
        yield [f"initial {value}" for value in values]

    def _drive(self, wire: Signal, value: Value) -> list[str]:
        net = self._nets[wire]
        self._undriven.discard(net)
        if net.declared or net.read_bits:
            self._outputs.update(net for group in self._port_groups if net in group)
            return _assignment(f"assign {net.name}", self._expressions.assigned(value, wire), "")
        target = _declaration("localparam" if isinstance(value, Const) else "wire", net)
        return _assignment(target, self._expressions.assigned(value, wire), net.note)

    def _memory(self, name: str, memory: Memory, inputs: dict[int, Value]) -> Iterator[list[str]]:
        """Only a table has initial contents. A RAM's words must be written before they are used."""

        def text(wire: Signal) -> str:
            return self._expressions.text(inputs[id(wire)], len(wire))

        # Through Yosys and iCE40 block RAM, a table has come back from netlist simulation wrong.
        style = "" if memory.write_ports else '(* rom_style = "logic" *) '
        yield [f"{style}reg [{memory.shape.width - 1}:0] {name} [0:{memory.depth - 1}];"]
        if not memory.write_ports:
            words = (
                f"{name}[{n}]\0=\0{self._expressions.text(Const(word), memory.shape.width)};"
                for n, word in enumerate(memory.init)
            )
            lines = textwrap.wrap(" ".join(words), _COLUMNS - len(INDENT))
            yield ["initial begin", *indented([line.replace("\0", " ") for line in lines]), "end"]
        writes = [
            f"if ({text(port.en)}) {name}[{text(port.addr)}] <= {text(port.data)};"
            for port in memory.write_ports
        ]
        reads = [
            f"if ({text(port.en)}) {self._nets[port.data].name} <= {name}[{text(port.addr)}];"
            for port in memory.read_ports
        ]
        yield always(writes + reads)

    def unused(self) -> list[str]:
        assert not self._undriven, f"nothing drives {[net.name for net in self._undriven]}"
        bits = [text for net in self._nets if net not in self._outputs for text in net.unread()]
        if not bits:
            return []
        declaration = f"wire {self._nets.unique('unused')} = &{{1'b0, {', '.join(bits)}}};"
        return [
            "// Dropped on purpose: padding, bits rounded off, and sign bits that the proven",
            "// ranges make redundant. Naming them here keeps lint quiet without a waiver.",
            *textwrap.wrap(declaration, _COLUMNS, subsequent_indent=INDENT),
        ]


def _memories(fragment: Fragment) -> dict[str, Memory]:
    origins = {name: child.origins[0] for child, name, _ in fragment.subfragments}
    return {name: origin for name, origin in origins.items() if isinstance(origin, Memory)}


def _registers(fragment: Fragment, *, deep: bool) -> Iterator[Signal]:
    yield from (update.target for update in updates(fragment.statements.get("sync", [])))
    yield from (port.data for memory in _memories(fragment).values() for port in memory.read_ports)
    for child, _, _ in fragment.subfragments if deep else ():
        yield from _registers(child, deep=True)


def _port_inputs(memory: Memory) -> Iterator[Signal]:
    for port in memory.write_ports:
        yield from (port.addr, port.data, port.en)
    for port in memory.read_ports:
        yield from (port.addr, port.en)


def _declaration(kind: str, net: Net) -> str:
    net.declared = True
    return " ".join(filter(None, [kind, net.type, net.name]))


def _noted(code: str, note: str) -> list[str]:
    if not note:
        return [code]
    line = f"{code:{_NOTE_COLUMN - 2}}  // {note}"
    return [line] if len(line) <= _COLUMNS else [f"// {note}", code]


def _assignment(target: str, expression: str, note: str) -> list[str]:
    """On one line, or else with each term of a sum or arm of a choice on its own."""
    line = f"{target} = {expression};"
    if len(line) <= _COLUMNS:
        return _noted(line, note)
    terms, depth = [[" "]], 0
    for word in f"{expression};".split():
        if word in ("+", "-", "?", ":") and depth == 0:
            terms.append([])
        terms[-1].append(word)
        depth += sum(map(word.count, "({")) - sum(map(word.count, ")}"))
    return [*_noted(f"{target} =", note), *indented([" ".join(term) for term in terms])]
