"""The part of a schedule that a vehicle lays open to be rebuilt, and how it is put back."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from typing import NamedTuple

from odt_stream.dispatch.schedule_table import Gap, ScheduleTable
from odt_stream.model.request import Request, Ride
from odt_stream.model.vehicle import InternalStop, Schedule, Visit

MAX_STOPS = 200
MARGIN = 2
"""How far a stretch goes on to each side of a ride, in the times that the ride may take."""

_Call = tuple[Ride, Visit] | InternalStop
"""A stop that stands apart from its schedule."""


class Stretch(NamedTuple):
    """It begins and ends with nobody on board, and its `end` is the next stop that follows it.

    It leaves out the battery, so a vehicle has to check what comes back against its whole schedule.
    """

    schedule: Schedule
    before: frozenset[Hashable]
    """Names the stops that came before it."""

    def replaced_by(
        self, rebuilt: Schedule, whole: Schedule, gone: Collection[str] = ()
    ) -> Schedule:
        """The whole schedule as it is now, with a rebuilt stretch in place of this one.

        What has left the schedule since it was cut stays out, and so do the rides in `gone`.
        """
        calls, own = _calls(whole), set(map(_name, _calls(self.schedule)))
        present = {_name(call): call for call in calls}
        first = next((at for at, c in enumerate(calls) if _name(c) not in self.before), len(calls))
        middle = [
            present.get(_name(call), call)
            for call in _calls(rebuilt)
            if (_name(call) in present) == (_name(call) in own)
            and (isinstance(call, InternalStop) or call[0].request.id not in gone)
        ]
        after = [call for call in calls[first:] if _name(call) not in own]
        return _with_calls(whole, [*calls[:first], *middle, *after])


def cut(table: ScheduleTable, vehicle: int, around: Request, from_ms: int) -> Stretch | None:
    """The stretch around the time of a ride. It needs no driving before `from_ms`."""
    margin_ms = MARGIN * (around.latest_dropoff_ms - around.earliest_pickup_ms)
    gaps = table.gaps(vehicle)
    starts = [gap for gap in gaps if gap.from_ms >= from_ms or gap.leave_ms >= from_ms]
    if not starts:
        return None
    early = [gap for gap in starts if gap.from_ms <= around.earliest_pickup_ms - margin_ms]
    start = early[-1] if early else starts[0]
    ends = (gap for gap in gaps if gap.position >= start.position and _can_end(gap))
    end = next((g for g in ends if g.next_ms >= around.latest_dropoff_ms + margin_ms), gaps[-1])
    if end.position - start.position > MAX_STOPS:
        return None
    whole, spec = table.schedule(vehicle), table.vehicles[vehicle]
    calls = _calls(whole)
    empty = replace(
        whole,
        node=start.node,
        ready_ms=max(start.from_ms, from_ms),
        seats_free=spec.capacity,
        wheelchairs_free=spec.wheelchairs,
        battery=None,
    )
    if end is not gaps[-1]:
        empty = replace(empty, end=end.next_node, shift_end_ms=end.last_ms)
    before = frozenset(map(_name, calls[: start.position]))
    return Stretch(_with_calls(empty, calls[start.position : end.position]), before)


def _can_end(gap: Gap) -> bool:
    """A schedule ends on duty, and at a place."""
    return not gap.off_duty and gap.next_node is not None


def _calls(schedule: Schedule) -> list[_Call]:
    return [
        (schedule.rides[stop.ride], stop) if isinstance(stop, Visit) else stop
        for stop in schedule.stops()
    ]


def _name(call: _Call) -> Hashable:
    if isinstance(call, InternalStop):
        return call.kind, call.earliest_ms, call.node
    return call[0].request.id, call[1].pickup


def _with_calls(schedule: Schedule, calls: Iterable[_Call]) -> Schedule:
    rides: list[Ride] = []
    positions: dict[str, int] = {}
    stops: list[Visit | InternalStop] = []
    for call in calls:
        if isinstance(call, InternalStop):
            stops.append(call)
            continue
        ride, visit = call
        if ride.request.id not in positions:
            positions[ride.request.id] = len(rides)
            rides.append(ride)
        stops.append(Visit(positions[ride.request.id], visit.pickup, visit.latest_ms))
    return schedule.with_stops(rides, stops)
