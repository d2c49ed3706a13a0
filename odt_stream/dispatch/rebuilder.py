"""Better schedules for a few neighbours: Python's interface to ruin and recreate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odt_stream.dispatch.chance import MODULUS
from odt_stream.dispatch.packing import Packer
from odt_stream.dispatch.records import DROPOFF, NO_JOB, PICKUP, STOP
from odt_stream.dispatch.ruin_recreate import (
    BEST,
    CURRENT,
    NO_RIDE,
    ROUTE,
    Search,
    rebuild,
)
from odt_stream.model.kernel import Records
from odt_stream.model.request import Request, Ride
from odt_stream.model.rules import Rules
from odt_stream.model.vehicle import InternalStop, Schedule, Visit
from odt_stream.network.roads.router import Router


class Rebuilt(NamedTuple):
    schedules: tuple[Schedule, ...]
    """Only those that change. A ride that changes hands has its next version."""
    has_room: bool
    """Whether one of them can now take the request that had no place. None holds it yet."""
    saving: int


class Rebuilder:
    def __init__(self, router: Router, rules: Rules) -> None:
        self._packer = Packer(router, rules)

    def rebuild(
        self,
        router: Router,
        stretches: Sequence[Schedule],
        unplaced: Request | None,
        steps_per_ride: int,
        seed: int,
    ) -> Rebuilt:
        """Every ride of the stretches must have its pickup in them, and be in only one."""
        held = [(ride, stretch.vehicle) for stretch in stretches for ride in stretch.rides]
        rides = [ride for ride, _ in held] + ([Ride(unplaced, 0)] if unplaced else [])
        movable = sum(not ride.cleared for ride in rides)
        if not movable:
            return Rebuilt((), False, 0)
        search = self._search(stretches, rides, seed)
        before = search.stops[CURRENT][["job", "kind"]].copy()
        counts = search.routes[CURRENT]["count"].tolist()
        wanted = len(held) if unplaced else NO_RIDE
        has_room, saving = rebuild(router.roads, search, wanted, steps_per_ride * movable)
        changed = []
        for index, stretch in enumerate(stretches):
            stops = search.stops[BEST, index, : search.routes[BEST, index]["count"]]
            stops = stops[stops["job"] != wanted]
            if stops[["job", "kind"]].tolist() != before[index, : counts[index]].tolist():
                changed.append(_unpacked(stretch, stops, held))
        return Rebuilt(tuple(changed), has_room, saving)

    def _search(self, stretches: Sequence[Schedule], rides: Sequence[Ride], seed: int) -> Search:
        table = self._packer.rides(rides).reshape(-1, 2)
        numbers = {job: number for number, job in enumerate(table["job"][:, 0].tolist())}
        numbers[NO_JOB] = NO_JOB
        table["job"] = np.arange(len(rides))[:, None]
        width = 2 * len(rides) + max(len(stretch.internal) for stretch in stretches)
        stops = np.empty((3, len(stretches), width), STOP)
        routes = np.zeros((3, len(stretches)), ROUTE)
        for index, stretch in enumerate(stretches):
            own = self._packer.stops(stretch)
            own["job"] = [numbers[job] for job in own["job"].tolist()]
            stops[CURRENT, index, : len(own)], routes["count"][CURRENT, index] = own, len(own)
        absences, removed = np.zeros((2, len(rides) + 1), np.int64)
        vehicles, dice = self._packer.vehicles(stretches, 0), np.array([1 + seed % (MODULUS - 1)])
        draft = np.empty(width, STOP)
        return Search(vehicles, stops, routes, table, absences, removed, draft, dice)


def _unpacked(stretch: Schedule, stops: Records, held: Sequence[tuple[Ride, str]]) -> Schedule:
    """Internal stops never change their order."""
    rides: list[Ride] = []
    positions: dict[int, int] = {}
    visits: list[Visit] = []
    internal: list[InternalStop] = []
    for job, kind, latest_ms in stops[["job", "kind", "latest_ms"]].tolist():
        if kind > DROPOFF:
            internal.append(stretch.internal[len(internal)]._replace(after=len(visits)))
            continue
        if kind == PICKUP:
            positions[job], (ride, holder) = len(rides), held[job]
            is_own = holder == stretch.vehicle
            rides.append(ride if is_own else Ride(ride.request, ride.version + 1, holder))
        visits.append(Visit(positions[job], kind == PICKUP, latest_ms))
    return replace(stretch, rides=tuple(rides), visits=tuple(visits), internal=tuple(internal))
