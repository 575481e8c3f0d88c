"""What goes wrong before a board answers. `tests/board` streams through a simulated one."""

import os

import pytest
import soundfile

from hdlgen.board import link


@pytest.fixture
def stream(cli, generate):
    soundfile.write("in.wav", [0.0, 0.5], 48000)
    folder = generate(delay=2.3).folder
    return lambda *options: cli("stream", folder, "--input", "in.wav", *options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--port absent", "cannot open the serial port absent: No such file"),
        ("--port in.wav", "cannot open the serial port in.wav"),
        ("--port absent --baud 0", "--baud 0 must be above 0"),
        ("--port absent --output out.mp3", "out.mp3"),
    ],
)
def test_a_bad_request_is_refused(stream, options, message):
    result = stream(*options.split())
    assert result.returncode == 2
    assert message in result.stderr


def test_a_silent_port_is_given_up_on(stream, monkeypatch):
    monkeypatch.setattr(link, "_TURNAROUND_S", 0)
    ours, theirs = os.openpty()
    result = stream("--port", os.ttyname(theirs))
    os.close(ours)
    os.close(theirs)
    assert result.returncode == 1
    assert "no answer" in result.stderr
