"""Users' text in the tables that a run writes."""

import re

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def as_text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    if cell.startswith(_FORMULA_STARTS) and not _NEGATIVE_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell
