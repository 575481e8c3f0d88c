"""`boards`: the boards that come with hdlgen."""

from dataclasses import dataclass
from pathlib import Path

from hdlgen.board.definition import read_board, shipped_boards
from hdlgen.board.platforms import chip_of
from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.flows.quoting import command_line
from hdlgen.manifest.stored import StoredCore
from hdlgen.spec.files import generate_words, read_options


@dataclass(frozen=True)
class BoardSummary:
    name: str
    chip: str
    clock_mhz: float
    baud: int
    file: Path


@os_errors_explained()
def list_boards() -> list[BoardSummary]:
    boards = {path: read_board(path) for path in shipped_boards().values()}
    return [
        BoardSummary(board.name, chip_of(board.platform()), board.clock_hz / 1e6, board.baud, path)
        for path, board in boards.items()
    ]


def require_side_ports(folder: Path, core: StoredCore) -> None:
    """The serial link sends each beat's settings with it, so a board has nothing to drive a bus."""
    if core.interface.registers:
        options = read_options(folder / "spec.toml") | {"name": f"{core.name}_ports"}
        options.pop("registers", None)
        raise RequestError(
            "a board's test design has no processor for --registers. The same core with side "
            f"ports gives the same samples: {command_line(generate_words(options))}"
        )
