"""A circuit as one VHDL entity. Each region has a run of declarations, and one of statements."""

from collections.abc import Iterator, Sequence

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.layout import COLUMNS, INDENT, Paragraph, indented, spaced
from hdlgen.rtl.emit.tree import Net
from hdlgen.rtl.emit.vhdl.bit_types import BitType, bit_string
from hdlgen.rtl.emit.vhdl.factors import FactorSignals
from hdlgen.rtl.emit.vhdl.functions import Functions
from hdlgen.rtl.emit.vhdl.names import VhdlNames
from hdlgen.rtl.emit.vhdl.statements import COMMENTS, Statements, assignment, word_kind

_LIBRARIES = ["library ieee;", "use ieee.std_logic_1164.all;", "use ieee.numeric_std.all;"]

# Only GHDL must skip the attributes. It ignores the keyword `xilinx`, which AMD's UG901 gives
# Vivado, so a pair of those hides each of GHDL's pragmas. If Vivado heeds GHDL's all the same, it
# is still on between these two runs and after them, since its pragmas do not nest.
_GHDL_OFF, _GHDL_ON = (
    ["xilinx translate_off", f"pragma translate {state}", "xilinx translate_on"]
    for state in ("off", "on")
)
_FACTORS_TITLE = "Negative factors"
_FACTORS_REASON = (
    "They are signals, because GHDL 2.0's synthesis loses a constant's sign in a wide product."
)


def vhdl_text(
    circuit: tree.Circuit, header: Sequence[str], port_attributes: tree.PortAttributes
) -> str:
    entity = [
        f"entity {circuit.name} is",
        *indented(["port (", *indented(_port_list(circuit)), ");"]),
        *indented(spaced([_attributes(port_attributes)])),
        f"end entity {circuit.name};",
    ]
    parts = [COMMENTS.lines(header), _LIBRARIES, entity, _Architecture(circuit).lines()]
    return "\n".join(spaced(parts)[1:]) + "\n"


def _port_list(circuit: tree.Circuit) -> list[str]:
    column = max(len(port.name) for port in circuit.ports)

    def code(port: Net) -> str:
        mode = "out" if port in circuit.outputs else "in"
        end = "" if port is circuit.ports[-1] else ";"
        return f"{port.name:{column}} : {mode:3} {BitType.of_port(port).subtype(port.width)}{end}"

    groups = [(circuit.clock, circuit.reset), *circuit.port_groups]
    return spaced(_with_notes([(code(port), port.note) for port in group]) for group in groups)[1:]


def _attributes(attributes: tree.PortAttributes) -> Paragraph:
    """The standard allows a port's attributes only in the entity, where they crash the synthesis
    of GHDL 2.0. So pragmas hide them from it."""
    if not attributes:
        return []
    names = dict.fromkeys(name for texts in attributes.values() for name in texts)
    lines = [f"attribute {name} : string;" for name in names]
    for port, texts in attributes.items():
        for name, text in texts.items():
            start, value = f"attribute {name} of {port} : signal is", f'"{text}";'
            fits = len(line := f"{start} {value}") <= COLUMNS
            lines += [line] if fits else [start, INDENT + value]
    reason = "For Vivado. These crash GHDL 2.0's synthesis, so the pragmas hide them from it alone."
    return [*COMMENTS.lines([reason, *_GHDL_OFF]), *lines, *COMMENTS.lines(_GHDL_ON)]


class _Architecture:
    def __init__(self, circuit: tree.Circuit) -> None:
        self._circuit = circuit
        self._names = names = VhdlNames(circuit)
        self._functions = Functions(names)
        self._constants = {
            wire.target: wire.value
            for region in circuit.regions
            for wire in region.wires
            if isinstance(wire.value, tree.Literal) and not names.is_port(wire.target)
        }
        self._factors = FactorSignals(self._constants, names)
        self._statements = Statements(circuit, names, self._functions, self._factors)
        self._memory_names = {
            memory: names.unique(memory.name)
            for region in circuit.regions
            for memory in region.memories
        }

    def lines(self) -> list[str]:
        regions, name = self._circuit.regions, self._names.unique("rtl")
        # These come first, since they decide which functions and factors are declared.
        statements = spaced(lines for region in regions for lines in self._behaviour(region))
        statements += spaced(self._factor_assignments())
        signals = spaced(lines for region in regions for lines in self._declarations(region))
        signals += spaced([self._factor_declarations()])
        return [
            f"architecture {name} of {self._circuit.name} is",
            *indented([*spaced(self._functions.declarations()), *signals]),
            "",
            "begin",
            *indented([*statements, *spaced([self._outputs()])]),
            "",
            f"end architecture {name};",
        ]

    def _behaviour(self, region: tree.Region) -> Iterator[Paragraph]:
        if region.heading:
            yield COMMENTS.heading(*region.heading)
        wires = [wire for wire in region.wires if not self._is_constant(wire)]
        yield [line for wire in wires for line in self._statements.wire(wire)]
        yield from map(self._statements.process, region.processes)
        for memory in region.memories:
            yield self._statements.memory(memory, self._memory_names[memory])

    def _factor_assignments(self) -> Iterator[Paragraph]:
        if used := self._factors.used:
            yield COMMENTS.heading(_FACTORS_TITLE, _FACTORS_REASON)
            yield [
                line
                for factor, name in used.items()
                for line in assignment(name, [self._value(factor, BitType.SIGNED)], "")
            ]

    def _factor_declarations(self) -> Paragraph:
        lines = [
            f"signal {name} : {BitType.SIGNED.subtype(factor.width)};"
            for factor, name in self._factors.used.items()
        ]
        return [*COMMENTS.lines([_FACTORS_TITLE]), *lines] if lines else []

    def _outputs(self) -> Paragraph:
        lines = []
        for port in self._names.outputs_with_a_signal:
            value = self._value(tree.Selection.whole(port), BitType.of_port(port))
            lines += assignment(port.name, [value], "")
        return lines

    def _declarations(self, region: tree.Region) -> Iterator[Paragraph]:
        constants = [(w.target, w.value) for w in region.wires if self._is_constant(w)]
        # With power-up values, so that no 'U' is seen even in registers that are not reset.
        registers = [(net, tree.Literal(net.power_up or 0, net.width)) for net in region.registers]
        wires = [
            (wire.target, None)
            for wire in region.wires
            if not self._is_constant(wire) and not self._names.is_port(wire.target)
        ]
        paragraphs = [
            self._objects("constant", constants),
            self._objects("signal", [*registers, *wires]),
            *map(self._memory, region.memories),
        ]
        if filled := [lines for lines in paragraphs if lines]:
            yield [*COMMENTS.lines(region.heading[:1]), *filled[0]]
            yield from filled[1:]

    def _is_constant(self, wire: tree.Assignment) -> bool:
        return wire.target in self._constants

    def _objects(
        self,
        keyword: str,
        objects: Sequence[tuple[Net, tree.Expression | tree.Multiplication | None]],
    ) -> Paragraph:
        column = max((len(self._names[net]) for net, _ in objects), default=0)
        rows = []
        for net, value in objects:
            kind = self._names.kind(net)
            initial = "" if value is None else f" := {self._value(value, kind)}"
            code = f"{keyword} {self._names[net]:{column}} : {kind.subtype(net.width)}{initial};"
            rows.append((code, net.note))
        return _with_notes(rows)

    def _value(self, value: tree.Expression | tree.Multiplication, kind: BitType) -> str:
        return self._statements.concurrent.assigned(value, kind)

    def _memory(self, memory: tree.Ram | tree.Rom) -> Paragraph:
        name, kind = self._memory_names[memory], word_kind(memory)
        array = self._names.unique(f"{name}_type")
        depth = memory.depth if isinstance(memory, tree.Ram) else len(memory.words)
        declaration = f"type {array} is array (0 to {depth - 1}) of {kind.subtype(memory.width)};"
        if isinstance(memory, tree.Ram):
            return [declaration, f"signal {name} : {array};"]
        rows = indented(_table_rows(memory, kind))
        return [declaration, f"constant {name} : {array} := (", *rows, ");"]


def _with_notes(rows: Sequence[tuple[str, str]]) -> Paragraph:
    """Each row is code and its note. The notes stand in one column."""
    column = max((len(code) for code, note in rows if note), default=0) + 2
    return [line for code, note in rows for line in COMMENTS.noted(code, note, column)]


def _table_rows(rom: tree.Rom, kind: BitType) -> Iterator[str]:
    """Each row has a power of two of words, and the address of the first."""
    words = [
        f"'{w}'," if kind is BitType.BIT else f"{bit_string(w, rom.width)}," for w in rom.words
    ]
    room = COLUMNS - len(f"{INDENT} -- {len(words)}")
    per_row = 1 << max(room // (len(words[0]) + 1), 1).bit_length() - 1
    words[-1] = words[-1].replace(",", " ")
    for address in range(0, len(words), per_row):
        yield f"{' '.join(words[address : address + per_row])}  -- {address}"
