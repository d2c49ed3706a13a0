"""Numbers with decimal commas and with marks between thousands."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

_SPELLINGS = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?([eE][-+]?\d+)?"),
}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")


def readings(text: str) -> dict[str, float]:
    """What the text is worth under each decimal mark that it can be read with."""
    text = _SPACED_THOUSANDS.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")
    found = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(text):
            digits = text.replace("," if mark == "." else ".", "").replace(",", ".")
            with suppress(ValueError):
                found[mark] = float(digits)
    return found


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks shown by those cells that can be read in only one way."""
    marked = (readings(cell.strip()) for cell in cells if "," in cell or "." in cell)
    return {mark for found in marked if len(found) == 1 for mark in found}
