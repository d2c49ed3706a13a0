"""Finds the demand's columns under the names that other systems, or the user, give them."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence

from odt_stream.formats.tables.table import Table, column_name
from odt_stream.formats.tables.unread_columns import name_unread_columns
from odt_stream.model.errors import InputError

BY_NODE = ("time", "origin", "destination")
BY_POSITION = ("time", "origin_lat", "origin_lon", "destination_lat", "destination_lon")
BY_ZONE = ("time", "origin_zone", "destination_zone")
ONE_END = (("time", "origin"), ("time", "origin_lat", "origin_lon"))
"""Enough where the destination can only be a feeder's hub."""
COLUMNS = (
    *dict.fromkeys(("id", *BY_NODE, *BY_POSITION, *BY_ZONE)),
    *("seats", "wheelchairs", "earliest_pickup", "latest_pickup", "latest_dropoff"),
    *("max_ride_s", "cancel_time", "no_show", "date", "arrive_by", "dwell_s", "booking_status"),
    "door_to_door",
)
_ENOUGH = (BY_NODE, BY_POSITION, BY_ZONE)

# Our name, and theirs in order of preference.
_LAYOUTS: dict[str, dict[str, tuple[str, ...]]] = {
    "via": {
        "id": ("request_id",),
        "time": ("request_creation_time",),
        "origin_lon": ("origin_lng",),
        "destination_lon": ("destination_lng",),
        "seats": ("number_of_passengers",),
        "earliest_pickup": ("requested_pickup_time",),
        "arrive_by": ("requested_dropoff_time",),
        "cancel_time": ("cancellation_time",),
        "booking_status": ("request_status",),
    },
    "own": {"dwell_s": ("dwell",)},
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
    "chicago": {
        "id": ("trip_id",),
        "time": ("trip_start_timestamp",),
        "origin_lat": ("pickup_centroid_latitude",),
        "origin_lon": ("pickup_centroid_longitude",),
        "destination_lat": ("dropoff_centroid_latitude",),
        "destination_lon": ("dropoff_centroid_longitude",),
    },
    "divvy": {
        "id": ("ride_id",),
        "time": ("started_at",),
        "origin_lat": ("start_lat",),
        "origin_lon": ("start_lng",),
        "destination_lat": ("end_lat",),
        "destination_lon": ("end_lng",),
    },
}

_FROM = r"(origin|orig|pick_?up|pu|from|start|board\w*|o)"
_TO = r"(destination|dest|drop_?off|do|to|end|alight\w*|d)"
_LAT, _LON = r"lat(itude)?", r"(lon|long|lng|longitude)"
_WORD = r"(_[a-z]+)?_?"
_ASKED = r"(requested|desired|wanted|preferred|scheduled|promised)"
_WHEN = r"(_?(at|time|date_?time|timestamp))"

# Our name, and patterns for theirs in order of preference.
_SYNONYMS = {
    "origin_lat": (f"{_FROM}{_WORD}{_LAT}|{_LAT}_?{_FROM}",),
    "origin_lon": (f"{_FROM}{_WORD}{_LON}|{_LON}_?{_FROM}",),
    "destination_lat": (f"{_TO}{_WORD}{_LAT}|{_LAT}_?{_TO}",),
    "destination_lon": (f"{_TO}{_WORD}{_LON}|{_LON}_?{_TO}",),
    "time": (
        r"(book|request|creat|order|call)(?!\w*(pick|drop|arriv|depart))"
        r"\w*?_?(at|on|time|datetime|timestamp)",
        rf"(trip_)?({_FROM}|started){_WHEN}|timestamp|date_?time|when",
        rf"{_ASKED}_pick_?up{_WHEN}?",
    ),
    "date": (r"((trip|ride|service|travel|pick_?up)_?)?(date|day)|datum|fecha",),
    "earliest_pickup": (
        rf"({_ASKED}|earliest)_(pick_?up|departure){_WHEN}?",
        rf"{_ASKED}_time|pick_?up_?(time|at)",
    ),
    "arrive_by": (rf"({_ASKED}_(drop_?off|arrival)|appointment|appt){_WHEN}?",),
    "cancel_time": (rf"cancel\w*?{_WHEN}",),
    "booking_status": (r"((request|trip|ride)_?)?status",),
    "dwell_s": (r"(dwell|boarding|service)_(time_)?(s|sec|seconds)",),
    "id": (r"(booking|request|trip|ride|order)_?(id|ref|reference|no|number)",),
    "seats": (r"((no|num|number)\.?_(of_)?)?(passengers?|pax|people|persons|riders|party_size)",),
    "wheelchairs": (r"wheel_?chair\w*",),
}


_NUMBERED = re.compile(r"#\d+")
_A_VALUE = re.compile(r"[-+]?\d[\d\s.,:/T+Z-]*")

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
    enough = (*_ENOUGH, *(ONE_END if has_hub else ()))
    if not table.find_header(lambda names: _match(names, chosen, enough) is not None):
        chosen = _repeated_positions(table, chosen) | chosen
    header = [*table.columns, *(f"#{n + 1}" for n in range(table.width))]
    if not (match := _match(header, chosen, enough)):
        if missing := [theirs for theirs in chosen.values() if theirs not in header]:
            raise table.lacks(missing, advice="Check --column.")
        raise _lacks(table, chosen)
    layout, names = match
    guesses = _guess_columns([name for name in table.columns if name not in COLUMNS], names, table)
    table.rename(names)
    _refuse_values_as_header(table, chosen)
    if "date" not in chosen and table.columns.get("date") == table.columns["time"]:
        del table.columns["date"]
    table.needed = next(columns for columns in enough if table.has(*columns))
    unused = {"id", *BY_POSITION}
    flags = {
        theirs: _as_flags({ours: theirs}) for ours, theirs in guesses.items() if ours not in unused
    }
    name_unread_columns(table, COLUMNS, flags)
    if any(ours.endswith(("_lat", "_zone")) for ours in chosen):
        # An `origin` beside the chosen columns is likely to be an address.
        for end in {"origin", "destination"} - chosen.keys():
            table.columns.pop(end, None)
    return layout


def require_both_ends(table: Table) -> None:
    """For a table that was let through with one end, when there turns out to be no hub."""
    if not any(table.has(*columns) for columns in _ENOUGH):
        raise _lacks(table, {})


def _repeated_positions(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    """In a header with two pairs of latitude and longitude, the origin's comes first."""

    def numbers(pattern: str) -> list[int]:
        return [n for n, name in enumerate(table.names, 1) if re.fullmatch(pattern, name)]

    lats, lons = numbers(rf"{_LAT}(\.1)?"), numbers(rf"{_LON}(\.1)?")
    are_pairs = len(lats) == len(lons) == 2 and max(lats[0], lons[0]) < min(lats[1], lons[1])
    if not are_pairs or not chosen.keys().isdisjoint(BY_POSITION[1:]):
        return {}
    ordered = lats[0], lons[0], lats[1], lons[1]
    log.info(
        "%s: columns %d and %d are read as the origin, and %d and %d as the destination. "
        "To change that, name all four as in --column origin_lat=#%d.",
        *(table.path, *sorted(ordered), lats[1]),
    )
    return {ours: f"#{n}" for ours, n in zip(BY_POSITION[1:], ordered, strict=True)}


def _refuse_values_as_header(table: Table, chosen: Mapping[str, str]) -> None:
    """Columns that are chosen by number would make a header of the first request."""
    cell = (
        table.header_cells[table.columns["time"]]
        if _NUMBERED.fullmatch(chosen.get("time", ""))
        else ""
    )
    if _A_VALUE.match(cell.strip()):
        raise InputError(
            f'{table.path} seems to have no header: row {table.header_line} has the time "{cell}". '
            "Add a first row that names the columns."
        )


def _lacks(table: Table, chosen: dict[str, str]) -> InputError:
    return table.lacks(BY_NODE, BY_POSITION, advice=_advice(table, chosen))


def _advice(table: Table, chosen: dict[str, str]) -> str:
    """The flags that are still missing, with a guess at the table's own name where there is one."""
    guesses = _guess_columns(table.columns, chosen, table)
    named = {*table.columns, *chosen, *guesses}
    needed = BY_POSITION if named.intersection(BY_POSITION[1:]) else BY_NODE
    unknown = {ours: "YOURS" for ours in needed if ours not in named}
    repeats = len(table.columns) < sum(map(bool, table.names))
    how = " (#3 is the third column)" if repeats else ""
    return f"Name yours{how}, as by adding: {_as_flags(guesses | unknown)}"


def _match(
    header: Collection[str], chosen: Mapping[str, str], enough: Sequence[Sequence[str]]
) -> tuple[str, dict[str, str]] | None:
    if not all(theirs in header for theirs in chosen.values()):
        return None
    for layout, spellings in _LAYOUTS.items():
        if layout == "via" and spellings["time"][0] not in header:
            continue
        names = {
            ours: theirs
            for ours, known in spellings.items()
            for theirs in reversed(known)
            if theirs in header and ours not in header
        } | dict(chosen)
        if any({*header, *names} >= set(needed) for needed in enough):
            return layout, names
    return None


def _guess_columns(
    names: Collection[str], chosen: Mapping[str, str], table: Table
) -> dict[str, str]:
    """Their name for each of ours that is neither in the header nor chosen. It is only advice."""
    free = [name for name in names if name not in chosen.values()]
    guesses = {}
    for ours, patterns in _SYNONYMS.items():
        alike = [name for pattern in patterns for name in free if re.fullmatch(pattern, name)]
        if alike and not table.has(ours) and ours not in chosen:
            guesses[ours] = alike[0]
            free.remove(alike[0])
    return guesses


def _as_flags(columns: Mapping[str, str]) -> str:
    return " ".join(f"--column {ours}={theirs}" for ours, theirs in columns.items())
