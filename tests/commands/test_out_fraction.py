"""`--out-fraction`: the same signal, in LSBs that are finer than the input's."""

import numpy as np
import pytest
import soundfile
from fxpmath import Fxp
from scipy.signal import lfilter

import hdlgen
from hdlgen import Spec
from hdlgen.planning.core import plan
from tests.fixed.test_bias import PROMISE_LSB, SAMPLES, bias, busy

NOISE = np.random.default_rng(0).integers(-12_000, 12_000, 400)
ALLPASS = [1 / 5, 1], [1, 1 / 5]  # Thiran's of order 1, for 2/3 of a sample.
CUBIC = np.array([-7, 105, 35, -5]) / 128, [1]  # Lagrange's, for 1.25 samples.


@pytest.mark.parametrize(
    ("options", "delay", "exact"),
    [
        ({"delay": "2/3", "order": 1}, None, ALLPASS),
        ({"delay": "2/3", "order": 1, "multipliers": "dsp"}, None, ALLPASS),
        ({"max_delay": 4, "method": "lagrange", "order": 3}, 1.25, CUBIC),
        ({"delay": 3}, None, ([0, 0, 0, 1.0], [1])),
    ],
)
def test_the_output_is_within_one_of_its_own_lsbs(generate, options, delay, exact):
    core = generate(**options, out_fraction=5)
    output = hdlgen.load(core.folder).model().process(NOISE, delay=delay)
    assert np.abs(output - 32 * lfilter(*exact, NOISE)).max() <= core.error_bound_lsb < 1


@pytest.mark.parametrize("unused_bits", [0, 4])
def test_so_is_the_promise_on_bias(unused_bits):
    datapath = plan(Spec(delay=2.3, out_fraction=4)).datapath
    assert bias(datapath, busy(16, unused_bits, SAMPLES)) < PROMISE_LSB


def test_an_fxp_and_a_wav_file_keep_their_level(generate, tmp_path):
    core = generate(delay=1, out_fraction=8)
    given = Fxp(NOISE / 32768, n_word=16, n_frac=15)
    answer = hdlgen.load(core.folder).model().process(given)
    assert (answer.n_word, answer.n_frac) == (24, 23)
    assert np.array_equal(answer()[1:], given()[:-1])
    soundfile.write(tmp_path / "in.wav", NOISE.astype(np.int16), 48_000)
    hdlgen.filter(core.folder, input=tmp_path / "in.wav", output=tmp_path / "out.wav")
    assert np.array_equal(soundfile.read(tmp_path / "out.wav")[0][1:], NOISE[:-1] / 32768)
    assert "LSB weighs 1/256 of the input's" in (core.folder / "README.md").read_text()


@pytest.mark.parametrize(
    ("options", "advice"),
    [({"out_width": 18}, "use --out-width 20"), ({"width": 30}, "use --out-fraction 2")],
)
def test_widths_that_do_not_add_up_are_refused(options, advice):
    with pytest.raises(hdlgen.RequestError, match=advice):
        Spec(delay=2.3, out_fraction=4, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"delay": 2.3, "unsigned": True},
        {"delay": 9.3, "method": "lagrange", "order": 7, "cycles_per_sample": 8},
        {"sample_rate": 3, "output_rate": 4},
    ],
)
def test_the_bench_passes(generate, icarus, options):
    core = generate(**options, width=12, out_fraction=3)
    assert hdlgen.simulate(core.folder, simulator="icarus").passed


@pytest.mark.parametrize(("bits", "weight"), [(0, "the same as"), (3, "1/8 of")])
def test_the_table_of_ports_says_what_the_outputs_lsb_weighs(generate, bits, weight):
    datasheet = (generate(delay=1, out_fraction=bits).folder / "README.md").read_text()
    (row,) = (line for line in datasheet.splitlines() if line.startswith("| `m_axis_tdata`"))
    assert f"Its LSB weighs {weight} the input's." in row
