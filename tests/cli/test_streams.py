"""Standard output and standard error that cannot be written."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")


def run(arguments, redirection="", **streams):
    return subprocess.run(
        ["sh", "-c", f'"$0" -m hdlgen {arguments} {redirection}', sys.executable],
        cwd=Path(__file__).parents[2],
        env={key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"},
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
    )


@pytest.mark.parametrize("arguments", ["design --delay 2.3", "design --delay 2.3 --json", "--help"])
@pytest.mark.parametrize(
    ("redirection", "cause"),
    [
        ("", None),
        (">/dev/full", "No space left on device"),
        (">&-", "it is not open for writing"),
    ],
)
def test_a_result_that_cannot_be_written_is_an_error(arguments, redirection, cause):
    reader, writer = os.pipe()
    os.close(reader)
    finished = run(arguments, redirection, stdout=writer)
    os.close(writer)
    assert finished.stderr == (
        f"error: cannot write to standard output: {cause}\n" if cause else ""
    )
    assert finished.returncode == 1


@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-", ">&- 2>&-"])
def test_a_message_that_cannot_be_written_leaves_the_exit_code_and_the_output(redirection):
    finished = run("design --nonsense", redirection)
    assert (finished.returncode, finished.stdout) == (2, "")
