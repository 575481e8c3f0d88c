"""The folders that ship with the package but live beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _shipped(name: str) -> Path:
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name


BENCH = _shipped("sim")
BOARDS = _shipped("boards")
