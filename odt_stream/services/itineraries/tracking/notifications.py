"""Puts into words what has changed in an itinerary."""

from collections.abc import Sequence
from datetime import tzinfo

from odt_stream.journeys.local_time import hh_mm
from odt_stream.network.places import Place
from odt_stream.services.itineraries.messages import Itinerary, ItineraryLeg, Point
from odt_stream.services.itineraries.solving.course import Course
from odt_stream.services.itineraries.solving.plan import Step

_MIN_CHANGE_S = 60


def itinerary_legs(steps: Sequence[Step], midnight_ms: int) -> tuple[ItineraryLeg, ...]:
    return tuple(
        ItineraryLeg(
            leg.mode,
            _point(leg.places[0]),
            _point(leg.places[-1]),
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


def new_plan(course: Course, zone: tzinfo, *, is_first: bool) -> str:
    if not course.whole:
        return "Wait for a new plan."
    rides = [
        f"{leg.means} at {hh_mm(leg.leave_ms, zone)} to {leg.places[-1].name}"
        for leg in (step.leg for step in course.steps)
        if leg.mode != "walk"
    ]
    way = ", then ".join(rides) or "walk"
    return f"{'Plan' if is_first else 'New plan'}: {way}. {_arrival(course, zone)}"


def new_times(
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


def _point(place: Place) -> Point:
    return Point(place.id, place.name, place.lat, place.lon)
