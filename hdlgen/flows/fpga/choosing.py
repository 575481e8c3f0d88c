"""Chooses each FPGA tool: a native one that is new enough, or else its YoWASP build."""

import os
import re
import shutil
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path

from hdlgen.errors import ToolError
from hdlgen.flows.installing import FPGA_EXTRA_ADVICE
from hdlgen.flows.process import run_tool

_OLDEST = {
    "yosys": (0, 63),  # The first with `synth_gowin -nodsp`.
    "nextpnr-ice40": (0, 7),  # Older ones try to place Yosys's $scopeinfo cells.
    "nextpnr-ecp5": (0, 7),
    "nextpnr-himbaechel-gowin": (0, 11),  # Older ones route a board's design too slowly.
    "ecppack": (1, 4),
}
# A packer has to know the chip as its nextpnr does, and only ecppack can tell its version.
_NEXTPNR_OF = {
    "icepack": "nextpnr-ice40",
    "ecppack": "nextpnr-ecp5",
    "gowin_pack": "nextpnr-himbaechel-gowin",
}
_YOWASP = "yowasp-"
_VERSION_LIMIT_S = 30


@dataclass(frozen=True)
class Program:
    path: str
    version: str | None = None
    fault: str | None = None
    """This says that it is too old, or that it does not run."""
    note: str | None = None
    """This says why another was passed over, or why this one is in doubt."""


def choose_tool(name: str) -> Program:
    """As in Amaranth, a variable such as NEXTPNR_ICE40 overrides the search, even with a fault."""
    variable = name.upper().replace("-", "_")
    if chosen := os.environ.get(variable):
        if (path := _which(chosen, *os.get_exec_path(), _scripts())) is None:
            raise ToolError(f"{variable} is set to {chosen}, which is not a program")
        program = _examine(name, path)
        if program.fault:
            return replace(program, note=f"{program.fault}; it is used because {variable} is set")
        return program

    rejected: list[Program] = []
    for path in dict.fromkeys(filter(None, _candidates(name))):
        program = _examine(name, path)
        if not program.fault and not program.note:
            reasons = [f"not used: {other.fault or other.note}" for other in rejected]
            return replace(program, note="; ".join(reasons) or None)
        rejected.append(program)
    # One of unknown age is better than none.
    if last_resort := next((program for program in rejected if not program.fault), None):
        return last_resort
    problem = rejected[0].fault if rejected else f"{name} was not found"
    raise ToolError(f"{problem}; {FPGA_EXTRA_ADVICE}")


def _candidates(name: str) -> Iterator[str | None]:
    if name in _NEXTPNR_OF:
        with suppress(ToolError):
            nextpnr = Path(choose_tool(_NEXTPNR_OF[name]).path)
            if nextpnr.name.startswith(_YOWASP):
                yield _which(_YOWASP + name, str(nextpnr.parent))
            yield _which(name, str(nextpnr.parent))
    yield _which(name, *os.get_exec_path(), _scripts())
    yield _which(_YOWASP + name, _scripts(), *os.get_exec_path())


def _scripts() -> str:
    """hdlgen may be run from a virtual environment that is not on the PATH."""
    return sysconfig.get_path("scripts")


def _which(command: str, *folders: str) -> str | None:
    found = shutil.which(command, path=os.pathsep.join(folders))
    return str(Path(found).absolute()) if found else None


def _examine(name: str, path: str) -> Program:
    if name not in _OLDEST:
        return Program(path)
    if Path(path).name.startswith(_YOWASP):
        # To ask it would be to compile it, which takes minutes. A packer goes with its nextpnr.
        if name in _NEXTPNR_OF:
            return Program(path)
        with suppress(metadata.PackageNotFoundError):
            return _judge(name, path, f"Version {metadata.version(_YOWASP + name)}")
    try:
        answer = run_tool(path, [path, "--version"], folder=Path(), time_limit_s=_VERSION_LIMIT_S)
    except ToolError as problem:
        return Program(path, fault=str(problem))
    program = _judge(name, path, answer.log)
    if answer.exit_code and program.version is None:
        return Program(path, fault=f"{path} --version fails with exit code {answer.exit_code}")
    return program


def _judge(name: str, path: str, banner: str) -> Program:
    needed = "hdlgen needs {}.{} or newer".format(*_OLDEST[name])
    match = re.search(r"(?:Yosys|Version) (?:nextpnr-)?((\d+)\.(\d+))", banner)
    if match is None:
        return Program(path, note=f"{path} does not tell its version, and {needed}")
    if (int(match[2]), int(match[3])) < _OLDEST[name]:
        return Program(path, match[1], fault=f"{path} is version {match[1]}, and {needed}")
    return Program(path, match[1])
