"""Answers queries, and applies live updates."""

import copy
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

from odt_stream.journeys.bounds import bound
from odt_stream.journeys.journey import Answer, Journey, Leg, undominated
from odt_stream.journeys.local_time import local, midnight_ms
from odt_stream.journeys.network import Conditions, Network, Windows
from odt_stream.journeys.on_demand import RoadRouters, Station
from odt_stream.journeys.pareto import pareto_ways
from odt_stream.journeys.path_reconstruction import PathReconstructor
from odt_stream.journeys.query import Query
from odt_stream.journeys.reasons import check_date, why_none
from odt_stream.journeys.tariff import Tariff
from odt_stream.journeys.transit import Transit
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.network.places import Place, parse_place
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.predictions import Bulletin
from odt_stream.network.transit.revision import Directory, Revision
from odt_stream.network.transit.timetable import Timetable
from odt_stream.network.walking import locate_places, walk_path

_ADDED_RUNS = 1_000_000


class Planner:
    """Immutable. An update makes another planner, which shares everything else with this one.

    So a search on one thread sees one state of the world, whatever arrives on another. Traffic on
    the streets counts from `first_midnight_ms`, or else from the midnight before each query.
    """

    def __init__(
        self,
        timetable: Timetable,
        foot: Streets | None = None,
        routers: RoadRouters | None = None,
        stations: Sequence[Station] = (),
        tariff: Tariff | None = None,
        first_midnight_ms: int | None = None,
    ) -> None:
        routers, tariff = routers or RoadRouters(), tariff or Tariff()
        self.timetable, self.foot, self._midnight_ms = timetable, foot, first_midnight_ms
        self.tariff = tariff
        self.network = Network(timetable, foot, routers, stations, tariff)
        self.now = Conditions(Transit(self.network.runs, tariff.transit), routers, tuple(stations))
        self.notices: tuple[str, ...] = ()
        self._directory = Directory(self.network.runs)
        self._first_added = count(-1, -_ADDED_RUNS)

    def plan(self, query: Query) -> Answer:
        """The Pareto set, fastest first."""
        check_date(self.network.runs, query)
        windows = self.windows(query)
        journeys = self._search(windows, query)
        if journeys:
            return Answer(journeys, None, self.notices)
        reason = why_none(windows, query, lambda easier: bool(bound(self.windows(easier), easier)))
        return Answer([], reason, self.notices)

    def place(self, text: str, role: str) -> Place:
        networks = [self.foot, *(router.streets for router in self.now.routers if router)]
        return parse_place(text, role, list(filter(None, networks)), self.timetable)

    def windows(self, query: Query) -> Windows:
        """The network as this query sees it, for those who bring their own search."""
        return Windows(self.network, self.now, query, self.midnight_before(query.at_ms))

    def with_bulletin(self, bulletin: Bulletin) -> "Planner":
        revision = Revision(self._directory, bulletin, next(self._first_added))
        others = [r for r in self.now.transit.revisions if r.source != bulletin.source]
        return self._revised([*others, revision])

    def without_bulletins_before(self, oldest_ms: int) -> "Planner":
        """Go back to the timetable where a source has fallen silent, and say so in each answer."""
        stale = [r for r in self.now.transit.revisions if r.issued_ms < oldest_ms]
        if not stale:
            return self
        planner = self._revised([r for r in self.now.transit.revisions if r not in stale])
        planner.notices += tuple(
            f"The predictions from {r.name} date from "
            f"{local(r.issued_ms, self.timetable.zone):%Y-%m-%d %H:%M}, "
            "which is too long ago. The timetable's own times are used."
            for r in stale
        )
        return planner

    def with_stock(self, stations: Iterable[Station]) -> "Planner":
        """Take over the counts of these stations. One that was not there at first is ignored."""
        news = {(station.system, station.id): station for station in stations}
        stocked = [
            old._replace(vehicles=new.vehicles, docks=new.docks)
            for old in self.now.stations
            for new in [news.get((old.system, old.id), old)]
        ]
        return self._with(stations=tuple(stocked))

    def under(self, updates: Sequence[EdgeUpdate]) -> "Planner":
        """With these delays and closures on the roads, and no others."""
        car, bike = self.now.routers
        return self._with(routers=RoadRouters(car and car.under(updates), bike))

    def path(self, leg: Leg) -> list[tuple[float, float]]:
        """Latitudes and longitudes for drawing a leg. Transit goes straight from call to call."""
        points = [(place.lat, place.lon) for place in leg.places]
        car, bike = self.now.routers
        router = bike if leg.mode in ("bike-share", "own-bike") else car
        if leg.mode == "walk":
            points[1:1] = walk_path(self.foot, locate_places(self.foot, leg.places), leg.length_m)
        elif leg.mode != "transit" and router:
            from odt_stream.journeys.driving import drive_path

            start, end = locate_places(router.streets, leg.places).node.tolist()
            at_ms = leg.leave_ms - self.midnight_before(leg.leave_ms)
            points[1:1] = drive_path(router, start, end, at_ms)
        return points

    def _search(self, windows: Windows, query: Query) -> list[Journey]:
        bounded = bound(windows, query)
        if bounded is None:
            return []
        paths = PathReconstructor(self.network, self.now.transit, bounded.window, query)
        if query.dmlc:
            from odt_stream.journeys.time_grid import stepped_ways

            return undominated(map(paths.journey, stepped_ways(bounded, query.dmlc)))
        ways = pareto_ways(*bounded[1:])
        if query.fastest:
            ways = sorted(ways, key=lambda way: (way.arrive_ms, way.legs))[:1]
        return [paths.journey(way) for way in ways]

    def midnight_before(self, at_ms: int) -> int:
        if self._midnight_ms is not None:
            return self._midnight_ms
        return midnight_ms(local(at_ms, self.timetable.zone).date(), self.timetable.zone)

    def _revised(self, revisions: Sequence[Revision]) -> "Planner":
        return self._with(transit=Transit(self.network.runs, self.now.transit.fare, revisions))

    def _with(self, **changes: Any) -> "Planner":
        planner = copy.copy(self)
        planner.now = self.now._replace(**changes)
        return planner
