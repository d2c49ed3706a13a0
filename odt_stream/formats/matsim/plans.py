"""The DRT legs of a population's selected plans, as bookings."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from odt_stream.formats.matsim.access import Access, Boarding, Place
from odt_stream.formats.matsim.config import Group
from odt_stream.formats.matsim.constraints import Constraints
from odt_stream.formats.matsim.coordinates import Coordinates
from odt_stream.formats.matsim.network import Network
from odt_stream.formats.matsim.records import Record, read_records, unique
from odt_stream.formats.tables.demand import Demand
from odt_stream.model.errors import InputError
from odt_stream.model.request import Booking
from odt_stream.model.units import to_ms
from odt_stream.network.roads.router import Router

_ACTIVITY = ("activity", "act")
_END_RULES = ("tryEndTimeThenDuration", "minOfDurationAndEndTime", "endTimeOnly")
_TOO_FAR = "left out with no stop within maxWalkDistance"
_SAME_LINK = "left out as they would start and end on one link"
_TOO_LATE = "left out as they start after the endTime of qsim"
_NEVER = "left out as an activity before them never ends"
_ESTIMATED = "timed by an estimate of the trip before"

log = logging.getLogger(__name__)


class Plans:
    def __init__(
        self,
        config: Group,
        drt: Group,
        network: Network,
        constraints: Constraints,
        time_factor: float,
    ) -> None:
        module = config.group("plans")
        self._path = module.file("inputPlansFile")
        self._network, self._constraints = network, constraints
        self._time_factor = time_factor
        self._access = Access(config, drt, network)
        self._coordinates = Coordinates(config, module, self._path)
        self._mode = drt.text("mode", "drt")
        self._end_rule = module.choice("activityDurationInterpretation", *_END_RULES)
        self._end_s = config.group("qsim").seconds("endTime", math.inf) or math.inf
        self._notes: Counter[str] = Counter()

    def demand(self) -> Demand:
        bookings: list[Booking] = []
        riders: set[str] = set()
        for record in read_records(self._path, ["population", "plans"], "person", "attributes"):
            if record.tag == "attributes":
                self._coordinates.note(record)
            elif found := list(self._bookings(record)):
                riders.add(unique(record, riders))
                bookings += found
        notes = "; ".join(f"{count:,} {note}" for note, count in self._notes.items() if count)
        if not bookings:
            why = f" ({notes})" if notes else ""
            raise InputError(f'{self._path}: no selected plan has a "{self._mode}" ride{why}.')
        if notes:
            log.warning("%s, legs by %s: %s.", self._path, self._mode, notes)
        bookings.sort(key=lambda booking: booking.time_ms)
        return Demand([replace(booking, row=row) for row, booking in enumerate(bookings)], [])

    def _bookings(self, person: Record) -> Iterator[Booking]:
        """The plan is followed as if each ride came at once and went directly."""
        steps = _selected(person)
        rides = [at for at, step in enumerate(steps) if self._is_ride(step)]
        if not rides:
            return
        if len(steps) % 2 == 0 or any((s.tag == "leg") != at % 2 for at, s in enumerate(steps)):
            raise person.error("the plan must have an activity before and after each leg")
        now_s, is_estimate = 0.0, False
        for at in range(1, rides[-1] + 1, 2):
            before, leg, after = steps[at - 1 : at + 2]
            now_s = self._leaves_s(before, now_s)
            is_estimate &= now_s != before.optional_seconds("end_time")
            if now_s == math.inf:
                self._notes[_NEVER] += sum(ride >= at for ride in rides)
                return
            if at not in rides:
                planned_s = _planned_s(leg)
                now_s += self._trip_s(before, leg, after) if planned_s is None else planned_s
                is_estimate |= planned_s is None
                continue
            start, end = self._boarding(before), self._boarding(after)
            if not (start and end) or start.link == end.link:
                self._notes[_SAME_LINK if start and end else _TOO_FAR] += 1
                now_s += self._access.walk_s(self._place(before), self._place(after))
                continue
            now_s = math.ceil(now_s) + start.walk_s
            if now_s > self._end_s:
                self._notes[_TOO_LATE] += 1
                continue
            self._notes[_ESTIMATED] += is_estimate
            yield self._booking(f"{person.text('id')}-{rides.index(at) + 1}", now_s, start, end)
            if at != rides[-1]:
                direct_s = self._direct_s(start.link, end.link) or 0
                now_s, is_estimate = now_s + self._constraints.halt_s + direct_s + end.walk_s, True

    def _is_ride(self, step: Record) -> bool:
        return step.tag == "leg" and step.text("mode") == self._mode

    def _booking(self, name: str, time_s: float, start: Boarding, end: Boarding) -> Booking:
        booking = Booking(0, name, to_ms(time_s), start.link, end.link)
        terms = self._constraints
        if terms.limits_rides and (direct_s := self._direct_s(start.link, end.link)):
            longest_s = terms.halt_s + terms.longest_ride_s(direct_s)
            return replace(booking, max_ride_ms=to_ms(longest_s))
        return booking

    def _leaves_s(self, activity: Record, arrival_s: float) -> float:
        if _is_stage(activity):
            return arrival_s
        end_s = activity.optional_seconds("end_time")
        lasts_s = activity.optional_seconds("max_dur" if activity.has("max_dur") else "dur")
        ends_s = [] if end_s is None else [end_s]
        rule = self._end_rule
        if lasts_s is not None and (
            rule == _END_RULES[1] or (rule == _END_RULES[0] and not ends_s)
        ):
            ends_s.append(arrival_s + lasts_s)
        return max(arrival_s, min(ends_s, default=math.inf))

    def _trip_s(self, before: Record, leg: Record, after: Record) -> float:
        """Any mode but walking is taken to be as fast as a direct drive."""
        places = self._place(before), self._place(after)
        if leg.text("mode").endswith("walk"):
            return self._access.walk_s(*places)
        return self._direct_s(*map(self._access.link, places)) or 0

    def _direct_s(self, origin: str, destination: str) -> float | None:
        index = self._network.streets.index
        way = self._router.direct(index[origin], index[destination])
        return way[0] / 1000 if way else None

    @cached_property
    def _router(self) -> Router:
        return Router(self._network.streets.scaled(self._time_factor))

    def _boarding(self, activity: Record) -> Boarding | None:
        """In a plan that has been routed, the walks are legs of their own."""
        place = self._place(activity)
        if _is_stage(activity):
            return Boarding(self._access.link(place), 0)
        return self._access.boarding(place)

    def _place(self, activity: Record) -> Place:
        link = self._network.link(activity, "link") if activity.has("link") else None
        if link is None and not activity.has("x"):
            raise activity.error("the activity needs a link, or x and y. Facilities are not read")
        return Place(link, self._coordinates.point(activity) if activity.has("x") else None)


def _selected(person: Record) -> list[Record]:
    """The steps of the last plan that is marked as selected, or else of the first."""
    plans = person.all("plan")
    marked = [plan for plan in plans if plan.values.get("selected") == "yes"]
    return [step for plan in marked[-1:] or plans[:1] for step in plan.all(*_ACTIVITY, "leg")]


def _is_stage(activity: Record) -> bool:
    return activity.values.get("type", "").endswith(" interaction")


def _planned_s(leg: Record) -> float | None:
    timed = (each for each in (*leg.all("route"), leg) if each.has("trav_time"))
    return next((each.seconds("trav_time") for each in timed), None)
