"""cocotb cannot be installed everywhere, and only its own bench needs it."""

import json
import os
import platform
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from sim import simulators

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.fixture
def python(tmp_path):
    """Runs a Python in which, as in its children, cocotb cannot be imported."""
    (site := tmp_path / "site").mkdir()
    (site / "sitecustomize.py").write_text(
        "import sys; sys.modules.update(cocotb=None, cocotb_tools=None)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [site, ROOT]))}
    return lambda *arguments: subprocess.run(
        [sys.executable, "-B", *arguments], env=environment, capture_output=True, text=True
    )


def is_required(requirements, name, **environment):
    (found,) = (r for r in map(Requirement, requirements) if r.name == name)
    return found.marker is None or found.marker.evaluate(environment)


# From the names of cocotb 2.1.0's wheels.
@pytest.mark.parametrize(
    ("system", "machine", "has_wheels"),
    [
        ("linux", "x86_64", True),
        ("darwin", "x86_64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("linux", "aarch64", False),
        ("win32", "ARM64", False),
    ],
)
@pytest.mark.parametrize("name", ["cocotb", "cocotbext-axi"])
def test_it_is_required_just_where_it_has_a_wheel(name, system, machine, has_wheels):
    place = {"sys_platform": system, "platform_machine": machine}
    required = [
        is_required(PROJECT["dependencies"], name, python_version=version, **place)
        for version in ("3.11", "3.14", "3.15")
    ]
    assert required == [has_wheels, has_wheels, False]


@pytest.mark.parametrize(
    ("version", "machine", "cocotb", "advice"),
    [
        ((3, 15), "x86_64", None, "use Python 3.14 or older"),
        ((3, 14), "x86_64", None, r'none was found\); run pip install "cocotb>=2.1,<3";'),
        ((3, 14), "aarch64", None, r"needs a C\+\+ compiler and Python's headers"),
        ((3, 14), "x86_64", SimpleNamespace(__version__="1.9.2"), r"2.1 or newer \(found 1.9.2\)"),
    ],
)
def test_the_advice_suits_the_system(monkeypatch, version, machine, cocotb, advice):
    monkeypatch.setitem(sys.modules, "cocotb", cocotb)
    monkeypatch.setattr(simulators, "sys", SimpleNamespace(version_info=version, platform="linux"))
    monkeypatch.setattr(platform, "machine", lambda: machine)
    with pytest.raises(simulators.MissingTool, match=advice):
        simulators.require_cocotb()


def test_the_bench_says_what_it_needs(python, generate):
    folder = generate(delay=2.3).folder
    runs = [python("-m", "hdlgen", "simulate", folder), python(folder / "sim" / "run.py")]
    assert [run.returncode for run in runs] == [1, 3]
    for run in runs:
        (line,) = run.stderr.splitlines()
        assert "the bench needs cocotb 2.1 or newer (none was found)" in line


def test_doctor_lists_it_as_missing(python):
    tools = json.loads(python("-m", "hdlgen", "doctor", "--json").stdout)["tools"]
    (cocotb,) = (tool for tool in tools if tool["name"] == "cocotb")
    assert (cocotb["found"], "--fast" in cocotb["advice"]) == (None, True)


@pytest.mark.slow
def test_the_fast_bench_builds_and_passes(python, generate, tmp_path):
    core = generate(delay=2.3)
    # A comment of its own keeps a program that was built earlier out of it.
    core.verilog.write_text(f"{core.verilog.read_text()}// {tmp_path}\n")
    finished = python("-m", "hdlgen", "simulate", core.folder, "--fast", "--json")
    assert json.loads(finished.stdout)["passed"]
