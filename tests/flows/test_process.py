import time
from pathlib import Path

import pytest

from hdlgen import ToolError, simulate
from hdlgen.flows.process import run_tool
from sim import simulators


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_a_tool_that_hangs_is_stopped_with_its_children(tmp_path):
    lines = []
    command = ["sh", "-c", "sleep 600 & echo $!; wait"]
    with pytest.raises(ToolError, match="the sleeper was stopped"):
        run_tool("the sleeper", command, folder=tmp_path, time_limit_s=1, on_line=lines.append)
    for _ in range(100):
        if is_running(lines[0]):
            time.sleep(0.05)
    assert not is_running(lines[0])


@pytest.mark.parametrize(("version", "uses_wheel"), [("5.006", True), ("5.036", False)])
def test_an_installed_verilator_is_used_only_if_new_enough(
    tmp_path, monkeypatch, version, uses_wheel
):
    (fake := tmp_path / "verilator").write_text(f"#!/bin/sh\necho Verilator {version} 2025-01-01")
    fake.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    assert ("VERILATOR_ROOT" in simulators.verilator_environment(tmp_path)) == uses_wheel


@pytest.mark.parametrize(("simulator", "advice"), [("icarus", "iverilog"), ("verilator", "perl")])
def test_a_missing_tool_is_named_with_what_to_install(generate, monkeypatch, simulator, advice):
    core = generate(delay=2.3)
    monkeypatch.setenv("PATH", str(core.folder))
    with pytest.raises(ToolError, match=f"apt install {advice}"):
        simulate(core.folder, simulator=simulator)
