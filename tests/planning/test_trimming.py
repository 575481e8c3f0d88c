"""Wordlengths that go by each sum's cost, and the promises that they must keep."""

from fractions import Fraction

import numpy as np
import pytest

from hdlgen import Spec
from hdlgen.fixed.cutting import cut
from hdlgen.fixed.kernel import rounder
from hdlgen.graph.nodes import Graph, Sum, Term, VariableProduct
from hdlgen.planning.core import plan
from tests.fixed.test_bias import PROMISE_LSB, SAMPLES, bias, busy

CUBIC = {"max_delay": 12, "method": "lagrange", "order": 3}


def factor_widths(datapath):
    products = datapath.graph.of_kind(VariableProduct)
    return [datapath.formats[node.source].width for _, node in products]


@pytest.mark.parametrize(
    ("device", "width", "port"), [("ecp5-25k", 13, 18), ("ice40-up5k", 11, 16)]
)
def test_factors_are_cut_to_the_port_of_the_chip(device, width, port):
    core = plan(Spec(**CUBIC, width=width, device=device))
    equal_shares = core.sized.realisation.precision(core.sized.guard_bits)
    assert max(factor_widths(core.sized.realisation.datapath(equal_shares))) > port
    assert max(factor_widths(core.datapath)) <= port
    assert core.sized.budget.error_bound_lsb < 1


def test_guard_bits_that_are_given_stay():
    assert plan(Spec(**CUBIC, guard_bits=6)).sized.trimmed is None


@pytest.mark.parametrize("unused_bits", [0, 4])
def test_short_words_leave_no_bias_where_mu_has_few_bits(unused_bits):
    datapath = plan(Spec(**CUBIC, multipliers="logic")).datapath
    assert datapath.roundings
    samples = busy(16, unused_bits, SAMPLES)
    for fraction in (0, 64, 96, 128, 192):
        assert bias(datapath, samples, datapath.sequencer.min_code + fraction) < PROMISE_LSB


@pytest.mark.parametrize("other_is_short", [False, True])
@pytest.mark.parametrize("live_bits", [0, 1, 3])
def test_an_evened_sum_is_right_on_average_however_few_bits_are_live(other_is_short, live_bits):
    graph = Graph({"p": VariableProduct("mu", "x", 3)}, "p", {"mu": Fraction(1, 8)}, {})
    node = Sum((Term("x"), Term("p")), cut=True)
    (_, part), constant = cut(graph, node, [20 if other_is_short else 0, 3], is_evened=True)
    products = np.arange(-16, 16, 8 >> live_bits)
    rounded = [rounder(part.rounding, 3)(p + 4 * part.is_lifted) + constant for p in products]
    lost_by_the_other = 0.5 if other_is_short else 0
    assert np.mean(rounded - products / 8) == lost_by_the_other
