"""A circuit as one Verilog module, with a run of paragraphs for each region."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.layout import (
    COLUMNS,
    INDENT,
    Comments,
    Paragraph,
    indented,
    outer_terms,
)
from hdlgen.rtl.emit.tree import Net
from hdlgen.rtl.emit.verilog.expressions import Expressions, literal
from hdlgen.rtl.emit.verilog.names import Names

_COMMENTS = Comments("//")
_PORT_NOTE_COLUMN = 40

# Yosys merges equal registers unless it is their process that has the attribute.
_KEEP = ["(* keep *)"]

# Without this, Yosys puts a bypass around a block RAM, for a word that is read as it is written.
_NO_COLLISIONS = ["(* no_rw_check *)"]

# Verilator wants a time unit in every module or in none, and a core cannot know which it will meet.
_NO_TIMESCALE = [
    "This module has no delays, so any time unit suits it. A timescale here would carry over into",
    "the files that follow, and Verilator would demand one of every other module.",
    "verilator lint_save",
    "verilator lint_off TIMESCALEMOD",
]


def verilog_text(
    circuit: tree.Circuit, header: Sequence[str], port_attributes: tree.PortAttributes
) -> str:
    printer = _Printer(circuit)
    # Each paragraph becomes one string at once, since a long table has very many lines.
    paragraphs = (lines for region in circuit.regions for lines in printer.paragraphs(region))
    body = [_as_text(lines) for lines in paragraphs if lines]
    body += [_as_text(unused)] if (unused := printer.unused()) else []
    lines = [
        *_COMMENTS.lines(header),
        "",
        "`default_nettype none",
        "",
        *_COMMENTS.lines(_NO_TIMESCALE),
        f"module {circuit.name} (",
        *indented(printer.port_list(port_attributes)),
        ");",
        *body,
        "",
        "endmodule",
        *_COMMENTS.lines(["verilator lint_restore"]),
        "",
        "`default_nettype wire",
    ]
    return "\n".join(lines) + "\n"


def _as_text(paragraph: Paragraph) -> str:
    return "\n".join(["", *indented(paragraph)])


class _Printer:
    """Verilog wants a net declared before it is read, so regions must be printed in order."""

    def __init__(self, circuit: tree.Circuit) -> None:
        self._circuit = circuit
        self._names = Names(circuit)
        self._expressions = Expressions(self._names)
        self._port_groups = [(circuit.clock, circuit.reset), *circuit.port_groups]
        self._ports = circuit.ports
        self._undeclared = dict.fromkeys(net for net in circuit.nets if net not in self._ports)

    def port_list(self, attributes: tree.PortAttributes) -> list[str]:
        column = max(len(_type(port)) for port in self._ports)
        lines = []
        for group in self._port_groups:
            lines.append("")
            for port in group:
                lines += [f'(* {k} = "{v}" *)' for k, v in attributes.get(port.name, {}).items()]
                direction = "output" if port in self._circuit.outputs else "input"
                comma = "" if port is self._ports[-1] else ","
                code = f"{direction:6} {_kind(port):4} {_type(port):{column}} {port.name}{comma}"
                lines.append(
                    f"{code:{_PORT_NOTE_COLUMN - 1}} // {port.note}" if port.note else code
                )
        return lines[1:]

    def paragraphs(self, region: tree.Region) -> Iterator[Paragraph]:
        if region.heading:
            yield _COMMENTS.heading(*region.heading)
        yield from self._declared_registers(
            [net for net in region.registers if net in self._undeclared or net in self._ports]
        )
        wires = [line for wire in region.wires for line in self._wire(wire)]
        processes = [
            (_KEEP if body.is_kept else []) + self._always(self._body(body))
            for body in region.processes
        ]
        memories = [
            lines
            for memory in region.memories
            for lines in (self._ram(memory) if isinstance(memory, tree.Ram) else self._rom(memory))
        ]

        read_early = [net for net in self._undeclared if self._names.is_read(net)]
        yield from self._declared_registers([net for net in read_early if _kind(net) == "reg"])
        yield [f"{self._declare('wire', net)};" for net in read_early if _kind(net) == "wire"]
        yield from (wires, *processes, *memories)

    def unused(self) -> Paragraph:
        nets = (net for net in self._circuit.nets if net not in self._circuit.outputs)
        bits = [text for net in nets for text in self._names.unread(net)]
        if not bits:
            return []
        declaration = f"wire {self._names.unique('unused')} = &{{1'b0, {', '.join(bits)}}};"
        return [
            "// Dropped on purpose: padding, bits rounded off, and sign bits that the proven",
            "// ranges make redundant. Naming them here keeps lint quiet without a waiver.",
            *textwrap.wrap(declaration, COLUMNS, subsequent_indent=INDENT, break_long_words=False),
        ]

    def _declare(self, kind: str, net: Net) -> str:
        del self._undeclared[net]
        return " ".join(filter(None, [kind, _type(net), self._names[net]]))

    def _declared_registers(self, registers: Sequence[Net]) -> Iterator[Paragraph]:
        """They get power-up values, so that no X is seen even in those that are not reset."""
        inner = [net for net in registers if net in self._undeclared]
        yield [
            line
            for net in inner
            for line in _COMMENTS.noted(f"{self._declare('reg', net)};", net.note)
        ]
        yield [
            f"initial {self._names[net]} = {literal(tree.Literal(value, net.width, net.signed))};"
            for net in registers
            if (value := net.power_up) is not None
        ]

    def _wire(self, wire: tree.Assignment) -> list[str]:
        net, value = wire.target, self._expressions.text(wire.value)
        if net not in self._undeclared or self._names.is_read(net):
            return _equation(f"assign {self._names[net]}", value, "")
        kind = "localparam" if isinstance(wire.value, tree.Literal) else "wire"
        return _equation(self._declare(kind, net), value, net.note)

    def _always(self, body: Iterable[str]) -> Paragraph:
        clock = self._names.read(tree.Selection.whole(self._circuit.clock))
        return [f"always @(posedge {clock}) begin", *indented(body), "end"]

    def _body(self, body: tree.Body) -> Iterator[str]:
        for assignment in body.assignments:
            yield f"{self._names[assignment.target]} <= {self._expressions.text(assignment.value)};"
        for chain in body.chains:
            for number, branch in enumerate(chain):
                yield f"{'end else ' if number else ''}{self._guard(branch.condition)}begin"
                yield from indented(self._body(branch.body))
            yield "end"

    def _guard(self, condition: tree.Expression | None) -> str:
        return "" if condition is None else f"if ({self._expressions.text(condition)}) "

    def _ram(self, ram: tree.Ram) -> Iterator[Paragraph]:
        name = self._names.unique(ram.name)

        def word(address: tree.Expression) -> str:
            return f"{name}[{self._expressions.address(address)}]"

        writes = [
            f"{self._guard(w.enable)}{word(w.address)} <= {self._expressions.text(w.word)};"
            for w in ram.writes
        ]
        reads = [
            f"{self._guard(read.enable)}{self._names[read.register]} <= {word(read.address)};"
            for read in ram.reads
        ]
        attribute = _NO_COLLISIONS if ram.ignores_collisions else []
        yield [*attribute, f"reg [{ram.width - 1}:0] {name} [0:{ram.depth - 1}];"]
        yield self._always(writes + reads)

    def _rom(self, rom: tree.Rom) -> Iterator[Paragraph]:
        """FPGA tools take a full `case` for a ROM. Unlike `initial`, it works in an ASIC too."""
        digits = -(-rom.width // 4)
        for read in rom.reads:
            register, address = self._names[read.register], self._expressions.address(read.address)
            entries = [
                f"{read.address.width}'d{number}: {register} <= {rom.width}'h{word:0{digits}x};"
                for number, word in enumerate(rom.words)
            ]
            case = [f"{self._guard(read.enable)}case ({address})", *indented(entries), "endcase"]
            yield [f"// {rom.name}: {len(rom.words)} words", *self._always(case)]


def _kind(net: Net) -> str:
    return "wire" if net.power_up is None else "reg"


def _type(net: Net) -> str:
    """Gives text such as `signed [15:0]`, or none for one unsigned bit."""
    bits = f"[{net.width - 1}:0]"
    return f"signed {bits}" if net.signed else bits if net.width > 1 else ""


def _equation(target: str, expression: str, note: str) -> list[str]:
    """It takes one line if it fits, or else one for each term of a sum or arm of a choice."""
    line = f"{target} = {expression};"
    if len(line) <= COLUMNS:
        return _COMMENTS.noted(line, note)
    first, *others = outer_terms(f"{expression};", ("+", "-", "?", ":"))
    return [*_COMMENTS.noted(f"{target} =", note), *indented([f"  {first}", *others])]
