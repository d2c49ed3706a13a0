"""A scenario's area and GTFS-Flex feed, placed on its streets and its calendar."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import product
from pathlib import Path

import numpy as np

from odt_stream.formats.tables.demand import Demand
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.coverage import AREA, Coverage, PlacedCoverage
from odt_stream.model.errors import InputError
from odt_stream.model.flex import FlexFeed, FlexStop, StopGroup, Zone
from odt_stream.network.geometry.polygons import within
from odt_stream.network.geometry.rings import on_plane
from odt_stream.network.places import MAX_SNAP_M
from odt_stream.network.roads.streets import Streets
from odt_stream.scenario.settings import Settings

_BORDER_M = 0.5
"""Borders often follow streets, and a node that is on one counts as inside."""
_DAYS_SEARCHED = 366

log = logging.getLogger(__name__)


def load_coverage(settings: Settings, streets: Streets, given: Coverage | None) -> PlacedCoverage:
    area, flex = (given.area, given.flex) if given else ((), None)
    nodes = {}
    if settings.area:
        area = _read_area(settings.area, streets)
    if area:
        nodes[AREA] = _nodes_within(area, streets)
        if not nodes[AREA]:
            units = "" if streets.projection else ", whose x and y it must use"
            raise InputError(f"{settings.area or 'The area'} holds no node of the network{units}.")
    if settings.flex:
        from odt_stream.formats.transit.flex.reader import read_flex

        flex = read_flex(settings.flex)
    if flex:
        nodes |= _nodes_of_places(flex, streets, str(settings.flex or "The GTFS-Flex feed"))
    return PlacedCoverage(area, flex, nodes)


def on_local_time(settings: Settings, coverage: Coverage) -> Settings:
    """The feed's time zone is the run's, unless the settings name another."""
    if settings.timezone or coverage.flex is None:
        return settings
    return replace(settings, timezone=coverage.flex.agency.timezone)


def on_a_date(demand: Demand, settings: Settings, coverage: Coverage) -> Demand:
    """A feed's hours need a calendar that has a date and a time zone."""
    if (feed := coverage.flex) is None:
        return demand
    zone = settings.reading().timezone or feed.zone
    midnight, today = demand.calendar.midnight, datetime.now(zone).date()
    if midnight is None:
        day = settings.date or (_day_of_service_near(feed, today) if demand.rows else today)
        midnight = datetime.combine(day, time())
    calendar = replace(demand.calendar, midnight=midnight.replace(tzinfo=midnight.tzinfo or zone))
    day, (first, last) = settings.date or midnight.date(), feed.dates
    if not first <= day <= last:
        log.warning("The feed covers %s to %s, and the run starts on %s.", first, last, day)
    return replace(demand, calendar=calendar)


def feed_days(settings: Settings, days: ServiceDays) -> ServiceDays:
    """The run's days as the feed counts them, which `date` may move."""
    if settings.date and days.midnight:
        return ServiceDays(datetime.combine(settings.date, days.midnight.timetz()))
    return days


def _day_of_service_near(feed: FlexFeed, today: date) -> date:
    first, last = feed.dates
    if first > last:
        raise InputError("The GTFS-Flex feed has no day of service.")
    near, calendars = min(max(today, first), last), {trip.calendar for trip in feed.trips}
    days = (near + timedelta(k) for k in sorted(range(-_DAYS_SEARCHED, _DAYS_SEARCHED), key=abs))
    day = next((d for d in days if any(d in feed.calendars[name] for name in calendars)), near)
    log.info("The demand has no dates, so the service hours of %s are used. See --date.", day)
    return day


def _read_area(path: Path, streets: Streets) -> tuple[Zone, ...]:
    from odt_stream.formats.tables.zones import read_shapes

    shapes = read_shapes(path, as_given=streets.projection is None)
    return tuple(
        Zone(str(number), "Service area", tuple(tuple(map(tuple, r.tolist())) for r in rings))
        for number, (_, rings) in enumerate(shapes, 1)
    )


def _nodes_within(zones: Iterable[Zone], streets: Streets) -> frozenset[str]:
    inside = np.zeros(len(streets.ids), dtype=bool)
    for zone in zones:
        rings = [on_plane(ring, streets.projection) for ring in zone.rings]
        for east_m, north_m in product((-_BORDER_M, _BORDER_M), repeat=2):
            inside |= within(rings, streets.x + east_m, streets.y + north_m)
    return frozenset(streets.ids[node] for node in np.flatnonzero(inside).tolist())


def _nodes_of_places(feed: FlexFeed, streets: Streets, name: str) -> dict[str, frozenset[str]]:
    if (projection := streets.projection) is None:
        raise InputError(f"{name} cannot be placed on a network that has only x and y.")

    def nodes_of(place: Zone | StopGroup | FlexStop) -> frozenset[str]:
        if isinstance(place, Zone):
            return _nodes_within([place], streets)
        stops = [place] if isinstance(place, FlexStop) else [feed.stops[s] for s in place.stops]
        snapped = (streets.snap(*projection.to_plane(stop.lat, stop.lon)) for stop in stops)
        return frozenset(streets.ids[node] for node, away_m in snapped if away_m <= MAX_SNAP_M)

    keys = dict.fromkeys(call.place for trip in feed.trips for call in trip.calls)
    nodes = {key: nodes_of(feed.place(key)) for key in keys}
    if len(missing := [key for key in keys if not nodes[key]]) == len(keys):
        raise InputError(f"{name} has no zone or stop on these streets.")
    if missing:
        counts, example = f"{len(missing):,} of {len(keys):,}", feed.place(missing[0]).name
        log.warning('%s: %s places are off these streets, such as "%s".', name, counts, example)
    return nodes
