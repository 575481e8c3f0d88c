"""Each file is made here from its format's definition, and must give known samples."""

import io
import json
import struct
import wave
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hdlgen import RequestError
from hdlgen.signals import recording
from hdlgen.signals.recording import Recording
from tests.stored import stored

SAMPLES = [0, 16384, -8192, 4096, -32768, 256]
VOLTS = ["0", "0.5", "-0.25", "0.125", "-1", "0.0078125"]


@pytest.fixture(autouse=True)
def short_blocks_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(recording, "BLOCK_SAMPLES", 4)


@pytest.fixture
def read():
    def read(name, content=None, core=None, **options):
        if content is not None:
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        opened = Recording(stored(**core or {}), name, **options)
        return opened.whole().samples.ravel().tolist(), opened.intake()

    return read


def rows(template, values=VOLTS, comma=False):
    text = "".join(template.format(v=v, n=n, t=f"{n * 2e-9:.2E}") for n, v in enumerate(values))
    return text.replace(".", ",") if comma else text


def wav(subtype="PCM_16", format="WAV"):
    soundfile.write(file := io.BytesIO(), np.array(SAMPLES) / 32768, 8000, subtype, format=format)
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


TEXTS = {
    "plain": rows("{v}\n"),
    "whole numbers": rows("{v}\n", SAMPLES),
    "as savetxt writes": "# volts\n" + rows("{v:.18e}\n", SAMPLES),
    "byte-order mark": rows("{v}\r\n").encode("utf-8-sig"),
    "UTF-16": ("t\tvolts\r\n" + rows("{t}\t{v}\r\n")).encode("utf-16"),
    "UTF-16 with no mark": rows("{v}\n").encode("utf-16-be"),
    "code page": ("Zeit (\N{MICRO SIGN}s);U\n" + rows("{n};{v}\n", comma=True)).encode("cp1252"),
    "old line ends": rows("{v}\r"),
    "titles and blank rows": "Run 7, 3 May\n,\nTime,CH1\n\n" + rows("{t},{v}\n,\n"),
    "unlabelled time": rows("{t} {v}\n"),
    "decimal commas alone": rows("{v}\n", comma=True),
    "quoted decimal commas": rows('"{t}","{v}"\n', comma=True),
    "typeset minus": rows("{v}\n").replace("-", "\N{MINUS SIGN}"),
    "thousands": rows('"{v:,.1f}"\n', SAMPLES),
    "dates": "when,level\n" + rows("2026-01-01 10:00:0{n},{v}\n"),
    "pandas": ",0\n" + rows("{n},{v}\n"),
    "settings first": "Model,X\nRecord Length,6\nInterval,2e-9\nTIME,CH1\n" + rows("{t},{v}\n"),
    "two header rows": "X,CH1,Start,Increment,\nSequence,Volt,0,2e-9\n" + rows("{n},{v},\n"),
    "settings beside": "Record Length,6,,-2E-9,0\n" + rows(",,,{t},{v}\n", VOLTS[1:]),
}
OTHERS = {
    **{
        f"{kind}.wav": wav(kind)
        for kind in ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]
    },
    "extensible.WAV": wav("PCM_24", "WAVEX"),
    "long.wav": wav(format="RF64"),
    "piped.wav": wav()[:40] + b"\xff" * 4 + wav()[44:],
    "integers.npy": npy(np.array(SAMPLES, ">i4")),
    "floats.npy": npy(np.array(VOLTS, np.float32).reshape(-1, 1)),
    "words.hex": "// a dump\n@0 0 4000 /* two\nlines */ E0_00\n@3 1000 ffff8000\n100",
}


@pytest.mark.parametrize("style", TEXTS)
def test_text_as_it_is_found(read, style):
    assert read("in.csv", TEXTS[style])[0] == SAMPLES


@pytest.mark.parametrize("name", OTHERS)
def test_the_other_formats(read, name):
    assert read(name, OTHERS[name])[0] == SAMPLES


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("in.cu8", bytes([128, 192, 96, 144, 0, 129])),
        ("in.cs8", struct.pack("6b", 0, 64, -32, 16, -128, 1)),
        ("in.cs16", struct.pack("<6h", *SAMPLES)),
        ("in.cf32", struct.pack("<6f", *map(float, VOLTS))),
        ("in.sigmf-data", struct.pack(">6h", *SAMPLES)),
        ("in.npy", npy(np.array([0.5j, -0.25 + 0.125j, -1 + 0.0078125j]))),
        ("in.npy", npy(np.array([SAMPLES[::2], SAMPLES[1::2]]).T)),
        ("in.csv", "0,16384\n-8192,4096\n-32768,256"),
    ],
    ids=lambda value: value if len(value) < 6 else "",
)
def test_two_channels_are_interleaved(read, name, content):
    Path("in.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ci16_be"}}))
    assert read(name, content, {"channels": 2})[0] == SAMPLES
    assert read(name, column=2)[0] == SAMPLES[1::2]
    with pytest.raises(RequestError, match=r"2 columns.* 1 channel.*--column"):
        read(name)


@pytest.mark.parametrize(
    ("name", "format"), [("in.dat", "cs16"), ("in", ".CS16"), ("in.cu8", "sc16")]
)
def test_a_format_overrides_the_suffix(read, name, format):
    assert read(name, struct.pack("<6h", *SAMPLES), {"iq": True}, format=format)[0] == SAMPLES
    with pytest.raises(RequestError, match="--format mp3 must be one of wav, "):
        read(name, format="mp3")


def test_columns_are_chosen_by_label_or_number(read):
    content = "time,left,right,notes\n0,1,2,fine\n1,3,,\n"
    assert read("in.csv", content, {"channels": 2}, column="LEFT, 1")[0] == [1, 0, 3, 1]


def test_a_time_column_that_is_chosen_draws_a_warning(read):
    (warning,) = read("in.csv", "sec,v\n0,5\n0.25,6\n", column="sec")[1].warnings
    assert "column 1 (sec) of in.csv holds times" in warning


def test_a_decimal_mark_that_first_shows_after_a_long_silence(read):
    assert read("in.csv", "0\n" * 1500 + "-0,5\n0,25\n")[0][-3:] == [0, -16384, 8192]


@pytest.mark.parametrize(
    ("content", "decimal", "expected"),
    [("1,5\n2,25\n", "comma", [1500, 2250]), ('"1,500"\n"-2,250"\n', "point", [15, -22])],
)
def test_an_ambiguous_comma_is_settled_by_the_option(read, content, decimal, expected):
    with pytest.raises(RequestError, match="--decimal comma"):
        read("in.csv", content)
    full_scale = 32.768 if decimal == "comma" else 3276800
    assert read("in.csv", decimal=decimal, full_scale=full_scale)[0] == expected


def test_scaling_is_stated_and_clipping_is_counted(read):
    samples, intake = read("in.txt", "1.65\n-3.3\n3.3\n-5\n0.1\n", {"width": 8}, full_scale=3.3)
    assert samples == [64, -128, 127, -128, 4]
    assert (intake.full_scale, intake.clipped_samples) == (3.3, 2)
    assert "its peak is 5" in intake.warnings[0]


@pytest.mark.parametrize(
    ("content", "core", "warning"),
    [
        ("1\n0\n0\n", {}, "above 1 LSB"),
        ("level\nabout 7\n5\n9\n", {}, "skipped as a header"),
        ("time,v\n0,5\n1,5\n5,5\n", {}, "not evenly spaced"),
        (rows("{t},{v}\n"), {"channels": 2}, "rises like a time"),
        ("Time (ms),v\n0,5\n1,5\n2,5\n", {"sample_rate": "48kHz"}, "sampled at 1000 Hz"),
    ],
)
def test_a_doubtful_file_gets_a_warning(read, content, core, warning):
    (found,) = read("in.csv", content, core)[1].warnings
    assert warning in found


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("in.csv", "", "no samples"),
        ("in.csv", "time,volts\n", "no samples"),
        ("in.csv", "0.5\nNaN\n0.25\n", "line 2 .*not a number"),
        ("in.csv", "0.5\n#N/A\n0.25\n", "line 2 .*#N/A"),
        ("in.csv", "t,v\n" + rows("{t},{v}\n") + "1.2E-8", "line 8 .*cut off"),
        ("in.csv", "t,v\n" + rows("{t},{v}\n") + "Mean,0.1", "line 8 .*Mean"),
        ("in.csv", "t,v\n0,\n1,0.5\n2,0.5", "line 2 .*no value"),
        ("in.csv", "v\nn/a\n0.5\n0.5", "line 2 .*n/a"),
        ("in.csv", "t,v\n0,1\n1,(1)\n2,1\n3,(1)\n4,(2)", r"line 3 .*\(1\)"),
        ("in.csv", "time,v\n0,\n1,\n", "0 columns of samples"),
        ("in.csv", "0.5,0.25,0.125", "line of its own"),
        ("in.dat", struct.pack("<6h", *SAMPLES), "not text"),
        ("in.wav", wav()[:-3], "cut off.* 3 more bytes"),
        ("in.wav", wav(format="RF64")[:-2], "cut off"),
        ("in.wav", wav()[:30], "not a whole WAV"),
        ("in.npy", npy(SAMPLES)[:-1], "cut off"),
        ("in.npy", npy([0, 0, 0, 0, 0, np.inf]), "sample 5 .*not a number"),
        ("in.npy", npy(np.array([None])), "not a NumPy array of numbers"),
        ("in.npy", npy(np.zeros((2, 9))), "transpose"),
        ("in.cs16", bytes(6), "cut off"),
        ("in.hex", "0 1ffff", "wider than the core's 16 bits"),
        ("in.hex", "0\n00xx", "line 2 .*not a hex word"),
        ("in.hex", "0 @8 1", "jumps"),
        ("in.sigmf-data", bytes(4), "in.sigmf-meta: No such file"),
        ("in.sigmf-meta", '{"global": {"core:datatype": "ci16"}}', "core:datatype"),
        ("in.mp3", "sound", "no known format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_a_named_error(read, name, content, message):
    with pytest.raises(RequestError, match=message):
        read(name, content)


@pytest.fixture
def save():
    def save(name, **core):
        Path("in.cs16").write_bytes(struct.pack("<6h", *SAMPLES))
        opened = Recording(stored(channels=2, **core), "in.cs16")
        with opened.answer_file(name) as answer:
            for block in opened.blocks():
                answer.append(block.samples)
        return Path(name).read_bytes()

    return save


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("out.csv", b"0,64\n-32,16\n-128,1\n"),
        ("out.hex", b"00\n40\ne0\n10\n80\n01\n"),
        ("out.cu8", bytes([128, 192, 96, 144, 0, 129])),
        ("out.cf32", struct.pack("<6f", *map(float, VOLTS))),
        ("out.sigmf-data", struct.pack("<6h", *SAMPLES)),
        ("out.npy", npy(np.array([[0, 64], [-32, 16], [-128, 1]], "<i2"))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_written(save, name, expected):
    assert save(name, width=8) == expected


def test_the_sample_rate_is_written_where_a_format_has_one(save):
    with wave.open(io.BytesIO(save("out.wav", sample_rate="2MHz"))) as file:
        assert (file.getframerate(), file.getnchannels()) == (2_000_000, 2)
        assert file.readframes(9) == struct.pack("<6h", *SAMPLES)
    facts = json.loads(save("out.sigmf-meta", sample_rate="2MHz"))["global"]
    assert (facts["core:datatype"], facts["core:sample_rate"]) == ("ci16_le", 2e6)


def test_a_wav_header_has_its_true_byte_rate_or_is_not_written(save):
    assert struct.unpack_from("<2I", save("out.wav", sample_rate="1GHz"), 24) == (10**9, 4 * 10**9)
    with pytest.raises(RequestError, match=r"6,400,000,000 bytes a second.*fast.sigmf-data"):
        save("fast.wav", sample_rate="1.6GHz")
    assert not Path("fast.wav").exists()


@pytest.mark.parametrize(
    ("name", "message"),
    [("out.cu8", "8 of the core's 16 bits.*out.cs16"), ("link.cs16", "is an input")],
)
def test_an_output_that_would_lose_something_is_refused(save, name, message):
    Path("link.cs16").symlink_to("in.cs16")
    with pytest.raises(RequestError, match=message):
        save(name)
    assert sorted(path.name for path in Path().iterdir()) == ["in.cs16", "link.cs16"]
