"""The origin-destination table. Any bad row refuses the file, since one row may be many trips."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from odt_stream.formats.tables.dates import clock_seconds
from odt_stream.formats.tables.demand import Reading, nodes_by_zone
from odt_stream.formats.tables.table import CellError, Row, Table, column_name
from odt_stream.model.errors import InputError
from odt_stream.model.units import DAY_MS, to_ms
from odt_stream.network.roads.streets import Streets

_NEEDED = ("origin_zone", "destination_zone", "trips")
_TIMES = ("start", "end")
_MAX_TRIPS = 1_000_000
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?:?|sum(me)?:?|all", re.IGNORECASE)
_LIKE_A_TIME = re.compile(r"(\w+_)?(hours?|time|period|start|end|begin|from|until|date|day)(_\w+)?")
_SURELY_SECONDS_MS = 2_400_000
"""Up to this, a bare number could be an hour, such as 7, or a clock time, such as 0730."""

log = logging.getLogger(__name__)

Zones = Mapping[str, Sequence[str]]


class Flow(NamedTuple):
    """The trips of one day between the nodes of two zones."""

    origins: Sequence[str]
    destinations: Sequence[str]
    trips: float
    clock_ms: tuple[int, int] | None
    """When they are made, if the row says so."""


def read_od(path: Path, streets: Streets, reading: Reading) -> list[Flow]:
    """The rows that have trips."""
    table, zones = Table(path), nodes_by_zone(path, streets, reading.zones)
    _find_columns(table, zones, reading.columns)
    flows = list(filter(None, table.read(lambda row: _flow(row, zones))))
    if not flows:
        raise InputError(f"{path} has no trips.")
    return flows


def _find_columns(table: Table, zones: Zones, chosen: Mapping[str, str]) -> None:
    chosen = {column_name(ours): column_name(theirs) for ours, theirs in chosen.items()}
    if unknown := [ours for ours in chosen if ours not in (*_NEEDED, *_TIMES)]:
        raise InputError(
            f"--column names {unknown[0]}, but the columns of --od are "
            f"{', '.join((*_NEEDED, *_TIMES))}."
        )
    named = {name: name for name in _NEEDED} | chosen
    needed = [theirs for theirs in named.values() if not re.fullmatch(r"#\d+", theirs)]
    if not table.find_header(lambda names: set(needed) <= set(names)):
        ids = set(map(column_name, zones))
        if len(ids.intersection(table.columns)) >= max(len(table.columns) - 2, 2):
            raise InputError(
                f"{table.path} seems to be a matrix, which does not say whether the rows are "
                f"origins. Write one row for each pair of zones, under {','.join(_NEEDED)}."
            )
        raise table.lacks(needed, advice="Name yours, as in --column trips=YOURS.")
    try:
        table.rename(chosen)
    except KeyError as error:
        raise InputError(f"{table.path} has no column {error.args[0]}. Check --column.") from None
    if not table.has(*_TIMES):
        for name in filter(_LIKE_A_TIME.fullmatch, table.columns):
            if name not in (*_TIMES, *chosen.values()):
                log.warning(
                    '%s: the column "%s" is not read. Times are in start and end.', table.path, name
                )


def _flow(row: Row, zones: Zones) -> Flow | None:
    for column in _NEEDED[:2]:
        if (zone := row.text(column)) not in zones and _TOTAL.fullmatch(zone):
            raise CellError(f'"{zone}" seems to be a total, which would count twice. Remove it')
    trips = row.number("trips", 0, _MAX_TRIPS)
    if not trips:
        return None
    origins, destinations = (_nodes(row, column, zones) for column in _NEEDED[:2])
    return Flow(origins, destinations, trips, _times(row))


def _nodes(row: Row, column: str, zones: Zones) -> Sequence[str]:
    zone = row.required(column)
    nodes = zones.get(zone, zones.get(zone.removesuffix(".0")))
    if nodes is None:
        some = ", ".join(f'"{name}"' for name in list(filter(None, zones))[:3])
        raise CellError(f'{column} is "{zone}", which is not a zone. Zones have ids such as {some}')
    if not nodes:
        raise CellError(f'the zone "{zone}" has no street of the network. Leave out its trips')
    return nodes


def _times(row: Row) -> tuple[int, int] | None:
    if not any(map(row.has, _TIMES)):
        return None
    start_ms, end_ms = (_clock_ms(row, column) for column in _TIMES)
    if start_ms and not end_ms:
        end_ms = DAY_MS
    if end_ms <= start_ms:
        raise CellError("end is not after start (write 02:00 next day as 26:00)")
    return start_ms, end_ms


def _clock_ms(row: Row, column: str) -> int:
    text = row.required(column)
    number = None if ":" in text else row.as_number(text, column)
    seconds = clock_seconds(text) if number is None else number
    if seconds is None or not 0 <= seconds * 1000 <= 2 * DAY_MS:
        raise CellError(f'{column} is "{text}", which is not a clock time from 00:00 to 48:00')
    if number and to_ms(number) <= _SURELY_SECONDS_MS:
        raise CellError(f"{column} is {text}, which could be hours or seconds. Write it as HH:MM")
    return to_ms(seconds)
