"""The lines of a text file, whatever its encoding and its line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hdlgen.errors import RequestError
from hdlgen.sample_files.table import reading

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_END_OF_FILE = "\x1a"
_EXCERPT_CHARACTERS = 1 << 17


class TextLine(NamedTuple):
    number: int
    text: str

    def cited(self, path: Path) -> str:
        """Returns the start of a message about this text."""
        return f"line {self.number} of {path} has {self.text[:40]!r}"


class Excerpt(NamedTuple):
    """Some consecutive whole lines of a file."""

    first_line: int
    text: str
    """The lines themselves, without the end of the last one."""

    def lines(self) -> Iterator[TextLine]:
        for number, line in enumerate(self.text.split("\n"), self.first_line):
            yield TextLine(number, line.rstrip(_END_OF_FILE))


def excerpts(path: Path, first_line: int = 1) -> Iterator[Excerpt]:
    with reading(path), path.open(encoding=_encoding(path), errors="replace") as file:
        for _ in range(first_line - 1):
            file.readline()
        while text := file.read(_EXCERPT_CHARACTERS) + file.readline():
            if "\0" in text:
                raise RequestError(f"{path} is not text; name its format, as in --format cs16")
            yield Excerpt(first_line, text.removesuffix("\n"))
            first_line += text.count("\n")


def lines(path: Path) -> Iterator[TextLine]:
    """Yields the lines of a file that are not blank."""
    return (line for excerpt in excerpts(path) for line in excerpt.lines() if line.text.strip())


def uncommented(path: Path, comment: re.Pattern[str], opener: str) -> Iterator[TextLine]:
    """Blanks each `comment`. Its group `unclosed` starts with `opener`, and runs past its line."""
    is_open = False
    for number, text in lines(path):
        text = (f"{opener} " if is_open else "") + text
        is_open = any(match["unclosed"] for match in comment.finditer(text))
        yield TextLine(number, comment.sub(" ", text))
    if is_open:
        raise RequestError(f"{path} is cut off: it ends inside a comment")


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    if marked := next((name for mark, name in _MARKS.items() if start.startswith(mark)), None):
        return marked
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong guess can only garble a label.
        return "cp1252"
    return "utf-8"
