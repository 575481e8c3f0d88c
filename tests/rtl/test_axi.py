import subprocess
from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from tests.rtl import software_peer
from tests.test_docs import commands

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("optimize", ["balanced", "speed"])
def test_an_independent_axi_stream_implementation_agrees(generate, icarus, tmp_path, optimize):
    runner = get_runner("icarus")
    sources = [generate(delay=2.3, optimize=optimize).verilog]
    runner.build(sources=sources, hdl_toplevel="fd", build_dir=tmp_path, timescale=("1ns", "1ps"))
    assert get_results(runner.test(test_module="tests.rtl.axi_peer", hdl_toplevel="fd")) == (1, 0)


@pytest.mark.slow
def test_the_manuals_c_loop_follows_a_delay_at_exact_beats(cli, icarus, tmp_path):
    (command,) = (each for each in commands(DOCS / "recipes.md") if "--name tracker" in each)
    assert cli(command).returncode == 0
    folder, glue, program = tmp_path / "rtl_out/tracker", tmp_path / "glue.c", tmp_path / "loop.so"
    glue.write_text(software_peer.GLUE)
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-I", folder]
    subprocess.run(
        ["gcc", *flags, DOCS / "examples/follow_delay.c", glue, "-o", program], check=True
    )
    runner, top = get_runner("icarus"), {"hdl_toplevel": "tracker"}
    runner.build(
        sources=[folder / "tracker.v"], build_dir=tmp_path, timescale=("1ns", "1ps"), **top
    )
    results = runner.test(software_peer.__name__, extra_env={"PROGRAM": str(program)}, **top)
    assert get_results(results) == (1, 0)
