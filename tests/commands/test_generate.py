import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import hdlgen
from hdlgen import RequestError, Spec
from hdlgen.spec.files import read_options

EXAMPLES = sorted((Path(__file__).parents[2] / "rtl_out").glob("example_*"))


def contents(folder):
    files = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files if path.is_file()}


def test_the_committed_examples_are_what_their_specs_give(tmp_path):
    assert len(EXAMPLES) >= 3
    for example in EXAMPLES:
        core = hdlgen.generate(Spec(**read_options(example / "spec.toml"), out=tmp_path))
        assert contents(core.folder) == contents(example), "run make examples"


def test_the_folder_has_its_files_and_no_path(generate, tmp_path):
    files = contents(generate(delay=2.3).folder)
    assert {"fd.v", "fd.core", "spec.toml", "core.json", "README.md", "sim/run.py"} <= set(files)
    assert not any(str(tmp_path).encode() in content for content in files.values())


def test_the_manifest_gives_both_filters_as_scipy_takes_them(generate):
    core = generate(delay=7.3, section="MH2B", coef_bits=4)
    record = json.loads((core.folder / "core.json").read_text())
    assert record["format"] == 3
    assert record["ideal"]["a"] == [1, -2 / 11, 13 / 473]
    assert record["ideal"]["bulk_delay"] == 5
    assert record["quantized"] == {"b": [0, -3 / 16, 1], "a": [1, -3 / 16, 0], "bulk_delay": 5}


def test_a_voided_promise_is_in_the_datasheet_and_the_verilog(generate):
    core = generate(delay=2.3, rounding="half-up")
    assert "biases the output" in (core.folder / "README.md").read_text()
    assert "biases the output" in core.verilog.read_text()


@pytest.mark.parametrize(
    ("delay", "name"),
    [("2.3", "thiran_d2p3_n2_w16"), ("7/3", "thiran_d7over3_n2_w16"), ("5", "thiran_d5_w16")],
)
def test_the_default_name(generate, delay, name):
    assert generate(delay=delay, name=None).name == name


class TestRegenerating:
    @pytest.fixture
    def spec(self, tmp_path):
        spec = Spec(delay=2.3, name="fd", out=tmp_path)
        hdlgen.generate(spec)
        return spec

    def test_a_users_file_stays(self, spec):
        (notes := spec.out / "fd/notes.txt").write_text("mine")
        core = hdlgen.generate(replace(spec, delay=2.4), force=True)
        assert notes.read_text() == "mine"
        assert "2.4 samples" in core.verilog.read_text()

    def test_an_edited_file_is_replaced_only_with_force(self, spec):
        (spec.out / "fd/fd.v").write_text("// mine")
        before = contents(spec.out)
        with pytest.raises(RequestError, match=r"fd\.v; use --force"):
            hdlgen.generate(replace(spec, delay=2.4))
        assert contents(spec.out) == before
        assert "module fd" in hdlgen.generate(spec, force=True).verilog.read_text()

    def test_a_folder_of_someone_elses_is_not_written_over(self, spec):
        shutil.rmtree(spec.out / "fd")
        (spec.out / "fd").mkdir()
        (spec.out / "fd/README.md").write_text("mine")
        with pytest.raises(RequestError, match=r"README\.md"):
            hdlgen.generate(spec)

    def test_an_edited_spec_file_regenerates_the_core_and_keeps_its_comments(self, spec):
        (path := spec.out / "fd/spec.toml").write_text(text := 'delay = 2.4 # why\nname = "fd"\n')
        core = hdlgen.generate(Spec(**read_options(path), out=spec.out))
        assert "2.4 samples" in core.verilog.read_text()
        assert path.read_text() == text

    @pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
    @pytest.mark.parametrize("name", ["fd", "new"])
    def test_a_write_that_fails_midway_changes_nothing(self, spec, monkeypatch, fault, name):
        before, write = contents(spec.out), Path.write_bytes

        def fail_on_the_vectors(path, content):
            write(path, content[:100] if b'"streams":' in content else content)
            if b'"streams":' in content:
                raise fault

        monkeypatch.setattr(Path, "write_bytes", fail_on_the_vectors)
        with pytest.raises((RequestError, KeyboardInterrupt)):
            hdlgen.generate(replace(spec, delay=2.4, name=name))
        assert contents(spec.out) == before
        assert [path.name for path in spec.out.iterdir()] == ["fd"]


@pytest.mark.parametrize(
    ("options", "step"),
    [
        ({"delay": 2.3}, "Sizing GM2"),
        ({"delay": 2.3, "lanes": 2}, "Trying look-ahead by 4 samples"),
        ({"delay": 2.3, "band": 0.1, "max_delay_error": 0.01}, "Searching thiran at order 1"),
    ],
)
def test_it_says_what_it_is_doing(tmp_path, options, step):
    steps = []
    hdlgen.generate(Spec(**options, out=tmp_path), progress=steps.append)
    assert {step, "Running the model for the bench"} <= set(steps)


def test_replacing_a_core_says_what_its_neighbours_would_notice(cli, tmp_path):
    def generated(options):
        result = cli(f"generate --name fd --relative --method lagrange {options}")
        return result.stderr, json.loads((tmp_path / "rtl_out/fd/core.json").read_text())

    warnings, old = generated("--max-delay 9")
    assert (
        warnings == generated("--max-delay 9")[0] == generated("--max-delay 9 --unsigned")[0] == ""
    )
    warnings, new = generated("--max-delay 12 --order 7")
    assert "delay_offset was 1 and is now 3" in warnings
    assert "max_delay was 9.0 and is now 12.0" in warnings
    assert (
        f"latency_cycles was {old['latency_cycles']} and is now {new['latency_cycles']}" in warnings
    )
    assert new["warnings"] == []


def test_filter_warns_of_verilog_that_is_not_its_cores(cli, tmp_path):
    for name, delay in ("old", 2.3), ("new", 7.1):
        cli(f"generate --delay {delay} --name fd --out {name}")
    (tmp_path / "in.txt").write_text("1\n2\n3\n")
    command = "filter old/fd --input in.txt --output out.txt"
    assert "fd.v" not in cli(command).stderr
    (tmp_path / "new/fd/fd.v").replace(tmp_path / "old/fd/fd.v")
    assert "fd.v is not the file that was written with core.json" in cli(command).stderr
