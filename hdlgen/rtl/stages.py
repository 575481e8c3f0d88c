"""Lowers a data path's graph to hardware, with a register between one stage and the next."""

from collections.abc import Sequence

from amaranth import Module, Signal, Value, signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.graph.nodes import INPUT, Delay, Product, Sum
from hdlgen.rtl.annotations import signal
from hdlgen.rtl.arithmetic import rounded, signed_sum
from hdlgen.spec import Rounding


class Stages:
    """Stage k works on a sample in the clock when `steps[k]` is high, and holds otherwise.

    `modules[k]` is its hardware. Stage 0 only registers the input.
    """

    def __init__(self, datapath: Datapath, sample: Value, steps: Sequence[Value]) -> None:
        self._datapath = datapath
        self._steps = steps
        graph = datapath.graph
        self.modules = [Module() for _ in range(graph.stage_count + 1)]
        self._signals = {
            (name, stage): self._signal(name, name) for name, stage in graph.stages.items()
        }
        self._signals[INPUT, 1] = x = self._signal(INPUT, INPUT, reset=False)
        self._register(x, sample, stage=0)
        for name, node in graph.nodes.items():
            stage = graph.stages[name]
            match node:
                case Delay(source):
                    self._register(self._at(name, stage), self._at(source, stage), stage)
                case Sum():
                    self._add(name, node, stage)
                case Product():
                    self._multiply(name, node, stage)
        self.output = self._at(graph.output, graph.stage_count + 1)

    def _signal(self, node: str, name: str, *, reset: bool = True) -> Signal:
        format = self._datapath.formats[node]
        note = str(format)
        if name in self._datapath.roundings:
            note += f", {self._datapath.roundings[name]}"
        return signal(name, signed(format.width), note, reset=reset)

    def _register(self, register: Signal, value: Value, stage: int) -> None:
        m = self.modules[stage]
        with m.If(self._steps[stage]):
            m.d.sync += register.eq(value)

    def _at(self, node: str, stage: int) -> Signal:
        """The node's value for the sample that is in `stage`."""
        if (node, stage) not in self._signals:
            register = self._signal(node, f"{node}_at{stage}", reset=False)
            self._register(register, self._at(node, stage - 1), stage - 1)
            self._signals[node, stage] = register
        return self._signals[node, stage]

    def _add(self, name: str, node: Sum, stage: int) -> None:
        terms = [
            (
                term.sign,
                self._at(term.source, stage).shift_left(self._datapath.alignment(name, term)),
            )
            for term in node.terms
        ]
        self.modules[stage].d.comb += self._at(name, stage).eq(signed_sum(terms))

    def _multiply(self, name: str, node: Product, stage: int) -> None:
        datapath, m = self._datapath, self.modules[stage]
        operand = self._at(node.source, stage)
        coefficient = datapath.graph.coefficients[node.coefficient]
        mantissa, format = coefficient.numerator, Format.of(coefficient)
        dropped_bits = datapath.dropped_bits(name, node)

        width = max(len(operand) + format.width, dropped_bits + 1)
        note = str(Format(width, datapath.exact_fraction_bits(node)))
        if mantissa.bit_count() == 1:
            note += f", times {coefficient}"
            product = signed_sum([(mantissa, operand.shift_left(mantissa.bit_length() - 1))])
        else:
            value = f"/ 2^{format.fraction_bits} = {float(coefficient):.9g}"
            constant = signal(node.coefficient.upper(), signed(format.width), value)
            m.d.comb += constant.eq(mantissa)
            product = operand * constant
        exact = signal(f"{name}_exact", signed(width), note)
        mode = datapath.roundings.get(name, Rounding.FLOOR)
        m.d.comb += [
            exact.eq(product),
            self._at(name, stage).eq(rounded(exact, dropped_bits, mode)),
        ]
