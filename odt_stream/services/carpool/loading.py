"""Files and flags as drivers and riders."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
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
from odt_stream.services.planner.loading import PlannerInputs, load_planner

_Party = TypeVar("_Party")


def load_carpooler(network: Path, inputs: PlannerInputs, at: str | None = None) -> CarpoolPlanner:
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


@dataclass(frozen=True)
class Terms:
    """What holds for everyone whose own row does not say otherwise."""

    offer: Offer
    request: Request
    """With the one before, a trip that has no ends and no time yet."""
    at: str | None = None
    rider_at: str | None = None
    day: date | None = None


class Parties:
    """Each gets the updates that have come by their departure, and no stale predictions."""

    def __init__(
        self,
        carpooler: CarpoolPlanner,
        traveller: Traveller,
        terms: Terms,
        updates: Path | None,
        trusted_ms: int,
    ) -> None:
        self._carpooler, self._traveller, self._terms = carpooler, traveller, terms
        self._updates, self._trusted_ms = updates, trusted_ms
        self._now_ms = 1000 * int(time.time())
        self._day = terms.day or local(self._now_ms, carpooler.zone).date()
        self._at_ms = self._moment(terms.at or f"{local(self._now_ms, carpooler.zone):%H:%M:%S}")
        self._day = terms.day or local(self._at_ms, carpooler.zone).date()
        self._rider_at_ms = self._moment(terms.rider_at) if terms.rider_at else self._at_ms
        self._updates_on = cache(self._read_updates)
        self._updates_on(self._day)
        self._fresh: dict[tuple[str, ...], CarpoolPlanner] = {}

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys(text for texts in self._fresh for text in texts))

    def driver(self, origin: str, destination: str) -> Driver:
        trip = replace(self._terms.offer, origin=origin, destination=destination, at_ms=self._at_ms)
        return self._driver(trip)

    def rider(self, origin: str, destination: str) -> Rider:
        trip = replace(self._terms.request, origin=origin, destination=destination)
        return self._rider(replace(trip, at_ms=self._rider_at_ms))

    def offers(self, path: Path) -> Mapping[str, Callable[[], Driver]]:
        def driver(row: Row) -> Driver:
            usual = replace(self._terms.offer, at_ms=self._time(row, self._at_ms))
            return self._driver(offer_of(row, usual))

        return _by_id(path, driver)

    def requests(self, path: Path) -> Mapping[str, Callable[[], Rider]]:
        area = cache(partial(read_area, folder=path.parent))

        def rider(row: Row) -> Rider:
            usual = replace(self._terms.request, at_ms=self._time(row, self._rider_at_ms))
            return self._rider(request_of(row, usual, area))

        return _by_id(path, rider)

    def _time(self, row: Row, usual_ms: int) -> int:
        return self._moment(row.text("time")) if row.has("time") else usual_ms

    def _moment(self, text: str) -> int:
        return parse_moment(text, self._carpooler.zone, self._day)

    def _driver(self, offer: Offer) -> Driver:
        timed = self._updates_on(local(offer.at_ms, self._carpooler.zone).date())
        updates = in_force(update for at_ms, update in timed if at_ms <= offer.at_ms)
        return self._carpooler.under(self._carpooler.planner, updates).driver(offer)

    def _rider(self, request: Request) -> Rider:
        carpooler = self._carpooler
        if planner := carpooler.planner:
            oldest_ms = min(request.at_ms, self._now_ms) - self._trusted_ms
            planner = planner.without_bulletins_before(oldest_ms)
            carpooler = self._fresh.setdefault(planner.notices, carpooler.under(planner, ()))
        return carpooler.rider(request, self._traveller)

    def _read_updates(self, day: date) -> list[tuple[int, EdgeUpdate]]:
        if self._updates is None:
            return []
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._carpooler.zone)
        timed = read_updates(self._updates, self._carpooler.meeting_points.car, Calendar(midnight))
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
