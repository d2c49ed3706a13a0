"""What the feeder stores about each party, and how a planned trip becomes rides."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from odt_stream.model.request import Booking, Request
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle, Visit
from odt_stream.services.feeder.messages import Charter, Gap, Routed, Train
from odt_stream.services.feeder.planning.access import Access, Party, sign_of
from odt_stream.services.feeder.planning.pools import Taxi, Trip

MARGIN_MS = 120_000
"""How much sooner than it must a taxi leaves for a train, where it can."""


@dataclass(frozen=True, slots=True)
class Leg:
    """A party's part in a taxi's trip."""

    vehicle: str
    station: int
    kerb: str
    """The node at which the taxi stops for the station. Stored state has this name."""
    station_ms: int
    door_ms: int
    due_ms: int
    """When the party has to be at the station's node, or on the way back first can be."""
    first_mile_ms: int
    request: str = ""
    charter: int = 0

    def moved(self, by_ms: int, due_ms: int) -> "Leg":
        station_ms, door_ms = self.station_ms + by_ms, self.door_ms + by_ms
        return replace(self, station_ms=station_ms, door_ms=door_ms, due_ms=due_ms)


@dataclass(slots=True)
class PartyState:
    """A party that has not ended, or that may be reopened."""

    booking: Booking
    leg: Leg | None = None
    attempts: int = 0
    planned_ms: int = -NEVER
    """When it was last offered to the taxis, unless something has changed since."""
    grace_ms: int = 0
    """By how much its wanted arrival has been postponed, since nothing was left that met it."""
    told: Routed | None = None
    offered: dict[str, Leg] = field(default_factory=dict)
    """By request, each leg that a taxi was offered. One that cannot hear may make any of them."""

    @property
    def request(self) -> str:
        """The id under which it now stands in the journal."""
        return self.leg.request if self.leg else self.booking.id

    def with_grace(self) -> Booking:
        if not self.grace_ms:
            return self.booking
        due_ms = (self.booking.latest_dropoff_ms or 0) + self.grace_ms
        return replace(self.booking, latest_dropoff_ms=due_ms)


@dataclass(slots=True)
class Offer:
    """A charter that its vehicle has not answered."""

    charter: Charter
    legs: dict[str, Leg]
    until_ms: int


def taxi_for(vehicle: Vehicle, gaps: Sequence[Gap], from_ms: int, until_ms: int) -> Taxi:
    """The vehicle in that gap which covers most of a span. Its next stop is then its depot."""
    gap = max(gaps, key=lambda g: min(g.next_ms or NEVER, until_ms) - max(g.from_ms, from_ms))
    if gap.next_ms is not None:
        vehicle = replace(vehicle, end=gap.next_node, shift_end_ms=gap.next_ms)
    return Taxi(vehicle, gap.node, gap.from_ms)


def due_ms(access: Access, party: Party, station: int) -> int:
    leave_ms = int(party.trains["leave_ms"][station])
    return party.sign * (leave_ms - access.buffer_ms - int(access.taxi_walk_ms[station]))


def legs_of(trip: Trip, access: Access, node: str) -> dict[str, Leg]:
    legs = {}
    for party, door_ms, first_mile_ms in trip.seats:
        due = due_ms(access, party, trip.station)
        times_ms = trip.station_ms, door_ms, due, first_mile_ms
        leg = Leg(trip.taxi.vehicle.id, trip.station, node, *times_ms)
        legs[party.booking.id] = leg.moved(-min(trip.slack_ms, MARGIN_MS) * (party.sign > 0), due)
    return legs


def ride_of(booking: Booking, leg: Leg, rules: Rules) -> Booking:
    """Getting in and out at the station is part of the buffer, and takes the taxi no time."""
    ride = replace(booking, id=leg.request, feeder=None)
    if sign_of(booking) > 0:
        return replace(
            ride,
            destination=leg.kerb,
            earliest_pickup_ms=max(leg.door_ms, booking.ready_ms),
            latest_pickup_ms=min(booking.latest_pickup_ms or NEVER, leg.due_ms),
            latest_dropoff_ms=leg.due_ms,
            dropoff_dwell_ms=0,
        )
    return replace(
        ride,
        origin=leg.kerb,
        earliest_pickup_ms=leg.station_ms,
        latest_pickup_ms=max(leg.due_ms + rules.max_wait_ms, leg.station_ms),
        latest_dropoff_ms=min(booking.latest_dropoff_ms or NEVER, leg.door_ms + rules.max_delay_ms),
        pickup_dwell_ms=0,
    )


def visits_of(requests: Sequence[Request]) -> tuple[Visit, ...]:
    """For requests in the order of their doors, since their other ends are all the station."""
    pickups = [Visit(at, True, request.latest_pickup_ms) for at, request in enumerate(requests)]
    return (*pickups, *(Visit(at, False, r.latest_dropoff_ms) for at, r in enumerate(requests)))


def routed(state: PartyState, party: Party, access: Access) -> Routed:
    """How the party stands, under the number of its last notification."""
    booking, leg, own, sent = state.booking, state.leg, party.first_mile, state.told
    station = leg.station if leg else own.station if own else None
    train = None if station is None else _train(party, station, access)
    late_ms = 0
    if train and party.sign > 0:
        late_ms = max(train.hub_ms - (booking.latest_dropoff_ms or 0), 0)
    own_ms = own.time_ms if own else None
    assert booking.feeder
    about = booking.id, sent.number if sent else 0, booking.feeder, party.people
    if leg is None:
        return Routed(*about, "transit" if own else "unreachable", train, late_ms, own_ms, own_ms)
    # Once it has a taxi, the time to leave without one passes unused.
    baseline_ms = sent.baseline_first_mile_ms if sent else own_ms
    ride = leg.request, leg.vehicle, leg.door_ms
    return Routed(*about, "taxi", train, late_ms, leg.first_mile_ms, baseline_ms, *ride)


def _train(party: Party, station: int, access: Access) -> Train | None:
    leave_ms, hub_ms, run, _, hub_stop = party.trains[station].item()
    if leave_ms == -NEVER:
        return None
    stops, sign = access.planner.timetable.stops, party.sign
    trip_id = access.planner.now.transit.describe(run).trip_id
    return Train(trip_id, stops[station].id, sign * leave_ms, stops[hub_stop].id, sign * hub_ms)
