"""Fixed-point fractional-delay cores for FPGAs, with a proven error bound.

The public interface is what `__all__` lists. Names load on first use, so `--help` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hdlgen.errors import HdlgenError, RequestError, ToolError
from hdlgen.spec import Spec

if TYPE_CHECKING:
    from hdlgen.commands.boards import BoardSummary, list_boards
    from hdlgen.commands.build import Build, build
    from hdlgen.commands.compare import Comparison, compare
    from hdlgen.commands.design import Design, design
    from hdlgen.commands.doctor import Diagnosis, doctor
    from hdlgen.commands.filter import Filtering, filter
    from hdlgen.commands.generate import GeneratedCore, generate
    from hdlgen.commands.load import CoreModel, LoadedCore, load
    from hdlgen.commands.prove import Proof, prove
    from hdlgen.commands.simulate import Simulation, simulate
    from hdlgen.commands.stream import Streaming, stream
    from hdlgen.commands.synth import Synthesis, synth
    from hdlgen.rtl.component import FractionalDelay

__version__ = "0.1.0"

__all__ = [
    "BoardSummary",
    "Build",
    "Comparison",
    "CoreModel",
    "Design",
    "Diagnosis",
    "Filtering",
    "FractionalDelay",
    "GeneratedCore",
    "HdlgenError",
    "LoadedCore",
    "Proof",
    "RequestError",
    "Simulation",
    "Spec",
    "Streaming",
    "Synthesis",
    "ToolError",
    "build",
    "compare",
    "design",
    "doctor",
    "filter",
    "generate",
    "list_boards",
    "load",
    "prove",
    "simulate",
    "stream",
    "synth",
]

_HOMES = {
    "commands.boards": ("BoardSummary", "list_boards"),
    "commands.build": ("Build", "build"),
    "commands.compare": ("Comparison", "compare"),
    "commands.design": ("Design", "design"),
    "commands.doctor": ("Diagnosis", "doctor"),
    "commands.filter": ("Filtering", "filter"),
    "commands.generate": ("GeneratedCore", "generate"),
    "commands.load": ("CoreModel", "LoadedCore", "load"),
    "commands.prove": ("Proof", "prove"),
    "commands.simulate": ("Simulation", "simulate"),
    "commands.stream": ("Streaming", "stream"),
    "commands.synth": ("Synthesis", "synth"),
    "rtl.component": ("FractionalDelay",),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"hdlgen.{module}"), name)
        raise AttributeError(f"module 'hdlgen' has no attribute {name!r}")
