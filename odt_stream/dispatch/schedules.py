"""The schedules of one host's vehicles: Python's interface to the dispatch kernels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from odt_stream.dispatch import (
    dead_reckoning,
    disruption,
    editing,
    insertion,
    repositioning,
    trades,
)
from odt_stream.dispatch.packing import Packer
from odt_stream.dispatch.records import DROPOFF, NOBODY, NOWHERE, PICKUP, STOP, Fleet, key
from odt_stream.model.request import Request, Ride
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Schedule, Stop, Vehicle, Visit
from odt_stream.network.roads.router import Router

_PATH_WINDOW = 64
_SPARE_STOPS = 4
_ACTIONS: dict[int, Literal["pickup", "dropoff"]] = {PICKUP: "pickup", DROPOFF: "dropoff"}


class Trade(NamedTuple):
    bidder: int
    gain: int
    takes: tuple[Ride, ...]
    gives: tuple[Ride, ...]


class Schedules:
    """Vehicles are numbered in the order of their ids. No method mixes one's state with another's.

    Every change takes effect at a vehicle's anchor, which `advance` moves forward.
    """

    def __init__(
        self, router: Router, vehicles: Sequence[Vehicle], rules: Rules, start_ms: int, set_id: int
    ) -> None:
        self.vehicles = sorted(vehicles, key=lambda vehicle: vehicle.id)
        self.horizon_ms = start_ms
        self._router = router
        self._packer = Packer(router.streets, rules.weights)
        self._rides: list[dict[int, Ride]] = [{} for _ in vehicles]
        parked = [_parked(vehicle, rules, start_ms) for vehicle in self.vehicles]
        self._cost_per_km = [schedule.cost_per_km for schedule in parked]
        self._state = self._packer.vehicles(parked, set_id)
        self._anchors = self._state[["node", "ready_ms", "passed", "count", "target", "depot_ms"]]
        self._counts = self._state["count"]
        self._limits = self._state[["seats_free", "wheelchairs_free", "shift_end_ms"]]
        self._allocate(np.zeros((len(vehicles), 12), STOP))

    def advance(self, horizon_ms: int) -> None:
        if horizon_ms > self.horizon_ms:
            self.horizon_ms = horizon_ms
            dead_reckoning.advance(self._router.roads, self._fleet, horizon_ms)

    def join(self, vehicle: int, set_id: int, now_ms: int) -> None:
        self._state["set"][vehicle] = set_id
        self._state["joined_ms"][vehicle] = now_ms

    def ride(self, vehicle: int, request_id: str) -> Ride | None:
        return self._rides[vehicle].get(key(request_id))

    def request_ids(self, vehicle: int) -> set[str]:
        return {ride.request.id for ride in self._rides[vehicle].values()}

    def best_bidder(
        self, request: Request, set_id: int, only_empty: bool
    ) -> tuple[int, int] | None:
        """The vehicle of the set that would add least cost by taking a request, and that cost."""
        ride = self._packer.rides([Ride(request, 0)])
        best = insertion.best_bidder(self._router.roads, self._fleet, ride, set_id, only_empty)
        return None if best[0] == NOBODY else best

    def insertions(self, request: Request, set_id: int) -> list[list[int]]:
        """Vehicle, cost, pickup time, drop-off time and earlier stops, for all that could bid."""
        ride, out = (
            self._packer.rides([Ride(request, 0)]),
            np.empty((len(self._state), 5), np.int64),
        )
        count = insertion.list_insertions(self._router.roads, self._fleet, ride, set_id, out)
        rows: list[list[int]] = out[:count].tolist()
        return rows

    def best_trade(self, offer: Schedule, set_id: int, min_gain: int) -> Trade | None:
        self._make_room(len(offer.visits))
        offerer, stops = self._packer.vehicles([offer], set_id), self._packer.stops(offer)
        bidder, gain, *rides = trades.best_trade(
            self._router.roads, self._fleet, offerer, stops, self._lots, min_gain
        )
        if bidder == NOBODY:
            return None
        theirs, ours = {key(ride.request.id): ride for ride in offer.rides}, self._rides[bidder]
        takes = tuple(theirs[ride] for ride in rides[:2] if ride != trades.NO_RIDE)
        gives = tuple(ours[ride] for ride in rides[2:] if ride != trades.NO_RIDE)
        return Trade(bidder, gain, takes, gives)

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
        self._make_room(self._count(vehicle) + len(schedule.visits))
        if not editing.replace(
            self._router.roads, self._fleet, vehicle, self._packer.stops(schedule)
        ):
            return False
        held |= {key(ride.request.id): ride for ride in schedule.rides}
        kept = self._fleet.stops["job"][vehicle, : self._count(vehicle)].tolist()
        self._rides[vehicle] = {ride: held[ride] for ride in kept}
        return True

    def reorder(self, vehicle: int, min_gain: int) -> bool:
        return editing.reorder(self._router.roads, self._fleet, vehicle, min_gain)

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

    def unreported(self, vehicle: int) -> Schedule:
        """Every stop that the driver has not reported, with the limits as they were promised."""
        rides, spec = dict(self._rides[vehicle]), self.vehicles[vehicle]
        positions = {ride: position for position, ride in enumerate(rides)}
        stops = self._fleet.stops[vehicle, : self._count(vehicle)]
        rows = stops[["job", "kind", "promised_ms"]].tolist()
        for job, kind, node in stops[["job", "kind", "node"]].tolist():
            request, end = rides[job].request, self._router.streets.ids[node]
            if kind == DROPOFF and end != request.destination:  # A closure has moved it.
                rides[job] = replace(rides[job], request=replace(request, destination=end))
        return replace(
            self.schedule(vehicle),
            seats_free=spec.capacity + int(stops["seats"].sum()),
            wheelchairs_free=spec.wheelchairs + int(stops["wheelchairs"].sum()),
            shift_end_ms=spec.shift_end_ms,
            rides=tuple(rides.values()),
            visits=tuple(Visit(positions[job], kind == PICKUP, ms) for job, kind, ms in rows),
        )

    def impose(self, vehicle: int, schedule: Schedule) -> None:
        """Make these the unreported stops, whether or not they can still be made in time."""
        self._make_room(len(schedule.visits))
        state = self._state[vehicle]
        self._fleet.stops[vehicle, : len(schedule.visits)] = self._packer.stops(schedule)
        state["passed"], state["count"], state["may_trade"] = 0, len(schedule.visits), True
        state["seats_free"], state["wheelchairs_free"] = (
            schedule.seats_free,
            schedule.wheelchairs_free,
        )
        self._rides[vehicle] = {key(ride.request.id): ride for ride in schedule.rides}
        self.relocate(vehicle, schedule.node, schedule.ready_ms)

    def clear(self, until_ms: int) -> tuple[list[tuple[int, Ride]], int]:
        """Close to trading the rides due for pickup by a time. Also returns the next one's time."""
        count, next_ms = trades.clear_due(self._fleet, until_ms, self._listed)
        cleared = []
        for vehicle, ride_key in self._listed[:count].tolist():
            ride = self._rides[vehicle][ride_key] = _cleared(self._rides[vehicle][ride_key])
            cleared.append((vehicle, ride))
        return cleared, next_ms

    def nearest_idle(self, node: str, set_id: int, heard_ms: int) -> tuple[int, int] | None:
        target = self._router.streets.index[node]
        best = repositioning.nearest_idle(
            self._router.roads, self._fleet, target, set_id, heard_ms, self.horizon_ms
        )
        return None if best[0] == NOBODY else best

    def idle(self) -> list[tuple[int, int]]:
        """The vehicles that are standing with nothing to do, each with its node."""
        count = repositioning.list_idle(self._fleet, self.horizon_ms, self._listed)
        return [(vehicle, self._router.node[at]) for vehicle, at in self._listed[:count].tolist()]

    def reposition(self, vehicle: int, node: int) -> bool:
        return repositioning.reposition(
            self._router.roads, self._fleet, vehicle, node, self.horizon_ms
        )

    def return_to_depots(self) -> list[int]:
        """End all repositioning, and head for the depots at once. Returns who has a new plan."""
        state = self._state
        has_depot = state["end"] != NOWHERE
        changed = has_depot | (state["target"] != NOWHERE)
        state["depot_ms"][has_depot] = self.horizon_ms
        state["target"][changed] = state["leg_to"][changed] = NOWHERE
        return [int(vehicle) for vehicle in np.flatnonzero(changed)]

    def plan(self, vehicle: int) -> tuple[Stop, ...]:
        """Every stop that the driver has not yet reported."""
        ids, rides = self._router.streets.ids, self._rides[vehicle]
        node, ready_ms, passed, count, target, depot_ms = self._anchors.item(vehicle)
        stops = [
            Stop(_ACTIONS[kind], ids[at], at_ms, rides[ride].request.id, dwell)
            for ride, kind, at, at_ms, dwell in self._planned[vehicle, :count].tolist()
        ]
        stops.insert(passed, Stop("via", self._router.node_ids[node], ready_ms))
        if target != NOWHERE:
            stops.append(Stop("move", ids[target], ready_ms))
        if depot_ms != NEVER:
            stops.append(Stop("move", ids[self._state["end"][vehicle]], depot_ms))
        return tuple(stops)

    def pickup_ms(self, vehicle: int, request_id: str) -> int | None:
        """When a rider is to be picked up, or None if that is no longer open to change."""
        _, _, passed, count, _, _ = self._anchors.item(vehicle)
        wanted = key(request_id)
        for ride, kind, _, at_ms, _ in self._planned[vehicle, passed:count].tolist():
            if ride == wanted and kind == PICKUP:
                return int(at_ms)
        return None

    def schedule(self, vehicle: int) -> Schedule:
        node, ready_ms, passed, count, _, _ = self._anchors.item(vehicle)
        seats_free, wheelchairs_free, shift_end_ms = self._limits.item(vehicle)
        positions: dict[int, int] = {}
        rides: list[Ride] = []
        visits = []
        for ride_key, kind, tradable, latest_ms in self._promised[vehicle, passed:count].tolist():
            if ride_key not in positions:
                positions[ride_key], ride = len(rides), self._rides[vehicle][ride_key]
                rides.append(ride if tradable or ride.cleared else _cleared(ride))
            visits.append(Visit(positions[ride_key], kind == PICKUP, latest_ms))
        return Schedule(
            self.vehicles[vehicle].id,
            self._router.node_ids[node],
            ready_ms,
            seats_free,
            wheelchairs_free,
            self._cost_per_km[vehicle],
            self.vehicles[vehicle].end,
            None if shift_end_ms >= NEVER else shift_end_ms,
            tuple(rides),
            tuple(visits),
        )

    def _count(self, vehicle: int) -> int:
        return int(self._counts.item(vehicle))

    def _make_room(self, stops: int) -> None:
        """Kernels do not check bounds, so rows grow before they could fill up."""
        old = self._fleet.stops
        if stops + _SPARE_STOPS > old.shape[1]:
            grown = np.zeros((len(old), 2 * stops + _SPARE_STOPS), STOP)
            grown[:, : old.shape[1]] = old
            self._allocate(grown, self._fleet.paths)

    def _allocate(self, stops: np.ndarray, paths: np.ndarray | None = None) -> None:
        vehicles, width = stops.shape
        if paths is None:
            paths = np.zeros((vehicles, 3, _PATH_WINDOW), np.int64)
        self._fleet = Fleet(self._state, stops, paths, np.zeros((2, width), STOP))
        self._lots = np.zeros((2, width), trades.LOT)
        self._listed = np.zeros((stops.size, 2), np.int64)
        self._planned = stops[["job", "kind", "node", "start_ms", "dwell_ms"]]
        self._promised = stops[["job", "kind", "tradable", "latest_ms"]]


def _cleared(ride: Ride) -> Ride:
    return Ride(ride.request, ride.version, ride.previous, cleared=True)


def _parked(vehicle: Vehicle, rules: Rules, start_ms: int) -> Schedule:
    return Schedule(
        vehicle.id,
        vehicle.start,
        max(start_ms, vehicle.shift_start_ms or 0),
        vehicle.capacity,
        vehicle.wheelchairs,
        rules.cost_per_km_of(vehicle),
        vehicle.end,
        vehicle.shift_end_ms,
        (),
        (),
    )
