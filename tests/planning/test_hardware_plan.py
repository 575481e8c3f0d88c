"""The hardware plan is all that a circuit is built from, and holds only what can be built."""

import itertools
import re
from dataclasses import replace

import pytest

from hdlgen import Spec
from hdlgen.commands.self_check import require_right_circuit
from hdlgen.manifest.stored import load
from hdlgen.planning.core import plan
from hdlgen.planning.hardware_plan import Flow, LineLayout, Sharing
from hdlgen.rtl.chain import Chain
from hdlgen.rtl.export import Export
from hdlgen.rtl.pipeline import Pipeline
from hdlgen.spec.choices import Language, Multipliers
from tests.stored import stored

FIR = {"method": "lagrange", "order": 7, "width": 8}
KINDS = {
    "an all-pass": {"delay": 11.3, "section": "MH2B", "width": 8},
    "look-ahead": {"delay": 2.3, "lanes": 2, "width": 8},
    "a transposed FIR": FIR | {"delay": 4.3, "section": "transposed"},
    "an accumulator": FIR | {"delay": 9.3, "cycles_per_sample": 4},
    "Farrow": {"max_delay": 9, "method": "lagrange", "delay_bits": 3, "width": 8, "iq": True},
    "tables with feedback": {"max_delay": 9, "delay_bits": 3, "channels": 2, "width": 8},
    "whole samples": {"max_delay": 9, "delay_bits": 0, "width": 8},
    "a delay for each channel": FIR | {"delay": (4.2, 9.7), "channels": 2, "cycles_per_sample": 8},
    "a resampler": {"sample_rate": 3, "output_rate": 4, "width": 8},
}
DECISIONS = {
    "lanes": [1, 2, 3],
    "sharing": [
        Sharing(),
        Sharing(9),
        *(Sharing(turns, accumulates=True) for turns in (8, 5, 3)),
        Sharing(4, accumulates=True, clocks_per_turn=3),
    ],
    "line": [
        *(LineLayout(*flags) for flags in itertools.product([True, False], repeat=2)),
        LineLayout(least_banks=5, is_joined=True),
        LineLayout(is_behind_branches=True, least_banks=3, is_joined=True),
    ],
    "flow": list(Flow),
    "adders_per_stage": [None, 1, 3],
    "multipliers": list(Multipliers),
    "isolates_dsp_blocks": [False, True],
}


def without_comments(verilog):
    return re.sub(r"//.*", "", verilog).split()


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_core_rebuilds_the_hardware_that_was_planned(generate, kind):
    core = generate(**KINDS[kind])
    chain = Chain(Pipeline(load(core.folder).hardware))
    rebuilt = Export(chain, core.name).to_hdl([], Language.VERILOG)
    assert without_comments(rebuilt) == without_comments(core.verilog.read_text())


def test_a_transposed_filter_cannot_be_given_an_accumulator():
    hardware = plan(Spec(**KINDS["a transposed FIR"], guard_bits=60, multipliers="dsp")).hardware
    with pytest.raises(ValueError, match="only an FIR in direct form"):
        replace(hardware, sharing=Sharing(8, accumulates=True), adders_per_stage=2)


@pytest.mark.parametrize("together", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_whatever_is_forced_on_a_plan_is_refused_or_gives_the_same_bits(kind, together):
    core, built = stored(**KINDS[kind]), set()
    for keys in itertools.combinations(DECISIONS, together):
        for values in itertools.product(*map(DECISIONS.get, keys)):
            changes = {
                k: v for k, v in zip(keys, values, strict=True) if v != getattr(core.hardware, k)
            }
            if len(changes) < together:
                continue
            try:
                pipeline = Pipeline(replace(core.hardware, **changes))
            except ValueError:
                continue
            timing = {
                key: getattr(pipeline, key) for key in ("latency_cycles", "cycles_per_sample")
            }
            forced = replace(core, lanes=pipeline.plan.lanes, **timing)
            require_right_circuit(Export(Chain(pipeline), "forced"), forced)
            built |= changes.keys()
    assert len(built) >= 2
