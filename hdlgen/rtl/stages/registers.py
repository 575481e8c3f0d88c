"""A netlist as Amaranth hardware, with a register between one stage and the next.

A wire can cross two kinds of distance. To reach a later stage, it is carried: a register for each
stage keeps it beside its own beat. To reach a later beat, it is delayed: a register that only
moves with a beat, and that the reset clears. Take `s = x + x[1]` in stage 1 and `y = s - x[1]` in
stage 2, with x from stage 0:

    x_at1    x, carried into stage 1
    x_z1     x_at1, delayed. Stage 1 is the first to need a delay of x, so that is its home.
    s_at2    s, carried into stage 2
    x_z1_at2 x_z1, carried into stage 2

Had stage 1 also read x[2], the last register would not be needed: once the beat has moved on,
x_z2 holds that very value.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from amaranth import Module, Signal, Value
from amaranth.lib.memory import Memory

from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.rtl.annotations import KEEP, signal
from hdlgen.rtl.arithmetic import Write, built
from hdlgen.rtl.handshakes.control import StageControl
from hdlgen.rtl.netlist.folding import Folding
from hdlgen.rtl.netlist.formulas import Applied, Formula, Operand, Operator
from hdlgen.rtl.netlist.operations import FIELD, Kind, Netlist, Operation, Storage
from hdlgen.rtl.stages import shared
from hdlgen.rtl.stages.history import delayed, recalled

_Place = tuple[Operand, int]
"""A place is an operand, and the stage in which it is seen."""


class Stages:
    """`modules[k]` is the hardware of stage k. `results` are the last stage's registers."""

    def __init__(
        self,
        netlist: Netlist,
        fields: Sequence[Value],
        controls: Sequence[StageControl],
        folding: Folding,
    ) -> None:
        self._operations = operations = netlist.operations
        self._controls = controls
        self._folding = folding
        self.modules = [Module() for _ in range(netlist.depth)]
        self._signals = {
            (Operand(name), op.stage): signal(name, op.shape, op.note)
            for name, op in operations.items()
        }
        self._place_delays()
        self._writes: dict[Storage, Write] = {}
        self._rams: dict[Storage, Memory] = {}
        self._uses: dict[tuple[Storage | None, int], list[shared.Use]] = defaultdict(list)
        """The key is a unit: a multiplier, or a port of a RAM."""

        arguments = dict(zip(netlist.inputs, fields, strict=True))
        for name, op in operations.items():
            values = {operand: self._at(operand, op.stage) for operand in op.operands}
            self._build(name, op, {FIELD: arguments[name]} if op.kind is Kind.INPUT else values)
        self.results = [self._at(Operand(name), netlist.depth) for name in netlist.outputs]

    def _place_delays(self) -> None:
        """A signal's delays stand in the first stage that needs one: its home."""
        self._taps: dict[str, set[int]] = defaultdict(set)
        self._homes: dict[str, int] = {}
        for op in self._operations.values():
            for operand in op.operands:
                if operand.lag:
                    name = operand.name
                    self._taps[name].add(operand.lag)
                    self._homes[name] = min(op.stage, self._homes.get(name, op.stage))
        for name, taps in self._taps.items():
            if min(taps) < MIN_RAM_SAMPLES and not self._comes_back(name):
                taps.add(1)

    def _comes_back(self, name: str) -> bool:
        """Says whether a loop spans several stages, so that its end feeds an earlier one."""
        return self._homes[name] < self._operations[name].stage

    def _build(self, name: str, op: Operation, values: Mapping[Operand, Value]) -> None:
        m, moves = self.modules[op.stage], self._controls[op.stage].moves
        result, value = self._at(Operand(name), op.stage), built(op.formula, values)
        if op.kind is Kind.STORE:
            assert op.ram is not None
            enable = moves if value.enable is None else moves & value.enable
            self._writes[op.ram] = value._replace(enable=enable)
        elif booking := self._folding.products.get(name) or self._folding.reads.get(name):
            operands = [values[factor] for factor in op.factors] or [value]
            self._uses[op.ram, booking.unit].append(shared.Use(booking.turn, operands, result))
        elif op.kind is Kind.READ:
            self._signals[Operand(name), op.stage + 1] = self._read(name, op, value)
        else:
            m.d.comb += result.eq(value)

    def _read(self, name: str, op: Operation, address: Value) -> Signal:
        """The reads of a RAM are ports of one memory. Synthesis copies it if it has too few."""
        assert op.storage is not None
        m, enable = self.modules[op.stage], self._controls[op.stage].moves
        name, ram = f"{name}_at{op.stage + 1}", op.ram
        if ram is None:
            return shared.read_port(m, name, op.storage, op.shape, None, address, enable)
        if ram not in self._rams:
            self._rams[ram] = shared.written_ram(m, name, ram, op.shape, self._writes[ram])
        return shared.output_register(m, name, self._rams[ram], address, enable)

    def shared_units(self, turn: Value) -> Module:
        m, turns = Module(), self._folding.turns
        for (ram, unit), uses in self._uses.items():
            if ram is None:
                shared.shared_multiplier(m, f"multiplier{unit}", uses, turn, turns)
            else:
                name, write = f"{ram.name}_port{unit or ''}", self._writes[ram]
                shared.shared_read_port(m, name, ram, write, uses, turn, turns)
        return m

    def _at(self, operand: Operand, stage: int) -> Signal:
        """Gives the operand's value for the beat that is in `stage`."""
        chain = [(operand, stage)]
        while chain[-1] not in self._signals:
            chain.append(self._source(*chain[-1]))
        for source, place in pairwise(reversed(chain)):
            build = self._tap if self._is_at_home(*place) else self._carried
            self._signals[place] = build(*place, source)
        return self._signals[operand, stage]

    def _is_at_home(self, operand: Operand, stage: int) -> bool:
        return operand.lag > 0 and stage == self._homes[operand.name]

    def _source(self, operand: Operand, stage: int) -> _Place:
        """Finds the signal that this one is delayed or carried from."""
        name, lag = operand.name, operand.lag
        if self._is_at_home(operand, stage):
            nearer = max((tap for tap in self._taps[name] if tap < lag), default=0)
            if not nearer and self._comes_back(name):
                return Operand(name), self._operations[name].stage
            return Operand(name, nearer), stage
        if lag + 1 in self._taps.get(name, ()) and self._homes[name] == stage - 1:
            # Once the beat has moved on, the next delay holds the very same value.
            return Operand(name, lag + 1), stage - 1
        assert stage > 0, f"{name} is read in a stage before its own"
        return operand, stage - 1

    def _tap(self, operand: Operand, stage: int, source: _Place) -> Signal:
        name, lag, (nearer, end), word = operand.name, operand.lag, source, self._signals[source]
        if end != stage:
            writer, reader = ((self.modules[k], self._controls[k]) for k in (end, stage - 1))
            return recalled(writer, reader, word, lag)
        return delayed(self.modules[stage], self._controls[stage], word, name, nearer.lag, lag)

    def _carried(self, operand: Operand, stage: int, source: _Place) -> Signal:
        name, lag = operand.name, operand.lag
        op, m, earlier = self._operations[name], self.modules[stage - 1], self._signals[source]
        if source[0] != operand:  # The next delay needs no register of its own.
            return earlier
        stem = f"{name}_z{lag}" if lag else name
        note, is_first = op.note.partition(",")[0], source == (Operand(name), op.stage)
        init = _forced_value(op.formula) if is_first else 0
        register = signal(f"{stem}_at{stage}", op.shape, note, reset=False, init=init)
        if op.is_kept:
            register.attrs[KEEP] = True
        with self._controls[stage - 1].loading(m):
            m.d.sync += register.eq(earlier)
        return register


def _forced_value(formula: Formula | int) -> int:
    """A register can choose between a word and a constant by its own set or reset, with no LUT.
    On ECP5 it can do that only if it also starts from that constant."""
    match formula:
        case Applied(Operator.SELECT, (_, Operand(), int(constant))):
            return constant
    return 0
