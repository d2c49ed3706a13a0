"""What each party can do without a taxi, and by when a taxi would have to bring it to a station."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from odt_stream.journeys.connection_scan import earliest_arrivals
from odt_stream.journeys.graph import links
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Floats, Ints, Records
from odt_stream.model.request import Booking
from odt_stream.model.units import NEVER, to_ms
from odt_stream.network.places import node_place
from odt_stream.network.walking import OFF_STREETS, locate, locate_places, walk_m
from odt_stream.scenario.world import World
from odt_stream.services.feeder.hub import Airport
from odt_stream.services.feeder.planning.trains import HORIZON_MS, HOUR_MS, Key, Terminus, Timeslice
from odt_stream.services.feeder.settings import FeederSettings
from odt_stream.services.planner.loading import planner_of

WAVE_MS = 1_800_000
_SAME_PLACE_M = 300
"""Stops that are at most this much further from the hub than the nearest are the hub's own."""
_KEPT = 4096


class FirstMile(NamedTuple):
    """The part of the planner's own journey that comes before the hub's train."""

    time_ms: int
    station: int | None
    """None for a party that gets to the hub before it gets to any station."""
    decide_ms: int
    """In the run's time, when the party has to leave home, or on the way back leave the train."""


@dataclass(frozen=True, eq=False)
class Party:
    booking: Booking
    trains: Records
    """For each stop, the last that will do."""
    first_mile: FirstMile | None
    """None if public transport cannot get it there in time."""

    @property
    def sign(self) -> int:
        return sign_of(self.booking)

    @property
    def people(self) -> int:
        return self.booking.seats + self.booking.wheelchairs

    @property
    def door(self) -> str:
        return self.booking.origin if self.sign > 0 else self.booking.destination

    @cached_property
    def train_span_ms(self) -> tuple[int, int] | None:
        """In the run's time, the first and last call of its trains at a station.

        A station whose last train is over an hour before the best is left out of account.
        """
        trains = self.trains[self.trains["leave_ms"] > -NEVER]
        if not len(trains):
            return None
        counts = trains["hub_ms"] > trains["hub_ms"].max() - HOUR_MS
        calls_ms = self.sign * trains["leave_ms"][counts]
        return int(calls_ms.min()), int(calls_ms.max())


def sign_of(booking: Booking) -> int:
    """What turns the run's time into the party's search time, and back."""
    return 1 if booking.feeder == "to_hub" else -1


def hub_time_ms(booking: Booking) -> int:
    """When the party wants to be at the hub, or is ready to leave it."""
    if booking.feeder == "from_hub":
        return booking.ready_ms
    assert booking.latest_dropoff_ms is not None
    return booking.latest_dropoff_ms


def wave_of(booking: Booking) -> tuple[int, int]:
    """The start of its half hour, and its sign. To be there by 09:00 is in the wave of 08:30."""
    sign = sign_of(booking)
    return (hub_time_ms(booking) - (sign > 0)) // WAVE_MS * WAVE_MS, sign


class Access:
    """The ways between doors and the hub under one state of the timetable."""

    def __init__(self, world: World) -> None:
        hub, streets = world.transit and world.transit.hub, world.router.streets
        assert isinstance(hub, Airport)
        self.planner = planner = planner_of(world)
        self.hub, self.settings, self.rules = hub, world.settings.of(FeederSettings), world.rules
        self.buffer_ms = to_ms(self.settings.transfer_buffer)
        self.router, self._midnight_ms = world.router, world.midnight_unix_ms
        stops = planner.timetable.stops
        lat, lon = [stop.lat for stop in stops], [stop.lon for stop in stops]
        self._targets = locate(planner.foot, [*lat, hub.lat], [*lon, hub.lon])
        self._terminus = self._find_terminus()
        nearest = locate(streets, lat, lon)
        self.taxi_node: Ints = nearest.node
        """For each stop, the node at which a taxi calls, or OFF_STREETS."""
        self.taxi_walk_ms = _walk_ms(
            np.where(self.taxi_node == OFF_STREETS, np.inf, nearest.offset_m)
        )
        self._walks_from = lru_cache(_KEPT)(self._find_walks)
        self._timeslice = self._timeslices(planner)

    def under(self, planner: Planner) -> "Access":
        """The same, with other predictions."""
        access = copy.copy(self)
        access.planner, access._timeslice = planner, self._timeslices(planner)
        return access

    def party(self, booking: Booking, now_ms: int = -NEVER) -> Party:
        """For a party that has not left home by `now_ms`."""
        sign = sign_of(booking)
        due_ms = sign * hub_time_ms(booking)
        if sign > 0:
            free_ms = max(booking.ready_ms, now_ms)
        else:
            free_ms = -(booking.latest_dropoff_ms or NEVER)
        net = self._timeslice((due_ms // HOUR_MS, sign, booking.wheelchairs > 0))
        party = Party(booking, net.last_trains(due_ms), None)
        span_ms = max(free_ms, due_ms - HORIZON_MS), due_ms
        return replace(party, first_mile=self._first_mile(party, net, *span_ms))

    def _first_mile(
        self, party: Party, net: Timeslice, free_ms: int, due_ms: int
    ) -> FirstMile | None:
        """A scan backwards finds when to leave, and one forwards the first station on the way."""
        walks_ms = self._walks_from(party.door)
        walk_ms, direct_ms = walks_ms[net.stop], int(walks_ms[-1])
        train_ms = party.trains["leave_ms"][net.stop]
        last_walk_ms = self._terminus.walk_ms[net.stop]
        near, by_hub = walk_ms < NEVER, last_walk_ms < NEVER

        goals = [links(net.alighting[by_hub], net.end, time_ms=last_walk_ms[by_hub])]
        graph = net.graph(goals, backwards=True)
        back = earliest_arrivals(graph, -due_ms, -free_ms, everywhere=True)
        leave_ms = int((-back.at_ms[net.boarding] - walk_ms).max(initial=due_ms - direct_ms))
        if leave_ms < free_ms:
            return None

        starts = [links(net.start, net.boarding[near], time_ms=walk_ms[near])]
        graph = net.graph(starts, backwards=False)
        at_ms = earliest_arrivals(graph, leave_ms, due_ms, everywhere=True).at_ms
        station_ms = np.where(at_ms[net.boarding] <= train_ms, at_ms[net.boarding], NEVER)
        hub_ms = int((at_ms[net.alighting] + last_walk_ms).min(initial=leave_ms + direct_ms))
        if hub_ms <= station_ms.min(initial=NEVER):
            return FirstMile(hub_ms - leave_ms, None, leave_ms if party.sign > 0 else -due_ms)
        station = int(net.stop[station_ms.argmin()])
        decide_ms = leave_ms if party.sign > 0 else -int(party.trains["leave_ms"][station])
        return FirstMile(int(station_ms.min()) - leave_ms, station, decide_ms)

    def _timeslices(self, planner: Planner) -> Callable[[Key], Timeslice]:
        return lru_cache(25)(partial(Timeslice, planner, self._terminus, self._midnight_ms))

    def _find_walks(self, door: str) -> Ints:
        """To each stop, and last to the hub."""
        streets, foot = self.router.streets, self.planner.foot
        start = locate_places(foot, [node_place(streets, streets.index[door])])
        return _walk_ms(walk_m(foot, start, self._targets, self.settings.first_mile_walk))

    def _find_terminus(self) -> Terminus:
        timetable, hub = self.planner.timetable, self.hub
        lines, max_walk_m = frozenset(self.settings.line), self.settings.first_mile_walk
        if unknown := lines - timetable.route_names:
            raise InputError(f'The line "{min(unknown)}" is not a route of the timetable.')
        targets = self._targets
        lengths_m = walk_m(self.planner.foot, targets.pick([-1]), targets, max_walk_m)[:-1]
        if hub.stop is not None:
            lengths_m[timetable.platforms(hub.stop)] = 0
        lengths_m[~np.isin(np.arange(len(lengths_m)), timetable.calls["stop"])] = np.inf
        if lengths_m.min(initial=np.inf) == np.inf:
            raise InputError(
                f"Nothing in the timetable calls within a walk of {max_walk_m:,.0f} m "
                f"of the airport, {hub.place}."
            )
        own = lengths_m <= lengths_m.min() + _SAME_PLACE_M
        return Terminus(_walk_ms(lengths_m), own, lines)


def why_unreachable(party: Party, access: Access) -> str:
    if party.train_span_ms is None:
        return "no train " + ("gets there in time" if party.sign > 0 else "leaves after that time")
    walk = f"a walk of {access.settings.first_mile_walk:,.0f} m"
    return f"no taxi is to be had, and nothing within {walk} makes the connection in time"


access_of = lru_cache(maxsize=1)(Access)
"""On the timetable as published. It is slow to make."""


def _walk_ms(lengths_m: Floats) -> Ints:
    """In whole seconds, as the planner has it."""
    times_ms = np.ceil(lengths_m / Traveller.walk_speed_mps) * 1000
    return np.asarray(np.minimum(times_ms, NEVER), np.int64)
