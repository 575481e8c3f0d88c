"""Reads an Amaranth design into a `tree`. No other module touches Amaranth's private tree.

It understands whole signals, assigned in `comb` or `sync` under any `If` or `Switch`; sums, logic,
comparisons, `Mux`, `Cat`, slices and signed products; and memories with clocked ports. It raises
NotImplementedError for all the rest.

The tree does what the design does, except that a RAM starts unknown where Amaranth's holds zeros.
A design must write a word before it uses it, and keep its addresses inside the RAM.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from amaranth.hdl import (
    Const,
    Elaboratable,
    Fragment,
    MemoryInstance,
    Mux,
    ResetSignal,
    Signal,
    Value,
    signed,
)
from amaranth.hdl._ast import Assign, Concat, Operator, Slice, Statement, Switch, SwitchValue

from hdlgen.rtl.annotations import KEEP, NO_COLLISIONS, NOTE, Passage
from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.processes import chain_of, gathered
from hdlgen.rtl.emit.tree import Expression, Net, Opcode, Relation
from hdlgen.rtl.emit.wiring import ZERO, Bit, wired

_REDUCTIONS = {"r&": Opcode.AND, "r|": Opcode.OR, "b": Opcode.OR, "r^": Opcode.XOR}
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class Reading(NamedTuple):
    circuit: tree.Circuit
    net_of: Callable[[Signal], Net]
    borrowed: Sequence[Signal]


def read_design(
    name: str,
    design: Elaboratable,
    port_groups: Sequence[Sequence[Signal]],
    *,
    borrows: bool = False,
) -> Reading:
    """Each module becomes a region, in the order in which they were added.

    A design that `borrows` reads signals of another. They become its first group of ports.
    """
    scopes = list(_scopes(Fragment.get(design, platform=None)))
    nets = _Nets(scopes, [port for group in port_groups for port in group])
    reader = _RegionReader(nets)
    regions = tuple(map(reader.region, scopes))
    borrowed = nets.undriven_as_ports() if borrows else []
    nets.require_sound(regions)
    groups = [borrowed, *port_groups] if borrowed else port_groups
    circuit = tree.Circuit(
        name=name,
        clock=nets.clock,
        reset=nets.reset,
        port_groups=tuple(tuple(nets[port] for port in group) for group in groups),
        outputs=frozenset(nets[p] for group in groups for p in group if nets.is_driven(p)),
        nets=tuple(nets),
        regions=regions,
    )
    return Reading(circuit, nets.__getitem__, borrowed)


# ---- Statements, sorted by the signal that they drive


class _Driver(NamedTuple):
    """A module gives this signal its `value`, if there is one, and then follows the `chains`."""

    signal: Signal
    value: Value | None
    chains: list[list[tuple[Value | None, "_Driver"]]]


_Drivers = dict[int, _Driver]
"""The key is the signal's id. Signals overload ==, so they cannot be keys themselves."""


class _Scope(NamedTuple):
    """A scope is one module, less the modules inside it."""

    heading: tuple[str, ...]
    comb: _Drivers
    sync: _Drivers
    memories: list[tuple[str, MemoryInstance]]
    prefix: str

    @property
    def registers(self) -> list[Signal]:
        words = [port._data for _, memory in self.memories for port in memory._read_ports]
        return [*(driver.signal for driver in self.sync.values()), *words]


def _scopes(fragment: Fragment, prefix: str = "") -> Iterator[_Scope]:
    if type(fragment) is not Fragment:
        raise NotImplementedError(f"a part of type {type(fragment).__name__} cannot be written")
    if domains := {*fragment.domains, *(fragment.statements.keys() - {"comb", "sync"})}:
        raise NotImplementedError(f"the design has clock domains of its own: {sorted(domains)}")
    memories = [(n, part) for part, n, _ in fragment.subfragments if type(part) is MemoryInstance]
    for name, memory in memories:
        _require_plain(_checked_name(name), memory)
    passage = next((each for each in fragment.origins or () if isinstance(each, Passage)), None)
    prefix += passage.prefix if passage else ""
    yield _Scope(
        passage.heading if passage else (),
        _drivers(fragment.statements.get("comb", ())),
        _drivers(fragment.statements.get("sync", ())),
        [(prefix + name, memory) for name, memory in memories],
        prefix,
    )
    for part, _, _ in fragment.subfragments:
        if type(part) is not MemoryInstance:
            yield from _scopes(part, prefix)


def _require_plain(name: str, memory: MemoryInstance) -> None:
    reads, writes, data = memory._read_ports, memory._write_ports, memory._data
    ports = [*reads, *writes]
    faults = {
        "a port outside the sync domain": any(port._domain != "sync" for port in ports),
        "a transparent read port": any(port._transparent_for for port in reads),
        "write granularity": any(len(port._en) > 1 for port in writes),
        "both initial contents and a write port": writes and any(data._init._raw),
        "attributes": memory._attrs.keys() - {NO_COLLISIONS},
        "no read port": not reads,
        "no address bits or no data bits": any(0 in (len(p._addr), len(p._data)) for p in ports),
    }
    for fault, is_found in faults.items():
        if is_found:
            raise NotImplementedError(f"the memory {name} has {fault}")


def _drivers(statements: Iterable[Statement]) -> _Drivers:
    drivers: _Drivers = {}
    for statement in statements:
        match statement:
            case Assign(lhs=Signal() as target):
                # This overrides all that came before. A signal of no bits needs no driver.
                if len(target):
                    drivers[id(target)] = _Driver(target, statement.rhs, [])
            case Switch():
                _add_chains(drivers, statement)
            case _:
                raise NotImplementedError(f"{statement!r} does not assign a whole signal")
    return drivers


def _add_chains(drivers: _Drivers, switch: Switch) -> None:
    cases = []
    for patterns, body, _ in switch.cases:
        cases.append((_condition(switch.test, patterns), _drivers(body)))
        if patterns is None:
            break
    targets = {key: driver.signal for _, inner in cases for key, driver in inner.items()}
    for key, target in targets.items():
        # An earlier case that leaves the target alone still keeps the later ones from it.
        last = max(number for number, (_, inner) in enumerate(cases) if key in inner)
        idle = _Driver(target, None, [])
        chain = [(condition, inner.get(key, idle)) for condition, inner in cases[: last + 1]]
        drivers.setdefault(key, _Driver(target, None, [])).chains.append(chain)


def _condition(test: Value, patterns: tuple[str, ...] | None) -> Value | None:
    """Gives one bit that says whether a case matches, or None for the default."""
    if patterns is None:
        return None
    matches = [_matches(test, pattern) for pattern in patterns] or [Const(0)]
    condition = matches[0]
    for match in matches[1:]:
        condition |= match
    return condition


def _matches(test: Value, pattern: str) -> Value:
    # If and Elif come as a switch on their conditions side by side: "--1", "-1-", "1--".
    parts = test.parts if isinstance(test, Concat) else [test]
    if pattern.strip("-") == "1" and all(len(part) == 1 for part in parts):
        return parts[pattern[::-1].index("1")]
    if "-" in pattern:
        return test.matches(pattern)
    return test == Const(int(f"0{pattern}", 2), test.shape())


def _wire_value(driver: _Driver, before: Value) -> Value:
    """Conditions become multiplexers. `before` is the value where no assignment is reached."""
    value = before if driver.value is None else driver.value
    for chain in driver.chains:
        before = value
        for condition, inner in reversed(chain):
            taken = _wire_value(inner, before)
            value = taken if condition is None else Mux(condition, taken, value)
    return value


def _checked_name(name: str | None) -> str:
    if name is None or not _NAME.fullmatch(name):
        raise NotImplementedError(f"a signal or memory needs a plain name, not {name!r}")
    return name


# ---- Nets


class _Nets:
    """Each signal has a net, which is made when it is first asked for."""

    def __init__(self, scopes: Sequence[_Scope], ports: Sequence[Signal]) -> None:
        self.clock = Net("clk", 1)
        self.reset = Net("rst", 1, note="synchronous, active high")
        registers = [register for scope in scopes for register in scope.registers]
        self._registers = set(map(id, registers))
        self._driven: dict[int, str] = {}
        """Each signal that is driven has the prefix of its scope here."""
        for scope in scopes:
            for signal in [*scope.registers, *(driver.signal for driver in scope.comb.values())]:
                if self.is_driven(signal):
                    raise NotImplementedError(f"{signal.name} is driven in two places")
                self._driven[id(signal)] = scope.prefix

        if not all(isinstance(port, Signal) and len(port) for port in ports):
            raise NotImplementedError("each port must be a signal of one bit or more")
        self._nets = {id(port): self._net(port) for port in ports}
        self._ports = set(self._nets)
        self._inner: list[Signal] = []
        if len(self._ports) < len(ports):
            raise NotImplementedError("a port is listed twice")

    def __getitem__(self, signal: Signal) -> Net:
        if id(signal) not in self._nets:
            self._nets[id(signal)] = self._net(signal, self._driven.get(id(signal), ""))
            self._inner.append(signal)
        return self._nets[id(signal)]

    def __iter__(self) -> Iterator[Net]:
        return iter([self.clock, self.reset, *self._nets.values()])

    def is_driven(self, signal: Signal) -> bool:
        return id(signal) in self._driven

    def is_port(self, signal: Signal) -> bool:
        return id(signal) in self._ports

    def undriven_as_ports(self) -> list[Signal]:
        """Makes ports of them, in the order in which they were made."""
        undriven = sorted((s for s in self._inner if not self.is_driven(s)), key=lambda s: s.duid)
        self._ports |= set(map(id, undriven))
        self._nets = dict(sorted(self._nets.items(), key=lambda item: item[0] not in self._ports))
        return undriven

    def require_sound(self, regions: Sequence[tree.Region]) -> None:
        wires = {w.target: tree.nets_in(w.value) for region in regions for w in region.wires}
        for key, net in self._nets.items():
            if key not in self._driven and key not in self._ports:
                # Amaranth would hold it at its initial value, but that is seldom what was meant.
                raise NotImplementedError(f"nothing drives {net.name}")
            if key in self._driven and key not in self._registers and net not in wires:
                raise NotImplementedError(f"{net.name} belongs to a memory, and cannot be read")
        try:
            TopologicalSorter(wires).prepare()
        except CycleError as error:
            names = ", ".join(net.name for net in error.args[1])
            raise NotImplementedError(f"there is a loop with no register: {names}") from None

    def _net(self, signal: Signal, prefix: str = "") -> Net:
        if signal.attrs.keys() - {NOTE, KEEP}:
            raise NotImplementedError(f"{signal.name} has attributes")
        return Net(
            prefix + _checked_name(signal.name),
            len(signal),
            signal.shape().signed,
            signal.attrs.get(NOTE, ""),
            signal.init if id(signal) in self._registers else None,
            is_kept=KEEP in signal.attrs,
        )


# ---- Wires, registers and memories


class _RegionReader:
    def __init__(self, nets: _Nets) -> None:
        self._nets = nets
        self._values = _ValueReader(nets)

    def region(self, scope: _Scope) -> tree.Region:
        registers = tuple(self._nets[register] for register in scope.registers)
        values = {key: _wire_value(d, _initial(d.signal)) for key, d in scope.comb.items()}
        # What drives a memory's port is written in place, and the port gets no net.
        in_place = {
            id(pin): values.pop(id(pin))
            for _, memory in scope.memories
            for pin in _pins(memory)
            if id(pin) in values and not self._nets.is_port(pin)
        }
        return tree.Region(
            heading=scope.heading,
            registers=registers,
            wires=tuple(self._assignment(scope.comb[key].signal, v) for key, v in values.items()),
            processes=gathered(map(self._update, scope.sync.values())),
            memories=tuple(self._memory(*named, in_place) for named in scope.memories),
        )

    def _assignment(self, target: Signal, value: Value) -> tree.Assignment:
        return tree.Assignment(self._nets[target], self._values.assigned(value, target))

    def _update(self, driver: _Driver) -> tree.Body:
        register, body = driver.signal, self._body(driver)
        if register.reset_less:
            return body
        cleared = tree.Body((self._assignment(register, _initial(register)),))
        reset = tree.Branch(tree.Selection.whole(self._nets.reset), cleared)
        return tree.Body(chains=(chain_of([reset, tree.Branch(None, body)]),))

    def _body(self, driver: _Driver) -> tree.Body:
        def branch(condition: Value | None, inner: _Driver) -> tree.Branch:
            test = None if condition is None else self._values.sized(condition, 1)
            return tree.Branch(test, self._body(inner))

        return tree.Body(
            () if driver.value is None else (self._assignment(driver.signal, driver.value),),
            tuple(chain_of([branch(*case) for case in chain]) for chain in driver.chains),
        )

    def _memory(
        self, name: str, memory: MemoryInstance, in_place: dict[int, Value]
    ) -> tree.Ram | tree.Rom:
        def at(pin: Value) -> Expression:
            return self._values.sized(in_place.get(id(pin), pin), len(pin))

        def read_enable(pin: Value) -> Expression | None:
            is_connected = self._nets.is_driven(pin) or self._nets.is_port(pin)
            return None if isinstance(pin, Signal) and not is_connected else at(pin)

        writes = tuple(
            tree.RamWrite(at(p._en), at(p._addr), at(p._data)) for p in memory._write_ports
        )
        reads = tuple(
            tree.MemoryRead(read_enable(p._en), at(p._addr), self._nets[p._data])
            for p in memory._read_ports
        )
        width, depth = reads[0].register.width, memory._data.depth
        if writes:
            return tree.Ram(name, width, depth, writes, reads, NO_COLLISIONS in memory._attrs)
        words = [word % (1 << width) for word in memory._data._init._raw]
        beyond = [0] * ((1 << reads[0].address.width) - depth)
        return tree.Rom(name, width, (*words, *beyond), reads)


def _initial(signal: Signal) -> Const:
    return Const(signal.init, signal.shape())


def _pins(memory: MemoryInstance) -> Iterator[Value]:
    for port in memory._write_ports:
        yield from (port._en, port._addr, port._data)
    for port in memory._read_ports:
        yield from (port._en, port._addr)


# ---- Values


class _ValueReader:
    """An Amaranth value is an integer, and no operator overflows. So the low bits of a sum or of
    a logic operation follow from the low bits of its operands, each extended by its own sign."""

    def __init__(self, nets: _Nets) -> None:
        self._nets = nets

    def assigned(self, value: Value, target: Signal) -> Expression | tree.Multiplication:
        if isinstance(value, Operator) and value.operator == "*":
            if len(target) < len(value) or not all(o.shape().signed for o in value.operands):
                raise NotImplementedError(f"{value!r} needs signed operands and its full width")
            left, right = map(self._whole, value.operands)
            return tree.Multiplication(left, right, len(target))
        return self._number(value, len(target), target.shape().signed)

    def sized(self, value: Value, width: int) -> Expression:
        """Gives `value` modulo 2^width."""
        if isinstance(value, Signal) and len(value) == width:
            return tree.Selection.whole(self._nets[value])
        if (bits := self._wiring(value)) is not None:
            padding = bits[-1] if value.shape().signed else ZERO
            return wired(bits[:width] + [padding] * (width - len(bits)))
        match value:
            case Operator(operator="+" | "-" as operator, operands=(left, right)):
                return self._binary(Opcode(operator), left, right, width)
            case Operator(operator="-", operands=(operand,)):
                return tree.Negation(self.sized(operand, width), width)
            case SwitchValue(test=test, cases=(((zeros,), otherwise), (None, then))) if (
                zeros == "0" * len(test)
            ):
                arms = self.sized(then, width), self.sized(otherwise, width)
                condition = self.sized(test if len(test) == 1 else test.any(), 1)
                return tree.Choice(condition, *arms, width)
        shape = value.shape()
        if not shape.width:
            return tree.Literal(0, width)
        if width > shape.width and not shape.signed:
            return tree.ZeroExtension(self.sized(value, shape.width), width)
        return self._logic(value, width)

    def _logic(self, value: Value, width: int) -> Expression:
        """Only a signed value may be narrower than `width`."""
        match value:
            case Operator(operator="&" | "|" | "^" as operator, operands=(left, right)):
                return self._binary(Opcode(operator), left, right, width)
            case Operator(operator="~", operands=(operand,)):
                return tree.Inversion(self.sized(operand, width), width)
            case Operator(operator=operator, operands=(operand,)) if operator in _REDUCTIONS:
                if not len(operand):
                    return tree.Literal(int(operator == "r&"), 1)
                return tree.Reduction(_REDUCTIONS[operator], self._whole(operand))
            case Operator(operator=operator) if operator in tuple(Relation):
                return self._comparison(value)
            case Operator(operator="s" | "u", operands=(operand,)) if width <= len(value):
                return self.sized(operand, width)
            case Slice(start=0):
                return self.sized(value.value, width)
            case Concat():
                return self._concatenation(value.parts, width)
            case Slice() | Operator(operator="s" | "*"):
                raise NotImplementedError(f"{value!r} needs a signal of its own for what is inside")
        raise NotImplementedError(f"{value!r} cannot be written")

    def _whole(self, value: Value) -> Expression:
        return self.sized(value, len(value))

    def _number(self, value: Value, width: int, is_signed: bool) -> Expression:
        """It works like `sized`, but a constant shows its sign."""
        if is_signed and isinstance(value, Const):
            return tree.Literal(Const(value.value, signed(width)).value, width, signed=True)
        return self.sized(value, width)

    def _binary(self, operation: Opcode, left: Value, right: Value, width: int) -> Expression:
        return tree.Binary(operation, self.sized(left, width), self.sized(right, width), width)

    def _comparison(self, value: Operator) -> Expression:
        left, right = value.operands
        common = (left | right).shape()
        width = max(common.width, 1)
        is_signed = common.signed and value.operator not in tree.EQUALITIES
        return tree.Condition(
            Relation(value.operator),
            self._number(left, width, is_signed),
            self._number(right, width, is_signed),
            is_signed,
        )

    def _concatenation(self, parts: Sequence[Value], width: int) -> Expression:
        kept, room = [], width
        for part in parts:
            if bits := min(len(part), room):
                kept.append((part, bits))
                room -= bits
        return tree.Concatenation(tuple(self.sized(*part) for part in reversed(kept)), width)

    def _wiring(self, value: Value) -> list[Bit] | None:
        """Lists the bits of a value that takes no logic, the lowest first."""
        match value:
            case Signal():
                net = self._nets[value] if len(value) else None
                return [(net, position) for position in range(len(value))]
            case Const():
                return [(None, value.value >> position & 1) for position in range(len(value))]
            case ResetSignal(domain="sync"):
                return [(self._nets.reset, 0)]
            case Operator(operator="s" | "u", operands=(operand,)):
                return self._wiring(operand)
            case Slice() if (bits := self._wiring(value.value)) is not None:
                return bits[value.start : value.stop]
            case Concat():
                parts = [self._wiring(part) for part in value.parts]
                return None if None in parts else [bit for part in parts for bit in part or ()]
        return None
