"""When each step of a plan will take place as things now stand, and whether it still can."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odt_stream.journeys.local_time import local
from odt_stream.journeys.planner import Planner
from odt_stream.model.kernel import Records
from odt_stream.network.walking import OFF_STREETS, locate_places
from odt_stream.services.itineraries.solving.course import FLEET_MODE, Course, Disruption
from odt_stream.services.itineraries.solving.plan import Reason, Step
from odt_stream.services.itineraries.solving.supply import unpacked

_BY_CAR = ("own-car", "car-share")


class Promise(NamedTuple):
    """What the fleet says of a booked ride. Its times are unknown until a vehicle has it."""

    ready_ms: int
    pickup_ms: int | None = None
    dropoff_ms: int | None = None
    refused: bool = False


class Forecaster:
    """For one state of the world. `promise` tells of a step's booking, if it has one."""

    def __init__(self, planner: Planner, promise: Callable[[Step], Promise | None]) -> None:
        self._planner, self._promise = planner, promise

    def update(self, course: Course, now_ms: int) -> None:
        steps, at_ms, course.broken = course.steps, course.ready_ms, None
        if course.is_riding:
            steps[:1] = self._split_if_cut_short(steps[0])
        for number, step in enumerate(steps):
            if number or not course.begun:
                found = self._ahead(course, number, at_ms + step.lead_ms, now_ms)
            elif step.leg.mode == FLEET_MODE:
                found = self._hailed(step, step.begin_ms, now_ms, is_aboard=True)
            else:
                found = step
            if isinstance(found, Reason):
                course.broken = Disruption(number, found)
                return
            steps[number], at_ms = found, found.leg.arrive_ms

    def _ahead(self, course: Course, number: int, at_ms: int, now_ms: int) -> Step | Reason:
        """A step that has not begun, for a traveller who is ready at `at_ms`."""
        step, mode = course.steps[number], course.steps[number].leg.mode
        if step.blocked:
            return step.blocked
        if step.run is not None:
            return self._scheduled(step, at_ms, course.steps[:number])
        if not (number or course.done):
            at_ms = max(at_ms, self._setting_off_ms(course.steps, now_ms))
        if mode == FLEET_MODE:
            return self._hailed(step, at_ms, now_ms, is_aboard=False)
        return self._driven(step.moved_to(at_ms)) if mode in _BY_CAR else step.moved_to(at_ms)

    def _setting_off_ms(self, steps: list[Step], now_ms: int) -> int:
        """As planned, except that a walk to a scheduled vehicle follows its delay."""
        first, then = steps[0], self._retimed(steps[min(1, len(steps) - 1)])
        if first.leg.mode != "walk" or then.run is None:
            return first.begin_ms
        due_ms = then.begin_ms - then.lead_ms - (first.leg.arrive_ms - first.begin_ms)
        return max(due_ms, min(first.begin_ms, now_ms))

    def _scheduled(self, step: Step, at_ms: int, before: list[Step]) -> Step | Reason:
        hops, step = self._hops(step), self._retimed(step)
        name, leg = step.leg.means, step.leg
        boards = hops is None or (len(hops) and hops["tail"][0] >= 0)
        if hops is not None and not (boards and hops["head"][-1] >= 0):
            skipped = leg.places[-1 if boards else 0]
            return Reason("cancellation", f"The {name} will not call at {skipped.name}.")
        if leg.leave_ms < at_ms:
            when = local(leg.leave_ms, self._planner.timetable.zone)
            missed = f"The {name} at {when:%H:%M} from {leg.places[0].name} cannot be caught"
            return Reason("delay", missed + self._delay_of(before))
        return step

    def _hailed(self, step: Step, at_ms: int, now_ms: int, *, is_aboard: bool) -> Step | Reason:
        """A booking for another time than the traveller's is about to be moved."""
        promise, step = self._promise(step), step.moved_to(at_ms)
        if promise is None or not (is_aboard or suits(promise.ready_ms, at_ms, now_ms)):
            return step
        if promise.refused and not is_aboard:
            return Reason("refusal", f"No vehicle can come to {step.leg.places[0].name} in time.")
        if promise.pickup_ms is None:
            return step
        leg, leave_ms = step.leg, max(promise.pickup_ms, at_ms)
        arrive_ms = promise.dropoff_ms or leave_ms + leg.arrive_ms - leg.leave_ms
        leg = leg._replace(leave_ms=leave_ms, arrive_ms=arrive_ms, wait_ms=leave_ms - at_ms)
        return step._replace(leg=leg)

    def _driven(self, step: Step) -> Step | Reason:
        leg, car = step.leg, self._planner.now.routers.car
        assert car
        start, end = locate_places(car.streets, leg.places).node.tolist()
        at_ms = leg.leave_ms - self._planner.midnight_before(leg.leave_ms)
        direct = None if OFF_STREETS in (start, end) else car.direct(start, end, at_ms)
        if direct is None:
            return Reason("closure", f"The way by car to {leg.places[-1].name} is closed.")
        longer_ms = 0 if step.drive_ms is None else direct[0] - step.drive_ms
        leg = leg._replace(arrive_ms=leg.arrive_ms + longer_ms)
        return step._replace(leg=leg, drive_ms=direct[0])

    def _split_if_cut_short(self, step: Step) -> list[Step]:
        """A ride on a run that ends early is cut in two, of which the second cannot be taken."""
        hops, step = self._hops(step), self._retimed(step)
        if hops is None or not len(hops) or hops["head"][-1] >= 0:
            return [step]
        last = int(np.flatnonzero(hops["head"] >= 0).max(initial=0))
        if last + 1 == len(hops):
            return [step]
        parts = (_part(step, hops, 0, last + 1), _part(step, hops, last + 1, len(hops)))
        return [self._retimed(part) for part in parts]

    def _retimed(self, step: Step) -> Step:
        hops, ride = self._hops(step), step.leg.ride
        if hops is None or not len(hops) or not ride:
            return step
        late_s = int(hops["leave_late_s"][0]), int(hops["arrive_late_s"][-1])
        leg = step.leg._replace(
            leave_ms=int(hops["leave_ms"][0]),
            arrive_ms=int(hops["arrive_ms"][-1]),
            ride=ride._replace(leave_late_s=late_s[0], arrive_late_s=late_s[1]),
        )
        return step._replace(leg=leg)

    def _hops(self, step: Step) -> Records | None:
        """Those of a scheduled step, if there is news of its run."""
        ride = step.leg.ride
        if not ride or step.run not in self._revised:
            return None
        return self._revised[step.run][ride.from_position : ride.to_position]

    @cached_property
    def _revised(self) -> dict[int | None, Records]:
        revised: dict[int | None, Records] = {}
        for revision in self._planner.now.transit.revisions:
            hops = revision.hops
            revised |= dict.fromkeys(revision.replaced.tolist(), hops[:0])
            runs, firsts, counts = np.unique(hops["run"], return_index=True, return_counts=True)
            for run, first, count in zip(runs.tolist(), firsts, counts, strict=True):
                revised[run] = hops[first : first + count]
        return revised

    def _delay_of(self, before: list[Step]) -> str:
        """Ends the sentence about a break, with the delay that led to it."""
        last = next((step.leg for step in before[::-1] if step.leg.mode != "walk"), None)
        if last and last.ride and last.ride.arrive_late_s >= 30:
            return f": the {last.means} is {last.ride.arrive_late_s / 60:.0f} min late."
        return ": the ride there is late." if last and last.mode == FLEET_MODE else "."


def suits(booked_ms: int, ready_ms: int, now_ms: int) -> bool:
    """A pickup must not be possible before the traveller is there, nor keep them waiting long."""
    return min(ready_ms, max(booked_ms, now_ms)) == ready_ms and booked_ms <= ready_ms + 120_000


def _part(step: Step, hops: Records, low: int, high: int) -> Step:
    leg, ride = step.leg, step.leg.ride
    assert ride
    first, length_m = ride.from_position, int(hops["length_m"][low:high].sum())
    leg = leg._replace(
        places=leg.places[low : high + 1],
        length_m=length_m,
        cost=leg.cost * length_m // max(leg.length_m, 1),
        ride=ride._replace(from_position=first + low, to_position=first + high),
    )
    uses = [key for key in step.uses if low <= unpacked(key)[2] - first < high]
    return step._replace(leg=leg, uses=uses)
