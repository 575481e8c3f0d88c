from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdlgen import Spec, design, simulate
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.quantize import quantized
from hdlgen.graph.reduction import transfer_function
from hdlgen.planning.core import plan
from hdlgen.structures.allpass import transposed_direct
from hdlgen.structures.catalog import named_structure, structure_names
from hdlgen.structures.section import graph_of
from tests.strategies import family_options


@given(family_options(), st.integers(2, 12))
def test_every_structure_realises_the_design_and_keeps_a_dc_gain_of_one(options, bits):
    ideal = design(Spec(**options)).transfer
    for name in structure_names(ideal) if ideal.order else []:
        graph = graph_of(named_structure(ideal, name))
        assert max(map(abs, (transfer_function(graph) - ideal).b)) < Fraction(1, 2**300)
        rounded = transfer_function(quantized(graph, bits))
        if "center" not in options:
            assert sum(rounded.b) == sum(rounded.a)


@pytest.mark.parametrize("section", ["direct", "transposed"])
@pytest.mark.parametrize(
    ("method", "order", "delay", "multipliers"),
    [("lagrange", 7, "3.3", 7), ("lagrange", 7, "3.5", 3), ("flat-delay", 8, "4", 4)],
)
def test_symmetric_taps_share_a_multiplier(section, method, order, delay, multipliers):
    core = plan(Spec(method=method, order=order, delay=delay, section=section))
    assert len(core.datapath.graph.coefficients) == multipliers
    if multipliers < order:
        assert core.flatness.phase is None


@pytest.mark.parametrize("numerators", [[5], [9, -3, 1], [0, 7, 0, -1], [9, -2, 0, 0]])
def test_the_transposed_direct_form_is_the_same_allpass(numerators):
    allpass = Transfer.allpass((Fraction(1), *(Fraction(n, 16) for n in numerators)))
    assert not any((transfer_function(graph_of(transposed_direct(allpass))) - allpass).b)


@pytest.mark.slow
def test_a_wideband_core_for_area_is_transposed_and_passes_its_bench(generate, icarus):
    core = generate(delay=30.37, band=0.4, max_error="-60dB", optimize="area")
    assert "transposed direct" in (core.folder / "README.md").read_text()
    assert core.error_bound_lsb < 1
    assert simulate(core.folder, simulator="icarus").passed
