"""Finds the demand's columns under the names that other systems, or the user, give them."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence

from odt_stream.formats.tables.table import Table, column_name
from odt_stream.model.errors import InputError

BY_NODE = ("time", "origin", "destination")
BY_POSITION = ("time", "origin_lat", "origin_lon", "destination_lat", "destination_lon")
BY_ZONE = ("time", "origin_zone", "destination_zone")
ONE_END = (("time", "origin"), ("time", "origin_lat", "origin_lon"))
"""Enough where the destination can only be a feeder's hub."""
COLUMNS = (
    *dict.fromkeys(("id", *BY_NODE, *BY_POSITION, *BY_ZONE)),
    *("seats", "wheelchairs", "earliest_pickup", "latest_pickup", "latest_dropoff"),
    *("max_ride_s", "cancel_time", "no_show"),
)
_LOAD_COLUMNS = ("seats", "wheelchairs")

# Our name, and theirs in order of preference.
_LAYOUTS: dict[str, dict[str, tuple[str, ...]]] = {
    "own": {},
    "tlc": {
        "time": (
            *("request_datetime", "tpep_pickup_datetime", "lpep_pickup_datetime"),
            *("pickup_datetime", "trip_pickup_datetime"),
        ),
        "origin_lat": ("pickup_latitude", "start_lat"),
        "origin_lon": ("pickup_longitude", "start_lon"),
        "destination_lat": ("dropoff_latitude", "end_lat"),
        "destination_lon": ("dropoff_longitude", "end_lon"),
        "origin_zone": ("pulocationid",),
        "destination_zone": ("dolocationid",),
        "seats": ("passenger_count",),
    },
    "fleetpy": {
        "id": ("request_id",),
        "time": ("rq_time",),
        "origin": ("start",),
        "destination": ("end",),
        "seats": ("number_passenger",),
        "earliest_pickup": ("earliest_pickup_time",),
    },
}

_FROM = r"(origin|orig|pick_?up|pu|from|start|board\w*|o)"
_TO = r"(destination|dest|drop_?off|do|to|end|alight\w*|d)"
_LAT, _LON = r"lat(itude)?", r"(lon|long|lng|longitude)"

# Our name, and patterns for theirs in order of preference.
_SYNONYMS = {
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


log = logging.getLogger(__name__)


def apply_layout(table: Table, chosen: Mapping[str, str], has_hub: bool = False) -> str:
    """Give the table our column names, and say whose layout it has. `chosen` is `--column`."""
    chosen = {column_name(ours): column_name(theirs) for ours, theirs in chosen.items()}
    for ours, theirs in chosen.items():
        if ours not in COLUMNS:
            raise InputError(
                f'--column {ours}={theirs}: the name before "=" must be one of '
                f"{', '.join(COLUMNS)}."
            )
    enough = (BY_NODE, BY_POSITION, BY_ZONE, *(ONE_END if has_hub else ()))
    if not table.find_header(lambda names: _match(names, chosen, enough) is not None):
        if missing := [theirs for theirs in chosen.values() if not table.has(theirs)]:
            raise table.lacks(missing, advice="Check --column.")
        raise table.lacks(BY_NODE, BY_POSITION, advice=_advice(table.columns, chosen))
    match = _match(table.columns, chosen, enough)
    assert match
    layout, names = match
    for ours, theirs in _guess_columns(table.columns, names).items():
        if ours in _LOAD_COLUMNS:
            flag = _as_flags({ours: theirs})
            log.warning(
                '%s: the column "%s" is not read unless you pass %s.', table.path, theirs, flag
            )
    table.rename(names)
    if any(ours.endswith(("_lat", "_zone")) for ours in chosen):
        # An `origin` beside the chosen columns is likely to be an address.
        for end in {"origin", "destination"} - chosen.keys():
            table.columns.pop(end, None)
    return layout


def _advice(header: Collection[str], chosen: dict[str, str]) -> str:
    """The flags that are still missing, with a guess at the table's own name where there is one."""
    guesses = _guess_columns(header, chosen)
    named = {*header, *chosen, *guesses}
    needed = BY_POSITION if named.intersection(BY_POSITION[1:]) else BY_NODE
    unknown = {ours: "YOURS" for ours in needed if ours not in named}
    return f"Name yours, as by adding: {_as_flags(guesses | unknown)}"


def _match(
    header: Collection[str], chosen: dict[str, str], enough: Sequence[Sequence[str]]
) -> tuple[str, dict[str, str]] | None:
    if not all(theirs in header for theirs in chosen.values()):
        return None
    for layout, spellings in _LAYOUTS.items():
        names = {
            ours: theirs
            for ours, known in spellings.items()
            for theirs in reversed(known)
            if theirs in header and ours not in header
        } | chosen
        if any({*header, *names} >= set(needed) for needed in enough):
            return layout, names
    return None


def _guess_columns(header: Collection[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """Their name for each of ours that is neither in the header nor chosen. It is only advice."""
    free = [name for name in header if name not in chosen.values()]
    guesses = {}
    for ours, patterns in _SYNONYMS.items():
        alike = [name for pattern in patterns for name in free if re.fullmatch(pattern, name)]
        if alike and ours not in header and ours not in chosen:
            guesses[ours] = alike[0]
    return guesses


def _as_flags(columns: Mapping[str, str]) -> str:
    return " ".join(f"--column {ours}={theirs}" for ours, theirs in columns.items())
