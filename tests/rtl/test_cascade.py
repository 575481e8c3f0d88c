"""On AMD parts, a fixed FIR with `--multipliers dsp` is a cascade of DSP blocks."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import hdlgen
from hdlgen import Spec
from hdlgen.filters.design import FixedDesign
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.realisation import ConstantRealisation
from hdlgen.fixed.sizing import Sized
from hdlgen.manifest.stored import load
from hdlgen.planning.cascade import links
from hdlgen.planning.core import plan
from hdlgen.planning.hardware_plan import KernelForm
from hdlgen.rtl.fitting import fitted_pipeline
from hdlgen.structures import general
from hdlgen.structures.section import graph_of

AMD = {"device": "xc7", "multipliers": "dsp"}
CUBIC = {"delay": 3.25, "method": "lagrange", "order": 3, "width": 10, **AMD}
MIRRORED = CUBIC | {"delay": 3.5, "order": 5}


@pytest.mark.parametrize(
    ("taps", "blocks"),
    [
        ([3, -5, 7], 3),
        ([3, -5, -5, 3], 2),
        ([-1, 0, 9, 16, 9, 0, -1], 3),
        ([0, 0, 3, 7, 3, 0], 2),
        ([0, 5, 0, 0, -3], 2),
        ([3, 0, 0, 5, 3], 3),
    ],
    ids=str,
)
def test_the_links_add_up_to_the_taps(taps, blocks):
    transfer = Transfer.fir(tuple(Fraction(tap, 32) for tap in taps))
    graph = graph_of(general.direct(transfer, plain=True))
    design = FixedDesign(Fraction(1), 0, transfer)
    exact = ConstantRealisation(Spec(**CUBIC), design, 5, graph, for_an_accumulator=True)
    chain, response = links(Sized(exact, 0).datapath), np.zeros(len(taps), int)
    for link in chain:
        response[np.add(link.lags, link.place)] += link.weight
    assert (list(response), len(chain)) == (taps, blocks)


@pytest.mark.parametrize(
    "options",
    [
        {"device": "xcup"},
        {"iq": True, "unsigned": True},
        {"optimize": "speed"},
        {"optimize": "area", "out_fraction": 2},
        {"method": "fir", "order": None, "band": 0.2, "max_error": "-50dB"},
    ],
    ids=str,
)
def test_a_cascade_passes_its_own_check_and_is_stored(generate, options):
    """`generate` holds the circuit to the model and to the reference."""
    assert load(generate(**CUBIC | options).folder).hardware.kernel_form is KernelForm.CASCADE


@pytest.mark.parametrize(
    "options",
    [
        {"device": "ecp5-25k"},
        {"multipliers": "auto"},
        {"channels": 2},
        {"lanes": 2},
        {"cycles_per_sample": 2},
        {"section": "direct"},
        {"guard_bits": 4},
        {"method": "thiran"},
        {"width": 26},
        {"delay": 3.5, "order": 1},
    ],
    ids=str,
)
def test_other_cores_are_built_as_they_are_drawn(options):
    assert plan(Spec(**CUBIC | options)).hardware.kernel_form is KernelForm.AS_DRAWN


def test_a_plan_refuses_a_cascade_of_rounded_products():
    rounded = plan(Spec(**CUBIC | {"section": "direct", "guard_bits": 1})).hardware
    with pytest.raises(ValueError, match="a cascade takes an exact FIR"):
        replace(rounded, kernel_form=KernelForm.CASCADE, adders_per_stage=1)


@pytest.mark.fpga
@pytest.mark.parametrize(
    ("options", "blocks"),
    [(CUBIC | {"delay": 3.3, "optimize": "speed"}, 4), (MIRRORED, 3)],
    ids=["plain", "mirrored"],
)
def test_the_netlist_has_the_taps_in_its_blocks_and_matches_the_model(generate, options, blocks):
    core = generate(**options)
    found = hdlgen.synth(core.folder)
    assert found.dsps == fitted_pipeline(Spec(**options)).usage.dsps == blocks
    # A carry chain is left for the rounding, and the FIFO's counters. Each tap's would take more.
    assert found.cells["CARRY4"] <= (9 if "optimize" in options else 3)
    assert hdlgen.simulate(core.folder, netlist="xc7", fast=True).failure is None
