"""The accuracy contract, on the bit-exact model. The references here are SciPy's."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import signal

from hdlgen import RequestError, Spec
from hdlgen.fixed.sizing import size
from hdlgen.graph.reduction import transfer_function
from hdlgen.kinds.fixed_delay.sequencer import ConstantSequencer
from hdlgen.planning.core import plan
from hdlgen.spec import Rounding
from hdlgen.structures.section import graph_of
from tests import modelling
from tests.strategies import FIRST_ORDER, FORMS, SECOND_ORDER, thiran_options

LENGTH = 200
EVERY_SECTION = [
    {"section": name, "order": 1 if name in FIRST_ORDER else 2}
    for name in SECOND_ORDER + FIRST_ORDER + FORMS
]


def filtered(transfer, samples):
    return signal.lfilter(np.array(transfer.b, float), np.array(transfer.a, float), samples)


def response(transfer):
    return filtered(transfer, signal.unit_impulse(LENGTH))


def sign_pattern(impulse_response, width):
    signs = np.where(impulse_response[::-1] >= 0, 1, -1)
    return np.concatenate([signs, -signs]).clip(-1, 1 - 2.0 ** (1 - width)) * 2 ** (width - 1)


def noise(width, count):
    return np.random.default_rng(0).integers(-(2 ** (width - 1)), 2 ** (width - 1), count)


def errors(core, transfer, samples):
    limits, bulk = core.datapath.output_format, core.design.bulk_delay
    delayed = np.concatenate([np.zeros(bulk), samples])[: len(samples)]
    expected = filtered(transfer, delayed).clip(limits.lowest, limits.highest)
    return np.array(modelling.run(core.datapath, samples)) - expected


def hard_input(core):
    ideal, quantized = response(core.design.transfer), response(core.sized.realisation.transfer)
    patterns = [sign_pattern(h, core.spec.width) for h in (quantized - ideal, quantized)]
    return np.concatenate([*patterns, noise(core.spec.width, 300)])


@settings(max_examples=150)
@given(thiran_options())
def test_by_default_the_error_stays_within_a_bound_under_one_lsb(options):
    core = plan(Spec(**options))
    worst = np.abs(errors(core, core.design.transfer, hard_input(core))).max()
    assert worst <= core.sized.budget.error_bound_lsb < 1
    assert not core.warnings


@settings(max_examples=150)
@given(
    thiran_options(),
    st.none() | st.integers(2, 20),
    st.none() | st.integers(0, 6),
    st.none() | st.sampled_from(Rounding),
    st.integers(0, 3),
)
def test_both_bounds_hold_under_any_override(options, coef_bits, guard_bits, rounding, headroom):
    overrides = {"coef_bits": coef_bits, "guard_bits": guard_bits, "rounding": rounding}
    try:
        core = plan(Spec(**options, **overrides, out_width=options["width"] + headroom))
    except RequestError as refusal:
        if "unstable" in str(refusal):
            reject()
        raise
    samples, budget = hard_input(core), core.sized.budget
    assert np.abs(errors(core, core.design.transfer, samples)).max() <= budget.error_bound_lsb
    rounding_errors = errors(core, core.sized.realisation.transfer, samples)
    assert np.abs(rounding_errors).max() <= budget.rounding_bound_lsb + 1e-5  # SciPy's own error
    if guard_bits is None and rounding is None:
        assert budget.rounding_bound_lsb < 1


@settings(max_examples=40)
@given(thiran_options(max_order=4), st.sampled_from([None, 0]))
def test_no_node_overflows_on_its_own_worst_input(options, guard_bits):
    core = plan(Spec(**options, guard_bits=guard_bits))
    datapath = replace(core.datapath, sequencer=ConstantSequencer(0))
    for node, format in datapath.formats.items():
        to_node = transfer_function(replace(datapath.graph, output=node))
        samples = sign_pattern(response(to_node)[:60], core.spec.width)
        values = [step[node] for step in modelling.trace(datapath, samples)]
        assert format.lowest <= min(values) <= max(values) <= format.highest


@pytest.mark.parametrize("options", EVERY_SECTION, ids=lambda options: options["section"])
class TestEverySection:
    def test_the_bound_is_not_padded(self, options):
        core = plan(Spec(delay=2.3, coef_bits=7, out_width=19, **options))
        worst = np.abs(errors(core, core.design.transfer, hard_input(core))).max()
        assert 0.9 <= worst / core.sized.budget.error_bound_lsb <= 1

    def test_neither_wordlength_has_a_bit_to_spare(self, options):
        core = plan(Spec(delay=2.3, **options))
        coef_bits, guard_bits = core.sized.realisation.coef_bits, core.sized.guard_bits
        for shorter in [(coef_bits - 1, guard_bits), (coef_bits, guard_bits - 1)]:
            if min(shorter) >= 0:
                spec = replace(core.spec, coef_bits=shorter[0], guard_bits=shorter[1])
                assert size(spec, core.design, graph_of(core.structure)).budget.error_bound_lsb >= 1

    @pytest.mark.parametrize("level", [0, 1, -12345, 32767, -32768])
    def test_a_constant_comes_out_unchanged(self, options, level):
        core = plan(Spec(delay=6.6, **options))
        before = hard_input(core)
        output = modelling.run(core.datapath, [*before, *[level] * (core.settling_samples + 50)])
        assert output[-50:] == [level] * 50

    @pytest.mark.parametrize("coef_bits", [None, 3])
    def test_the_output_has_no_bias(self, options, coef_bits):
        core = plan(Spec(delay=2.4, coef_bits=coef_bits, **options))
        samples = noise(14, 20_000)
        # The mean of this many errors has a standard deviation of about 0.002.
        assert abs(errors(core, core.sized.realisation.transfer, samples).mean()) < 0.01


@pytest.mark.parametrize(
    "options",
    [
        {"delay": 0.01, "section": "MH1", "coef_bits": 3},
        {"delay": 200.5, "order": 1, "no_split": True, "section": "ST1", "coef_bits": 4},
        {"delay": 30.3, "order": 6, "no_split": True, "section": "direct", "coef_bits": 4},
        {"delay": 3.02, "order": 4, "coef_bits": 1},
    ],
)
def test_an_unstable_quantization_is_refused_with_a_wordlength_that_works(options):
    with pytest.raises(RequestError, match="unstable") as refusal:
        plan(Spec(**options))
    working = int(re.search(r"--coef-bits (\d+) would work", str(refusal.value))[1])
    a = plan(Spec(**options | {"coef_bits": working})).sized.realisation.transfer.a
    assert np.abs(np.roots(np.array(a, float))).max() < 1


@pytest.mark.parametrize(
    ("override", "voided"),
    [
        ({"coef_bits": 8}, ["error can reach"]),
        ({"guard_bits": 0}, ["error can reach", "limit cycle"]),
        ({"rounding": "half-up"}, ["biases"]),
        ({"rounding": "floor"}, ["error can reach", "limit cycle", "biases"]),
        ({"rounding": "half-even", "guard_bits": 8}, []),
    ],
)
def test_an_override_says_which_promises_it_voids(override, voided):
    warnings = plan(Spec(delay=2.3, section="MH2B", **override)).warnings
    assert len(warnings) == len(voided)
    assert all(words in warning for words, warning in zip(voided, warnings, strict=True))
