"""Tables of edge times: traffic that is known ahead, and updates that come unannounced."""

import logging
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from odt_stream.formats.files import BAD_NPZ
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import MAX_EDGE_MS, EdgeUpdate
from odt_stream.model.units import to_ms
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.splitting import edge_nodes, piece_updates, shares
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

    @cache
    def pieces(from_node: str, to_node: str) -> list[tuple[int, int]]:
        return list(pairwise(streets.index[n] for n in edge_nodes(streets, from_node, to_node)))

    def change(row: Row) -> tuple[int, list[tuple[int, int]], int, int]:
        from_ms = moment_ms(row.required("time"))
        seconds = row.optional_number("travel_time_s", 0, MAX_EDGE_MS / 1000)
        return row.line, pieces(row.text("from"), row.text("to")), from_ms, to_ms(seconds or 0)

    if not (rows := Table(path, _COLUMNS).read(change)):
        raise InputError(f"{path} has no rows.")
    if unknown := [line for line, steps, *_ in rows if not steps]:
        problem = (
            f"{path}: {len(unknown):,} of {len(rows):,} rows name no edge of the network, "
            f"starting with row {unknown[0]}."
        )
        if len(unknown) > len(rows) / 2:
            raise InputError(f"{problem} Is it for another network?")
        log.warning("%s They are left out.", problem)
    if gaps := sum(not time_ms for _, steps, _, time_ms in rows if steps):
        log.warning("%s: %s times are 0 or empty. The usual times stand in.", path, f"{gaps:,}")
    changes = (
        (*step, from_ms, time_ms and max(share_ms, 1))
        for _, steps, from_ms, time_ms in rows
        for step, share_ms in zip(steps, shares(time_ms, len(steps)), strict=True)
    )
    tail, head, *timed = np.fromiter(changes, (np.int64, 4)).T
    profile = Profile.build(len(streets.edges.head), find_edges(streets.edges, tail, head), *timed)
    return profile.with_usual(streets.edges.time_ms)


def read_updates(path: Path, streets: Streets, calendar: Calendar) -> list[tuple[int, EdgeUpdate]]:
    """Each update with its time. A bad row refuses the file: the incident would be another."""

    def timed(row: Row) -> list[tuple[int, EdgeUpdate]]:
        if not edge_nodes(streets, row.text("from"), row.text("to")):
            raise CellError(f'no edge leads from "{row.text("from")}" to "{row.text("to")}"')
        at_ms = calendar.parse(row.required("time"), "time")
        return [(at_ms, update) for update in piece_updates(streets, _update(row))]

    return [each for pieces in Table(path, _COLUMNS).read(timed) for each in pieces]


def save_profile(profile: Profile, path: Path) -> None:
    """Its edges are those of the streets that it was read for."""
    np.savez_compressed(path, format=_FORMAT, **profile._asdict())


def load_profile(path: Path, streets: Streets) -> Profile:
    try:
        with np.load(path) as arrays:
            if arrays["format"] > _FORMAT:
                raise InputError(f"{path} was written by a later version of odt-stream.")
            first, from_ms, time_ms = arrays["first"], arrays["from_ms"], arrays["time_ms"]
            if "is_usual" in arrays:
                return Profile(first, from_ms, time_ms, arrays["is_usual"])
            usual_ms = np.repeat(streets.edges.time_ms, np.diff(first))
            return Profile(first, from_ms, time_ms, time_ms == usual_ms)
    except BAD_NPZ as error:
        raise InputError(f"{path} is damaged ({error}).") from None


def _update(row: Row) -> EdgeUpdate:
    ends, word = (row.text("from"), row.text("to")), row.text("travel_time_s").lower()
    if word in ("", "open", "closed"):
        return EdgeUpdate(*ends, closed=word == "closed")
    return EdgeUpdate(*ends, to_ms(row.number("travel_time_s", 0.001, MAX_EDGE_MS / 1000)))
