"""A board's project: the sources, the pin constraints and the commands that Amaranth plans."""

import json
from dataclasses import dataclass
from pathlib import Path

from hdlgen.board import protocol
from hdlgen.board.definition import Board
from hdlgen.board.gateware.top import Top
from hdlgen.manifest.stored import StoredCore

TOP = "hdlgen_top"


@dataclass(frozen=True)
class Project:
    files: dict[str, bytes]
    core_file: str
    commands: list[list[str]]

    def write_into(self, folder: Path) -> None:
        for name, content in self.files.items():
            (folder / name).write_bytes(content)


def plan_project(board: Board, core: StoredCore, verilog: bytes, **overrides: str) -> Project:
    """Plans the design around a core. `overrides` are Amaranth's, for the platform's toolchain."""
    platform = board.platform()
    core_file = f"{core.name}.v"
    platform.add_file(core_file, verilog)
    top = Top(board, core, protocol.identity(verilog))
    planned = platform.prepare(top, TOP, emit_src=False, **overrides).files
    # Amaranth's own scripts would pass a design that nextpnr cannot time.
    files = {
        name: content.encode() if isinstance(content, str) else content
        for name, content in planned.items()
        if name == core_file or not name.endswith((".sh", ".bat", ".json", ".ys", ".debug.v"))
    }
    return Project(files, core_file, json.loads(planned[f"build_{TOP}.json"])["commands"])
