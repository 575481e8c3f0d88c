"""What a user meets in a notebook: NumPy values going in, and tables and plots coming out."""

import json
from fractions import Fraction
from importlib.metadata import version
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex
from scipy import signal

import hdlgen
from hdlgen import RequestError, Spec, compare
from hdlgen.report.diagram import diagram
from hdlgen.structures.topologies import TOPOLOGIES

AT_250_MHZ = Spec(delay="9.2ns", sample_rate="250MHz", band="50MHz")


@pytest.fixture(scope="module")
def study():
    return compare(AT_250_MHZ, coef_bits=[6, 10])


def test_the_version_is_the_packages():
    assert hdlgen.__version__ == version("hdlgen-fracdelay")


def test_numpy_values_are_read_as_pythons_own():
    in_numpy = Spec(
        delay=np.array([2.3, 4.1], np.float32),
        paths=np.int64(2),
        weights=np.array([0.1j, 1], np.complex64),
        iq=np.True_,
        band=np.array([0.1, 0.3]),
        method=np.str_("fir"),
        sample_rate=np.array(48000),
        order=np.uint8(3),
    )
    rest = {"paths": 2, "iq": True, "method": "fir", "sample_rate": 48000, "order": 3}
    assert in_numpy == Spec(delay="2.3,4.1", weights=[0.1j, 1 + 0j], band="0.1:0.3", **rest)


def test_a_sweep_takes_arrays_and_a_step_that_misses_by_a_bit():
    delays = np.linspace(1.6, 2.4, 9)
    sweeps = {"coef_bits": np.arange(6, 8), "methods": np.array(["thiran"])}
    record = compare(Spec(delay=2.3), delays=delays, sections=np.array(["MH2B"]), **sweeps).record
    assert record["delays"] == [1.6, 1.7, 1.8, 1.9, 2.1, 2.2, 2.3, 2.4]
    one = compare(Spec(delay=2.3), delays=np.float32(2.4), coef_bits=np.int8(9), sections="IS")
    assert one.record["delays"] == [2.4]


def test_the_commands_take_a_core_and_numpy_values(generate, tmp_path):
    core = generate(max_delay=9, delay_bits=0, channels=2)
    np.save(source := tmp_path / "in.npy", np.arange(15, dtype=np.int16).reshape(5, 3))
    choices = {"delay": np.array([1, 2]), "column": np.array([3, 1])}
    for given in (core, hdlgen.load(core)):
        hdlgen.filter(given, input=source, output=tmp_path / "out.npy", **choices)
        assert np.load(tmp_path / "out.npy")[-1].tolist() == [11, 6]
    assert hdlgen.load(core).coefficients(np.float32(3)).bulk_delay == 3


@pytest.mark.parametrize(
    "options", [{"delay": 30.3}, {"delay": 9.5, "method": "lagrange"}], ids=str
)
def test_a_designs_response_is_scipys_with_its_line(options):
    design, frequencies = hdlgen.design(Spec(**options)), np.linspace(-0.5, 1, 24).reshape(4, 6)
    b, a = np.array(design.b, float), np.array(design.a, float)
    _, expected = signal.freqz(np.pad(b, (design.bulk_delay, 0)), a, frequencies.ravel(), fs=1)
    np.testing.assert_allclose(design.response(frequencies), expected.reshape(4, 6), atol=1e-7)
    assert design.response(0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ("--delay 2.3 --section mh2b,lattice", {"MH2B", "lattice"}),
        (
            "--delay 5.3 --method thiran,lagrange --section IS,transposed",
            {"thiran/IS", "lagrange/transposed"},
        ),
        ("--max-delay 9 --method lagrange --section farrow", {"Farrow"}),
    ],
)
def test_only_the_sections_that_are_named_are_compared(cli, arguments, names):
    printed = cli(f"compare {arguments} --coef-bits 9 --json").stdout
    assert set(json.loads(printed)["sections"]) == names


def test_an_item_with_a_comma_is_a_cascade():
    result = compare(Spec(delay=3.3, order=3), sections=["MH2B,ST1", "direct"], coef_bits=[9])
    assert set(result.ranking) == {"MH2B,ST1", "direct"}


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ("MH2C", "did you mean"),
        ("MH1", "some of MH2A, MH2B"),
        (["MH2B,MH1"], "does not make order"),
    ],
    ids=str,
)
def test_a_section_that_cannot_be_compared_is_refused(sections, words):
    with pytest.raises(RequestError, match=words):
        compare(Spec(delay=2.3), sections=sections)


def test_each_result_has_a_short_repr_a_table_and_a_plot_in_real_units(generate, study):
    core = generate(delay="9.2ns", sample_rate="250MHz", name="fd" * 30)
    long = hdlgen.design(Spec(delay=40.3, order=32, sample_rate="250MHz"))
    for result in (long, core, hdlgen.load(core), study):
        assert len(repr(result)) < 400
        assert ElementTree.fromstring(result._repr_html_()).find("table/tr/td") is not None
        figure = result.plot()
        assert all(a.get_title() and a.get_xlabel() and a.get_ylabel() for a in figure.axes)
        assert any(axes.get_ylabel().endswith("(s)") for axes in figure.axes)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert "Frequency (Hz)" in (core.folder / "response.svg").read_text()


def test_a_plot_holds_hertz_and_seconds(study):
    frequencies, delays = study.plot("phase-delay").axes[0].lines[0].get_data()
    assert (frequencies[-1], delays[0]) == pytest.approx((1.25 * 50e6, 9.2e-9))


def test_a_section_keeps_its_colour_whatever_its_rank(study):
    def colours(result, name):
        lines = result.plot(name).axes[0].lines
        return {each.get_label(): to_hex(each.get_color()) for each in lines}

    first = colours(study, "absolute-phase-sensitivity")
    other = compare(Spec(delay=30.3, no_split=True), sections="ST2B,IS,direct", coef_bits=[14])
    assert len(set(first.values())) == 11
    assert colours(other, "sensitivity-against-delay").items() < first.items()


def test_sections_that_tie_are_shown_as_tied():
    """GM2 and AL differ only in the sign of one coefficient."""
    figure = compare(Spec(delay=2.3), sections="GM2,AL", coef_bits=[9]).plot("best-section")
    bars = [each for each in figure.axes[0].collections if each.get_paths()]
    assert [(bool(each.get_hatch()), len(each.get_paths())) for each in bars] == [(True, 1)] * 2
    assert bars[0].get_paths()[0].get_extents().intervalx == pytest.approx([1.8, 2.8])


def test_the_locus_covers_every_delay_that_was_swept():
    spec = Spec(delay=2.3, no_split=True, order=2)
    figure = compare(spec, delays=[2.3, 3.3, 20.3], sections="IS", coef_bits=[9]).plot(
        "locus-thiran"
    )
    assert figure.axes[0].collections[0].get_array().max() >= 20.3


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_a_diagram_has_as_many_delays_as_the_sections_order(name):
    topology = TOPOLOGIES[name]
    section = topology.realise((1, Fraction(-1, 3), Fraction(1, 7))[: topology.order + 1])
    texts = [text.get_text() for text in diagram(section.graph).axes[0].texts]
    assert [text for text in texts if text.startswith("z")] == ["z⁻¹"] * topology.order


def test_an_unknown_plot_is_refused_with_the_names(study):
    with pytest.raises(RequestError, match="best-section"):
        study.plot("best")


def test_design_prints_real_units_and_saves_its_plot(cli, tmp_path):
    printed = cli("design --delay 9.2ns --sample-rate 250MHz --band 50MHz --plots out").stdout
    assert "a delay of 9.2 ns" in printed
    assert "to 50 MHz" in printed
    assert ElementTree.parse(tmp_path / "out/design.svg").getroot().tag.endswith("svg")
