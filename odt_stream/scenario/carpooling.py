"""Files and flags as drivers and riders."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from odt_stream.carpool.automaton import ANY_TRANSIT
from odt_stream.carpool.carpooler import Carpooler
from odt_stream.carpool.parties import Driver, Rider
from odt_stream.carpool.trips import Area, Nearby, Offer, Request, Shapes
from odt_stream.formats.network import read_network
from odt_stream.formats.table import CellError, Row, Table
from odt_stream.formats.times import Calendar
from odt_stream.formats.traffic import read_traffic, read_updates
from odt_stream.formats.zones import read_shapes
from odt_stream.journeys.moments import local, parse_moment
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import EdgeUpdate, in_force
from odt_stream.scenario.planning import PlannerInputs, load_planner

_Party = TypeVar("_Party")


def load_carpooler(network: Path, inputs: PlannerInputs, at: str | None = None) -> Carpooler:
    """With no timetable, times are in the offset of `at`, or else in UTC."""
    car, planner = read_network(network, "car"), None
    if inputs.gtfs:
        planner = load_planner(inputs, frozenset({"walk", "transit"}))
    elif inputs.realtime:
        raise InputError("Trip updates need their timetable. Pass --gtfs.")
    foot = (planner and planner.foot) or read_network(network, "foot")
    profile = read_traffic(inputs.traffic, car, Calendar()) if inputs.traffic else None
    return Carpooler(car, foot, planner, profile, _zone_of(at or ""))


def _zone_of(text: str) -> tzinfo:
    try:
        return datetime.fromisoformat(text.strip()).tzinfo or UTC
    except ValueError:
        return UTC


def read_area(text: str | None, folder: Path = Path()) -> Area:
    """`MINUTES`, `MINUTES@PLACE`, or a file of polygons."""
    if not text:
        return None
    minutes, _, place = text.partition("@")
    try:
        number = float(minutes)
    except ValueError:
        if not (folder / text).is_file():
            raise InputError(
                f'The area "{text}" is not MINUTES, MINUTES@PLACE or a file that exists.'
            ) from None
        return Shapes([rings for _, rings in read_shapes(folder / text)])
    return Nearby(number, place or None)


@dataclass(frozen=True)
class Terms:
    """What holds for everyone whose own row does not say otherwise."""

    at: str | None = None
    rider_at: str | None = None
    day: date | None = None
    max_detour_s: float | None = None
    pickup_area: Area = None
    dropoff_area: Area = None
    before: str = ANY_TRANSIT
    after: str = ANY_TRANSIT


class Parties:
    """Each gets the updates that have come by their departure, and no stale predictions."""

    def __init__(
        self,
        carpooler: Carpooler,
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
        self._updates_on, self._area = cache(self._read_updates), cache(read_area)
        self._updates_on(self._day)
        self._fresh: dict[tuple[str, ...], Carpooler] = {}

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys(text for texts in self._fresh for text in texts))

    def driver(self, origin: str, destination: str) -> Driver:
        return self._driver(Offer(origin, destination, self._at_ms, self._terms.max_detour_s))

    def rider(self, origin: str, destination: str) -> Rider:
        terms = self._terms
        areas, patterns = (terms.pickup_area, terms.dropoff_area), (terms.before, terms.after)
        return self._rider(Request(origin, destination, self._rider_at_ms, *areas, *patterns))

    def offers(self, path: Path) -> Mapping[str, Callable[[], Driver]]:
        def driver(row: Row) -> Driver:
            cap_s = row.optional_number("max_detour_s", 0, 86_400)
            cap_s = self._terms.max_detour_s if cap_s is None else cap_s
            return self._driver(Offer(*self._trip(row, self._at_ms), cap_s))

        return _by_id(path, driver)

    def requests(self, path: Path) -> Mapping[str, Callable[[], Rider]]:
        def rider(row: Row) -> Rider:
            request = Request(
                *self._trip(row, self._rider_at_ms),
                self._area(row.text("pickup_area"), path.parent) or self._terms.pickup_area,
                self._area(row.text("dropoff_area"), path.parent) or self._terms.dropoff_area,
                row.text("before") or self._terms.before,
                row.text("after") or self._terms.after,
            )
            return self._rider(request)

        return _by_id(path, rider)

    def _trip(self, row: Row, usual_ms: int) -> tuple[str, str, int]:
        at_ms = self._moment(row.text("time")) if row.has("time") else usual_ms
        return row.required("origin"), row.required("destination"), at_ms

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
        timed = read_updates(self._updates, self._carpooler.kerbs.car, Calendar(midnight))
        timed.sort(key=lambda row: row[0])
        return [(1000 * int(midnight.timestamp()) + at_ms, update) for at_ms, update in timed]


def _by_id(path: Path, read: Callable[[Row], _Party]) -> dict[str, Callable[[], _Party]]:
    """A row is read when it is called for, so that its error can stand as its answer."""
    table = Table(path)
    table.require(("id", "origin", "destination"))

    def attempt(row: Row) -> _Party:
        try:
            return read(row)
        except (CellError, InputError) as error:
            raise table.error(row, str(error).removesuffix(".")) from None

    makers: dict[str, Callable[[], _Party]] = {}
    for row in table:
        if not (name := row.text("id")) or name in makers:
            raise table.error(row, f'the id "{name}" is used twice' if name else "id is empty")
        makers[name] = partial(attempt, row)
    return makers
