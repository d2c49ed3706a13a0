"""A scenario's service as a GTFS-Flex feed."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.coverage import AREA
from odt_stream.model.errors import InputError
from odt_stream.model.flex import (
    BY_BOOKING,
    NOT_AVAILABLE,
    Agency,
    BookingRule,
    Call,
    FlexFeed,
    FlexStop,
    FlexTrip,
    ServiceDates,
    StopGroup,
    Zone,
    day_origin,
)
from odt_stream.model.intervals import joined
from odt_stream.model.roster import duties_between
from odt_stream.model.stops import ServiceStop
from odt_stream.network.geometry.rings import rings_of, shape_of
from odt_stream.network.places import node_place
from odt_stream.network.roads.streets import Streets
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

_DAYS_PUBLISHED = 365
_DAY_S = 86_400
_OUTLINE_MARGIN_M = 50
_ROUTE, _RULE, _STOPS = "on-demand", "booking", "stops"

_Hours = tuple[int, int, int]
"""The first and last pickup and the last drop-off, in seconds into a service day."""

log = logging.getLogger(__name__)


def agency_of(settings: Settings, feed: FlexFeed | None) -> Agency:
    """A feed supplies what the settings leave out. Its hours are in its own time zone."""
    own = feed.agency if feed else Agency("", "", settings.timezone or "")
    agency = Agency(
        settings.agency_name or own.name,
        settings.agency_url or own.url,
        own.timezone,
        settings.booking_phone or own.phone,
    )
    needed = {"agency_name": agency.name, "agency_url": agency.url, "timezone": agency.timezone}
    if missing := [name for name, value in needed.items() if not value.strip()]:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in missing)
        raise InputError(
            f"A GTFS-Flex feed needs {', '.join(missing)}. Pass {flags}, or use scenario keys."
        )
    return agency


def first_midnight(settings: Settings, zone: ZoneInfo) -> datetime:
    """Of the year that is published from the vehicles' shifts."""
    return datetime.combine(settings.date or datetime.now(zone), time(), zone)


def republished(feed: FlexFeed, settings: Settings) -> FlexFeed:
    """With the settings' agency and telephone number."""
    phone, rules = settings.booking_phone, feed.rules
    if phone:
        rules = {name: replace(rule, phone=phone) for name, rule in rules.items()}
    first, last = feed.dates
    if first > last:
        raise InputError("The GTFS-Flex feed has no day of service.")
    if last < datetime.now(feed.zone).date():
        log.warning("The service ended on %s, so journey planners will not show it.", last)
    if not (phone or feed.agency.phone or any(r.phone or r.booking_url for r in rules.values())):
        log.warning("The feed does not tell riders how to book. Set booking_phone.")
    return replace(feed, agency=agency_of(settings, feed), rules=rules)


def published(world: World) -> FlexFeed:
    coverage, streets = world.coverage, world.router.streets
    if streets.projection is None:
        raise InputError("The network has only x and y. GTFS-Flex needs latitude and longitude.")
    feed = coverage.flex or _from_shifts(world)
    if world.stops:
        feed = _at_stops(feed, world)
    elif coverage.flex and coverage.area:
        feed = _within_area(feed, world)
    if not feed.trips:
        raise InputError("No ride is possible: the area, the stops and the feed do not overlap.")
    return republished(feed, world.settings)


def _from_shifts(world: World) -> FlexFeed:
    """One zone, within which any ride may be booked at once."""
    agency = agency_of(world.settings, None)
    if world.coverage.area:
        zone = Zone(AREA, agency.name, rings_of(_area(world)))
    else:
        zone = Zone(AREA, agency.name, rings_of(_outline(world.router.streets)))
        if not world.stops:
            log.info("There is no area, so the zone is the outline of the network. See --area.")
    calendars, trips = {}, []
    for number, (hours, days) in enumerate(sorted(_hours(world, agency).items()), 1):
        name, (start_s, last_pickup_s, end_s) = f"hours-{number}", hours
        on = Call(f"zone:{AREA}", start_s, last_pickup_s, BY_BOOKING, NOT_AVAILABLE, _RULE)
        off = Call(f"zone:{AREA}", start_s, end_s, NOT_AVAILABLE, BY_BOOKING, "", _RULE)
        calendars[name] = _as_weeks(days)
        trips.append(FlexTrip(name, _ROUTE, name, (on, off)))
    rules, routes = {_RULE: BookingRule()}, {_ROUTE: agency.name}
    return FlexFeed(agency, {AREA: zone}, {}, {}, calendars, rules, routes, tuple(trips))


def _area(world: World) -> BaseGeometry:
    return shapely.union_all([shape_of(zone.rings) for zone in world.coverage.area])


def _outline(streets: Streets) -> shapely.Polygon:
    assert streets.projection
    nodes = shapely.multipoints(np.column_stack([streets.x, streets.y]))
    hull = shapely.buffer(shapely.convex_hull(nodes), _OUTLINE_MARGIN_M, quad_segs=2)
    lat, lon = streets.projection.to_globe(*shapely.get_coordinates(hull).T)
    return shapely.Polygon(np.column_stack([lon, lat]).round(6))


def _hours(world: World, agency: Agency) -> dict[_Hours, list[date]]:
    """When any vehicle is on duty, each with the days that have those hours."""
    zone = ZoneInfo(agency.timezone)
    first = first_midnight(world.settings, zone)
    midnight = world.rules.days.midnight or first
    days = ServiceDays(midnight.replace(tzinfo=zone))
    zero_s = int(days.moment(0).timestamp())
    dates = [first.date() + timedelta(n) for n in range(_DAYS_PUBLISHED + 1)]
    origins_s = [day_origin(day, zone) - zero_s for day in dates]
    from_ms, until_ms = origins_s[0] * 1000, (origins_s[-1] + _DAY_S) * 1000
    rosters = {(v.shift_start_ms, v.shift_end_ms, tuple(v.shifts)): v for v in world.fleet}
    on_duty = joined(
        (max(duty.start_ms, from_ms) // 1000, min(duty.end_ms, until_ms) // 1000)
        for vehicle in rosters.values()
        for duty in duties_between(vehicle, days, from_ms, until_ms)
    )
    found = defaultdict(list)
    for day, origin_s, next_s in zip(dates, origins_s, origins_s[1:], strict=False):
        for hours in _on_day(on_duty, origin_s, next_s):
            found[hours].append(day)
    if not found:
        raise InputError(f"No vehicle is on duty from {dates[0]} to {dates[-2]}. See --date.")
    return found


def _on_day(on_duty: Sequence[tuple[int, int]], origin_s: int, next_s: int) -> Iterator[_Hours]:
    """A night's hours belong to the day on which they start. Longer ones are cut into days."""
    for start_s, end_s in on_duty:
        if end_s - start_s < _DAY_S:
            if origin_s <= start_s < min(next_s, end_s):
                yield start_s - origin_s, end_s - origin_s, end_s - origin_s
        elif start_s < next_s and end_s > origin_s:
            last_s = min(end_s, next_s + _DAY_S // 4) - origin_s
            yield max(start_s, origin_s) - origin_s, min(end_s, next_s) - origin_s, last_s


def _as_weeks(days: Collection[date]) -> ServiceDates:
    """The weekdays that mostly have these hours, and the exceptions."""
    first, last = min(days), max(days)
    span = [first + timedelta(n) for n in range((last - first).days + 1)]
    had, there_are = (Counter(day.weekday() for day in each) for each in (days, span))
    weekdays = frozenset(day for day, count in had.items() if 2 * count > there_are[day])
    usual = frozenset(day for day in span if day.weekday() in weekdays)
    dates = ServiceDates(weekdays, first, last) if weekdays else ServiceDates()
    return replace(dates, added=frozenset(days) - usual, removed=usual.difference(days))


def _at_stops(feed: FlexFeed, world: World) -> FlexFeed:
    """Each place becomes the group of the service's stops that are in it."""
    nodes, streets = world.coverage.nodes, world.router.streets
    usable = [stop for stop in world.stops if AREA not in nodes or stop.node in nodes[AREA]]
    groups, moved = {}, {}
    for key in dict.fromkeys(call.place for trip in feed.trips for call in trip.calls):
        name = key.replace(":", "-", 1) if world.coverage.flex else _STOPS
        if members := tuple(s.id for s in usable if key not in nodes or s.node in nodes[key]):
            groups[name] = StopGroup(name, feed.place(key).name, members)
            moved[key] = f"group:{name}"
    stops = {stop.id: _located(stop, streets) for stop in usable}
    trips = tuple(_calling_at(moved, [_with_windows(trip) for trip in feed.trips]))
    at_stops = replace(feed, groups=groups, stops=stops, trips=trips).trimmed()
    is_own_area = world.coverage.area and not world.coverage.flex
    return replace(at_stops, zones=feed.zones) if is_own_area else at_stops


def _located(stop: ServiceStop, streets: Streets) -> FlexStop:
    """A stop keeps its own position only if that leads a reader back to its node."""
    assert streets.projection
    node = streets.index[stop.node]
    if stop.position and streets.snap(*streets.projection.to_plane(*stop.position))[0] == node:
        return FlexStop(stop.id, stop.name, *stop.position)
    place = node_place(streets, node)
    return FlexStop(stop.id, stop.name, round(place.lat, 7), round(place.lon, 7))


def _with_windows(trip: FlexTrip) -> FlexTrip:
    """A group cannot have a fixed time."""
    start_s, end_s = min(c.start_s for c in trip.calls), max(c.end_s for c in trip.calls)
    calls = (
        replace(call, start_s=start_s, end_s=end_s, is_timed=False) if call.is_timed else call
        for call in trip.calls
    )
    return replace(trip, calls=tuple(calls))


def _within_area(feed: FlexFeed, world: World) -> FlexFeed:
    streets, area, inside = world.router.streets, _area(world), world.coverage.nodes[AREA]
    projection = streets.projection
    assert projection
    stops = {
        name: stop
        for name, stop in feed.stops.items()
        if streets.ids[streets.snap(*projection.to_plane(stop.lat, stop.lon))[0]] in inside
    }
    groups = {
        name: replace(group, stops=kept)
        for name, group in feed.groups.items()
        if (kept := tuple(filter(stops.get, group.stops)))
    }
    zones = {
        name: replace(zone, rings=rings)
        for name, zone in feed.zones.items()
        if (rings := rings_of(shape_of(zone.rings).intersection(area)))
    }
    kinds = ("stop", list(stops)), ("group", list(groups)), ("zone", list(zones))
    keys = [f"{kind}:{name}" for kind, names in kinds for name in names]
    trips = _calling_at({key: key for key in keys}, [_with_windows(trip) for trip in feed.trips])
    return replace(feed, zones=zones, groups=groups, stops=stops, trips=tuple(trips)).trimmed()


def _calling_at(places: Mapping[str, str], trips: Sequence[FlexTrip]) -> Iterator[FlexTrip]:
    """With each call at its new place. A call that has none is dropped."""
    for trip in trips:
        calls = tuple(replace(c, place=places[c.place]) for c in trip.calls if c.place in places)
        if len(calls) > 1:
            yield replace(trip, calls=calls)
