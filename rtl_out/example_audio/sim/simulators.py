"""Finds Verilator, Icarus or GHDL, and builds a design for cocotb.

Only `build` needs cocotb. The rest also serves hdlgen where cocotb cannot be installed.
"""

import hashlib
import importlib.metadata
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from cocotb_tools.runner import Runner

OLDEST_COCOTB = (2, 1)
NEWEST_PYTHON_FOR_COCOTB = (3, 14)
# The oldest that cocotb supports.
OLDEST_VERILATOR = (5, 36)
OLDEST_ICARUS = (11, 0)
OLDEST_GHDL = (2, 0)
TIMESCALE = ("1ns", "1ps")
# cocotb's own choice is "top", which no VHDL entity could then be called.
LIBRARY = "work"

_HAVE_A_VERILATOR_WHEEL = (("linux", "x86_64"), ("darwin", "arm64"))
_VERSION_LIMIT_S = 60
_GHDL_RELEASES = "from the releases of ghdl/ghdl on GitHub"


class Conventions(NamedTuple):
    """The files and the options of one simulator."""

    source_suffix: str
    waves_file: str
    """The waveform's file as cocotb names it, with {} for the core's name."""
    build_options: tuple[str, ...] = ()
    run_options: tuple[str, ...] = ()


CONVENTIONS = {
    "verilator": Conventions(".v", "dump.vcd", build_options=("-Wno-fatal",)),
    "icarus": Conventions(".v", "{}.fst"),
    # GHDL keeps a library for each standard, so the build and the run must name the same one.
    "ghdl": Conventions(".vhd", "{}.ghw", build_options=("--std=08",), run_options=("--std=08",)),
}


class MissingTool(Exception):
    """A tool is missing or too old. The message says what to install."""


def build(simulator: str, source: Path, folder: Path, *, waves: bool) -> "Runner":
    """Compiles `source`, whose top module has the file's name, in `folder`."""
    require_cocotb()
    from cocotb_tools.runner import get_runner

    verilator = None
    if simulator == "verilator":
        verilator = VerilatorFolder(folder, waves=waves)
        os.environ.update(verilator.environment)
        _avoid_spaces_in_cocotb_paths(folder)
        if verilator.notice:
            print(verilator.notice, flush=True)
    elif simulator == "ghdl":
        require_ghdl()
    else:
        require_icarus()
    runner = get_runner(simulator)
    runner.build(
        sources=[shutil.copy(source, folder)],
        hdl_toplevel=source.stem,
        hdl_library=LIBRARY,
        build_dir=folder,
        build_args=list(CONVENTIONS[simulator].build_options),
        timescale=TIMESCALE,
        waves=waves,
    )
    if verilator:
        verilator.keep_runtime()
    return runner


def require_cocotb() -> str:
    """Returns the version of cocotb, which must be new enough."""
    try:
        import cocotb
    except ImportError as problem:
        found = "none was found" if problem.name == "cocotb" else f"it does not load: {problem}"
    else:
        if tuple(map(int, re.findall(r"\d+", cocotb.__version__)[:2])) >= OLDEST_COCOTB:
            return str(cocotb.__version__)
        found = f"found {cocotb.__version__}"
    oldest = "{}.{}".format(*OLDEST_COCOTB)
    remedy = f'run pip install "cocotb>={oldest},<3"'
    if sys.version_info[:2] > NEWEST_PYTHON_FOR_COCOTB:
        remedy = "use Python {}.{} or older, since cocotb {} does not install on {}.{}".format(
            *NEWEST_PYTHON_FOR_COCOTB, oldest, *sys.version_info[:2]
        )
    elif sys.platform != "darwin" and platform.machine() not in ("x86_64", "AMD64"):
        remedy += ", which on this machine needs a C++ compiler and Python's headers"
    other_way = "" if sys.platform == "win32" else "; hdlgen simulate --fast needs no cocotb"
    raise MissingTool(f"the bench needs cocotb {oldest} or newer ({found}); {remedy}{other_way}")


def require_icarus() -> str:
    """Returns the version of Icarus, which must be new enough."""
    require("iverilog")
    require("vvp")
    return _require_version("Icarus Verilog", ["iverilog", "-V"], "Verilog version", OLDEST_ICARUS)


def require_ghdl() -> str:
    """Returns the version of GHDL, which must be new enough."""
    require("ghdl")
    return _require_version("GHDL", ["ghdl", "--version"], "GHDL", OLDEST_GHDL)


def _require_version(title: str, command: list[str], lead: str, oldest: tuple[int, int]) -> str:
    """The number follows the words `lead` in the command's output."""
    match = re.search(rf"{lead} ((\d+)\.(\d+))", _output_of(command))
    if match is None or (int(match[2]), int(match[3])) < oldest:
        found = f"found {match[1]}" if match else f"{' '.join(command)} gives no version"
        raise MissingTool(
            f"cocotb needs {title} {oldest[0]}.{oldest[1]} or newer ({found}); install a newer one"
        )
    return match[1]


def verilator_wheel() -> Path | None:
    """Returns the Python package's folder, or None if the PATH has a new enough Verilator."""
    if sys.platform == "win32":
        raise MissingTool(
            "cocotb cannot use Verilator on Windows; use --simulator icarus, without --fast, or WSL"
        )
    installed = installed_verilator()
    if installed is not None and installed >= OLDEST_VERILATOR:
        return None
    wheel = importlib.util.find_spec("verilator")
    if wheel is not None and wheel.origin is not None:
        major, minor = map(int, importlib.metadata.version("verilator").split(".")[:2])
        if (major, minor) >= OLDEST_VERILATOR:
            return Path(wheel.origin).parent
        installed = installed or (major, minor)
    found = "none was found" if installed is None else "found {}.{:03}".format(*installed)
    has_wheel = (sys.platform, platform.machine()) in _HAVE_A_VERILATOR_WHEEL
    remedy = "run pip install --upgrade verilator" if has_wheel else _install_advice("verilator")
    raise MissingTool(
        "cocotb needs Verilator {}.{:03} or newer".format(*OLDEST_VERILATOR)
        + f" ({found}); {remedy}, or use --simulator icarus"
    )


def verilator_environment(scratch: Path) -> dict[str, str]:
    """Returns the variables that put a Verilator new enough for cocotb on the PATH."""
    if (wheel := verilator_wheel()) is None:
        return {}
    require("perl")
    root = _without_spaces(wheel, scratch)
    # The wheel's makefile calls plain `python`.
    (scratch / "bin").mkdir(exist_ok=True)
    with suppress(FileExistsError):
        (scratch / "bin" / "python").symlink_to(sys.executable)
    path = [str(root / "bin"), str(scratch / "bin"), os.environ.get("PATH", os.defpath)]
    return {
        "VERILATOR_ROOT": str(root),
        # Otherwise its launcher follows the link, and fails to quote what it finds.
        "VERILATOR_BIN": str(root / "bin" / "verilator_bin"),
        "PATH": os.pathsep.join(path),
    }


def installed_verilator() -> tuple[int, int] | None:
    """Returns the version of the Verilator on the PATH, if there is one."""
    match = re.match(r"Verilator (\d+)\.(\d+)", _output_of(["verilator", "--version"]))
    return (int(match[1]), int(match[2])) if match else None


def _output_of(command: list[str], environment: dict[str, str] | None = None) -> str:
    try:
        finished = subprocess.run(
            command, env=environment, capture_output=True, timeout=_VERSION_LIMIT_S
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return finished.stdout.decode(errors="replace")


def require(tool: str) -> str:
    """Returns the path of a tool, which must be on the PATH."""
    if (path := shutil.which(tool)) is None:
        raise MissingTool(f"{tool} was not found; {_install_advice(tool)}")
    return path


def _install_advice(tool: str) -> str:
    title, on_linux, on_macos = {
        "c++": ("a C++ compiler", "apt install g++", "xcode-select --install"),
        "make": ("make", "apt install make", "xcode-select --install"),
        "perl": ("Perl", "apt install perl", "brew install perl"),
        "iverilog": ("Icarus Verilog", "apt install iverilog", "brew install icarus-verilog"),
        "ghdl": ("GHDL", "apt install ghdl", _GHDL_RELEASES),
        # That of a Linux distribution is likely to be too old.
        "verilator": ("Verilator", "from its source", "brew install verilator"),
    }["iverilog" if tool == "vvp" else tool]
    on_windows = _GHDL_RELEASES if tool == "ghdl" else "it is in the OSS CAD Suite"
    ways = {"darwin": on_macos, "win32": on_windows}
    return f"install {title} ({ways.get(sys.platform, on_linux)})"


def suits_make(folder: Path) -> bool:
    """Verilator's makefiles cannot quote a path."""
    return all(re.fullmatch(r"[\w./+-]+", str(p), re.ASCII) for p in (folder, folder.resolve()))


def _without_spaces(folder: Path, scratch: Path) -> Path:
    """An awkward path is reached through a link."""
    if suits_make(folder):
        return folder
    link = scratch / f"link_{folder.name}"
    with suppress(FileExistsError):
        link.symlink_to(folder)
    return link


def _avoid_spaces_in_cocotb_paths(scratch: Path) -> None:
    from cocotb_tools import config

    config.libs_dir = _without_spaces(config.libs_dir, scratch)
    config.share_dir = _without_spaces(config.share_dir, scratch)


class VerilatorFolder:
    """A folder that is ready for Verilator and make, when they run with `environment`.

    Verilator's runtime library takes far longer to compile than a core, so it is kept.
    """

    def __init__(self, folder: Path, *, waves: bool, optimized: bool = False) -> None:
        self._folder = folder
        self.environment = verilator_environment(folder)
        require("make")
        require("c++")
        environment = os.environ | self.environment
        versions = [_output_of([t, "--version"], environment) for t in ("verilator", "c++")]
        with suppress(importlib.metadata.PackageNotFoundError):
            versions.append(importlib.metadata.version("cocotb"))
        key = hashlib.sha256(repr([*versions, waves]).encode()).hexdigest()[:16]
        try:
            home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        except RuntimeError:
            raise MissingTool("there is no home folder for the cache; set XDG_CACHE_HOME") from None
        self._cache = home / "hdlgen" / f"verilator-{key}"

        # A large design is otherwise built in parts, which the wheel's makefile gets wrong.
        flags = f"OPT_FAST=-O{2 if optimized else 0} OPT_GLOBAL=-O1 VM_PARALLEL_BUILDS=0"
        objects = self._fetch_runtime()
        if objects:
            flags += " VM_GLOBAL_FAST= USER_LDFLAGS=" + "\\ ".join(objects)
        self.environment["MAKEFLAGS"] = flags
        self.notice = "" if objects else "Compiling Verilator's runtime; later runs reuse it"

    def _fetch_runtime(self) -> list[str]:
        """Copies the runtime's object files in, and names them. An unreadable cache is empty."""
        try:
            objects = {path.name: path.read_bytes() for path in self._cache.glob("*.o")}
        except OSError:
            return []
        for name, content in objects.items():
            (self._folder / name).write_bytes(content)
        return list(objects)

    def keep_runtime(self) -> None:
        # The rename shows other runs all of it or none. A cache that cannot be written is no fault.
        with suppress(OSError):
            if self._cache.exists():
                return
            self._cache.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._cache.parent) as staging:
                objects = Path(staging, "objects")
                objects.mkdir()
                for path in self._folder.glob("verilated*.o"):
                    shutil.copy(path, objects)
                objects.rename(self._cache)
