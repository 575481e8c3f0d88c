from fractions import Fraction

import numpy as np
from scipy import signal

from hdlgen import Spec, design
from hdlgen.fixed.formats import Format
from hdlgen.signals.reference import reference

NOISE = np.random.default_rng(0).integers(-32768, 32768, 300).tolist()


def test_it_agrees_with_scipy_and_clips():
    a = [1, -1 / 3, 1 / 11, -5 / 429]
    expected = signal.lfilter(a[::-1], a, NOISE).clip(-32768, 32767)
    assert expected.max() == 32767
    result = reference(design(Spec(delay=3.5, order=3, no_split=True)), NOISE, Format(16))
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-9)


def test_it_is_right_where_doubles_are_not():
    exact = design(Spec(delay=100.3, order=20, no_split=True))
    expected = []
    for n in range(120):
        past = range(1, min(n, 20) + 1)
        taps = sum(exact.b[k] * NOISE[n - k] - exact.a[k] * expected[n - k] for k in past)
        expected.append(Fraction(exact.b[0] * NOISE[n] + taps))
    result = reference(exact, NOISE[:120], Format(20))
    np.testing.assert_allclose(result, np.array(expected, float), rtol=0, atol=1e-9)


def test_a_delay_line_longer_than_the_input_gives_silence():
    assert reference(design(Spec(delay=50.3)), NOISE[:10], Format(16)) == [0] * 10
