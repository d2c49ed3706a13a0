"""Where one host's schedules are kept for the kernels, and how they read as plans and messages."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from odt_stream.dispatch import trades
from odt_stream.dispatch.packing import INTERNAL_KINDS, Packer
from odt_stream.dispatch.records import (
    BREAK,
    CHARGE,
    DROPOFF,
    NO_JOB,
    NOWHERE,
    PICKUP,
    SHIFT_END,
    SHIFT_START,
    STOP,
    Fleet,
    key,
)
from odt_stream.model.charging import RESERVE_SHARE, Range
from odt_stream.model.request import Ride
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import InternalStop, Schedule, Stop, Vehicle, Visit
from odt_stream.network.roads.router import Router

_PATH_WINDOW = 64
_SPARE_STOPS = 4
_ACTIONS: dict[int, Literal["pickup", "dropoff", "move", "break", "charge"]] = {
    PICKUP: "pickup",
    DROPOFF: "dropoff",
    BREAK: "break",
    CHARGE: "charge",
    SHIFT_END: "move",
    SHIFT_START: "move",
}
_INTERNAL_NAMES: dict[int, Any] = {kind: name for name, kind in INTERNAL_KINDS.items()}


class Gap(NamedTuple):
    """A time with nobody on board, before this position among a schedule's stops."""

    position: int
    node: str
    from_ms: int
    next_node: str | None
    """None if the vehicle need not be anywhere in particular."""
    next_ms: int
    """When it is due there, and `last_ms` is the latest that would do."""
    last_ms: int
    off_duty: bool
    leave_ms: int = NEVER
    """When it must set off for the next stop."""


class ScheduleTable:
    """Vehicles are numbered in the order of their ids."""

    def __init__(
        self, router: Router, vehicles: Sequence[Vehicle], rules: Rules, start_ms: int, set_id: int
    ) -> None:
        self.vehicles = sorted(vehicles, key=lambda vehicle: vehicle.id)
        self.horizon_ms = start_ms
        self._router = router
        self._packer = Packer(router, rules)
        self._rides: list[dict[int, Ride]] = [{} for _ in vehicles]
        parked = [_parked(vehicle, rules, start_ms) for vehicle in self.vehicles]
        self._cost_per_km = [schedule.cost_per_km for schedule in parked]
        self._state = self._packer.vehicles(parked, set_id)
        self._anchors = self._state[["node", "ready_ms", "passed", "count", "target", "depot_ms"]]
        self._counts = self._state["count"]
        self._limits = self._state[["seats_free", "wheelchairs_free", "shift_end_ms", "end"]]
        self._batteries = self._state[["range_cm", "full_cm", "floor_cm"]]
        self._allocate(np.zeros((len(vehicles), 12), STOP))

    def ride(self, vehicle: int, request_id: str) -> Ride | None:
        return self._rides[vehicle].get(key(request_id))

    def request_ids(self, vehicle: int) -> set[str]:
        return {ride.request.id for ride in self._rides[vehicle].values()}

    def depot(self, vehicle: int) -> str | None:
        """Where the last duty that its schedule covers ends."""
        end = self._state["end"][vehicle]
        return None if end == NOWHERE else self._router.streets.ids[end]

    def rostered_until_ms(self, vehicle: int) -> int:
        """The end of the last duty that its schedule covers."""
        return int(self._state["promised_end_ms"][vehicle])

    def plan(self, vehicle: int) -> tuple[Stop, ...]:
        """Every stop that the driver has not yet reported, and every internal one to drive to."""
        ids, rides = self._router.streets.ids, self._rides[vehicle]
        node, ready_ms, passed, count, target, depot_ms = self._anchors.item(vehicle)
        planned = self._planned[vehicle, :count].tolist()
        stops = []
        for position, (job, kind, at, at_ms, dwell_ms, halt_ms, anywhere) in enumerate(planned):
            if position == passed:
                stops.append(Stop("via", self._router.node_ids[node], ready_ms))
            if job != NO_JOB:
                request_id = rides[job].request.id
                stops.append(Stop(_ACTIONS[kind], ids[at], at_ms, request_id, dwell_ms + halt_ms))
                continue
            if position == passed and target != NOWHERE:
                stops.append(Stop("move", ids[target], ready_ms))
                target = NOWHERE
            if kind < SHIFT_END or (position >= passed and not anywhere):
                place = stops[-1].node if anywhere and position >= passed else ids[at]
                at_ms += int(self._fleet.stops["put_off_ms"][vehicle, position])
                stops.append(Stop(_ACTIONS[kind], place, at_ms, None, dwell_ms))
        if passed == count:
            stops.append(Stop("via", self._router.node_ids[node], ready_ms))
        if target != NOWHERE:
            stops.append(Stop("move", ids[target], ready_ms))
        if depot_ms != NEVER:
            stops.append(Stop("move", ids[self._state["end"][vehicle]], depot_ms))
        return tuple(stops)

    def pickup_ms(self, vehicle: int, request_id: str) -> int | None:
        """When a rider is to be picked up, or None if that is no longer open to change."""
        _, _, passed, count, _, _ = self._anchors.item(vehicle)
        wanted = key(request_id)
        for job, kind, _, at_ms, _, _, _ in self._planned[vehicle, passed:count].tolist():
            if job == wanted and kind == PICKUP:
                return int(at_ms)
        return None

    def schedule(self, vehicle: int) -> Schedule:
        node, ready_ms, passed, count, _, _ = self._anchors.item(vehicle)
        seats_free, wheelchairs_free, shift_end_ms, end = self._limits.item(vehicle)
        positions: dict[int, int] = {}
        rides: list[Ride] = []
        visits: list[Visit] = []
        promised = self._promised[vehicle, passed:count].tolist()
        for job, kind, tradable, latest_ms in promised:
            if job == NO_JOB:
                continue
            if job not in positions:
                positions[job], ride = len(rides), self._rides[vehicle][job]
                rides.append(ride if tradable or ride.cleared else cleared(ride))
            visits.append(Visit(positions[job], kind == PICKUP, latest_ms))
        return Schedule(
            self.vehicles[vehicle].id,
            self._router.node_ids[node],
            ready_ms,
            seats_free,
            wheelchairs_free,
            self._cost_per_km[vehicle],
            None if end == NOWHERE else self._router.streets.ids[end],
            None if shift_end_ms >= NEVER else shift_end_ms,
            tuple(rides),
            tuple(visits),
            self._internal(vehicle, passed, False) if len(visits) < len(promised) else (),
            self.battery(vehicle),
        )

    def unreported(self, vehicle: int) -> Schedule:
        """Every stop that the driver has not reported, with the limits as they were promised."""
        rides, spec = dict(self._rides[vehicle]), self.vehicles[vehicle]
        positions = {ride: position for position, ride in enumerate(rides)}
        stops = self._fleet.stops[vehicle, : self._count(vehicle)]
        rows = stops[stops["job"] != NO_JOB][["job", "kind", "promised_ms"]].tolist()
        for job, kind, node in stops[["job", "kind", "node"]].tolist():
            end = self._router.streets.ids[node]
            if kind == DROPOFF and end != (request := rides[job].request).destination:
                # A closure has moved it.
                rides[job] = replace(rides[job], request=replace(request, destination=end))
        internal = self._internal(vehicle, 0, True) if len(rows) < len(stops) else ()
        if battery := self.battery(vehicle):
            presumed_cm = stops["charged_cm"][sum(stop.begun for stop in internal) :].sum()
            battery = battery._replace(left_cm=battery.left_cm - int(presumed_cm))
        end_ms = self.rostered_until_ms(vehicle)
        return replace(
            self.schedule(vehicle),
            seats_free=spec.capacity + int(stops["seats"].sum()),
            wheelchairs_free=spec.wheelchairs + int(stops["wheelchairs"].sum()),
            shift_end_ms=None if end_ms >= NEVER else end_ms,
            rides=tuple(rides.values()),
            visits=tuple(Visit(positions[job], kind == PICKUP, ms) for job, kind, ms in rows),
            internal=internal,
            battery=battery,
        )

    def battery(self, vehicle: int) -> Range | None:
        """At the anchor."""
        return Range(*self._batteries.item(vehicle)) if self.vehicles[vehicle].battery else None

    def gaps(self, vehicle: int) -> list[Gap]:
        """From the anchor on. The last is the one before the end of the last duty."""
        ids, (node, free_ms, passed, count, _, _) = (
            self._router.node_ids,
            self._anchors.item(vehicle),
        )
        stops = self._fleet.stops[vehicle, passed:count]
        aboard, gaps = -int(stops["seats"].sum() + stops["wheelchairs"].sum()), []
        for position, stop in enumerate(stops):
            if not aboard:
                onward = None if stop["anywhere"] else ids[stop["node"]]
                last_ms, off_duty = int(stop["last_ms"]), bool(stop["off_duty"])
                times = free_ms, onward, int(stop["start_ms"]), last_ms
                leave_ms = int(stop["start_ms"] + stop["put_off_ms"] - stop["leg_ms"])
                gaps.append(Gap(position, ids[node], *times, off_duty, leave_ms))
            aboard += stop["seats"] + stop["wheelchairs"]
            node, free_ms = stop["node"], int(stop["start_ms"] + stop["dwell_ms"] + stop["halt_ms"])
        _, _, end_ms, end = self._limits.item(vehicle)
        depot = None if end == NOWHERE else ids[end]
        return [*gaps, Gap(len(stops), ids[node], free_ms, depot, end_ms, end_ms, False)]

    def _internal(self, vehicle: int, first: int, to_store: bool) -> tuple[InternalStop, ...]:
        """`to_store` gives the limits as promised, and a break that is next as it is planned."""
        ids, passed = self._router.streets.ids, self._anchors.item(vehicle)[2]
        rows = self._internal_fields[vehicle, first : self._count(vehicle)].tolist()
        stops: list[InternalStop] = []
        for position, (kind, anywhere, node, rate, dwell_ms, *times_ms) in enumerate(rows):
            if kind <= DROPOFF:
                continue
            earliest_ms, latest_ms, promised_ms, ideal_ms, start_ms, put_off_ms = times_ms
            after = position - len(stops)
            begun = not after and first + position < passed
            if to_store:
                latest_ms = promised_ms
                ideal_ms = ideal_ms if position else start_ms + put_off_ms
            if begun:
                earliest_ms = latest_ms = start_ms
            elif kind == CHARGE and dwell_ms:  # A late start has cut its dwell.
                dwell_ms += start_ms - earliest_ms
            place = None if anywhere and not begun else ids[node]
            name, preferred_ms = _INTERNAL_NAMES[kind], ideal_ms if kind == BREAK else None
            stops.append(
                InternalStop(
                    name, place, earliest_ms, latest_ms, dwell_ms, after, rate, begun, preferred_ms
                )
            )
        return tuple(stops)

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
        self._planned = stops[
            ["job", "kind", "node", "start_ms", "dwell_ms", "halt_ms", "anywhere"]
        ]
        times = ["earliest_ms", "latest_ms", "promised_ms", "ideal_ms", "start_ms", "put_off_ms"]
        self._internal_fields = stops[["kind", "anywhere", "node", "cm_per_s", "dwell_ms", *times]]
        self._promised = stops[["job", "kind", "tradable", "latest_ms"]]


def cleared(ride: Ride) -> Ride:
    return Ride(ride.request, ride.version, ride.previous, cleared=True)


def _parked(vehicle: Vehicle, rules: Rules, start_ms: int) -> Schedule:
    """A vehicle with shifts has no duty yet, not even one that ends now."""
    battery = None
    if own := vehicle.battery:
        full_cm = own.range_cm(own.kwh)
        battery = Range(own.range_cm(own.charge * own.kwh), full_cm, int(RESERVE_SHARE * full_cm))
    return Schedule(
        vehicle.id,
        vehicle.start,
        start_ms if vehicle.shifts else max(start_ms, vehicle.shift_start_ms or 0),
        vehicle.capacity,
        vehicle.wheelchairs,
        rules.cost_per_km_of(vehicle),
        None if vehicle.shifts else vehicle.end,
        -NEVER if vehicle.shifts else vehicle.shift_end_ms,
        (),
        (),
        battery=battery,
    )
