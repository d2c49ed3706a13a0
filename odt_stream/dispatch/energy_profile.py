"""What a schedule leaves in the battery at each time when its vehicle is empty."""

from collections.abc import Sequence
from typing import NamedTuple

from odt_stream.dispatch.schedule_table import Gap
from odt_stream.dispatch.schedules import Schedules
from odt_stream.model.charging import RESERVE_SHARE
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import InternalStop, Visit
from odt_stream.network.roads.router import Router


class Opening(NamedTuple):
    """A gap of a schedule, as a place for a charge."""

    gap: Gap
    before: Visit | InternalStop | None
    """The stop that it leads to."""
    is_parked: bool
    """Whether it begins at this node whichever rides are added."""
    left_cm: int
    least_cm: int
    """What is left on reaching the next planned charge, or else a charger after the last stop."""
    next_charge_ms: int


class EnergyProfile:
    """It is an estimate to choose by. The kernels decide whether a schedule holds."""

    def __init__(self, schedules: Schedules, router: Router, vehicle: int) -> None:
        self._router = router
        self.schedule = schedule = schedules.schedule(vehicle)
        assert schedule.battery
        self.full_cm, self.floor_cm = schedule.battery.full_cm, schedule.battery.floor_cm
        self.reserve_cm = int(RESERVE_SHARE * self.full_cm)
        self.stops = schedule.stops()
        self.on_arrival_cm: dict[int, int] = {}
        """At each charge, by its position."""
        gaps = schedules.gaps(vehicle)
        levels_cm = self._levels_cm(schedule.battery.left_cm)
        last = gaps[-1]
        end_cm = levels_cm[-1] - self.way(last.node, last.next_node, last.from_ms)[1]
        end_cm -= schedules.reserve_cm(last.next_node or last.node)
        self.openings = self._openings(gaps, levels_cm, end_cm)

    def way(self, start: str, end: str | None, at_ms: int) -> tuple[int, int]:
        """The time and length of a drive, which are NEVER if there is no way."""
        if end is None or start == end:
            return 0, 0
        index = self._router.streets.index
        return self._router.direct(index[start], index[end], at_ms) or (NEVER, NEVER)

    def opening_at(self, at_ms: int) -> Opening | None:
        """The last one that has begun by then."""
        return next((each for each in self.openings[::-1] if each.gap.from_ms <= at_ms), None)

    def _levels_cm(self, left_cm: int) -> list[int]:
        """At the anchor, and on leaving each stop."""
        schedule, levels_cm = self.schedule, [left_cm]
        node, at_ms = schedule.node, schedule.ready_ms
        for position, stop in enumerate(self.stops):
            if isinstance(stop, Visit):
                request = schedule.rides[stop.ride].request
                onward = request.origin if stop.pickup else request.destination
                at_ms = max(at_ms, request.earliest_pickup_ms)
            else:
                onward, at_ms = stop.node or node, max(at_ms, stop.earliest_ms)
            node, left_cm = onward, left_cm - self.way(node, onward, at_ms)[1]
            if isinstance(stop, InternalStop) and stop.kind == "charge":
                self.on_arrival_cm[position] = left_cm
                left_cm = min(left_cm + stop.cm_per_s * (stop.dwell_ms // 1000), self.full_cm)
            levels_cm.append(left_cm)
        return levels_cm

    def _openings(self, gaps: Sequence[Gap], levels_cm: list[int], least_cm: int) -> list[Opening]:
        openings, charge_ms = [], NEVER
        for gap in reversed(gaps):
            at = gap.position
            if at in self.on_arrival_cm:
                least_cm, charge_ms = self.on_arrival_cm[at], gap.next_ms
            before = self.stops[at] if at < len(self.stops) else None
            previous = self.stops[at - 1] if at else None
            is_parked = not at or (isinstance(previous, InternalStop) and previous.node is not None)
            openings.append(Opening(gap, before, is_parked, levels_cm[at], least_cm, charge_ms))
        return openings[::-1]
