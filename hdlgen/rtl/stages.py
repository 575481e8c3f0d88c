"""A netlist as Amaranth hardware, with a register between one stage and the next."""

from collections import defaultdict
from collections.abc import Sequence

from amaranth import Module, Signal, Value

from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.rtl.annotations import signal
from hdlgen.rtl.control import StageControl
from hdlgen.rtl.delay_line import delayed
from hdlgen.rtl.netlist import Kind, Netlist, Operand


class Stages:
    """`modules[k]` is the hardware of stage k. `results` are the last stage's registers."""

    def __init__(
        self, netlist: Netlist, fields: Sequence[Value], controls: Sequence[StageControl]
    ) -> None:
        self._operations = operations = netlist.operations
        self._controls = controls
        self.modules = [Module() for _ in range(netlist.depth)]
        self._signals = {
            (Operand(name), op.stage): signal(name, op.shape, op.note)
            for name, op in operations.items()
        }
        # A signal's delays stand in the first stage that needs one.
        self._taps: dict[str, set[int]] = defaultdict(set)
        self._homes: dict[str, int] = {}
        for op in operations.values():
            for name, beats in op.operands:
                if beats:
                    self._taps[name].add(beats)
                    self._homes[name] = min(op.stage, self._homes.get(name, op.stage))
        for taps in self._taps.values():
            if min(taps) < MIN_RAM_SAMPLES:
                taps.add(1)

        arguments = dict(zip(netlist.inputs, fields, strict=True))
        for name, op in operations.items():
            values = [self._at(operand, op.stage) for operand in op.operands]
            value = arguments[name] if op.kind is Kind.INPUT else op.build(*values)
            self.modules[op.stage].d.comb += self._at(Operand(name), op.stage).eq(value)
        self.results = [self._at(Operand(name), netlist.depth) for name in netlist.outputs]

    def _at(self, operand: Operand, stage: int) -> Signal:
        """The operand's value for the beat that is in `stage`."""
        if (operand, stage) not in self._signals:
            at_home = operand.beats and stage == self._homes[operand.name]
            self._signals[operand, stage] = (self._tap if at_home else self._carried)(
                operand, stage
            )
        return self._signals[operand, stage]

    def _tap(self, operand: Operand, stage: int) -> Signal:
        name, beats = operand
        nearer = max((tap for tap in self._taps[name] if tap < beats), default=0)
        word = self._at(Operand(name, nearer), stage)
        return delayed(self.modules[stage], self._controls[stage], word, name, nearer, beats)

    def _carried(self, operand: Operand, stage: int) -> Signal:
        name, beats = operand
        op, m = self._operations[name], self.modules[stage - 1]
        if beats + 1 in self._taps.get(name, ()) and self._homes[name] == stage - 1:
            # Once the beat has moved on, the next delay holds the very same value.
            return self._at(Operand(name, beats + 1), stage - 1)
        earlier = self._at(operand, stage - 1)
        stem = f"{name}_z{beats}" if beats else name
        register = signal(f"{stem}_at{stage}", op.shape, op.note.partition(",")[0], reset=False)
        with self._controls[stage - 1].loading(m):
            m.d.sync += register.eq(earlier)
        return register
