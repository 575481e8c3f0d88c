import pickle
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction

import pytest

from hdlgen import RequestError, Spec
from hdlgen.cli.parser import build_parser


@pytest.mark.parametrize(
    ("options", "samples"),
    [
        ({"delay": "2.3"}, Fraction(23, 10)),
        ({"delay": 2.3}, Fraction(23, 10)),
        ({"delay": "7/3"}, Fraction(7, 3)),
        ({"delay": Fraction(7, 3)}, Fraction(7, 3)),
        ({"delay": " .5 "}, Fraction(1, 2)),
        ({"delay": 1e-3}, Fraction(1, 1000)),
        ({"delay": "2.30000000000000000001"}, Fraction(23, 10) + Fraction(1, 10**20)),
        ({"delay": "9.2ns", "sample_rate": "250MHz"}, Fraction(23, 10)),
        ({"delay": "50 \N{GREEK SMALL LETTER MU}s", "sample_rate": "48 khz"}, Fraction(12, 5)),
        ({"delay": "1ms", "sample_rate": 44100}, Fraction(441, 10)),
        ({"delay": "100ps", "sample_rate": "2.5GS/s"}, Fraction(1, 4)),
    ],
)
def test_a_delay_is_read_exactly(options, samples):
    assert Spec(**options).delay_samples == samples


@pytest.mark.parametrize(
    "delay",
    ["1e999999999", "9" * 5000, "nan", float("inf"), "1/0", "", "2.3 apples", True, [], [[]]],
)
def test_what_is_no_number_is_refused(delay):
    with pytest.raises(RequestError, match=r"--delay .* like 2\.3"):
        Spec(delay=delay)


@pytest.mark.parametrize("order", [0, 33, 2.5, "two", True, "1e9"])
def test_a_bad_whole_number_is_refused_with_the_range(order):
    with pytest.raises(RequestError, match="from 1 to 32"):
        Spec(delay=2, order=order)


@pytest.mark.parametrize(
    "name", ["module", "logic", "clk", "2fast", "../fd", "a b", "a__b", "fd\n", "é", "x" * 65, 3]
)
def test_a_name_that_verilog_cannot_use_is_refused(name):
    with pytest.raises(RequestError, match="--name"):
        Spec(delay=2, name=name)


def test_choices_take_any_letter_case():
    assert Spec(delay=2, rounding="Half_Even", method="THIRAN") == Spec(
        delay=2, rounding="half-even"
    )


@pytest.mark.parametrize(
    ("command", "taken", "refused"),
    [("design", "--no-split", "--guard-bits=8"), ("compare", "--delay-bits=4", "--lanes=2")],
)
def test_a_command_takes_the_options_that_name_it(command, taken, refused):
    build_parser().parse_args([command, taken])
    build_parser().parse_args(["generate", taken, refused])
    with pytest.raises(RequestError, match="not an option of this command, but of hdlgen generate"):
        build_parser().parse_args([command, refused])


@pytest.mark.parametrize(
    ("given", "changes"),
    [
        ({"delay": 9.3}, {"band": 0.3, "max_error": "-60dB"}),
        ({"delay": 9.3}, {"band": 0.3, "max_error": "-60dB", "method": "thiran"}),
        ({"delay": 9.3, "method": "thiran"}, {"band": 0.3, "max_error": "-60dB"}),
        ({"delay": 9.3, "band": 0.3, "max_error": "-60dB"}, {"max_error": None}),
        ({"delay": 9.3, "sample_rate": 4}, {"delay": None, "output_rate": 3}),
        ({"delay": 9.3, "sample_rate": 8, "clock": 2}, {"clock": 64}),
        ({"delay": 9.3, "sample_rate": 8, "clock": 64}, {"optimize": "speed"}),
        ({"delay": 9.3, "sample_rate": 8}, {"clock": 64, "cycles_per_sample": 1}),
        ({"delay": 9.3, "sample_rate": 8, "cycles_per_sample": 1}, {"clock": 64}),
    ],
    ids=str,
)
def test_replacing_options_is_like_asking_afresh(given, changes):
    spec = replace(Spec(**given), width=12)
    for same in (spec, deepcopy(spec), pickle.loads(pickle.dumps(spec))):
        assert replace(same, **changes) == Spec(**given | changes, width=12)


def test_an_implied_value_that_is_passed_on_by_hand_counts_as_given():
    lanes = Spec(delay=9.3, sample_rate=8, clock=2).lanes
    assert Spec(delay=9.3, lanes=lanes).lanes == 4
