"""Decides when a plan is looked at again, and what comes of that."""

from collections.abc import Sequence
from typing import NamedTuple

from odt_stream.model.units import NEVER
from odt_stream.services.itineraries.messages import Standing
from odt_stream.services.itineraries.solving.course import FLEET_MODE, Course
from odt_stream.services.itineraries.solving.market import Outcome, Prices
from odt_stream.services.itineraries.solving.plan import Reason
from odt_stream.services.itineraries.solving.replanning import Round, Verdict
from odt_stream.services.itineraries.solving.request import ItineraryRequest
from odt_stream.services.itineraries.solving.supply import Waits
from odt_stream.services.itineraries.tracking.tracker import Tracker
from odt_stream.services.itineraries.tracking.waiting_times import Zones

_SLIP_MS = 60_000
_AVOID_MS = 600_000
_RETRY_MS = 120_000
_GIVE_UP_MS = 1_800_000


class Decision(NamedTuple):
    tracker: Tracker
    why: Reason | None = None
    """Why the plan has changed, if it has."""
    ending: Standing | None = None


class Reviews:
    def __init__(self, replans: bool, zones: Zones) -> None:
        """Without `replans`, a traveller keeps the first plan, or takes the next run of it."""
        self._replans, self._zones = replans, zones
        self._prices: Prices = {}

    def is_due(self, tracker: Tracker, course: Course, now_ms: int) -> bool:
        """Also takes note of a refusal, since its booking is about to be forgotten."""
        if course.broken:
            step = course.steps[course.broken.step]
            if (ride := tracker.hires.of(step)) and ride.is_refused(now_ms):
                course.steps[course.broken.step] = step._replace(blocked=course.broken.why)
                course.asked[self._zones.refused_at(step.leg.places[0])] = now_ms + _AVOID_MS
                tracker.stuck_ms = min(tracker.stuck_ms, now_ms)
        if not course.whole:
            return now_ms >= tracker.retry_ms
        if not self._replans:
            return bool(course.broken and not course.broken.step)
        due_ms = course.request.by_ms if tracker.weighed_ms <= course.request.by_ms else NEVER
        return bool(course.broken) or course.arrive_ms > min(tracker.weighed_ms + _SLIP_MS, due_ms)

    def waits(self, course: Course, request: ItineraryRequest, now_ms: int) -> Waits:
        """A feasible plan is not replaced on an estimated wait in a zone where it has booked."""
        booked = (step.leg.places[0] for step in course.steps if step.booking)
        course.asked = dict.fromkeys(map(self._zones.of, booked), 0) | course.asked
        avoided = (
            z for z, until_ms in course.asked.items() if until_ms > now_ms or course.is_feasible
        )
        return self._zones.waits(request.origin, avoided)

    def review(
        self, trackers: Sequence[Tracker], planning: Round, now_ms: int
    ) -> tuple[list[Decision], Outcome]:
        decisions, open_to_change = [], {}
        for tracker in trackers:
            if (course := tracker.course) is None or not _has_choices(course):
                continue
            if course.broken and _has_given_up(tracker, course, now_ms):
                decisions.append(Decision(tracker, course.broken.why, "stranded"))
            elif self._replans or not course.whole:
                open_to_change[tracker.travel.id] = tracker, course
            elif course.broken and not course.broken.step:
                if _wait_for_the_next(tracker, course, planning):
                    decisions.append(Decision(tracker, course.broken.why))
                else:
                    open_to_change[tracker.travel.id] = tracker, course
        courses = {name: course for name, (_, course) in open_to_change.items()}
        verdicts, outcome = planning.plan(courses, self._prices)
        prices = {**self._prices, **outcome.prices}
        self._prices = {key: price for key, price in prices.items() if planning.is_held(key)}
        for name, (tracker, course) in open_to_change.items():
            decisions.append(_decided(tracker, course, verdicts[name], now_ms))
        return decisions, outcome


def _has_choices(course: Course) -> bool:
    """Not with only a walk or a ride that has begun between here and the destination."""
    rest = course.steps[len(course.fixed) :]
    return (
        not course.is_feasible or any(step.leg.mode != "walk" for step in rest) or not course.done
    )


def _has_given_up(tracker: Tracker, course: Course, now_ms: int) -> bool:
    since_ms = max(tracker.stuck_ms, course.request.from_ms)
    return not course.committed and now_ms >= since_ms + _GIVE_UP_MS


def _wait_for_the_next(tracker: Tracker, course: Course, planning: Round) -> bool:
    step = course.steps[0]
    if step.leg.mode == FLEET_MODE:
        course.steps[0], tracker.hires.insists = step._replace(blocked=None, booking=None), True
        return True
    steps = None if step.run is None else planning.next_departure(course)
    if steps is not None:
        course.steps[:1] = steps
    return steps is not None


def _decided(tracker: Tracker, course: Course, verdict: Verdict, now_ms: int) -> Decision:
    if verdict.steps is not None:
        reason = _why(course, verdict)
        course.adopt(verdict.steps, now_ms)
        tracker.weighed_ms = course.arrive_ms
        return Decision(tracker, reason)
    if verdict.problem is None:
        tracker.weighed_ms = max(tracker.weighed_ms, course.arrive_ms)
        return Decision(tracker)
    if not course.plans:
        return Decision(tracker, Reason("", verdict.problem), "impossible")
    if _has_given_up(tracker, course, now_ms):
        return Decision(tracker, Reason("", verdict.problem), "stranded")
    why = course.broken and course.broken.why
    tracker.stuck_ms, tracker.retry_ms = min(tracker.stuck_ms, now_ms), now_ms + _RETRY_MS
    course.abandon()
    return Decision(tracker, why and why._replace(text=f"{why.text} {verdict.problem}"))


def _why(course: Course, verdict: Verdict) -> Reason:
    if course.broken:
        return course.broken.why
    if not course.whole:
        return Reason("opening", "A way has opened.") if course.plans else Reason("", "")
    if course.arrive_ms > course.request.by_ms:
        late_min = -((course.request.by_ms - course.arrive_ms) // 60_000)
        return Reason("lateness", f"The old plan would be {late_min} min late.")
    if verdict.gives_way:
        return Reason(
            "gave-way", "Your place has gone to a traveller who would lose more without it."
        )
    return Reason("gain", "It is better than the old plan, by your own weights.")
