"""Formulas are data, and their hardware gives what Python's integers do."""

import itertools
import math
import pickle
from fractions import Fraction

import pytest
from amaranth import Module, Signal, signed
from amaranth.sim import Simulator

from hdlgen import Spec
from hdlgen.fixed.formats import Format
from hdlgen.planning.core import plan
from hdlgen.rtl.arithmetic import built
from hdlgen.rtl.lowering.datapath import lower
from hdlgen.rtl.netlist.formulas import Operand, Operator, concatenated, mux, top_bit_flipped
from hdlgen.spec import Rounding

A, B = Operand("a"), Operand("b")

MEANINGS = [
    (3 - A + (-B << 2), lambda a, b: 3 - a - 4 * b),
    (A >> 9, lambda a, b: a // 512),
    (Operator.MULTIPLY(A, B), lambda a, b: a * b),
    (Operator.MULTIPLY_IN_LOGIC(B, A), lambda a, b: a * b),
    (concatenated(1, A[1:3], B[-1]), lambda a, b: 8 + a // 2 % 4 * 2 + (b < 0)),
    (top_bit_flipped(A), lambda a, b: a + 16),
    (
        mux((A > 2) & ~B.equals(1) | (A < -9), A, B),
        lambda a, b: a if (a > 2 and b != 1) or a < -9 else b,
    ),
    (Operator.SELECT(B[:2], 7, A, -A, 9), lambda a, b: (7, a, -a, 9)[b % 4]),
    (Operator.ROUND(A, 2, Rounding.HALF_EVEN), lambda a, b: round(Fraction(a, 4))),
    (Operator.ROUND(A, 2, Rounding.HALF_UP), lambda a, b: math.floor(a / 4 + 0.5)),
    (Operator.ROUND(A, 2, Rounding.TOWARD_ZERO), lambda a, b: math.trunc(a / 4)),
    (Operator.SATURATE(A, Format(3)), lambda a, b: max(-4, min(3, a))),
]


@pytest.mark.parametrize(("formula", "meaning"), MEANINGS)
def test_a_formula_is_built_as_it_reads(formula, meaning):
    a, b = Signal(signed(5)), Signal(signed(3))
    value = built(formula, {A: a, B: b})

    async def bench(context):
        for x, y in itertools.product(range(-16, 16), range(-4, 4)):
            context.set(a, x)
            context.set(b, y)
            assert context.get(value) == meaning(x, y)

    simulator = Simulator(Module())
    simulator.add_testbench(bench)
    simulator.run()


def test_python_cannot_branch_on_a_formula():
    with pytest.raises(TypeError, match="mux"):
        bool(A < 0)


def test_a_netlist_is_plain_data():
    hardware = plan(Spec(max_delay=20, method="lagrange", lanes=2)).hardware
    netlist = lower(hardware)
    assert netlist == lower(hardware) == pickle.loads(pickle.dumps(netlist))
    assert netlist != lower(plan(Spec(max_delay=21, method="lagrange", lanes=2)).hardware)
