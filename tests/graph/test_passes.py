"""Each pass against the graph that it was given."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdlgen import Spec, design
from hdlgen.fixed.quantize import quantized
from hdlgen.graph.editing import pruned
from hdlgen.graph.equations import parse
from hdlgen.graph.nodes import Delay, Product, Sum, sources
from hdlgen.graph.passes.digits import signed_digits, with_few_digits
from hdlgen.graph.passes.operands import with_own_operands, with_two_input_adders
from hdlgen.graph.passes.retime import retimed
from hdlgen.graph.passes.shift_add import shift_add
from hdlgen.graph.reduction import transfer_function
from hdlgen.planning.core import plan
from hdlgen.structures.catalog import named_structure
from hdlgen.structures.lookahead import look_ahead
from hdlgen.structures.section import graph_of
from tests import modelling
from tests.fixed.test_contract import errors, hard_input, noise
from tests.strategies import family_options, optimizations, thiran_options


def assert_same_filter(graph, other):
    assert not any((transfer_function(graph) - transfer_function(other)).b)


@given(st.integers(-(10**9), 10**9), st.integers(0, 40))
def test_signed_digits_add_up_and_never_touch(mantissa, bits):
    digits = signed_digits(value := Fraction(mantissa, 2**bits))
    assert sum(sign * Fraction(2) ** exponent for sign, exponent in digits) == value
    assert all(np.diff([exponent for _, exponent in digits]) <= -2)


def test_few_digits():
    assert with_few_digits(Fraction(2, 11), 0.01) == Fraction(1, 4) - Fraction(1, 16)
    assert with_few_digits(Fraction(1, 1000), 0.01) == 0


@given(
    thiran_options(max_order=4), st.integers(8, 20), st.sampled_from([None, 0, 8]), st.booleans()
)
def test_passes_keep_the_transfer_function(options, bits, depth_penalty, share):
    structure = named_structure(design(Spec(**options)).transfer, options["section"])
    graph = pruned(quantized(graph_of(structure), bits))
    logic = shift_add(graph, depth_penalty=depth_penalty, share=share)
    assert not list(logic.of_kind(Product))
    assert_same_filter(graph, logic)
    assert_same_filter(graph, with_two_input_adders(with_own_operands(graph)))


def test_no_adder_negates_both_its_terms_if_a_subtractor_can_be_turned_round():
    graph = parse("y = x[1]/2/2 - x[2] - x[3]/2 - x[4]/2/2/2", {})
    logic = shift_add(graph, depth_penalty=1000, share=False)
    assert_same_filter(graph, logic)
    assert all(max(term.sign for term in node.terms) > 0 for _, node in logic.of_kind(Sum))


def test_a_power_of_two_that_two_sums_read_takes_no_node():
    graph = parse("p = k*x; s = p + x[1]; y = s[1] - p", {"k": Fraction(-1, 8)})
    logic = shift_add(graph, depth_penalty=0, share=False)
    assert_same_filter(graph, logic)
    assert [len(node.terms) for _, node in logic.of_kind(Sum)] == [2, 2]


def test_a_shared_pair_is_added_once():
    # 0b101000101 is 5 * 65, which takes two adders rather than three.
    graph = shift_add(
        parse("y = k*x", {"k": Fraction(0b101000101, 512)}), depth_penalty=0, share=True
    )
    assert sum(len(node.terms) - 1 for _, node in graph.of_kind(Sum)) == 2


@given(st.integers(1, 4), st.integers(1, 3), st.integers(1, 2))
def test_look_ahead_is_the_same_filter_and_retiming_separates_its_adders(order, rounds, lanes):
    transfer = design(Spec(delay=order + 0.3, order=order)).transfer
    graph = graph_of(look_ahead(transfer, rounds))
    assert not any((transfer_function(graph) - transfer).b)

    logic = shift_add(pruned(quantized(graph, 16)), depth_penalty=1000, share=False)
    if (moved := retimed(logic, spacing=lanes)) is None:
        assert rounds < 3
        return
    assert_same_filter(logic, moved)
    for name, node in moved.of_kind(Sum):
        if moved.sections[name] == rounds + 2:
            own = [s for s in sources(node) if moved.sections.get(s) == moved.sections[name]]
            assert all(isinstance(moved.nodes[source], Delay) for source in own)


@settings(max_examples=60)
@given(thiran_options(max_order=4) | family_options(), optimizations(), st.booleans())
def test_an_optimized_core_keeps_the_contract(options, optimization, named):
    if not named:
        options.pop("section", None)
    core = plan(Spec(**options, **optimization))
    samples = hard_input(core)
    worst = np.abs(errors(core, core.design.transfer, samples)).max()
    assert worst <= core.sized.budget.error_bound_lsb < 1
    for step in modelling.trace(core.datapath, samples):
        assert all(f.lowest <= step[name] <= f.highest for name, f in core.datapath.formats.items())
    assert (
        modelling.run(core.datapath, [*samples[-50:], *[0] * (core.settling_samples + 9)])[-9:]
        == [0] * 9
    )


@pytest.mark.parametrize("optimize", ["balanced", "area", "speed"])
@pytest.mark.parametrize(("delay", "order"), [(0.6, 1), (1.6, 2), (2.3, 2), (4.3, 4)])
def test_cut_sums_leave_no_bias(optimize, delay, order):
    core = plan(Spec(delay=delay, order=order, optimize=optimize))
    assert abs(errors(core, core.design.transfer, noise(14, 20_000)).mean()) < 0.01
