"""hdlgen as a new user has it: installed outside the checkout, among awkward paths."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest

pytestmark = pytest.mark.wheel

ROOT = Path(__file__).parents[1]
AWKWARD = "d\N{LATIN SMALL LETTER E WITH ACUTE}j\N{LATIN SMALL LETTER A WITH GRAVE} vu"
CORE = f"{AWKWARD}/fd"


class User:
    """Has a new virtual environment, a cache and a temporary folder, all in `home`."""

    def __init__(self, home):
        self.home, self.programs = home, home / "venv" / "bin"
        self.cache = home / "cache"
        (home / "tmp").mkdir()
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
        subprocess.run([sys.executable, "-m", "venv", home / "venv"], check=True)

    def install(self, requirement):
        pip = [
            self.programs / "python",
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-compile",
            "--constraint",
        ]
        subprocess.run([*pip, ROOT / "constraints.txt", requirement], cwd=self.home, check=True)

    def start(self, *arguments, limit=None, **variables):
        own = {"TMPDIR": self.home / "tmp", "XDG_CACHE_HOME": self.cache}
        return subprocess.Popen(
            [self.programs / "hdlgen", *arguments],
            cwd=self.home,
            env=self.environment | own | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=limit,
        )

    def run(self, *arguments, **settings):
        return finish(self.start(*arguments, **settings))

    def result(self, *arguments):
        finished = self.run(*arguments, "--json")
        assert finished.returncode == 0, finished.stderr
        return json.loads(finished.stdout)

    def files(self):
        folders = [self.home / AWKWARD, self.home / "tmp"]
        return {path for folder in folders for path in folder.rglob("*")}

    def processes(self):
        """Each one that hdlgen starts inherits the cache's path."""
        mark, found = os.fsencode(f"XDG_CACHE_HOME={self.cache}"), {}
        for entry in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if mark in (entry / "environ").read_bytes():
                    found[(entry / "comm").read_text().strip()] = (entry / "cwd").readlink()
        return found


def finish(process):
    output = process.communicate(timeout=900)
    return subprocess.CompletedProcess(process.args, process.returncode, *output)


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the files as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("source") / AWKWARD
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for step in (["init", "-q"], ["add", "--all"], ["commit", "-q", "--no-gpg-sign", "-m", "Test"]):
        subprocess.run([*git, *step], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def wheel(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder]
    subprocess.run([*build, clone], check=True)
    return next(folder.glob("*.whl"))


def new_user(home, requirement):
    (home := home / AWKWARD).mkdir()
    user = User(home)
    user.install(requirement)
    user.result("generate", "--delay", "2.3", "--name", "fd", "--out", AWKWARD)
    np.save(home / "short.npy", np.arange(-9000, 9000))
    np.save(home / "long.npy", np.zeros(50_000_000, np.int8))
    return user


@pytest.fixture(scope="module")
def user(wheel, tmp_path_factory):
    """With the wheel, and without the fpga extra."""
    return new_user(tmp_path_factory.mktemp("user"), wheel)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_from_installation_to_a_bitstream(source, wheel, clone, tmp_path):
    url = wheel.as_uri() if source == "wheel" else f"git+file://localhost{quote(str(clone))}"
    user = new_user(tmp_path, f"hdlgen-fracdelay[fpga] @ {url}")
    # Compiling the FPGA tools takes minutes, so the two share that cache.
    user.cache = wheel.parent / AWKWARD
    assert user.result("simulate", CORE)["passed"]
    assert "MH2B" in user.result("compare", "--delay", "2.3", "--report", "r.html")["sections"]
    built = user.result("build", CORE, "--board", "icebreaker")
    assert b"\x7e\xaa\x99\x7e" in (user.home / built["bitstream"]).read_bytes()[:64]
    assert list(user.home.glob("venv/lib/*/site-packages/hdlgen/py.typed"))


@pytest.mark.parametrize(
    "command",
    ["synth --device ecp5-25k", "build --board icebreaker", "stream --port x --input short.npy"],
)
def test_without_the_fpga_extra(user, command):
    finished = user.run(*command.split(), CORE, PATH=os.defpath)
    (line,) = finished.stderr.splitlines()
    assert (finished.returncode, "[fpga]" in line) == (1, True)


def test_without_a_compiler(user, tmp_path):
    for name in ("sh", "perl", "make"):
        (tmp_path / name).symlink_to(shutil.which(name))
    bare = {"PATH": tmp_path, "XDG_CACHE_HOME": tmp_path}
    for command, exit_code in [("simulate", 1), ("simulate --fast", 1), ("filter", 0)]:
        files = ["--input", "short.npy", "--output", "slow.npy"]
        finished = user.run(*command.split(), CORE, *files, **bare)
        (line,) = finished.stderr.splitlines()
        assert (finished.returncode, "g++" in line) == (exit_code, True)


def test_runs_that_fill_the_cache_together(user):
    shutil.rmtree(user.cache, ignore_errors=True)
    commands = ["simulate", "simulate --fast", "simulate --fast", "filter", "filter"]
    for _ in ("cold", "warm"):
        started = [
            user.start(*command.split(), CORE, "--input", "short.npy", "--output", f"{n}.hex")
            for n, command in enumerate(commands)
        ]
        assert [(run.returncode, run.stderr) for run in map(finish, started)] == [(0, "")] * 5
        assert len({(user.home / f"{n}.hex").read_text() for n in range(5)}) == 1
    kinds = sorted(path.name.split("-")[0] for path in (user.cache / "hdlgen").iterdir())
    assert kinds == ["driver", "model", "verilator"]


@pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")
@pytest.mark.parametrize(
    ("command", "child", "stop"),
    [
        ("filter --input long.npy", None, signal.SIGINT),
        ("simulate --input short.npy --waves", "make", signal.SIGINT),
        ("simulate --input short.npy", "fd", signal.SIGHUP),
        ("simulate --input long.npy --fast", "driver", signal.SIGTERM),
    ],
)
def test_an_interrupted_run_leaves_nothing(user, command, child, stop):
    def with_default_signals():
        signal.signal(stop, signal.SIG_DFL)

    def is_under_way():
        assert process.poll() is None, finish(process).stderr
        if child:
            return any(name.startswith(child) for name in user.processes())
        return any(path.stat().st_size for path in user.files() - before if path.is_file())

    before = user.files()
    output = ["--output", f"{AWKWARD}/new/out.wav"]
    process = user.start(*command.split(), CORE, *output, limit=with_default_signals)
    wait_until(is_under_way)
    scratch = set(user.processes().values()) - {user.home}
    process.send_signal(stop)
    finished = finish(process)
    assert (finished.returncode, finished.stderr) == (130, "interrupted\n")
    assert (user.processes(), user.files()) == ({}, before)
    assert not any(folder.exists() for folder in scratch)


@pytest.mark.parametrize("name", ["out.wav", "out.npy", "out.csv", "out.sigmf-data"])
def test_a_write_that_fails_keeps_the_old_file(user, name):
    def with_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    (output := user.home / AWKWARD / name).write_text("old")
    before = user.files()
    files = ["--input", "long.npy", "--output", output]
    finished = user.run("filter", CORE, *files, limit=with_small_files)
    (line,) = finished.stderr.splitlines()
    assert (finished.returncode, "cannot write" in line) == (2, True)
    assert (user.files(), output.read_text()) == (before, "old")
