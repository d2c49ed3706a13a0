"""Tables of edge times: traffic that is known ahead, and updates that come unannounced."""

import logging
from functools import cache, partial
from pathlib import Path

import numpy as np

from odt_stream.formats.files import BAD_NPZ
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import MAX_EDGE_MS, EdgeUpdate
from odt_stream.model.units import to_ms
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.streets import Streets
from odt_stream.network.roads.turns import find_edges

_FORMAT = 1
_COLUMNS = ("time", "from", "to", "travel_time_s")

log = logging.getLogger(__name__)


def read_traffic(path: Path, streets: Streets, calendar: Calendar) -> Profile:
    """Published speeds have gaps, and often cover more streets than the network does.

    So a time of 0 or none stands for the edge's usual time, and rows for other edges are counted
    and left out.
    """
    moment_ms = cache(partial(calendar.parse, name="time"))

    def change(row: Row) -> tuple[int, ...]:
        from_ms = moment_ms(row.required("time"))
        seconds = row.optional_number("travel_time_s", 0, MAX_EDGE_MS / 1000)
        return row.line, *_ends(row, streets), from_ms, to_ms(seconds or 0)

    if not (rows := Table(path, _COLUMNS).read(change)):
        raise InputError(f"{path} has no rows.")
    line, tail, head, from_ms, time_ms = np.array(rows).T
    edge = np.where((tail < 0) | (head < 0), -1, find_edges(streets.edges, tail, head))
    if unknown := np.count_nonzero(edge < 0):
        problem = (
            f"{path}: {unknown:,} of {len(rows):,} rows name no edge of the network, "
            f"starting with row {line[edge < 0][0]}."
        )
        if unknown > len(rows) / 2:
            raise InputError(f"{problem} Is it for another network?")
        log.warning("%s They are left out.", problem)
    edge, from_ms, time_ms = edge[edge >= 0], from_ms[edge >= 0], time_ms[edge >= 0]
    if gaps := np.count_nonzero(time_ms == 0):
        log.warning("%s: %s times are 0 or empty. The usual times stand in.", path, f"{gaps:,}")
    time_ms = np.where(time_ms, time_ms, streets.edges.time_ms[edge])
    return Profile.build(len(streets.edges.head), edge, from_ms, time_ms)


def read_updates(path: Path, streets: Streets, calendar: Calendar) -> list[tuple[int, EdgeUpdate]]:
    """Each update with its time. A bad row refuses the file: the incident would be another."""
    table = Table(path, _COLUMNS)
    ends = np.array([_ends(row, streets) for row in table], np.int64).reshape(-1, 2)
    is_edge = iter((ends >= 0).all(axis=1) & (find_edges(streets.edges, *ends.T) >= 0))

    def timed(row: Row) -> tuple[int, EdgeUpdate]:
        if not next(is_edge):
            raise CellError(f'no edge leads from "{row.text("from")}" to "{row.text("to")}"')
        return calendar.parse(row.required("time"), "time"), _update(row)

    return table.read(timed)


def save_profile(profile: Profile, path: Path) -> None:
    """Its edges are those of the streets that it was read for."""
    np.savez_compressed(path, format=_FORMAT, **profile._asdict())


def load_profile(path: Path) -> Profile:
    try:
        with np.load(path) as arrays:
            if arrays["format"] > _FORMAT:
                raise InputError(f"{path} was written by a later version of odt-stream.")
            return Profile(*(arrays[name] for name in Profile._fields))
    except BAD_NPZ as error:
        raise InputError(f"{path} is damaged ({error}).") from None


def _update(row: Row) -> EdgeUpdate:
    ends, word = (row.text("from"), row.text("to")), row.text("travel_time_s").lower()
    if word in ("", "open", "closed"):
        return EdgeUpdate(*ends, closed=word == "closed")
    return EdgeUpdate(*ends, to_ms(row.number("travel_time_s", 0.001, MAX_EDGE_MS / 1000)))


def _ends(row: Row, streets: Streets) -> tuple[int, int]:
    return streets.index.get(row.text("from"), -1), streets.index.get(row.text("to"), -1)
