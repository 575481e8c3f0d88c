"""`hdlgen.load`: the model in memory."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from fxpmath import Fxp
from scipy.signal import lfilter

import hdlgen
from hdlgen import RequestError
from hdlgen.signals.in_memory import as_fxp

NOISE = np.random.default_rng(0).integers(-2048, 2048, (120, 2), dtype=np.int16)


@pytest.fixture
def load(generate):
    return lambda **options: hdlgen.load(generate(**options).folder)


@pytest.mark.filterwarnings("ignore:.*the delay was dropped")
def test_in_blocks_it_gives_what_the_verilog_gives(generate, icarus, tmp_path):
    core = generate(max_delay=9, method="lagrange", delay_bits=2, lanes=3, width=12, glide=0.2)
    samples, delays = NOISE[:, 0], np.linspace(-1, 12, 120)
    np.save(tmp_path / "in.npy", samples)
    np.save(tmp_path / "delays.npy", delays)
    files = {"input": tmp_path / "in.npy", "delay": tmp_path / "delays.npy"}
    assert hdlgen.simulate(
        core.folder, simulator="icarus", output=tmp_path / "o.npy", **files
    ).passed
    model, cuts = hdlgen.load(core.folder).model(), [1, 1, 5, 6, 70]
    blocks = map(model.process, np.split(samples, cuts), np.split(delays, cuts))
    output = np.concatenate(list(blocks))
    assert (output.dtype, output.tolist()) == (np.int16, np.load(tmp_path / "o.npy").tolist())


def test_each_model_starts_from_reset(load):
    core = load(delay=2)
    first, second = core.model(), core.model()
    assert first.process([1, 2, 3]).tolist() == [0, 0, 1]
    assert (first.process([4]).tolist(), second.process([4]).tolist()) == ([2], [0])


def test_channels_come_in_rows_or_one_after_another(load):
    core = load(max_delay=4, delay_bits=0, channels=2)
    rows = core.model().process(NOISE, delay=[1, 3])
    assert rows[3:].tolist() == np.column_stack([NOISE[2:-1, 0], NOISE[:-3, 1]]).tolist()
    assert core.model().process(NOISE.ravel(), delay=[1, 3]).tolist() == rows.ravel().tolist()


@pytest.mark.parametrize(
    ("options", "samples", "expected", "dtype"),
    [
        ({"width": 8}, np.array([-128, 5], np.int8), [0, -128], np.int8),
        ({"width": 8, "out_width": 9}, np.array([-128, 5], np.int8), [0, -128], np.int64),
        ({"width": 8, "unsigned": True}, np.array([255, 0], np.uint8), [128, 255], np.uint8),
        ({"width": 8, "unsigned": True, "out_width": 64}, [129, 0], [2**63, 2**63 + 1], np.uint64),
        ({"iq": True}, [3 - 4j, 0], [0, 3 - 4j], complex),
        ({}, [7.0, 0.0], [0, 7], np.int64),
    ],
)
def test_it_returns_the_kind_that_it_was_given(load, options, samples, expected, dtype):
    output = load(delay=1, **options).model().process(samples)
    assert (output.tolist(), output.dtype) == (expected, dtype)


@pytest.mark.parametrize(
    ("options", "values", "expected", "dtype"),
    [
        ({"out_width": 14}, [-0.5, 0.25], [0, -0.5], "fxp-s14/11"),
        ({"iq": True}, [-0.5 + 0.25j, 0], [0, -0.5 + 0.25j], "fxp-s12/11-complex"),
        ({"unsigned": True}, [1.75, 0], [1, 1.75], "fxp-u12/11"),
    ],
)
def test_an_fxp_keeps_the_weight_of_its_last_bit(load, options, values, expected, dtype):
    samples = Fxp(np.array(values), "unsigned" not in options, 12, 11)
    output = load(delay=1, width=12, **options).model().process(samples)
    assert (output().tolist(), output.dtype, output.config.overflow) == (
        expected,
        dtype,
        "saturate",
    )


def test_a_resampler_gives_as_many_as_are_due(load):
    model = load(sample_rate=4, output_rate=2, tuning="25%", order=1).model()
    ramp = Fxp(np.arange(12), True, 16, 4)
    assert [model.process(ramp[n : n + 1])().tolist() for n in range(4)] == [[0], [], [1], []]
    assert model.process(ramp[4:], step=Fxp(1.5, False, 4, 1))().tolist() == [
        3,
        4.5,
        6,
        7.5,
        9,
        10.5,
    ]


def test_the_coefficients_are_the_quantized_filters(load):
    b, a, whole = load(delay=5.5, order=1, coef_bits=6, section="direct").coefficients()
    assert (a().tolist(), b().tolist(), whole) == ([1, 21 / 64], [21 / 64, 1], 5)
    assert a.dtype == "fxp-s8/6"


def test_coefficients_too_long_for_a_double_are_exact(load):
    a = load(delay=0.5, order=1, coef_bits=80, section="direct").coefficients().a
    assert (a.n_frac, a.raw().tolist()) == (80, [2**80, round(Fraction(2**80, 3))])


@pytest.mark.parametrize(
    ("options", "delay", "taps", "whole"),
    [
        ({"max_delay": 9}, 7.2501, [0.75, 0.25], 7),
        ({"max_delay": 9.5}, 100, [0.5, 0.5], 9),
        ({"delay": [3.25, 1.5], "channels": 2}, 3, [0.75, 0.25], 3),
        ({"sample_rate": 1, "output_rate": 4}, 0.75, [0.25, 0.75], 0),
    ],
)
def test_the_coefficients_at_one_of_several_delays(load, options, delay, taps, whole):
    b, a, bulk_delay = load(method="lagrange", order=1, **options).coefficients(delay)
    assert (b().tolist(), a().tolist(), bulk_delay) == (taps, [1], whole)


@pytest.mark.parametrize(
    "folder",
    sorted((Path(__file__).parents[1] / "manifest/format_1").glob("*/core.json")),
    ids=lambda path: path.parent.name,
)
def test_a_core_in_format_1_follows_its_coefficients(folder):
    core, record = hdlgen.load(folder.parent), json.loads(folder.read_text())
    b, a, whole = core.coefficients()
    samples = NOISE[:, :1].repeat(record["channels"], axis=1) >> 5
    delay = {"delay": float(Fraction(record["delay"]))} if "max_delay" in record else {}
    exact = lfilter([0] * whole + list(b()), a().astype(float), samples, axis=0)
    error = np.abs(core.model().process(samples, **delay) - exact).max()
    assert error <= record["rounding_bound_lsb"] + 1e-6


@pytest.mark.parametrize(
    ("options", "samples", "ports", "message"),
    [
        ({}, [0.5], {}, "must be whole numbers"),
        ({}, [np.nan], {}, "must be whole numbers"),
        ({}, [32768], {}, "takes -32768 to 32767"),
        ({"unsigned": True}, [-1], {}, "takes 0 to 65535"),
        ({}, [1j], {}, "real whole numbers"),
        ({}, ["1"], {}, "real whole numbers"),
        ({"iq": True}, [1], {}, "complex numbers"),
        ({}, Fxp([0], True, 12, 0), {}, "signed words of 16 bits, not fxp-s12/0"),
        ({"unsigned": True, "out_width": 60, "iq": True}, [1j], {}, "need plain integers"),
        ({"channels": 2}, [1, 2, 3], {}, "do not suit 2 channels"),
        ({}, [[1, 2]], {}, "do not suit 1 channel"),
        ({}, [1], {"delay": 1}, "has no delay port"),
        ({}, [1], {"step": 1}, "has no step port"),
        ({"delay": None, "max_delay": 3, "delay_bits": 0}, [1], {}, "give one"),
        ({"delay": None, "max_delay": 3, "delay_bits": 0}, [1], {"delay": [1, 2]}, "broadcasts"),
        ({"delay": None, "max_delay": 3, "delay_bits": 0}, [1], {"delay": np.inf}, "finite"),
    ],
)
def test_what_the_core_cannot_take_is_refused(load, options, samples, ports, message):
    with pytest.raises(RequestError, match=message):
        load(**{"delay": 1} | options).model().process(samples, **ports)


def test_a_refusal_leaves_the_state_alone(load):
    model = load(delay=1).model()
    model.process([5])
    with pytest.raises(RequestError):
        model.process([6, 1 << 20])
    assert model.process([7]).tolist() == [5]


@pytest.mark.parametrize("width", [63, 64, 65, 66, 130])
def test_long_coefficients_keep_every_bit(width):
    words = [2 ** (width - 2) + 1, -5, 3]
    assert [int(word) for word in as_fxp(np.array(words, object), width, 9).raw()] == words
