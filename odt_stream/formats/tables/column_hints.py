"""Guesses which of a table's columns are ours under other names. A guess is only ever advice."""

import re
from collections.abc import Collection, Mapping

_FROM = r"(origin|orig|pick_?up|pu|from|start|board\w*|o)"
_TO = r"(destination|dest|drop_?off|do|to|end|alight\w*|d)"
_LAT, _LON = r"lat(itude)?", r"(lon|long|lng|longitude)"

# Our name, and patterns for theirs in order of preference.
_LOOKALIKES = {
    "origin_lat": (f"{_FROM}_?{_LAT}|{_LAT}_?{_FROM}",),
    "origin_lon": (f"{_FROM}_?{_LON}|{_LON}_?{_FROM}",),
    "destination_lat": (f"{_TO}_?{_LAT}|{_LAT}_?{_TO}",),
    "destination_lon": (f"{_TO}_?{_LON}|{_LON}_?{_TO}",),
    "time": (
        r"(book|request|creat|order|call)\w*?_?(at|on|time|datetime|timestamp)",
        rf"{_FROM}_?(at|time|datetime)|timestamp|date_?time|when",
    ),
    "id": (r"(booking|request|trip|ride|order)_?(id|ref|reference|no|number)",),
    "seats": (r"((no|num|number)\.?_(of_)?)?(passengers?|pax|people|persons|riders|party_size)",),
    "wheelchairs": (r"wheel_?chair\w*",),
}


def guess_columns(header: Collection[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """Their name for each of ours that is neither in the header nor chosen already."""
    free = [name for name in header if name not in chosen.values()]
    guesses = {}
    for ours, patterns in _LOOKALIKES.items():
        alike = [name for pattern in patterns for name in free if re.fullmatch(pattern, name)]
        if alike and ours not in header and ours not in chosen:
            guesses[ours] = alike[0]
    return guesses


def as_flags(columns: Mapping[str, str]) -> str:
    return " ".join(f"--column {ours}={theirs}" for ours, theirs in columns.items())
