"""The core here has 4 fraction bits and a range of 1 to 8 samples: codes 16 to 128."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from hdlgen import RequestError
from hdlgen.commands.load import CoreModel
from hdlgen.signals import recording
from hdlgen.signals.recording import Recording
from tests.stored import stored

CORE = {"max_delay": 8, "delay_bits": 4, "method": "lagrange", "channels": 2, "sample_rate": 1000}


@pytest.fixture
def play(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(recording, "BLOCK_SAMPLES", 4)
    np.save("in.npy", np.zeros((3, 2)))
    np.save("all.npy", [1.0, 2.5, 9])
    Path("each.csv").write_text("time;left;right\n0;1,5;0\n1;2,04;3\n2;8;8,04\n")
    Path("short.csv").write_text("2\n3\n")
    Path("wide.csv").write_text("2.5,3,4\n" * 3)

    def play(delay, core=CORE):
        opened = Recording(stored(**core), "in.npy", delay=delay)
        return opened.whole().controls.get("delay", np.empty(0)).ravel().tolist(), opened.intake()

    return play


@pytest.mark.parametrize(
    ("delay", "codes", "clamped"),
    [
        (2.3, [37] * 6, 0),
        (Fraction(7, 3), [37] * 6, 0),
        ("2.5ms, 4", [40, 64] * 3, 0),
        ([-1, 8.02], [16, 128] * 3, 3),
        ("1e30", [128] * 6, 6),
        (Path("all.npy"), [16, 16, 40, 40, 128, 128], 2),
        ("each.csv", [24, 16, 33, 48, 128, 128], 2),
    ],
    ids=str,
)
def test_delays_become_codes(play, delay, codes, clamped):
    found, intake = play(delay)
    assert (found, intake.clamped_delays) == (codes, clamped)
    assert any("range, 1 to 8" in warning for warning in intake.warnings) == bool(clamped)


def test_a_held_delay_is_reported_as_the_port_took_it(play):
    assert play("2.3,99")[1].delays == [37 / 16, 8]


@pytest.mark.parametrize(
    ("delay", "core", "message"),
    [
        (2.3, {"channels": 2}, "--delay is for a run-time core"),
        (None, CORE, "add --delay with a value from 1 to 8"),
        ("2,3,4", CORE, "3 values, and the core has 2 channels"),
        ("2ms", CORE | {"sample_rate": None}, "--sample-rate"),
        ("1e999999999", CORE, "neither a delay"),
        ("absent.csv", CORE, "No such file"),
        ("short.csv", CORE, "2 rows, and the recording has 3"),
        ("wide.csv", CORE, "3 columns, and the core has 2 channels"),
    ],
)
def test_a_bad_delay_is_refused(play, delay, core, message):
    with pytest.raises(RequestError, match=message):
        play(delay, core)


LANES = {"max_delay": 8, "delay_bits": 4, "method": "lagrange", "lanes": 3}


@pytest.mark.parametrize(
    ("delays", "dropped"),
    [([2, 2, 2, 3, 3.01, 3, 4], 0), ([2, 3, 2, 3, 4, 4, 5], 3), ([8, 9, 10, 2, 2, 2, 2], 0)],
    ids=["by the beat", "within beats", "clamped alike"],
)
def test_delays_that_lanes_drop_from_a_file_are_counted(play, delays, dropped):
    np.save("in.npy", np.zeros(7))
    np.save("each.npy", delays)
    found = [text for text in play("each.npy", LANES)[1].warnings if "dropped" in text]
    assert [text.split(",")[0] for text in found] == ([f"for {dropped} samples"] if dropped else [])


@pytest.mark.filterwarnings("error")
def test_the_model_warns_of_delays_that_lanes_drop_across_calls():
    model = CoreModel(stored(**LANES))
    model.process([0] * 4, delay=[2, 2, 2, 3])
    model.process([0], delay=3)
    with pytest.warns(RuntimeWarning, match="for 2 samples, the delay was dropped.* 3 lanes"):
        model.process([0] * 4, delay=[4, 5, 5, 6])
    model.process([0] * 3, delay=7)


def test_a_doubt_about_a_file_of_delays_is_passed_on(play):
    Path("gap.txt").write_text("2\n3\n\n4\n")
    assert "line 3 of gap.txt is empty" in play("gap.txt")[1].warnings[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [("x" * 300 + ".csv", "cannot read x"), ("a\0.csv", "null"), ("folder.csv", "a folder")],
    ids=["too long", "null", "folder"],
)
def test_a_path_that_cannot_be_read_is_refused(play, name, message):
    Path("folder.csv").mkdir()
    tuned = stored(sample_rate=1, output_rate=2, tuning="20%", channels=2)
    for attempt in (
        lambda: Recording(stored(), name),
        lambda: play(name),
        lambda: Recording(tuned, "in.npy", step=name),
    ):
        with pytest.raises(RequestError, match=message):
            attempt()
