"""The schedules of one host's vehicles: Python's interface to the dispatch kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odt_stream.dispatch import (
    dead_reckoning,
    disruption,
    editing,
    insertion,
    meeting_points,
    repositioning,
    room,
    trades,
)
from odt_stream.dispatch.demand_history import Learned
from odt_stream.dispatch.records import (
    CHARGE,
    DROPOFF,
    NO_JOB,
    NOBODY,
    NOWHERE,
    PICKUP,
    SHIFT_END,
    SHIFT_START,
    STOP,
    key,
)
from odt_stream.dispatch.repositioning import Coverage
from odt_stream.dispatch.schedule_table import ScheduleTable, cleared
from odt_stream.model.kernel import Ints
from odt_stream.model.request import MeetingPoint, Request, Ride
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import InternalStop, Schedule
from odt_stream.network.roads.router import Router

Span = tuple[int, int]
ALWAYS: Span = (-NEVER, NEVER)


class Trade(NamedTuple):
    bidder: int
    gain: int
    takes: tuple[Ride, ...]
    gives: tuple[Ride, ...]


class Schedules(ScheduleTable):
    """No method mixes one vehicle's state with another's.

    Every change takes effect at a vehicle's anchor, which `advance` moves forward.
    """

    def advance(self, horizon_ms: int) -> None:
        if horizon_ms > self.horizon_ms:
            self.horizon_ms = horizon_ms
            dead_reckoning.advance(self._router.roads, self._fleet, horizon_ms)

    def join(self, vehicle: int, set_id: int, since_ms: int | None = None) -> None:
        self._state["set"][vehicle] = set_id
        if since_ms is not None:
            self._state["joined_ms"][vehicle] = since_ms

    def best_bidder(
        self, request: Request, set_id: int, only_empty: bool
    ) -> tuple[int, int] | None:
        """The vehicle of the set that would add least cost by taking a request, and that cost."""
        if request.has_choice:
            chosen = self._choose(request, range(len(self._state)), set_id, only_empty, NEVER)
            return chosen and chosen[:2]
        ride = self._packer.rides([Ride(request, 0)])
        best = insertion.best_bidder(self._router.roads, self._fleet, ride, set_id, only_empty)
        return None if best[0] == NOBODY else best

    def with_stops(self, vehicle: int, request: Request, max_cost: int = NEVER) -> Request | None:
        """The request between the meeting points that suit a vehicle best, if it has a choice."""
        if not request.has_choice:
            return request
        set_id, bound = int(self._state["set"][vehicle]), min(max_cost + 1, NEVER)
        chosen = self._choose(request, range(vehicle, vehicle + 1), set_id, False, bound)
        return chosen and request.between(chosen[2], chosen[3], self.horizon_ms)

    def insertions(self, request: Request, set_id: int) -> list[list[int]]:
        """Vehicle, cost, pickup time, drop-off time and earlier stops, for all that could bid."""
        everyone = range(len(self._state))
        if not request.has_choice:
            return self._insertions(request, everyone, set_id)
        rows = []
        for alone in (range(vehicle, vehicle + 1) for vehicle in everyone):
            if chosen := self._choose(request, alone, set_id, False, NEVER):
                between = request.between(chosen[2], chosen[3], self.horizon_ms)
                rows += [
                    [*chosen[:2], *row[2:]] for row in self._insertions(between, alone, set_id)
                ]
        return rows

    def best_trade(
        self, offer: Schedule, set_id: int, min_gain: int, span_ms: Span = ALWAYS
    ) -> Trade | None:
        self._make_room(len(offer.visits) + len(offer.internal))
        offerer, stops = self._packer.vehicles([offer], set_id), self._packer.stops(offer)
        bidder, gain, *rides = trades.best_trade(
            self._router.roads, self._fleet, offerer, stops, self._lots, min_gain, *span_ms
        )
        if bidder == NOBODY:
            return None
        theirs, ours = {key(ride.request.id): ride for ride in offer.rides}, self._rides[bidder]
        takes = tuple(theirs[ride] for ride in rides[:2] if ride != trades.NO_RIDE)
        gives = tuple(ours[ride] for ride in rides[2:] if ride != trades.NO_RIDE)
        return Trade(bidder, gain, takes, gives)

    def best_ejection(
        self, request: Request, set_id: int, heard_ms: int, spared: Ints
    ) -> tuple[int, int, Ride] | None:
        """Who can take a request for least in place of a ride; the change in cost; and the ride."""
        ride = self._packer.rides([Ride(request, 0)])
        vehicle, cost, ejected = room.best_ejection(
            self._router.roads, self._fleet, ride, set_id, heard_ms, spared
        )
        return None if vehicle == NOBODY else (vehicle, cost, self._rides[vehicle][ejected])

    def by_remoteness(self, request: Request, set_id: int, seed: int) -> list[tuple[int, int]]:
        """How far each vehicle of a set passes from a ride, with the vehicle."""
        ride, out = self._packer.rides([Ride(request, 0)]), np.empty(len(self._state), np.int64)
        room.remoteness(self._router.roads, self._fleet, ride, set_id, seed, out)
        return [(cost, vehicle) for vehicle, cost in enumerate(out.tolist()) if cost != NEVER]

    def take(
        self, vehicle: int, rides: Sequence[Ride], max_cost: int = NEVER, drop: str | None = None
    ) -> bool:
        """Insert all of `rides` in place of the ride `drop`, or change nothing."""
        held = self._rides[vehicle]
        dropped = trades.NO_RIDE if drop is None else key(drop)
        self._make_room(self._count(vehicle) + 2 * len(rides))
        records = self._packer.rides(rides)
        if not editing.exchange(
            self._router.roads, self._fleet, vehicle, dropped, records, min(max_cost, NEVER - 1)
        ):
            return False
        held.pop(dropped, None)
        for ride in rides:
            held[key(ride.request.id)] = ride
        return True

    def adopt(self, vehicle: int, schedule: Schedule) -> bool:
        """Take on a schedule that was made elsewhere, if it keeps every promise from the anchor."""
        held = self._rides[vehicle]
        self._make_room(self._count(vehicle) + len(schedule.visits) + len(schedule.internal))
        if not editing.replace(
            self._router.roads, self._fleet, vehicle, self._packer.stops(schedule)
        ):
            return False
        held |= {key(ride.request.id): ride for ride in schedule.rides}
        kept = self._fleet.stops["job"][vehicle, : self._count(vehicle)].tolist()
        self._rides[vehicle] = {ride: held[ride] for ride in kept if ride != NO_JOB}
        return True

    def allows(self, vehicle: int, schedule: Schedule, floor_cm: int | None = None) -> bool:
        """Whether `adopt` would take a schedule, if this much range had to be left at each stop."""
        state, stops = self._state[vehicle : vehicle + 1].copy(), self._packer.stops(schedule)
        if floor_cm is not None:
            state["floor_cm"] = floor_cm
        row = np.zeros((1, self._count(vehicle) + len(stops)), STOP)
        copy = self._fleet._replace(vehicles=state, stops=row)
        return editing.replace(self._router.roads, copy, 0, stops)

    def set_floor(self, vehicle: int, floor_cm: int) -> None:
        """It lasts until the schedule is next retimed."""
        self._state["floor_cm"][vehicle] = floor_cm

    def reserve_cm(self, node: str) -> int:
        """The distance to the nearest charger."""
        return self._packer.reserve_cm(self._router.streets.index[node])

    def reorder(self, vehicle: int, min_gain: int, span_ms: Span = ALWAYS) -> bool:
        return editing.reorder(self._router.roads, self._fleet, vehicle, min_gain, *span_ms)

    def amend(self, vehicle: int, ride: Ride) -> None:
        """Note a new version of a ride that the vehicle holds."""
        self._rides[vehicle][key(ride.request.id)] = ride

    def remove(self, vehicle: int, request_id: str) -> bool:
        """Give up a ride, unless leaving out its stops would make other riders late."""
        if not dead_reckoning.remove(self._router.roads, self._fleet, vehicle, key(request_id)):
            return False
        del self._rides[vehicle][key(request_id)]
        return True

    def reroute(self, router: Router) -> list[int]:
        """Time every schedule on changed streets. Returns the vehicles whose plans have changed."""
        self._router = router
        count = disruption.retime_all(router.roads, self._fleet, self._listed)
        return [vehicle for vehicle, _ in self._listed[:count].tolist()]

    def avoid_closures(self, vehicle: int) -> list[Ride]:
        """Returns the rides that are given up, because closures have cut them off."""
        rides = disruption.avoid_closures(self._router, self._fleet, vehicle)
        return [self._rides[vehicle].pop(ride) for ride in rides]

    def retime(self, vehicle: int) -> None:
        """Bring limits that traffic had moved as near to the promises as they can now be."""
        disruption.retime_one(self._router.roads, self._fleet, vehicle)

    def at_risk(self, vehicle: int) -> list[disruption.Risk]:
        return disruption.risks(self._fleet, vehicle, self._rides[vehicle])

    def confirm(self, vehicle: int, request_id: str, pickup: bool, at_ms: int) -> bool:
        """Note a stop that the driver has made. Tells whether that changes the plan."""
        ride, kind = key(request_id), PICKUP if pickup else DROPOFF
        if not pickup:
            self._rides[vehicle].pop(ride, None)
        return dead_reckoning.confirm(
            self._router.roads, self._fleet, vehicle, ride, kind, at_ms, self.horizon_ms
        )

    def relocate(self, vehicle: int, node: str, at_ms: int) -> None:
        at_ms = max(at_ms, self.horizon_ms, self.vehicles[vehicle].shift_start_ms or -NEVER)
        node_number = self._router.streets.index[node]
        dead_reckoning.relocate(self._router.roads, self._fleet, vehicle, node_number, at_ms)

    def impose(self, vehicle: int, schedule: Schedule) -> None:
        """Make these the unreported stops, whether or not they can still be made in time."""
        stops, state = self._packer.stops(schedule), self._state[vehicle]
        stops["start_ms"] = stops["earliest_ms"]
        self._make_room(len(stops))
        self._fleet.stops[vehicle, : len(stops)] = stops
        state["passed"] = sum(stop.begun for stop in schedule.internal)
        state["count"], state["may_trade"] = len(stops), True
        state["node"] = self._router.streets.index[schedule.node]
        if schedule.battery:
            state["range_cm"] = schedule.battery.left_cm
        if self.vehicles[vehicle].shifts:
            self._set_end(vehicle, schedule.end, schedule.shift_end_ms or -NEVER)
        state["seats_free"], state["wheelchairs_free"] = (
            schedule.seats_free,
            schedule.wheelchairs_free,
        )
        self._rides[vehicle] = {key(ride.request.id): ride for ride in schedule.rides}
        self.relocate(vehicle, schedule.node, schedule.ready_ms)

    def clear(self, until_ms: int) -> tuple[list[tuple[int, Ride]], int]:
        """Close to trading the rides due for pickup by a time. Also returns the next one's time."""
        count, next_ms = trades.clear_due(self._fleet, until_ms, self._listed)
        closed = []
        for vehicle, ride_key in self._listed[:count].tolist():
            ride = self._rides[vehicle][ride_key] = cleared(self._rides[vehicle][ride_key])
            closed.append((vehicle, ride))
        return closed, next_ms

    def best_cover(
        self, node: int, learned: Learned, coverage: Coverage, set_id: int, heard_ms: int
    ) -> tuple[int, int] | None:
        place = node, self._packer.reserve_cm(node), set_id, heard_ms
        best = repositioning.best_cover(
            self._router.roads, self._fleet, learned, coverage, *place, self.horizon_ms
        )
        return None if best[0] == NOBODY else best

    def idle(self) -> list[tuple[int, int]]:
        """The vehicles that are standing with nothing to do, each with its node."""
        count = repositioning.list_idle(self._fleet, self.horizon_ms, self._listed)
        return [(vehicle, self._router.node[at]) for vehicle, at in self._listed[:count].tolist()]

    def reposition(self, vehicle: int, node: int) -> bool:
        reserve_cm = self._packer.reserve_cm(node)
        return repositioning.reposition(
            self._router.roads, self._fleet, vehicle, node, reserve_cm, self.horizon_ms
        )

    def add_duty(
        self, vehicle: int, stops: Sequence[InternalStop], depot: str | None, end_ms: int
    ) -> None:
        """Put these stops last, and end the schedule there and then."""
        count, state = self._count(vehicle), self._state[vehicle]
        self._make_room(count + len(stops))
        self._fleet.stops[vehicle, count : count + len(stops)] = self._packer.internal_stops(stops)
        state["count"] += len(stops)
        self._set_end(vehicle, depot, end_ms)
        self.retime(vehicle)

    def set_range(self, vehicle: int, left_cm: int) -> None:
        self._state["range_cm"][vehicle] = left_cm
        self.retime(vehicle)

    def return_to_depots(self) -> list[int]:
        """End all repositioning, and head for the depots at once. Returns who has a new plan."""
        state = self._state
        has_stops = (self._fleet.stops["job"] == NO_JOB).any(axis=1)
        changed = (state["end"] != NOWHERE) | (state["target"] != NOWHERE)
        for vehicle in np.flatnonzero(has_stops).tolist():
            changed[vehicle] |= self._end_with_this_duty(vehicle)
        state["depot_ms"][state["end"] != NOWHERE] = self.horizon_ms
        state["target"][changed] = state["leg_to"][changed] = NOWHERE
        return [int(vehicle) for vehicle in np.flatnonzero(changed)]

    def _choose(
        self, request: Request, vehicles: range, set_id: int, only_empty: bool, bound: int
    ) -> tuple[int, int, MeetingPoint, MeetingPoint] | None:
        assert request.walks
        choices = self._packer.choices(request, self.horizon_ms)
        among = vehicles.start, vehicles.stop, set_id, only_empty
        vehicle, cost, pickup, dropoff = meeting_points.best_bidder(
            self._router.roads, self._fleet, choices, *among, bound
        )
        if vehicle == NOBODY:
            return None
        return vehicle, cost, request.walks.pickups[pickup], request.walks.dropoffs[dropoff]

    def _insertions(self, request: Request, vehicles: range, set_id: int) -> list[list[int]]:
        ride, out = self._packer.rides([Ride(request, 0)]), np.empty((len(vehicles), 5), np.int64)
        count = insertion.list_insertions(
            self._router.roads, self._fleet, ride, set_id, vehicles.start, vehicles.stop, out
        )
        rows: list[list[int]] = out[:count].tolist()
        return rows

    def _end_with_this_duty(self, vehicle: int) -> bool:
        """Drop all internal stops but the charges before a depot. Tells whether it had any."""
        state = self._state[vehicle]
        stops = self._fleet.stops[vehicle, state["passed"] : state["count"]]
        if not (stops["job"] == NO_JOB).any():
            return False
        changes = np.flatnonzero(
            (stops["kind"] >= SHIFT_END) & (stops["earliest_ms"] >= self.horizon_ms)
        )
        last = changes[0] if len(changes) else len(stops)
        if last < len(stops):
            stop = stops[last]
            is_nowhere = stop["anywhere"] or stop["kind"] == SHIFT_START
            depot = None if is_nowhere else self._router.streets.ids[stop["node"]]
            self._set_end(vehicle, depot, int(state["promised_end_ms"]))
        is_needed = (stops["kind"] == CHARGE) & (np.arange(len(stops)) < last)
        kept = stops[(stops["job"] != NO_JOB) | (is_needed & (state["end"] != NOWHERE))]
        stops[: len(kept)] = kept
        state["count"] = state["passed"] + len(kept)
        self.retime(vehicle)
        return True

    def _set_end(self, vehicle: int, depot: str | None, end_ms: int) -> None:
        state = self._state[vehicle]
        state["end"] = end = NOWHERE if depot is None else self._router.streets.index[depot]
        state["shift_end_ms"] = state["promised_end_ms"] = end_ms
        state["depot_ms"] = NEVER if depot is None else end_ms
        state["end_reserve_cm"] = self._packer.reserve_cm(end)
