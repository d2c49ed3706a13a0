"""Follows one traveller along their plan, and tells them how it stands."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

from odt_stream.journeys.local_time import hh_mm
from odt_stream.model.units import NEVER
from odt_stream.services.itineraries.messages import (
    Itinerary,
    ItineraryLeg,
    Point,
    Standing,
    Travel,
)
from odt_stream.services.itineraries.solving.course import FLEET_MODE, Course
from odt_stream.services.itineraries.solving.forecast import Forecaster
from odt_stream.services.itineraries.solving.plan import Reason, Step
from odt_stream.services.itineraries.tracking.fleet_bookings import FleetBookings

_COMMITTED_MS = 30_000
"""A ride whose vehicle is this near is not called off."""
_QUIET_MS = 120_000
_DEPARTURE_GRACE_MS = 1000
"""News can still hold a vehicle up in the second that it is due to leave."""
_MIN_CHANGE_S = 60


@dataclass
class Tracker:
    """A traveller's position is not reported. It follows from trip updates and ride progress."""

    number: int
    travel: Travel
    hires: FleetBookings
    told: Itinerary
    """The last that was sent. These fields are in stored state under their names."""
    course: Course | None = None
    """None once the itinerary has ended."""
    weighed_ms: int = NEVER
    """The arrival that was foreseen when the plan was last weighed against others."""
    stuck_ms: int = NEVER
    """Since when there has been no way on."""
    retry_ms: int = 0
    quiet_ms: int = 0
    """Until when the fleet's shifting estimates are not passed on."""

    @property
    def is_lost(self) -> bool:
        """Whether the ride that the traveller is on has ended with nobody knowing where."""
        ride = self.course and self.course.begun and self.hires.of(self.course.steps[0])
        return bool(ride and ride.progress.ended)

    def advance(self, forecaster: Forecaster, now_ms: int) -> Iterator[tuple[Step, bool]]:
        """Bring the course up to now. Gives each step that begins, and with True each that ends."""
        course = self.course
        assert course
        self._board_cancelled_ride(course)
        while True:
            forecaster.update(course, now_ms)
            if not course.steps or (course.broken and not course.broken.step):
                course.committed = False
                return
            step, ride = course.steps[0], self.hires.of(course.steps[0])
            if step.leg.mode == FLEET_MODE:
                is_near = bool(ride and ride.progress.vehicle) and step.begin_ms <= now_ms
                course.committed = is_near and step.leg.leave_ms <= now_ms + _COMMITTED_MS
                is_over = ride and ride.progress.status == "served"
                moves_on = bool(is_over if course.begun else ride and ride.has_begun)
            else:
                moves_on = self.next_ms() <= now_ms
            course.committed |= course.begun or moves_on
            if not moves_on:
                return
            yield step, course.begun
            self.stuck_ms, self.hires.insists = NEVER, self.hires.insists and not course.begun
            if course.begun:
                course.finish_step()
            else:
                course.begun = True

    def next_ms(self) -> int:
        """When a step next begins or ends by the clock."""
        course = self.course
        if not (course and course.steps) or (course.broken and not course.broken.step):
            return NEVER
        step = course.steps[0]
        if step.leg.mode == FLEET_MODE:
            return NEVER
        doors_ms = _DEPARTURE_GRACE_MS * (step.run is not None)
        return step.leg.arrive_ms if course.begun else step.begin_ms + doors_ms

    def notify(self, zone: tzinfo, now_ms: int, why: Reason | None = None) -> Iterator[Itinerary]:
        """With a `why`, the plan is a new one. Otherwise only what matters is sent."""
        course, sent = self.course, self.told
        assert course
        now = self._as_itinerary("planned" if course.whole else "waiting")
        if why is not None:
            change = _new_plan(course, zone, is_first=course.plans == 1 and not sent.plans)
            yield self._next_version(now, change, why.text, why.cause)
        elif news := _new_times(course, sent, now, zone):
            change, reason = news
            if reason or _bookings(sent) != _bookings(now):
                yield self._next_version(now, change, reason)
            elif now_ms >= self.quiet_ms:
                self.quiet_ms = now_ms + _QUIET_MS
                yield self._next_version(now, change, reason)

    def end(self, status: Standing, reason: str = "") -> Itinerary:
        if self.course:
            self.course.steps = self.course.steps[: self.course.begun]
            self.course.whole = status == "arrived"
        last = self._as_itinerary(status) if self.course else replace(self.told, status=status)
        self.course = None
        return self._next_version(last, "", reason)

    def _next_version(
        self, itinerary: Itinerary, change: str, reason: str, cause: str = ""
    ) -> Itinerary:
        self.told = replace(
            itinerary, number=self.told.number + 1, change=change, reason=reason, cause=cause
        )
        return self.told

    def _as_itinerary(self, status: Standing) -> Itinerary:
        course, midnight_ms = self.course, self.hires.midnight_ms
        assert course
        return replace(
            self.told,
            status=status,
            legs=_itinerary_legs(course.done + course.steps, midnight_ms),
            travelled=len(course.done),
            plans=course.plans,
            arrival_s=(course.arrive_ms - midnight_ms) / 1000 if course.whole else None,
            late_s=max(course.arrive_ms - course.request.by_ms, 0) / 1000 * course.whole,
        )

    def _board_cancelled_ride(self, course: Course) -> None:
        """A vehicle can come just before its cancellation does, and the traveller gets in."""
        for ride in self.hires.open.values():
            is_here = not course.begun and ride.step.leg.places[0] == course.place
            if ride.has_begun and not ride.wanted and is_here:
                ride.wanted = course.committed = True
                course.steps = [ride.step._replace(lead_ms=0)]
                course.ready_ms = ride.step.begin_ms
                course.abandon()


def _bookings(itinerary: Itinerary) -> list[str | None]:
    return [leg.booking for leg in itinerary.legs]


def _itinerary_legs(steps: Sequence[Step], midnight_ms: int) -> tuple[ItineraryLeg, ...]:
    return tuple(
        ItineraryLeg(
            leg.mode,
            Point(*leg.places[0][:4]),
            Point(*leg.places[-1][:4]),
            (leg.leave_ms - midnight_ms) / 1000,
            (leg.arrive_ms - midnight_ms) / 1000,
            leg.length_m,
            leg.cost / 100,
            tuple((round(place.lat, 5), round(place.lon, 5)) for place in leg.places[1:-1]),
            ride and ride.route.name,
            ride and ride.trip_id,
            ride and ride.day,
            ride and ride.from_position,
            ride and ride.to_position,
            step.booking,
        )
        for step in steps
        for leg, ride in [(step.leg, step.leg.ride)]
    )


def _new_plan(course: Course, zone: tzinfo, *, is_first: bool) -> str:
    if not course.whole:
        return "Wait for a new plan."
    rides = [
        f"{leg.means} at {hh_mm(leg.leave_ms, zone)} to {leg.places[-1].name}"
        for leg in (step.leg for step in course.steps)
        if leg.mode != "walk"
    ]
    way = ", then ".join(rides) or "walk"
    return f"{'Plan' if is_first else 'New plan'}: {way}. {_arrival(course, zone)}"


def _new_times(
    course: Course, sent: Itinerary, now: Itinerary, zone: tzinfo
) -> tuple[str, str] | None:
    """What differs between two states of one plan and why, if it is worth a message."""
    changes, reasons = [], []
    for step, old, new in zip(course.done + course.steps, sent.legs, now.legs, strict=False):
        leg, when = step.leg, hh_mm(step.leg.leave_ms, zone)
        is_moved = abs(new.departure_s - old.departure_s) >= _MIN_CHANGE_S
        if new.booking != old.booking:
            verb = "is moved to" if old.booking else "is booked for"
            changes.append(f"The pickup at {leg.places[0].name} {verb} about {when}.")
        elif is_moved and leg.mode != "walk":
            changes.append(f"The {leg.means} now leaves {leg.places[0].name} at {when}.")
        if leg.ride and (is_moved or abs(new.arrival_s - old.arrival_s) >= _MIN_CHANGE_S):
            late_min = round(leg.ride.arrive_late_s / 60)
            state = f"{abs(late_min)} min {'late' if late_min > 0 else 'early'}"
            reasons.append(f"The {leg.means} is {state if late_min else 'on time again'}.")
    if abs((now.arrival_s or 0) - (sent.arrival_s or 0)) >= _MIN_CHANGE_S:
        changes.append(_arrival(course, zone))
    return (" ".join(changes), " ".join(reasons)) if changes else None


def _arrival(course: Course, zone: tzinfo) -> str:
    late_min = -(-(course.arrive_ms - course.request.by_ms) // 60_000)
    late = f", {late_min} min late" if late_min > 0 else ""
    return f"You arrive at {hh_mm(course.arrive_ms, zone)}{late}."
