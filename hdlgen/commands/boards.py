"""`boards`: the boards that come with hdlgen."""

from dataclasses import dataclass
from pathlib import Path

from hdlgen.board.definition import read_board, shipped_boards
from hdlgen.board.platforms import chip_of
from hdlgen.errors import os_errors_explained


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
