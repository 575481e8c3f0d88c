"""Which nets are read, and which can hold 'U' or 'X'."""

from collections import defaultdict
from collections.abc import Iterator

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.tree import Expression, Net


def nets_read(circuit: tree.Circuit) -> set[Net]:
    values = [assignment.value for assignment in _assignments(circuit)]
    for body in _bodies(circuit):
        values += [b.condition for chain in body.chains for b in chain if b.condition is not None]
    for memory in _memories(circuit):
        values += [read.address for read in memory.reads]
        values += [read.enable for read in memory.reads if read.enable is not None]
        if isinstance(memory, tree.Ram):
            values += [pin for w in memory.writes for pin in (w.enable, w.address, w.word)]
    return {net for value in values for net in tree.nets_in(value)}


class Unknowns:
    """numeric_std warns whenever it compares an unknown value or makes an integer of one.

    Such values come from inputs that a bench has not driven, and from words of a RAM that have not
    been written. Every wire is also unknown for the first delta cycles.
    """

    def __init__(self, circuit: tree.Circuit) -> None:
        targets: defaultdict[Net, list[Net]] = defaultdict(list)
        for assignment in _assignments(circuit):
            for source in _sources(assignment.value):
                targets[source].append(assignment.target)
        rams = [memory for memory in _memories(circuit) if isinstance(memory, tree.Ram)]
        waiting = [port for port in circuit.ports if port not in circuit.outputs]
        waiting += [read.register for ram in rams for read in ram.reads]
        self._at_an_edge: set[Net] = set()
        while waiting:
            self._at_an_edge.add(net := waiting.pop())
            waiting += targets.pop(net, [])
        self._at_any_time = self._at_an_edge | {
            wire.target
            for region in circuit.regions
            for wire in region.wires
            if not isinstance(wire.value, tree.Literal)
        }

    def can_reach(self, value: Expression, *, is_clocked: bool) -> bool:
        unknown = self._at_an_edge if is_clocked else self._at_any_time
        return not unknown.isdisjoint(_sources(value))


def _sources(value: Expression | tree.Multiplication) -> set[Net]:
    """Finds the nets whose unknown bits would show in the value. A boolean is never unknown."""
    match value:
        case tree.Selection(net):
            return {net}
        case tree.Condition():
            return set()
        case tree.Choice(_, then, otherwise):
            return _sources(then) | _sources(otherwise)
    return {net for operand in tree.operands_of(value) for net in _sources(operand)}


def _assignments(circuit: tree.Circuit) -> Iterator[tree.Assignment]:
    for region in circuit.regions:
        yield from region.wires
    for body in _bodies(circuit):
        yield from body.assignments


def _bodies(circuit: tree.Circuit) -> Iterator[tree.Body]:
    """Yields the body of each process, and of every branch in it."""
    waiting = [body for region in circuit.regions for body in region.processes]
    while waiting:
        yield (body := waiting.pop())
        waiting += [branch.body for chain in body.chains for branch in chain]


def _memories(circuit: tree.Circuit) -> list[tree.Ram | tree.Rom]:
    return [memory for region in circuit.regions for memory in region.memories]
