"""How long work says what it is doing."""

from collections.abc import Callable

Progress = Callable[[str], None]
"""A function that takes a few words on what is happening now."""


def no_progress(message: str) -> None:
    """The progress callback for a caller that shows none."""
