"""At full speed, each stage has one carry chain: in multipliers made of LUTs, and in sums."""

from itertools import product

import pytest
from amaranth import Const, Module, Signal, signed
from amaranth.sim import Simulator

from hdlgen import Spec
from hdlgen.planning.core import plan
from hdlgen.rtl.arithmetic import built
from hdlgen.rtl.netlist.formulas import Applied, Operand, Operator
from hdlgen.rtl.netlist.operations import Builder, Kind, Netlist
from hdlgen.rtl.netlist.products import with_rows_apart
from hdlgen.rtl.netlist.schedule import longest_path
from hdlgen.rtl.pipeline import Pipeline

FAST_CUBIC = {"max_delay": 8, "method": "lagrange", "order": 3, "optimize": "speed"}


def multiplier(narrow_bits, wide_bits):
    net = Builder()
    narrow, wide = net.input("a", signed(narrow_bits)), net.input("b", signed(wide_bits))
    formula = Operator.MULTIPLY_IN_LOGIC(narrow, wide)
    net.define("p", Kind.TREE, signed(narrow_bits + wide_bits), formula)
    return with_rows_apart(Netlist(net.operations, ("a", "b"), ("p",)))


@pytest.mark.parametrize("narrow_bits", [1, 2, 3, 5])
def test_the_rows_add_up_to_the_product(narrow_bits):
    m, values = Module(), {}
    for name, op in multiplier(narrow_bits, 5).operations.items():
        values[Operand(name)] = word = Signal(op.shape)
        if op.kind is not Kind.INPUT:
            m.d.comb += word.eq(built(op.formula, values))

    async def bench(context):
        for a, b in product(range(-1 << narrow_bits - 1, 1 << narrow_bits - 1), range(-16, 16)):
            context.set(values[Operand("a")], a)
            context.set(values[Operand("b")], b)
            assert context.get(values[Operand("p")]) == a * b

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(
    "options", [{"multipliers": "logic"}, {"device": "ice40-hx8k", "iq": True}]
)
def test_at_full_speed_no_stage_has_two_adders_in_a_row(options):
    hardware = plan(Spec(**FAST_CUBIC, **options)).hardware
    pipeline = Pipeline(hardware)
    operations = pipeline._netlist.operations.values()
    assert not any(op.factors or op.is_kept for op in operations)
    assert longest_path(pipeline._netlist) == (0, 1)
    assert [narrow for _, narrow in pipeline.products_in_logic] == [8] * 3 * hardware.datapath.parts


def test_an_adder_with_a_carry_input_has_no_bit_to_spare():
    """Yosys would give the carry input a chain of its own, once the core is flattened."""
    spec = Spec(delay=9.37, band=0.3, max_error="-60dB", optimize="speed")
    operations = Pipeline(plan(spec).hardware)._netlist.operations
    zeros = {
        o: Const(0, operations[o.name].shape) for op in operations.values() for o in op.operands
    }
    widths = [
        (op.shape.width, len(built(op.formula.arguments[0], zeros)))
        for op in operations.values()
        if isinstance(op.formula, Applied)
        and op.formula.operator is Operator.ADD
        and getattr(op.formula.arguments[0], "operator", None) is Operator.ADD
    ]
    assert widths
    assert all(whole <= without_the_carry for whole, without_the_carry in widths)
