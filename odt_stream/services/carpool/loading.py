"""Files and flags as drivers and riders."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, date, datetime, tzinfo
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.table import CellError, Row
from odt_stream.formats.tables.times import Calendar
from odt_stream.formats.tables.traffic import read_traffic, read_updates
from odt_stream.journeys.local_time import local, parse_moment
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import EdgeUpdate, in_force
from odt_stream.services.carpool.planner import CarpoolPlanner
from odt_stream.services.carpool.search.parties import Driver, Rider
from odt_stream.services.carpool.tables import offer_of, read_area, request_of, trips_table
from odt_stream.services.carpool.trips import Offer, Request
from odt_stream.services.planner.loading import (
    PlannerInputs,
    load_planner,
    without_stale_predictions,
)

_Party = TypeVar("_Party")
_Trip = TypeVar("_Trip", Offer, Request)


def load_carpool_planner(
    network: Path, inputs: PlannerInputs, at: str | None = None
) -> CarpoolPlanner:
    """With no timetable, times are in the offset of `at`, or else in UTC."""
    car, planner = read_network(network, "car"), None
    if inputs.gtfs:
        planner = load_planner(inputs, frozenset({"walk", "transit"}))
    elif inputs.realtime:
        raise InputError("Trip updates need their timetable. Pass --gtfs.")
    foot = (planner and planner.foot) or read_network(network, "foot")
    profile = read_traffic(inputs.traffic, car, Calendar()) if inputs.traffic else None
    return CarpoolPlanner(car, foot, planner, profile, _zone_of(at or ""))


def _zone_of(text: str) -> tzinfo:
    try:
        return datetime.fromisoformat(text.strip()).tzinfo or UTC
    except ValueError:
        return UTC


class Parties:
    """Each gets the updates that have come by their departure, and no stale predictions."""

    def __init__(
        self, matcher: CarpoolPlanner, traveller: Traveller, day: date, updates: Path | None
    ) -> None:
        """`day` is that of the times in a table that name none."""
        self._matcher, self._traveller, self._day, self._updates = matcher, traveller, day, updates
        self._updates_on = cache(self._read_updates)
        self._updates_on(day)
        self._fresh: dict[tuple[str, ...], CarpoolPlanner] = {}

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys(text for texts in self._fresh for text in texts))

    def driver(self, offer: Offer) -> Driver:
        timed = self._updates_on(local(offer.at_ms, self._matcher.zone).date())
        updates = in_force(update for at_ms, update in timed if at_ms <= offer.at_ms)
        return self._matcher.under(self._matcher.planner, updates).driver(offer)

    def rider(self, request: Request) -> Rider:
        matcher = self._matcher
        if planner := matcher.planner:
            planner = without_stale_predictions(planner, request.at_ms)
            matcher = self._fresh.setdefault(planner.notices, matcher.under(planner, ()))
        return matcher.rider(request, self._traveller)

    def offers(self, path: Path, usual: Offer) -> Mapping[str, Callable[[], Driver]]:
        """`usual` holds where a row does not say otherwise."""
        return _by_id(path, lambda row: self.driver(offer_of(row, self._timed(row, usual))))

    def requests(self, path: Path, usual: Request) -> Mapping[str, Callable[[], Rider]]:
        area = cache(partial(read_area, folder=path.parent))
        return _by_id(path, lambda row: self.rider(request_of(row, self._timed(row, usual), area)))

    def _timed(self, row: Row, trip: _Trip) -> _Trip:
        if not row.has("time"):
            return trip
        return replace(trip, at_ms=parse_moment(row.text("time"), self._matcher.zone, self._day))

    def _read_updates(self, day: date) -> list[tuple[int, EdgeUpdate]]:
        if self._updates is None:
            return []
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._matcher.zone)
        timed = read_updates(self._updates, self._matcher.meeting_points.car, Calendar(midnight))
        timed.sort(key=lambda row: row[0])
        return [(1000 * int(midnight.timestamp()) + at_ms, update) for at_ms, update in timed]


def _by_id(path: Path, read: Callable[[Row], _Party]) -> dict[str, Callable[[], _Party]]:
    """A row is read when it is called for, so that its error can stand as its answer."""
    table = trips_table(path)

    def attempt(row: Row) -> _Party:
        try:
            return read(row)
        except (CellError, InputError) as error:
            raise table.error(row, str(error).removesuffix(".")) from None

    return dict(table.read(lambda row: (row.text("id"), partial(attempt, row)), unique="id"))
