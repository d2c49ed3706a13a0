"""What each taxi sees of a wave of parties, and its pool of trips for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Ints, Records
from odt_stream.model.units import NEVER, to_ms
from odt_stream.model.vehicle import Vehicle
from odt_stream.services.feeder.planning.access import Access, Party
from odt_stream.services.feeder.planning.enumeration import (
    DOOR,
    NOBODY,
    View,
    best_trips,
    fill_drives,
)
from odt_stream.services.feeder.settings import FeederSettings


class Taxi(NamedTuple):
    """A vehicle, with where and when it is next free."""

    vehicle: Vehicle
    node: str
    free_ms: int

    def lead_ms(self, usual: FeederSettings) -> int:
        """How long before a party's train it may set off for it."""
        own_ms = self.vehicle.lead_time_ms
        return to_ms(usual.lead_time) if own_ms is None else own_ms


class Seat(NamedTuple):
    """One party's part in a trip."""

    party: Party
    door_ms: int
    first_mile_ms: int


class Trip(NamedTuple):
    """Its times are the run's. It is as late as it can be to the hub, and as early from it."""

    taxi: Taxi
    seats: Sequence[Seat]
    """In the order in which the taxi comes to their doors."""
    station: int
    station_ms: int
    """When the taxi is at the station's node."""
    approach_ms: int
    """The empty drive to the first pickup."""
    slack_ms: int
    """How much earlier it could be to the hub, or later from it."""


class Wave:
    """Parties of one direction, with the driving times between their doors and the stations."""

    def __init__(self, access: Access, parties: Sequence[Party]) -> None:
        self._access, self._settings = access, access.settings
        self._router = router = access.router
        self._sign = parties[0].sign
        self._parties = [party for party in parties if party.train_span_ms]
        self._train_ms = np.array([(p.train_span_ms or (0,))[0] for p in self._parties], np.int64)
        self._at_ms = int(np.median(self._train_ms)) if self._parties else 0
        self._nodes = np.array([router.streets.index[p.door] for p in self._parties], np.int64)
        self._first_mile_ms = np.array(
            [p.first_mile.time_ms if p.first_mile else NEVER for p in self._parties], np.int64
        )
        self._doors = np.array([self._door(party) for party in self._parties], DOOR)
        leave_ms = np.array([p.trains["leave_ms"] for p in self._parties], np.int64)
        leave_ms = leave_ms.reshape(-1, len(access.taxi_node))
        if self._sign < 0:
            # Nobody waits at the hub for hours. On the way there, the lead time sees to that.
            last_ms = np.array([(p.train_span_ms or (0,))[-1] for p in self._parties], np.int64)
            leave_ms[leave_ms < -last_ms[:, None]] = -NEVER
        self._stations = np.flatnonzero((leave_ms > -NEVER).any(axis=0) & (access.taxi_node >= 0))
        self._station_nodes = access.taxi_node[self._stations]
        self._walk_ms = access.taxi_walk_ms[self._stations]
        self._closes_ms = leave_ms[:, self._stations] - access.buffer_ms - self._walk_ms
        self._to_station_ms = self._drives_ms(self._nodes, self._station_nodes, self._sign)
        nearest_ms = self._to_station_ms.min(axis=1, initial=NEVER)
        self._nearest_first: Ints = nearest_ms.argsort(kind="stable")
        self._places = router.streets.x[self._nodes], router.streets.y[self._nodes]

    def pool(self, taxi: Taxi) -> list[Trip]:
        """Its best trips, and as many again for the parties that have no other way."""
        seen = self.seen(taxi)
        pool = self._best(taxi, seen)
        if self._settings.pool:
            pool += self._best(taxi, seen[self._first_mile_ms[seen] == NEVER])
        return pool

    def _best(self, taxi: Taxi, seen: Ints) -> list[Trip]:
        if not len(seen):
            return []
        view = self.view(taxi, seen)
        rows = best_trips(view, self._settings.max_pickups, self._settings.pool)
        return [self._trip(taxi, seen, view, row) for row in rows.tolist()]

    def seen(self, taxi: Taxi) -> Ints:
        """The parties that a taxi sees, with the most promising first."""
        streets, usual = self._router.streets, self._settings
        radius_m, bound_ms = taxi.vehicle.radius_m, taxi.vehicle.first_mile_bound_ms
        radius_m = usual.radius if radius_m is None else radius_m
        bound_ms = to_ms(usual.first_mile_bound) if bound_ms is None else bound_ms
        here, (x, y) = streets.index[taxi.node], self._places
        near = np.hypot(x - streets.x[here], y - streets.y[here]) <= radius_m
        in_view = near & (radius_m > 0) & (self._first_mile_ms >= bound_ms)
        return np.asarray(self._nearest_first[in_view[self._nearest_first]])

    def view(self, taxi: Taxi, seen: Ints) -> View:
        """All that a taxi knows of these parties."""
        vehicle, rules = taxi.vehicle, self._access.rules
        here = np.array([self._router.streets.index[taxi.node]])
        nodes, doors, closes_ms = self._nodes[seen], self._doors[seen], self._closes_ms[seen]
        set_off_ms = np.maximum(self._train_ms[seen] - taxi.lead_ms(self._settings), taxi.free_ms)
        if self._sign > 0:
            doors["start_ms"], doors["first_ms"] = set_off_ms, self._drives_ms(here, nodes)[0]
            opens_ms, extra_ms = np.full_like(closes_ms, -NEVER), self._walk_ms
            closes_ms = np.minimum(closes_ms, self._latest_end_ms(vehicle, self._station_nodes))
        else:
            doors["start_ms"] = -self._latest_end_ms(vehicle, nodes)
            approach_ms = self._drives_ms(here, self._station_nodes)[0]
            opens_ms, extra_ms = closes_ms - rules.max_wait_ms, self._walk_ms + approach_ms
            closes_ms = np.minimum(closes_ms, -(set_off_ms[:, None] + approach_ms))
        return View(
            doors,
            self._drives_ms(nodes, nodes, self._sign),
            self._to_station_ms[seen],
            np.ascontiguousarray(opens_ms),
            np.ascontiguousarray(closes_ms),
            extra_ms,
            vehicle.capacity,
            vehicle.wheelchairs,
            rules.dwell_ms,
        )

    def _door(self, party: Party) -> tuple[int, ...]:
        """In the mirror a stop begins where it really ends, which is one boarding time later."""
        booking, boarding_ms = party.booking, self._access.rules.dwell_ms
        max_ride_ms = NEVER if booking.max_ride_ms is None else booking.max_ride_ms
        if party.sign > 0:
            limits = booking.ready_ms, booking.latest_pickup_ms or NEVER, -NEVER, max_ride_ms
        else:
            home_ms = (booking.latest_dropoff_ms or NEVER) + boarding_ms
            limits = -home_ms, NEVER, -NEVER, max_ride_ms + boarding_ms
        return booking.seats, booking.wheelchairs, *limits, 0

    def _latest_end_ms(self, vehicle: Vehicle, nodes: Ints) -> Ints:
        """By when a trip that ends at each node must do so."""
        home_ms = np.zeros(len(nodes), np.int64)
        if vehicle.end is not None:
            depot = np.array([self._router.streets.index[vehicle.end]])
            home_ms = self._drives_ms(nodes, depot)[:, 0]
        return (vehicle.shift_end_ms or NEVER) - home_ms

    def _drives_ms(self, starts: Ints, ends: Ints, sign: int = 1) -> Ints:
        if sign < 0:
            return np.ascontiguousarray(self._drives_ms(ends, starts).T)
        times_ms = np.empty((len(starts), len(ends)), np.int64)
        fill_drives(self._router.roads, starts, ends, self._at_ms, times_ms)
        return times_ms

    def _trip(self, taxi: Taxi, seen: Ints, view: View, row: list[int]) -> Trip:
        _, station, earliest_ms, start_ms, *order = row
        order = [party for party in order if party != NOBODY]
        doors: Records = view.doors
        approach_ms = int(doors["first_ms"][order[0]])
        times_ms = [start_ms + approach_ms]
        for here, there in zip(order, [*order[1:], NOBODY], strict=True):
            drives_ms = (
                view.to_station_ms[:, station] if there == NOBODY else view.between_ms[:, there]
            )
            times_ms.append(times_ms[-1] + view.boarding_ms + int(drives_ms[here]))
        end_ms, walk_ms, seats = times_ms.pop(), int(self._walk_ms[station]), []
        for party, door_ms in zip(seen[order].tolist(), times_ms, strict=True):
            if self._sign > 0:
                seats.append(Seat(self._parties[party], door_ms, end_ms - start_ms + walk_ms))
            else:
                home_ms = -door_ms - view.boarding_ms
                ready_ms = -int(self._closes_ms[party, station])
                seats.insert(0, Seat(self._parties[party], home_ms, home_ms - ready_ms + walk_ms))
                approach_ms = int(view.extra_ms[station]) - walk_ms
        stop, slack_ms = int(self._stations[station]), start_ms - earliest_ms
        return Trip(taxi, seats, stop, self._sign * end_ms, approach_ms, slack_ms)
