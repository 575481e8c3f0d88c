from fractions import Fraction

import pytest

from hdlgen import Spec
from hdlgen.planning.core import plan
from hdlgen.report.summary import summary
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.spec.quantities import format_seconds


def facts(**options):
    return summary(CorePipeline(plan(Spec(**options))))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"delay": "3ms"}, "3 ms"),
        ({"max_delay": 8, "delay_bits": 0}, "0 to 8 ms in steps of 1 ms"),
        ({"delay": [5, 2], "channels": 2}, "2 ms to 5 ms"),
        ({"max_delay": 2, "relative": True, "method": "lagrange", "order": 5}, "2 ms to 4 ms in"),
        ({"delay": 20000.345, "band": 0.02}, "20.000345 s, within"),
    ],
)
def test_with_a_sample_rate_the_delay_is_also_a_time(options, expected):
    assert facts(sample_rate="1kHz", **options)["At 1 kHz"].startswith(f"a delay of {expected}")


def test_its_error_is_a_time_and_the_band_is_in_hertz():
    """The taps 3/4 and 1/4 turn a tone at a quarter of the rate by atan(1/3), which is 0.2048 of a
    sample, against 0.25."""
    found = facts(sample_rate="1MHz", delay=0.25, method="lagrange", order=1, band=0.25)
    assert found["At 1 MHz"] == "a delay of 250 ns, within 45.2 ns from 0 Hz to 250 kHz"


def test_without_a_sample_rate_there_are_no_times():
    assert not any(label.startswith("At ") for label in facts(delay=2.3))


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(Fraction(9996, 10**13), "1000 ps"), (2.5e-17, "0.025 fs"), (1234.5, "1230 s"), (0, "0")],
)
def test_a_time_has_no_exponent(seconds, text):
    assert format_seconds(seconds, 3) == text
