from fractions import Fraction

import pytest

from hdlgen import RequestError, Spec
from hdlgen.spec.files import read_options, to_toml


def test_a_spec_survives_its_file(tmp_path):
    spec = Spec(delay="9.2ns", sample_rate="250MHz", no_split=True, rounding="floor", name="fd")
    (path := tmp_path / "spec.toml").write_text(to_toml(spec))
    assert Spec(**read_options(path)) == spec


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_editors_save_it(tmp_path, encoding):
    text = 'Delay = 2.300000000000000000001\r\ncoef-bits = 12\r\nsection = ["mh2b"]\r\n'
    (path := tmp_path / "spec.toml").write_bytes(text.encode(encoding))
    spec = Spec(**read_options(path))
    assert spec.delay_samples == Fraction(23, 10) + Fraction(1, 10**21)
    assert (spec.coef_bits, spec.section) == (12, "mh2b")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"delai = 2", "did you mean delay"),
        (b"delay = 2,3", "not valid TOML.*line 1"),
        (b"delay = 2\nDELAY = 3", "delay twice"),
        (b"delay = 2 # \xb5s", "UTF-8"),
        (b"#" * 70_000, "too long"),
        (b"delay = 1e999999999", "--delay"),
        (b'delay = 2\nno_split = "yes"', "true or false"),
    ],
    ids=range(7),
)
def test_a_bad_file_names_its_fault(tmp_path, content, message):
    (path := tmp_path / "spec.toml").write_bytes(content)
    with pytest.raises(RequestError, match=message):
        Spec(**read_options(path))
