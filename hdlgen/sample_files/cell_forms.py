"""Cells that are more than a number: complex numbers, and numbers with a unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from enum import Enum

_MAGNITUDE = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?"
_COMPLEX = re.compile(
    rf"\(?(?:(?P<real>[+-]?{_MAGNITUDE})(?=[+-]))?(?P<imaginary>[+-]?{_MAGNITUDE})\*?[ij]\)?",
    re.IGNORECASE,
)
_SPACED_SIGN = re.compile(rf"(?<=[\d.]) +([+-]) *(?={_MAGNITUDE}\*?[ij]\b)", re.IGNORECASE)
_EXPONENTS = {"": 0, "k": 3, "m": -3, "u": -6, "\N{GREEK SMALL LETTER MU}": -6, "n": -9, "p": -12}
_QUANTITY = re.compile(
    r"(?P<mantissa>[+-]?[.,]?\d[\d.,]*)(?:[eE](?P<exponent>[+-]?\d{1,3}))? ?"
    rf"(?P<prefix>[{''.join(_EXPONENTS)}]?)(?P<unit>s|secs?|V|A)"
)


class CellForm(Enum):
    """A way to write a cell. Each member's value is its unit."""

    COMPLEX = ""
    SECONDS = "s"
    VOLTS = "V"
    AMPERES = "A"

    def plain(self, cell: str) -> list[str]:
        """Returns the cell as plain numbers, two if it is complex. Other text is left as it is."""
        if self is CellForm.COMPLEX:
            if match := _COMPLEX.fullmatch(normalised(cell)):
                return [match["real"] or "0", match["imaginary"]]
            is_real = re.fullmatch(rf"[+-]?{_MAGNITUDE}", normalised(cell), re.IGNORECASE)
            return [cell, "0" if is_real else cell]
        match = _QUANTITY.fullmatch(normalised(cell))
        if match is None or match["unit"][0] != self.value:
            return [cell]
        return [f"{match['mantissa']}e{int(match['exponent'] or 0) + _EXPONENTS[match['prefix']]}"]


def closed_up(text: str) -> str:
    """MATLAB prints `1 + 2i`. Without its spaces, that is one cell whatever the delimiter."""
    return _SPACED_SIGN.sub(r"\1", text)


def is_complex(cell: str) -> bool:
    """Tells whether the cell has both a real and an imaginary part, as no word does."""
    match = _COMPLEX.fullmatch(normalised(cell))
    return bool(match and match["real"])


def find_forms(rows: Sequence[Sequence[str]]) -> Mapping[int, CellForm]:
    """Returns the form of each column that has one, by its place in these rows of samples."""
    columns: dict[int, list[str]] = {}
    for row in rows:
        for place, cell in enumerate(row):
            columns.setdefault(place, []).append(normalised(cell))
    forms = {place: _form(cells, len(rows), place) for place, cells in columns.items()}
    return {place: form for place, form in forms.items() if form}


def _form(cells: Sequence[str], rows: int, place: int) -> CellForm | None:
    if any(map(is_complex, cells)) or 2 * sum(bool(_COMPLEX.fullmatch(c)) for c in cells) > rows:
        return CellForm.COMPLEX
    units = [match["unit"][0] for match in map(_QUANTITY.fullmatch, cells) if match]
    # A quantity that never changes is a setting, unless it is the file's first column.
    is_setting = place > 0 and rows > 2 and len(set(cells)) == 1
    if 2 * len(units) > rows and len(set(units)) == 1 and not is_setting:
        return CellForm(units[0])
    return None


def normalised(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().replace("\N{MINUS SIGN}", "-")
