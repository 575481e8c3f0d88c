"""What a refusal or a warning advises has to work."""

import re

import numpy as np
import pytest

from hdlgen import RequestError, Spec
from hdlgen.planning.core import plan
from hdlgen.rtl.core_pipeline import CorePipeline
from tests.campaign.advice import following
from tests.campaign.true_delay import assert_true_delay

slow = pytest.mark.slow


@pytest.mark.parametrize(
    "options",
    [
        {"max_delay": 20, "band": 0.3, "max_error": "-80dB", "order": 7},
        {"max_delay": 20, "band": 0.3, "max_error": "-80dB", "order": 7, "delay_bits": "auto"},
        {"max_delay": 20, "band": "1.06:1.38", "max_error": "-72dB", "order": 15},
        {"max_delay": 20, "band": 0.3, "max_error": "-60dB", "method": "thiran"},
        {"max_delay": 1, "band": 0.3, "max_error": "-60dB", "method": "lagrange"},
        {"max_delay": 20, "band": 0.3, "max_delay_error": 1e-6, "method": "lagrange"},
        {"max_delay": 0.1, "relative": True, "delay_bits": 2},
        {"max_delay": 9, "delay_bits": "auto"},
        {"max_delay": 2, "order": 5},
        {"delay": [9.1, 9.4], "channels": 2, "band": 0.4, "max_error": "-90dB", "order": 3},
        {"delay": 20.3, "band": 0.45, "max_error": "-90dB", "method": "fir", "order": 9},
        {"delay": 0.3, "band": 0.35, "max_error": "-50dB"},
        {"sample_rate": 4, "output_rate": 3, "band": 0.3, "max_error": "-70dB", "order": 9},
        {"sample_rate": 4, "output_rate": 3, "order": 4},
        {
            "sample_rate": 2,
            "output_rate": 1,
            "band": 0.1,
            "max_error": "-60dB",
            "method": "lagrange",
        },
        {"max_delay": 9, "band": 0.2, "max_error": "-50dB", "order": 9, "coef_bits": 4},
    ],
    ids=str,
)
def test_following_a_refusal_gives_a_core(options):
    with pytest.raises(RequestError) as refusal:
        plan(Spec(**options))
    advised = Spec(**following(str(refusal.value), options))
    assert plan(advised).deviation.response <= (advised.response_budget or 2)


@slow
def test_the_search_goes_on_to_the_order_that_a_higher_zone_needs():
    core = plan(Spec(max_delay=64, band="1.06:1.38", max_error="-72dB"))
    assert core.deviation.response_db <= -72
    assert core.example.design.order <= 47


@pytest.mark.parametrize(
    "zone", [pytest.param(n, marks=[] if n in (8, 15) else [slow]) for n in range(16)]
)
@pytest.mark.parametrize("delays", [{"max_delay": 39}, {"delay": [30.2, 21.7], "channels": 2}])
def test_several_delays_work_in_every_nyquist_zone(generate, icarus, zone, delays):
    options = delays | {"band": f"{zone / 2 + 0.15:g}:{zone / 2 + 0.35:g}", "max_error": "-55dB"}
    options |= {"width": 16, "multipliers": "dsp"}
    core = generate(**options)
    assert core.manifest["response_error_db"] <= -55
    assert_true_delay(core, options, seed=zone)


def test_the_taps_in_the_highest_zone_are_right_to_a_doubles_last_digits():
    design = plan(Spec(max_delay=9, band="7.6:7.9", method="fir", order=9, delay_bits=6)).design
    exact = np.array([design.transfer_at(fraction).b for fraction in range(64)], float)
    assert len(design.transfer.branches) > 30
    assert np.abs(design.weights - exact).max() < 2.0**-47


@pytest.mark.parametrize(
    "options",
    [
        {"max_delay": 12, "method": "lagrange", "lanes": 2, "glide": 0.1, "multipliers": "logic"},
        {"max_delay": 12, "method": "lagrange", "optimize": "speed", "glide": 0.1}
        | {"multipliers": "logic"},
        {"max_delay": 12, "optimize": "speed"},
        {"delay": [4.3, 5.1], "channels": 2, "optimize": "speed"},
        {"delay": 4.3, "section": "MH2B", "optimize": "speed"},
        {"delay": 4.3, "section": "MH2B", "optimize": "speed", "multipliers": "dsp"},
        {"delay": 4.3, "optimize": "speed", "multipliers": "dsp"},
    ],
    ids=str,
)
def test_the_remedy_for_a_slow_loop_shortens_it(options):
    def path(options):
        warnings = [w for w in CorePipeline(plan(Spec(**options))).warnings if "feedback loop" in w]
        counts = re.findall(r"(\d+) adders and (\d+) multipliers", "".join(warnings))
        return sum(int(adders) + 3 * int(products) for adders, products in counts), warnings

    before, (warning,) = path(options)
    assert path(following(warning, options))[0] < before


def test_a_resampler_with_no_budget_says_how_far_off_it_is():
    options = {"sample_rate": "44.1kHz", "output_rate": "48kHz"}
    (warning,) = plan(Spec(**options)).warnings
    # Halfway between two samples, cubic interpolation has the taps (-1, 9, 9, -1) / 16.
    half_turn = np.pi * 19 / 44.1
    error_db = 20 * np.log10(1 - (9 * np.cos(half_turn) - np.cos(3 * half_turn)) / 8)
    assert f"{error_db:.1f} dB for a signal up to 19 kHz" in warning
    core = plan(Spec(**following(warning, options)))
    assert core.warnings == []
    assert max(core.deviation.response_db, core.aliasing_db) <= -60


def test_a_resampler_that_is_accurate_but_lets_aliases_in_says_so():
    options = {"sample_rate": "2kHz", "output_rate": "1kHz", "band": "50Hz"}
    (warning,) = plan(Spec(**options)).warnings
    assert "can land in it at" in warning
    assert plan(Spec(**following(warning, options))).aliasing_db <= -60
