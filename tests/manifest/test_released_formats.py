"""Cores as each release stored them, with what `filter` then gave. They are never regenerated."""

import json
import re
import shutil
from pathlib import Path

import pytest

import hdlgen
from hdlgen.kinds.resampler.design import ResamplingDesign
from hdlgen.manifest.stored import load
from hdlgen.planning.core import plan
from hdlgen.spec.files import read_options

HERE = Path(__file__).parent
WRONG = HERE / "format_2/wrong_taps"
FOLDERS = sorted(HERE.glob("format_*/*"))


def for_each(folders):
    return pytest.mark.parametrize("folder", folders, ids=lambda f: f"{f.parent.name}/{f.name}")


@for_each(
    [
        pytest.param(folder, marks=[pytest.mark.slow] if "format_2" in folder.parts else [])
        for folder in FOLDERS
        if folder != WRONG
    ]
)
def test_its_verilog_passes_the_bench(icarus, folder):
    result = hdlgen.simulate(folder, simulator="icarus")
    assert (result.failure, list(result.warnings)) == (None, [])


@for_each(FOLDERS)
def test_it_filters_to_the_same_bits(tmp_path, folder):
    ports = {file.stem: file for file in folder.iterdir() if file.stem in ("delay", "step")}
    hdlgen.filter(folder, input=folder / "input.txt", output=tmp_path / "out.txt", **ports)
    assert (tmp_path / "out.txt").read_text() == (folder / "output.txt").read_text()


@for_each(FOLDERS)
def test_its_spec_file_still_gives_a_core_with_the_same_ports(tmp_path, folder):
    def ports(verilog):
        return re.findall(r"^ +(input|output) .*?(\[\d+:0\] +)?(\w+),? *(?://.*)?$", verilog, re.M)

    core = hdlgen.generate(hdlgen.Spec(**read_options(folder / "spec.toml"), out=tmp_path))
    before = ports((folder / f"{folder.name}.v").read_text())
    assert len(before) >= 10
    assert (core.name, ports(core.verilog.read_text())) == (folder.name, before)


@for_each(FOLDERS)
def test_its_design_is_still_the_one_that_its_spec_asks_for(folder):
    core, spec = load(folder), hdlgen.Spec(**read_options(folder / "spec.toml"))
    if spec.has_budget:
        stored = json.loads((folder / "core.json").read_text())["quantized"]
        assert list(map(float, core.example.b)) == stored["b"]
        assert list(map(float, core.example.a)) == stored["a"]
    else:
        assert core.design.transfer == plan(spec).design.transfer


@for_each(FOLDERS)
def test_only_the_wrong_one_draws_a_warning(folder):
    assert bool(load(folder).warnings) == (folder == WRONG)


def test_a_resampler_gets_its_lower_rate_back():
    design = load(HERE / "format_2/resampler").design
    assert isinstance(design, ResamplingDesign)
    assert design.lower_rate == 32 / 48


@pytest.mark.fpga
@for_each([HERE / "format_2/fixed", HERE / "format_2/tuned_resampler"])
def test_it_is_still_proven_against_its_own_properties(folder):
    assert hdlgen.prove(folder).failure is None


def test_a_core_that_lacks_taps_warns_until_it_is_written_again(cli, icarus, tmp_path):
    shutil.copytree(WRONG, tmp_path / "cores/wrong_taps")
    filtering = "filter cores/wrong_taps --input cores/wrong_taps/input.txt --output out.txt --json"
    (warning,) = json.loads(cli(filtering).stdout)["warnings"]
    assert warning in cli(filtering).stderr
    failed = cli("simulate cores/wrong_taps --simulator icarus")
    assert (failed.returncode, warning in failed.stderr) == (1, True)
    with pytest.warns(RuntimeWarning, match="is wrong"):
        hdlgen.load("cores/wrong_taps")

    assert cli(warning.partition("again with hdlgen ")[2]).returncode == 0
    assert json.loads(cli(filtering).stdout)["warnings"] == []
    assert cli("simulate cores/wrong_taps --simulator icarus").returncode == 0
