from fractions import Fraction

import numpy as np
import pytest

from hdlgen.filters.families.thiran import thiran
from hdlgen.graph.algebra import evaluate
from hdlgen.graph.editing import in_series, pruned
from hdlgen.graph.equations import parse
from hdlgen.graph.gains import worst_case_gains
from hdlgen.graph.nodes import Delay, Product
from hdlgen.graph.reduction import transfer_function
from hdlgen.structures.catalog import named_structure
from hdlgen.structures.section import Section, graph_of

HALF = Fraction(1, 2)


def test_the_transfer_function_of_a_small_graph():
    transfer = transfer_function(parse("w = x + k*w[1]; y = 2*w - w[2]", {"k": HALF}))
    assert (transfer.b, transfer.a) == ((2, 0, -1), (1, -HALF))


def test_a_long_delay_and_a_long_sum_take_no_deep_recursion():
    graph = parse("y = x[3000]" + " - x[1] + x" * 600, {})
    assert [term.sign for term in graph.nodes["y"].terms] == [1, *[-1, 1] * 600]
    name = graph.nodes["y"].terms[0].source
    for _ in range(3000):
        name = graph.nodes[name].source
    assert name == "x"


def test_a_pole_that_a_zero_hides_still_counts():
    assert not transfer_function(parse("w = x + w[1]; y = w - w[1]", {})).stable


def test_sections_in_series_multiply():
    section = parse("y = x + k*y[1]", {"k": HALF})
    assert transfer_function(in_series([section, section])).a == (1, -1, Fraction(1, 4))


def test_a_zero_coefficient_takes_its_branch_with_it():
    graph = pruned(parse("y = x + a*x[1] + b*(x[2] - y[3])", {"a": HALF, "b": Fraction(0)}))
    assert set(graph.nodes) == {"x_z1", "a_out", "y"}
    assert [node.coefficient for _, node in graph.of_kind(Product)] == ["a"]


@pytest.mark.parametrize("equations", ["y = x*x", "y = w; w = x", "y = k*x + k*x[1]", "y += x"])
def test_equations_that_are_no_graph_are_rejected(equations):
    with pytest.raises(SyntaxError):
        parse(equations, {"k": HALF})


@pytest.mark.parametrize("k", [Fraction(1, 7), Fraction(-99, 100)])
def test_gains_bound_the_geometric_series_closely(k):
    graph = parse("p = k*w[1]; w = x + p; y = w[3]", {"k": k})
    gains = worst_case_gains(graph, transfer_function(graph).a)
    series = 1 / (1 - abs(k))
    for node, source, exact in [("y", "x", series), ("y", "p", series), ("p", "x", series - 1)]:
        assert exact <= gains.peaks({source: 1})(node) <= exact * (1 + 1e-6) + 1e-6


@pytest.mark.parametrize("section", ["MH2A", "ST2B", "lattice"])
def test_the_gain_between_any_two_nodes_is_that_of_a_long_run(section):
    graph = graph_of(named_structure(thiran(4, Fraction("3.1")), section))
    gains = worst_case_gains(graph, transfer_function(graph).a)
    delays = dict(graph.of_kind(Delay))
    impulses = dict(zip(gains.sources, np.eye(len(gains.sources)), strict=True))
    given = dict.fromkeys(delays, 0 * impulses["x"]) | {"x": impulses["x"]}
    run = []
    for n in range(600):
        injected = None if n else impulses
        values = evaluate(
            graph, given, lambda v, c: v * float(graph.coefficients[c]), injected=injected
        )
        run.append(values)
        given = {name: values[delay.source] for name, delay in delays.items()}
        given["x"] = 0 * impulses["x"]
    for name in gains.sources:
        exact = sum(np.abs(values[name]) for values in run)
        assert (exact <= gains.l1_norms[name]).all()
        np.testing.assert_allclose(gains.l1_norms[name], exact, rtol=1e-6, atol=1e-6)
    output = np.array([values[graph.output] for values in run])
    np.testing.assert_allclose(list(gains.dc_gains.values()), output.sum(axis=0), atol=1e-6)
    np.testing.assert_allclose(list(gains.power_gains.values()), (output**2).sum(axis=0))


def test_coefficients_that_are_too_large_for_doubles_still_have_their_gains():
    """The two products cancel but for the input itself, which doubles would lose."""
    huge = Fraction(1 << 70)
    section = Section("huge", "p = a*x; q = b*x; y = p - q + x[1]", {"a": huge + 1, "b": huge})
    gains = worst_case_gains(section.graph, (Fraction(1),))
    assert gains.between("x", "y") == pytest.approx(2)
