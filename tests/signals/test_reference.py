from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from hdlgen import Spec, design
from hdlgen.signals.of_kind import reference
from tests.stored import stored

NOISE = np.random.default_rng(0).integers(-32768, 32768, (300, 1))


def test_it_agrees_with_scipy_and_clips():
    a = [1, -1 / 3, 1 / 11, -5 / 429]
    expected = signal.lfilter(a[::-1], a, NOISE, axis=0).clip(-32768, 32767)
    assert expected.max() == 32767
    result = reference(stored(delay=3.5, order=3, no_split=True)).process(NOISE)
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-9)


def test_it_is_right_where_a_recursion_in_doubles_is_not():
    options = {"delay": 100.3, "order": 20, "no_split": True}
    exact, x, expected = design(Spec(**options)), NOISE.ravel().tolist(), []
    for n in range(120):
        past = range(1, min(n, 20) + 1)
        taps = sum(exact.b[k] * x[n - k] - exact.a[k] * expected[n - k] for k in past)
        expected.append(Fraction(exact.b[0] * x[n] + taps))
    result = reference(stored(**options, section="lattice", out_width=20)).process(NOISE[:120])
    np.testing.assert_allclose(result.ravel(), np.array(expected, float), rtol=0, atol=1e-9)


def test_a_delay_line_longer_than_the_input_gives_silence():
    assert not reference(stored(delay=50.3)).process(NOISE[:10]).any()


@pytest.mark.parametrize(("method", "order"), [("thiran", 3), ("lagrange", 4)])
def test_each_sample_takes_the_fixed_design_of_its_own_delay(method, order):
    codes = np.random.default_rng(1).integers(40, 145, NOISE.shape)
    x, expected = [0] * 20 + NOISE.ravel().tolist(), [0.0] * 20
    shortest = order - 0.5 if method == "thiran" else (order - 1) / 2
    for n, code in enumerate(codes.ravel().tolist(), start=20):
        whole = int(code / 16 - shortest)
        own = design(Spec(delay=code / 16 - whole, method=method, order=order, no_split=True))
        taps = sum(float(b) * x[n - whole - own.bulk_delay - k] for k, b in enumerate(own.b))
        expected.append(taps - sum(float(a) * expected[n - k] for k, a in enumerate(own.a) if k))
    core = stored(max_delay=9, delay_bits=4, method=method, order=order, out_width=20)
    result = reference(core).process(NOISE, delay=codes)
    np.testing.assert_allclose(result.ravel(), expected[20:], rtol=0, atol=1e-9)
