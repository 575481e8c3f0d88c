"""Wires as concurrent assignments, and registers and memories as clocked processes."""

import re
from collections.abc import Iterable, Iterator, Sequence

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.layout import COLUMNS, INDENT, Comments, Paragraph, indented, outer_terms
from hdlgen.rtl.emit.processes import chain_of
from hdlgen.rtl.emit.tree import Expression
from hdlgen.rtl.emit.vhdl.bit_types import BitType
from hdlgen.rtl.emit.vhdl.dataflow import Unknowns
from hdlgen.rtl.emit.vhdl.expressions import VhdlExpressions
from hdlgen.rtl.emit.vhdl.factors import FactorSignals
from hdlgen.rtl.emit.vhdl.functions import Functions
from hdlgen.rtl.emit.vhdl.names import VhdlNames
from hdlgen.rtl.emit.vhdl.phrases import ADDING, LOGIC, Phrase, infix

COMMENTS = Comments("--")

_OPERATORS = "|".join(map(re.escape, [*ADDING, *LOGIC, "when"]))
_PLACE_TO_BREAK = re.compile(rf"(?<=\S) (?=(?:{_OPERATORS}) )|(?<=,) |(?<=<=) ")


class Statements:
    def __init__(
        self, circuit: tree.Circuit, names: VhdlNames, functions: Functions, factors: FactorSignals
    ) -> None:
        self._clock = circuit.clock.name
        self._names = names
        unknowns = Unknowns(circuit)
        self.concurrent = VhdlExpressions(names, functions, factors, unknowns, is_clocked=False)
        self._clocked = VhdlExpressions(names, functions, factors, unknowns, is_clocked=True)

    # ---- Wires

    def wire(self, wire: tree.Assignment) -> list[str]:
        net = wire.target
        arms = list(self._arms(wire.value, self._names.kind(net), None))
        return assignment(self._names[net], arms, "" if self._names.is_port(net) else net.note)

    def _arms(
        self, value: Expression | tree.Multiplication, kind: BitType, guard: Phrase | None
    ) -> Iterator[str]:
        """`when` cannot nest. So a choice inside an arm repeats that arm's condition, `guard`."""
        if kind is BitType.BIT and guard is None and _is_a_test(value):
            assert not isinstance(value, tree.Multiplication), "a product has two bits at least"
            value = tree.Choice(value, tree.Literal(1, 1), tree.Literal(0, 1), 1)
        while isinstance(value, tree.Choice):
            condition = self.concurrent.boolean(value.condition)
            both = condition if guard is None else infix(guard, "and", condition)
            yield from self._arms(value.then, kind, both)
            value = value.otherwise
        text = self.concurrent.assigned(value, kind)
        yield text if guard is None else f"{text} when {guard.text} else"

    # ---- Processes

    def process(self, body: tree.Body) -> Paragraph:
        return self._at_each_edge(self._body(body))

    def memory(self, memory: tree.Ram | tree.Rom, name: str) -> Paragraph:
        """An address is looked at only while its port is enabled. It may be anything otherwise."""
        kind, lines = word_kind(memory), []
        for write in memory.writes if isinstance(memory, tree.Ram) else ():
            word = self._clocked.assigned(write.word, kind)
            place = f"{name}({self._clocked.index(write.address)})"
            lines += self._if_enabled(write.enable, f"{place} <= {word};")
        for read in memory.reads:
            place = f"{name}({self._clocked.index(read.address)})"
            lines += self._if_enabled(read.enable, f"{self._names[read.register]} <= {place};")
        return self._at_each_edge(lines)

    def _if_enabled(self, enable: Expression | None, statement: str) -> list[str]:
        if enable is None:
            return [statement]
        return [f"if {self._clocked.boolean(enable).text} then", INDENT + statement, "end if;"]

    def _at_each_edge(self, statements: Iterable[str]) -> Paragraph:
        edge = [f"if rising_edge({self._clock}) then", *indented(statements), "end if;"]
        lines = [piece for line in indented(edge) for piece in _folded(line)]
        return [f"process ({self._clock})", "begin", *lines, "end process;"]

    def _body(self, body: tree.Body) -> Iterator[str]:
        for update in body.assignments:
            if isinstance(update.value, tree.Choice):
                yield from self._body(_as_branches(update))
            else:
                value = self._clocked.assigned(update.value, self._names.kind(update.target))
                yield f"{self._names[update.target]} <= {value};"
        for chain in body.chains:
            yield from self._chain(chain)

    def _chain(self, chain: Sequence[tree.Branch]) -> Iterator[str]:
        if chain[0].condition is None:
            yield from self._body(chain[0].body)
            return
        for number, branch in enumerate(chain):
            if branch.condition is None:
                yield "else"
            else:
                keyword = "elsif" if number else "if"
                yield f"{keyword} {self._clocked.boolean(branch.condition).text} then"
            yield from indented(list(self._body(branch.body)) or ["null;"])
        yield "end if;"


def word_kind(memory: tree.Ram | tree.Rom) -> BitType:
    return BitType.of_signal(memory.reads[0].register)


def assignment(target: str, arms: Sequence[str], note: str) -> list[str]:
    """It takes one line if it fits, or else one for each arm of a choice or term of a sum."""
    line = f"{target} <= {' '.join(arms)};"
    if len(line) <= COLUMNS:
        return COMMENTS.noted(line, note)
    *rows, last = arms if len(arms) > 1 else outer_terms(arms[0], [*ADDING, *LOGIC])
    if rows and len(arms) == 1:
        rows[0] = rows[0].rjust(len(rows[0]) + last.index(" ") + 1)
    lines = [piece for row in indented([*rows, f"{last};"]) for piece in _folded(row)]
    return [*COMMENTS.noted(f"{target} <=", note), *lines]


def _folded(line: str) -> Iterator[str]:
    """A line that is too long breaks inside the fewest brackets, and then as late as it can."""
    margin = " " * (len(line) - len(line.lstrip())) + INDENT
    while len(line) > COLUMNS:
        places = [m.start() for m in _PLACE_TO_BREAK.finditer(line) if m.start() <= COLUMNS]
        if not places:
            break
        _, place = max((line.count(")", 0, p) - line.count("(", 0, p), p) for p in places)
        yield line[:place]
        line = margin + line[place + 1 :]
    yield line


def _is_a_test(value: Expression | tree.Multiplication) -> bool:
    """If so, it is logic on a comparison, which reads best as `'1' when`."""
    if isinstance(value, tree.Binary) and value.operation in tree.SUMS:
        return False
    if isinstance(value, tree.Binary | tree.Inversion):
        return any(map(_is_a_test, tree.operands_of(value)))
    return isinstance(value, tree.Condition)


def _as_branches(update: tree.Assignment) -> tree.Body:
    """VHDL-93 has no `when` in a process."""
    if not isinstance(choice := update.value, tree.Choice):
        return tree.Body((update,))
    arms = [(choice.condition, choice.then), (None, choice.otherwise)]
    branches = [
        tree.Branch(condition, _as_branches(tree.Assignment(update.target, value)))
        for condition, value in arms
    ]
    return tree.Body(chains=(chain_of(branches),))
