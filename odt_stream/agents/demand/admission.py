"""Whether a booking is within a run's area, hours and notice."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.coverage import AREA, PlacedCoverage
from odt_stream.model.flex import NOT_AVAILABLE, BookingRule, Deadline, FlexFeed, Zone, day_origin
from odt_stream.model.intervals import joined
from odt_stream.model.request import Booking, MeetingPoint, Request, Walks
from odt_stream.model.units import NEVER

_Window = tuple[int, int]
_Places = frozenset[str]
_DAYS_AHEAD = 2
_DAY = timedelta(days=1)


class _Leg(NamedTuple):
    """A way to travel between two places, in the run's milliseconds."""

    pickup: _Window
    drop_off: _Window
    rules: tuple[str, str]


class Admission:
    """The fleet does not drive the feed's trips, which say only where and when rides may be.

    So windows that touch are one, and a stop with a fixed time is open throughout its trip.
    """

    def __init__(self, coverage: PlacedCoverage, days: ServiceDays) -> None:
        """With a feed, `days` must have a date and a time zone."""
        self._nodes, self._feed, self._days = coverage.nodes, coverage.flex, days
        feed = coverage.flex
        self._places = [key for key in self._nodes if key != AREA]
        self._zones = {key for key in self._places if feed and isinstance(feed.place(key), Zone)}
        self._legs = lru_cache(maxsize=4096)(self._find_legs)
        self._are_linked = lru_cache(maxsize=4096)(self._find_link)

    def timed(self, booking: Booking, walks: Walks | None = None) -> Booking:
        """A rider who books by arrival is ready no sooner than the hours and notice allow."""
        if self._feed is None or booking.arrive_by_ms is None:
            return booking
        ready_ms, last_ms = booking.ready_ms, booking.latest_pickup_ms or booking.arrive_by_ms
        day = self._days.day_of(ready_ms)
        legs = [leg for ends, _ in self._ends(booking, walks) for leg in self._legs(*ends, day)]
        spans = []
        for leg in legs:
            notices_s = [self._feed.rules[name].min_notice_s or 0 for name in leg.rules if name]
            first_ms = max(leg.pickup[0], booking.time_ms + max(notices_s, default=0) * 1000)
            spans.append((first_ms, leg.pickup[1]))
        opens_ms = min((a for a, b in spans if b >= max(a, ready_ms)), default=NEVER)
        is_early = ready_ms < opens_ms < min(last_ms, booking.arrive_by_ms)
        return replace(booking, leave_ms=opens_ms) if is_early else booking

    def admit(self, booking: Booking, request: Request) -> tuple[Request, str]:
        """The request cut to the service's hours, and why it is refused if it is."""
        if AREA in self._nodes:
            for end, node in (("origin", booking.origin), ("destination", booking.destination)):
                if node not in self._nodes[AREA]:
                    return request, f"the {end} is outside the service area"
        if self._feed is None:
            return request, ""
        refusals = []
        for ends, walks in self._ends(booking, request.walks):
            cut, reason = self._admit_between(booking, replace(request, walks=walks), ends)
            if not reason:
                return cut, ""
            refusals.append((not self._are_linked(*ends), reason))
        return request, min(refusals, key=lambda refusal: refusal[0])[1]

    def _admit_between(
        self, booking: Booking, request: Request, ends: tuple[_Places, _Places]
    ) -> tuple[Request, str]:
        assert self._feed
        ready_ms = booking.ready_ms
        if reason := self._why_unlinked(self._feed, *ends):
            return request, reason
        legs, reason = self._legs(*ends, self._days.day_of(ready_ms)), ""
        for leg in (leg for leg in legs if leg.pickup[0] <= ready_ms <= leg.pickup[1]):
            cut, problem = self._within_hours(request, leg, legs)
            for name in filter(None, leg.rules):
                problem = problem or self._why_wrong_notice(self._feed, name, booking)
            if not problem:
                return cut, ""
            reason = reason or problem
        return request, reason or self._why_closed(legs, ready_ms)

    def _ends(
        self, booking: Booking, walks: Walks | None
    ) -> Iterator[tuple[tuple[_Places, _Places], Walks | None]]:
        """The places that a ride could go between, the nearest first, with their meeting points."""
        origin, destination = booking.origin, booking.destination
        if walks is None:
            yield (self._places_at(origin, origin), self._places_at(destination, destination)), None
            return
        starts, ends = (
            self._by_place(walks.pickups, origin),
            self._by_place(walks.dropoffs, destination),
        )
        for start, end in product(starts, ends):
            yield (start, end), Walks(starts[start], ends[end])

    def _by_place(
        self, points: tuple[MeetingPoint, ...], door: str
    ) -> dict[_Places, tuple[MeetingPoint, ...]]:
        at = {point: self._places_at(point.node, door) for point in points}
        kinds = list(dict.fromkeys(filter(None, at.values()))) or [frozenset[str]()]
        return {places: tuple(p for p in points if at[p] >= places) for places in kinds}

    def _places_at(self, node: str, door: str) -> _Places:
        """One may walk to a stop from anywhere, but a zone is for those whose door is in it."""
        here = (key for key in self._places if node in self._nodes[key])
        return frozenset(key for key in here if key not in self._zones or door in self._nodes[key])

    def _why_unlinked(self, feed: FlexFeed, origin: _Places, destination: _Places) -> str:
        if not (origin and destination):
            kinds = ["zones"] * bool(feed.zones) + ["stops"] * bool(feed.stops)
            outside = "destination" if origin else "origin"
            return f"the {outside} is outside the service's {' and '.join(kinds)}"
        if self._are_linked(origin, destination):
            return ""
        start, end = (feed.place(max(places)).name for places in (origin, destination))
        return f'the service does not run from "{start}" to "{end}"'

    def _find_link(self, origin: _Places, destination: _Places) -> bool:
        assert self._feed
        return any(_ways(self._feed, origin, destination))

    def _find_legs(self, origin: _Places, destination: _Places, day: int) -> list[_Leg]:
        """Those of the service days around a day of the run."""
        feed, today = self._feed, self._days.date_of(day)
        assert feed
        assert today
        legs = set()
        for calendar, pickup_s, drop_off_s, rules in _ways(feed, origin, destination):
            for ahead in range(-1 - max(pickup_s[1], drop_off_s[1]) // 86_400, _DAYS_AHEAD + 1):
                if (on := today + ahead * _DAY) in feed.calendars[calendar]:
                    origin_at = datetime.fromtimestamp(day_origin(on, feed.zone), feed.zone)
                    origin_ms = self._days.time_ms(origin_at)
                    pickup, drop_off = (
                        (origin_ms + start_s * 1000, origin_ms + end_s * 1000)
                        for start_s, end_s in (pickup_s, drop_off_s)
                    )
                    legs.add(_Leg(pickup, drop_off, rules))
        return sorted(legs)

    def _within_hours(
        self, request: Request, leg: _Leg, legs: Sequence[_Leg]
    ) -> tuple[Request, str]:
        _, last_pickup_ms = _around(leg.pickup, (each.pickup for each in legs))
        opens_ms, closes_ms = _around(leg.drop_off, (each.drop_off for each in legs))
        arrival_ms = request.earliest_pickup_ms + request.pickup_dwell_ms + request.direct_ms
        if max(arrival_ms, request.earliest_dropoff_ms) > closes_ms:
            closes = self._days.text(closes_ms)
            return request, f"the ride would end after the service hours, which end at {closes}"
        if opens_ms > max(request.latest_dropoff_ms, arrival_ms):
            opens = self._days.text(opens_ms)
            return request, f"the ride would end before the service hours, which start at {opens}"
        # The request's times are those at the door.
        if request.walks and opens_ms > request.earliest_pickup_ms:
            opens_ms += request.walks.dropoffs[-1].walk_ms
        return replace(
            request,
            latest_pickup_ms=min(request.latest_pickup_ms, last_pickup_ms),
            earliest_dropoff_ms=max(request.earliest_dropoff_ms, opens_ms),
            latest_dropoff_ms=min(request.latest_dropoff_ms, closes_ms),
        ), ""

    def _why_closed(self, legs: Sequence[_Leg], ready_ms: int) -> str:
        days = self._days
        day = days.day_of(ready_ms)
        from_ms, until_ms = days.at(day), days.at(day + 1)
        hours = [
            f"{days.moment(max(start_ms, from_ms)):%H:%M}-{days.moment(end_ms):%H:%M}"
            for start_ms, end_ms in joined(leg.pickup for leg in legs)
            if start_ms < until_ms and end_ms > from_ms
        ]
        if not hours:
            return f"the service does not run between these places on {days.day_text(day)}"
        asked = f"a pickup at {days.text(ready_ms)}"
        return f"{asked} is outside the service hours, which that day are {', '.join(hours)}"

    def _why_wrong_notice(self, feed: FlexFeed, name: str, booking: Booking) -> str:
        rule, ready_ms = feed.rules[name], booking.ready_ms
        opens_ms, closes_ms = -NEVER, ready_ms - (rule.min_notice_s or 0) * 1000
        if rule.max_notice_s is not None:
            opens_ms = ready_ms - rule.max_notice_s * 1000
        if rule.opens:
            opens_ms = self._deadline_ms(feed, rule, rule.opens, ready_ms)
        if rule.closes:
            closes_ms = self._deadline_ms(feed, rule, rule.closes, ready_ms)
        if booking.time_ms > closes_ms:
            return f"too little notice: this ride had to be booked by {self._days.text(closes_ms)}"
        if booking.time_ms < opens_ms:
            return f"too much notice: this ride can be booked from {self._days.text(opens_ms)}"
        return ""

    def _deadline_ms(
        self, feed: FlexFeed, rule: BookingRule, deadline: Deadline, ready_ms: int
    ) -> int:
        day: date = self._days.moment(ready_ms).astimezone(feed.zone).date()
        counted = feed.calendars.get(rule.counted_on)
        # A calendar that begins with the service says nothing of the days before it.
        first = min([counted.first, *counted.added]) if counted else date.max
        weekdays = counted.weekdays if counted and counted.weekdays else range(7)
        left = deadline.days_before
        while left:
            day -= _DAY
            left -= day in counted if counted and day >= first else day.weekday() in weekdays
        moment = datetime.combine(day, time(), feed.zone) + timedelta(seconds=deadline.time_s)
        return self._days.time_ms(moment)


def _ways(
    feed: FlexFeed, origin: _Places, destination: _Places
) -> Iterator[tuple[str, _Window, _Window, tuple[str, str]]]:
    """The calendar, the two windows in seconds and the two booking rules of each."""
    for trip in feed.trips:
        for number, on in enumerate(trip.calls):
            if on.place not in origin or on.pickup_type == NOT_AVAILABLE:
                continue
            whole = min(c.start_s for c in trip.calls), max(c.end_s for c in trip.calls)
            for off in trip.calls[number + 1 :]:
                if off.place in destination and off.drop_off_type != NOT_AVAILABLE:
                    pickup, drop_off = (
                        whole if call.is_timed else (call.start_s, call.end_s) for call in (on, off)
                    )
                    yield trip.calendar, pickup, drop_off, (on.pickup_rule, off.drop_off_rule)


def _around(window: _Window, windows: Iterable[_Window]) -> _Window:
    """The unbroken stretch of `windows` of which this one is a part."""
    return next(each for each in joined(windows) if each[1] >= window[1])
