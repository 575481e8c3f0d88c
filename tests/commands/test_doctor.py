import json
import sys
import sysconfig


def tools(cli):
    return {tool["name"]: tool for tool in json.loads(cli("doctor --json").stdout)["tools"]}


def test_a_tool_is_found_where_the_commands_would_find_it(cli, fake_tool):
    paths = {
        "yosys": fake_tool("yosys", ""),
        "verilator": fake_tool("verilator", "echo Verilator 5.040"),
    }
    found = tools(cli)
    assert {name: found[name]["found"] for name in paths} == {n: str(p) for n, p in paths.items()}


def test_each_missing_tool_comes_with_advice(cli, fake_tool, monkeypatch):
    folder = str(fake_tool("verilator", "echo Verilator 5.006").parent)
    monkeypatch.setenv("PATH", folder)
    monkeypatch.setattr(sysconfig, "get_path", lambda name: folder)
    monkeypatch.setitem(sys.modules, "verilator", None)
    found = tools(cli)
    assert "5.036 or newer (found 5.006)" in found["verilator"]["advice"]
    assert "apt install g++" in found["c++"]["advice"]
    assert "[fpga]" in found["yosys"]["advice"]
    assert cli("doctor").stdout.count("[fpga]") == 1
