"""Decides when a plan is looked at again, and what comes of that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from odt_stream.agents.travellers.guide import Guide
from odt_stream.agents.travellers.zones import Zones
from odt_stream.itinerary.course import FLEET_MODE, Course
from odt_stream.itinerary.market import Outcome, Prices
from odt_stream.itinerary.plan import Why
from odt_stream.itinerary.replanning import Round, Verdict
from odt_stream.itinerary.supply import Waits
from odt_stream.itinerary.wish import Wish
from odt_stream.model.units import NEVER
from odt_stream.protocol.travel import Standing

_SLIP_MS = 60_000
_SHUN_MS = 600_000
_RETRY_MS = 120_000
_GIVE_UP_MS = 1_800_000


@dataclass(frozen=True)
class Policy:
    replans: bool = True
    """If not, a traveller keeps the first plan, and takes the next vehicle if one is missed."""
    period_ms: int = 300_000
    stays_open: bool = False


class Decision(NamedTuple):
    guide: Guide
    why: Why | None = None
    """Why the plan has changed, if it has."""
    ending: Standing | None = None


class Reviews:
    def __init__(self, policy: Policy, zones: Zones) -> None:
        self._policy, self._zones = policy, zones
        self._prices: Prices = {}

    def is_due(self, guide: Guide, course: Course, now_ms: int) -> bool:
        """Also takes note of a refusal, since its booking is about to be forgotten."""
        if course.broken:
            step = course.steps[course.broken.step]
            if (hire := guide.hires.of(step)) and hire.is_refused(now_ms):
                course.steps[course.broken.step] = step._replace(blocked=course.broken.why)
                course.asked[self._zones.refused_at(step.leg.places[0])] = now_ms + _SHUN_MS
                guide.stuck_ms = min(guide.stuck_ms, now_ms)
        if not course.whole:
            return now_ms >= guide.retry_ms
        if not self._policy.replans:
            return bool(course.broken and not course.broken.step)
        due_ms = course.wish.by_ms if guide.weighed_ms <= course.wish.by_ms else NEVER
        return bool(course.broken) or course.arrive_ms > min(guide.weighed_ms + _SLIP_MS, due_ms)

    def waits(self, course: Course, wish: Wish, now_ms: int) -> Waits:
        """A plan that works is never given up for an estimate where the fleet has had its say."""
        booked = (step.leg.places[0] for step in course.steps if step.booking)
        course.asked = dict.fromkeys(map(self._zones.of, booked), 0) | course.asked
        shunned = (
            z for z, until_ms in course.asked.items() if until_ms > now_ms or course.is_sound
        )
        return self._zones.waits(wish.origin, shunned)

    def hold(
        self, guides: Sequence[Guide], planning: Round, now_ms: int
    ) -> tuple[list[Decision], Outcome]:
        decisions, open_to_change = [], {}
        for guide in guides:
            if (course := guide.course) is None or not _has_choices(course):
                continue
            if course.broken and _has_given_up(guide, course, now_ms):
                decisions.append(Decision(guide, course.broken.why, "stranded"))
            elif self._policy.replans or not course.whole:
                open_to_change[guide.travel.id] = guide, course
            elif course.broken and not course.broken.step:
                if _wait_for_the_next(guide, course, planning):
                    decisions.append(Decision(guide, course.broken.why))
                else:
                    open_to_change[guide.travel.id] = guide, course
        courses = {name: course for name, (_, course) in open_to_change.items()}
        verdicts, outcome = planning.plan(courses, self._prices)
        prices = {**self._prices, **outcome.prices}
        self._prices = {key: price for key, price in prices.items() if planning.is_held(key)}
        for name, (guide, course) in open_to_change.items():
            decisions += _decided(guide, course, verdicts[name], now_ms)
        return decisions, outcome


def _has_choices(course: Course) -> bool:
    """Not with only a walk or a ride that has begun between here and the destination."""
    rest = course.steps[len(course.fixed) :]
    return not course.is_sound or any(step.leg.mode != "walk" for step in rest) or not course.done


def _has_given_up(guide: Guide, course: Course, now_ms: int) -> bool:
    since_ms = max(guide.stuck_ms, course.wish.from_ms)
    return not course.committed and now_ms >= since_ms + _GIVE_UP_MS


def _wait_for_the_next(guide: Guide, course: Course, planning: Round) -> bool:
    step = course.steps[0]
    if step.leg.mode == FLEET_MODE:
        course.steps[0], guide.hires.insists = step._replace(blocked=None, booking=None), True
        return True
    steps = None if step.run is None else planning.next_departure(course)
    if steps is not None:
        course.steps[:1] = steps
    return steps is not None


def _decided(guide: Guide, course: Course, verdict: Verdict, now_ms: int) -> Iterator[Decision]:
    if verdict.steps is not None:
        reason = _why(course, verdict)
        course.adopt(verdict.steps, now_ms)
        guide.weighed_ms = course.arrive_ms
        yield Decision(guide, reason)
    elif verdict.problem is None:
        guide.weighed_ms = max(guide.weighed_ms, course.arrive_ms)
        yield Decision(guide)
    elif not course.plans:
        yield Decision(guide, Why("", verdict.problem), "impossible")
    elif _has_given_up(guide, course, now_ms):
        yield Decision(guide, Why("", verdict.problem), "stranded")
    else:
        why = course.broken and course.broken.why
        guide.stuck_ms, guide.retry_ms = min(guide.stuck_ms, now_ms), now_ms + _RETRY_MS
        course.abandon()
        yield Decision(guide, why and why._replace(text=f"{why.text} {verdict.problem}"))


def _why(course: Course, verdict: Verdict) -> Why:
    if course.broken:
        return course.broken.why
    if not course.whole:
        return Why("opening", "A way has opened.") if course.plans else Why("", "")
    if course.arrive_ms > course.wish.by_ms:
        late_min = -((course.wish.by_ms - course.arrive_ms) // 60_000)
        return Why("lateness", f"The old plan would be {late_min} min late.")
    if verdict.gives_way:
        return Why("gave-way", "Your place has gone to a traveller who would lose more without it.")
    return Why("gain", "It is better than the old plan, by your own weights.")
