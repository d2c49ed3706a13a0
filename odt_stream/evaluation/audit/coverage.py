"""Checks that served rides kept to the area, and to the feed's places, hours and notice."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.coverage import Coverage
from odt_stream.model.flex import NOT_AVAILABLE, BookingRule, Call, FlexFeed, FlexStop, Zone
from odt_stream.model.request import Booking
from odt_stream.network.places import MAX_SNAP_M
from odt_stream.network.roads.streets import Streets

_BORDER_M = 1.0
_DAYS_AROUND = range(-5, 4)


class _Opening(NamedTuple):
    """In Unix milliseconds."""

    pickup: range
    drop_off: range
    rules: list[BookingRule]


def check_coverage(evidence: Evidence, coverage: Coverage) -> Iterator[str]:
    """The feeder's parties are exempt, since their station may be anywhere."""
    streets, hours = evidence.streets, coverage.flex and _Hours(evidence, coverage.flex)
    area = [_Outline(zone, streets) for zone in coverage.area]
    for name, booking in evidence.as_booked.items():
        if booking.feeder or not evidence.boardings.get(name):
            continue
        for node in dict.fromkeys(
            (booking.origin, booking.destination, *evidence.ends_of(booking))
        ):
            if area and not any(outline.holds(node) for outline in area):
                yield f"request {name} is carried to or from node {node}, outside the area"
        if hours:
            yield from hours.check(booking)


class _Outline:
    def __init__(self, zone: Zone, streets: Streets) -> None:
        self._streets, self.holds = streets, cache(self._holds)
        rings = [np.array(ring) for ring in zone.rings if len(ring) > 2] or [np.empty((0, 2))]
        lat, lon = np.vstack(rings).T
        x, y = streets.projection.to_plane(lat, lon) if streets.projection else (lon, lat)
        self._starts = x + 1j * y
        split = np.split(self._starts, np.cumsum([len(ring) for ring in rings])[:-1])
        self._ends = np.concatenate([np.roll(ring, -1) for ring in split])

    def _holds(self, name: str) -> bool:
        """By counting the sides that a ray to the east crosses, or by being on one of them."""
        if (node := self._streets.index.get(name)) is None:
            return False
        here = complex(self._streets.x[node], self._streets.y[node])
        start, end = self._starts - here, self._ends - here
        side = end - start
        along = np.clip(-(start * side.conj()).real / np.maximum(abs(side) ** 2, 1e-12), 0, 1)
        spans = (start.imag > 0) != (end.imag > 0)
        crossed = spans & ((start.conj() * end).imag * side.imag > 0)
        return bool(crossed.sum() % 2 or (abs(start + along * side) <= _BORDER_M).any())


class _Hours:
    def __init__(self, evidence: Evidence, feed: FlexFeed) -> None:
        self._evidence, self._feed = evidence, feed
        self._outlines = {name: _Outline(z, evidence.streets) for name, z in feed.zones.items()}
        self._places = {call.place for trip in feed.trips for call in trip.calls}
        self._at, self._node_of = cache(self._places_at), cache(self._snapped)
        self._openings = cache(self._openings_around)
        midnight, day = evidence.days.midnight or datetime(1970, 1, 1), evidence.settings.date
        midnight = datetime.combine(day or midnight, time(), midnight.tzinfo or feed.zone)
        self._zero_ms = int(midnight.timestamp()) * 1000

    def check(self, booking: Booking) -> Iterator[str]:
        evidence, name = self._evidence, booking.id
        booked_ms, ready_ms = self._zero_ms + booking.time_ms, self._zero_ms + booking.ready_ms
        day = self._local(ready_ms).date()
        ends = map(self._usable, evidence.ends_of(booking), (booking.origin, booking.destination))
        openings = self._openings(*ends, day)
        asked = [each for each in openings if ready_ms in each.pickup]
        if not asked:
            between = f"from node {booking.origin} to node {booking.destination}"
            yield f"request {name} is carried {between}, with no service at {self._text(ready_ms)}"
            return
        if not any(all(self._allows(r, booked_ms, ready_ms) for r in a.rules) for a in asked):
            yield f"request {name} is carried, though booked with too little or too much notice"
        for verb, reports, windows in (
            ("picked up", evidence.boardings[name], [each.pickup for each in openings]),
            ("dropped off", evidence.alightings.get(name, []), [o.drop_off for o in openings]),
        ):
            for at_ms in (self._zero_ms + report.at_ms for report in reports):
                if not any(at_ms in window for window in windows):
                    yield self._out_of_hours(f"request {name} is {verb} at {self._text(at_ms)}")

    def _out_of_hours(self, what: str) -> str:
        evidence, problem = self._evidence, f"{what}, outside the service hours"
        if evidence.edge_times or evidence.instrumented or evidence.settings.rules().resilient:
            return Unchecked(f"{problem}, which traffic or a failure may have caused")
        return problem

    def _usable(self, stop: str, door: str) -> frozenset[str]:
        """The places at a stop, less the zones that the rider's door is outside."""
        afar = self._at(stop) - self._at(door)
        return self._at(stop) - {key for key in afar if isinstance(self._feed.place(key), Zone)}

    def _places_at(self, node: str) -> frozenset[str]:
        def holds(key: str) -> bool:
            place = self._feed.place(key)
            if isinstance(place, Zone):
                return self._outlines[place.id].holds(node)
            stops = [place.id] if isinstance(place, FlexStop) else place.stops
            return node in map(self._node_of, stops)

        return frozenset(filter(holds, self._places))

    def _snapped(self, name: str) -> str | None:
        streets, stop = self._evidence.streets, self._feed.stops[name]
        if streets.projection is None:
            return None
        node, away_m = streets.snap(*streets.projection.to_plane(stop.lat, stop.lon))
        return streets.ids[node] if away_m <= MAX_SNAP_M else None

    def _openings_around(
        self, origin: frozenset[str], destination: frozenset[str], day: date
    ) -> list[_Opening]:
        feed, either, found = self._feed, origin | destination, []
        for trip in feed.trips:
            near = [call for call in trip.calls if call.place in either]
            for on, off in combinations(near, 2):
                is_barred = NOT_AVAILABLE in (on.pickup_type, off.drop_off_type)
                if is_barred or on.place not in origin or off.place not in destination:
                    continue
                rules = [feed.rules[name] for name in (on.pickup_rule, off.drop_off_rule) if name]
                spans = [trip.calls if call.is_timed else (call,) for call in (on, off)]
                found += [
                    _Opening(self._window(spans[0], each), self._window(spans[1], each), rules)
                    for each in (day + timedelta(days) for days in _DAYS_AROUND)
                    if each in feed.calendars[trip.calendar]
                ]
        return found

    def _window(self, calls: tuple[Call, ...], day: date) -> range:
        noon_s = int(datetime.combine(day, time(12), self._feed.zone).timestamp())
        times_s = [noon_s - 12 * 3600 + s for call in calls for s in (call.start_s, call.end_s)]
        return range(min(times_s) * 1000, max(times_s) * 1000 + 1)

    def _allows(self, rule: BookingRule, booked_ms: int, ready_ms: int) -> bool:
        notice_s, booked = (ready_ms - booked_ms) / 1000, self._local(booked_ms)
        if rule.min_notice_s is not None and notice_s < rule.min_notice_s:
            return False
        if rule.max_notice_s is not None and notice_s > rule.max_notice_s:
            return False
        for deadline, is_last in ((rule.opens, False), (rule.closes, True)):
            if deadline:
                days = self._counting_back(self._local(ready_ms).date(), rule)
                day = next(islice(days, deadline.days_before, None))
                limit = datetime.combine(day, time()) + timedelta(seconds=deadline.time_s)
                if booked > limit if is_last else booked < limit:
                    return False
        return True

    def _counting_back(self, day: date, rule: BookingRule) -> Iterator[date]:
        """The day itself, and then the earlier days that count for notice."""
        yield day
        dates = self._feed.calendars.get(rule.counted_on)
        while True:
            day -= timedelta(1)
            if dates and all(day < each for each in (dates.first, *dates.added)):
                if not dates.weekdays or day.weekday() in dates.weekdays:
                    yield day
            elif dates is None or day in dates:
                yield day

    def _local(self, unix_ms: int) -> datetime:
        return datetime.fromtimestamp(unix_ms / 1000, self._feed.zone).replace(tzinfo=None)

    def _text(self, unix_ms: int) -> str:
        return f"{self._local(unix_ms):%Y-%m-%d %H:%M:%S}"
