"""Regenerating a core's folder, with a signal, a failure or a kill at each of its renames."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

import pytest

import hdlgen
from hdlgen import RequestError, Spec
from hdlgen.commands import generate as generating
from hdlgen.interrupts import termination_as_ctrl_c
from hdlgen.planning.core import plan
from hdlgen.progress import no_progress
from hdlgen.rtl.core_pipeline import CorePipeline

# The old core has VHDL, so the new one has a file to remove as well.
OPTIONS = {
    "old": {"delay": 2.3, "language": "vhdl"},
    "new": {"delay": 2.4},
    "third": {"delay": 2.2},
}


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def cores(tmp_path_factory):
    return {
        key: hdlgen.generate(Spec(**options, name="fd", out=tmp_path_factory.mktemp(key))).folder
        for key, options in OPTIONS.items()
    }


@pytest.fixture
def folder(cores, tmp_path):
    return shutil.copytree(cores["old"], tmp_path / "fd")


@pytest.fixture
def regenerate(folder, monkeypatch):
    """Generates into `folder`. Only the first call for a core makes its files, to save time."""
    pipelines, files, make_files = {}, {}, generating._files

    def files_once(pipeline, *arguments):
        if id(pipeline) not in files:
            files[id(pipeline)] = make_files(pipeline, *arguments)
        return dict(files[id(pipeline)])

    def regenerate(key):
        if key not in pipelines:
            spec = Spec(**OPTIONS[key], name="fd", out=folder.parent)
            pipelines[key] = CorePipeline(plan(spec, no_progress))
        generating.write_core(pipelines[key], force=False, progress=no_progress)

    monkeypatch.setattr(generating, "_files", files_once)
    return regenerate


@contextmanager
def before_each(methods, action):
    """Calls `action` with 0, 1, 2 and so on, ahead of each call of these methods of a path."""
    numbers = itertools.count()

    def preceded(method):
        def call(*arguments, **options):
            action(next(numbers))
            return method(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in methods:
            patch.setattr(Path, name, preceded(getattr(Path, name)))
        yield


def failing(numbers):
    def fail(number):
        if number in numbers:
            raise OSError(errno.EIO, "Input/output error")

    return before_each(["replace"], fail)


def restore(folder, source):
    shutil.rmtree(folder)
    shutil.copytree(source, folder)


@pytest.fixture
def killed(regenerate, folder, tmp_path):
    """Copies of the folder as a kill would leave it, from the first rename to the last removal."""
    copies = []

    def copy(number):
        copies.append(shutil.copytree(folder, tmp_path / f"killed{number}"))

    with before_each(["replace", "unlink"], copy):
        regenerate("new")
    return copies


def visible(folder):
    return {path: content for path, content in contents(folder).items() if path.suffix != ".part"}


def half_replaced(killed, cores):
    """The first that has the new Verilog. Its `core.json` is still the old one."""
    new = (cores["new"] / "fd.v").read_bytes()
    return next(copy for copy in killed if (copy / "fd.v").read_bytes() == new)


@pytest.mark.skipif(sys.platform == "win32", reason="has no SIGHUP")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_waits_until_the_new_core_is_whole(regenerate, folder, cores, name):
    number = getattr(signal, name)
    previous = signal.signal(number, signal.default_int_handler)
    try:
        with (
            pytest.raises(KeyboardInterrupt),
            termination_as_ctrl_c(),
            before_each(["replace"], lambda n: n == 3 and signal.raise_signal(number)),
        ):
            regenerate("new")
    finally:
        signal.signal(number, previous)
    assert contents(folder) == contents(cores["new"])


def test_another_thread_may_generate(regenerate, folder, cores):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(regenerate, "new").result()
    assert contents(folder) == contents(cores["new"])


@pytest.mark.skipif(sys.platform == "win32", reason="cannot lock a folder")
def test_a_second_run_waits_for_the_first(regenerate, folder, cores):
    def start_another(number):
        if number == 3:
            others.append(pool.submit(regenerate, "new"))
            wait(others, timeout=0.5)

    others = []
    with ThreadPoolExecutor(1) as pool, before_each(["replace"], start_another):
        regenerate("new")
        others[0].result()
    assert contents(folder) == contents(cores["new"])


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_a_rename_that_fails_leaves_the_old_core(
    regenerate, folder, cores, monkeypatch, has_hard_links
):
    def refuse(*arguments, **options):
        raise PermissionError

    if not has_hard_links:
        monkeypatch.setattr(os, "link", refuse)
    # The journal takes one rename too.
    for number in range(len(contents(cores["new"])) + 1):
        with pytest.raises(RequestError, match="Input/output error"), failing([number]):
            regenerate("new")
        assert contents(folder) == contents(cores["old"])


def test_a_folder_that_cannot_be_put_back_is_refused_until_it_is_mended(regenerate, folder, cores):
    with pytest.raises(RequestError, match="could not be put back"), failing(range(3, 99)):
        regenerate("new")
    with pytest.raises(RequestError, match="only partly written"):
        hdlgen.load(folder)
    regenerate("new")
    assert contents(folder) == contents(cores["new"])


def test_a_kill_leaves_the_old_core_or_a_folder_that_is_refused(killed, cores):
    assert visible(killed[0]) == contents(cores["old"])
    assert hdlgen.load(killed[0]).name == "fd"
    assert len(killed) > len(contents(cores["new"]))
    for copy in killed[1:]:
        with pytest.raises(RequestError, match="only partly written"):
            hdlgen.load(copy)


@pytest.mark.parametrize("key", OPTIONS)
def test_any_generate_mends_it_without_force(killed, regenerate, folder, cores, key):
    # The later ones differ only in the backups that are left.
    for copy in killed[1 : len(contents(cores["old"])) + 2]:
        restore(folder, copy)
        regenerate(key)
        assert contents(folder) == contents(cores[key])


def test_a_mending_that_fails_too_forgets_nothing(killed, regenerate, folder, cores):
    restore(folder, half_replaced(killed, cores))
    with pytest.raises(RequestError, match="could not be put back"), failing(range(1, 99)):
        # Its journal cannot be put back, and the Verilog is still that of the killed run.
        regenerate("third")
    regenerate("old")
    assert contents(folder) == contents(cores["old"])


def test_an_edit_after_the_kill_is_not_lost(killed, regenerate, folder, cores):
    restore(folder, half_replaced(killed, cores))
    (folder / "fd.v").write_text("// mine")
    with pytest.raises(RequestError, match=r"would be lost, in fd\.v;"):
        regenerate("new")
    assert (folder / "fd.v").read_text() == "// mine"


def test_no_command_takes_the_half_replaced_folder(killed, cores, cli):
    core = half_replaced(killed, cores)
    Path("in.txt").write_text("1\n2\n")
    for command in [
        "filter --input in.txt --output out.txt",
        "simulate",
        "prove",
        "synth --device xc7",
        "build --board icebreaker",
        "stream --port none --input in.txt",
    ]:
        finished = cli(*command.split(), core)
        assert (finished.returncode, "only partly written" in finished.stderr) == (2, True)
    own = subprocess.run([sys.executable, "-B", core / "sim" / "run.py"], capture_output=True)
    assert (own.returncode, b"only partly written" in own.stderr) == (2, True)
