import itertools
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import hdlgen
from hdlgen.cli import main
from sim.simulators import verilator_environment

# As in the command line. Every core has a worker, so more threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def generate(tmp_path):
    """Writes a core from `Spec` options, each into a folder of its own."""
    numbers = itertools.count()

    def generate(**options):
        out = tmp_path / f"out{next(numbers)}"
        return hdlgen.generate(hdlgen.Spec(**{"name": "fd", "out": out} | options))

    return generate


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        words = arguments[0].split() if len(arguments) == 1 else list(map(str, arguments))
        code = main(words)
        return subprocess.CompletedProcess(words, code, *capsys.readouterr())

    return run


@pytest.fixture
def recordings():
    if "HDLGEN_RECORDINGS" not in os.environ:
        pytest.skip("HDLGEN_RECORDINGS does not name a folder of real recordings")
    return Path(os.environ["HDLGEN_RECORDINGS"])


@pytest.fixture(scope="session")
def icarus():
    if shutil.which("iverilog") is None:
        pytest.skip("Icarus Verilog is not installed")


@pytest.fixture(scope="session")
def ghdl():
    if shutil.which("ghdl") is None:
        pytest.skip("GHDL is not installed")


@pytest.fixture(scope="session")
def verilator_env(tmp_path_factory):
    return os.environ | verilator_environment(tmp_path_factory.mktemp("verilator"))


@pytest.fixture(scope="session")
def lint(verilator_env):
    def lint(*files):
        command = ["verilator", "--lint-only", "-Wall", *map(str, files)]
        result = subprocess.run(command, env=verilator_env, capture_output=True, text=True)
        assert (result.returncode, result.stderr) == (0, "")

    return lint


@pytest.fixture
def verified(generate, lint):
    """Writes a core that has to lint clean and pass its bench within 1 LSB. Gives both results."""

    def verified(**options):
        core = generate(**options)
        lint(core.verilog)
        result = hdlgen.simulate(core.folder)
        assert result.failure is None
        assert core.error_bound_lsb < 1
        return core, result

    return verified


@pytest.fixture
def fake_tool(tmp_path, monkeypatch):
    """Puts a shell script first on the PATH."""

    def fake_tool(name, script):
        path = tmp_path / "fake tools" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        monkeypatch.setenv("PATH", str(path.parent), prepend=os.pathsep)
        return path

    return fake_tool
