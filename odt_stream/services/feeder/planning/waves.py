"""Plans a wave of parties, and a day of waves."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.request import Booking
from odt_stream.model.roster import duties_between
from odt_stream.model.shifts import Duty
from odt_stream.model.units import DAY_MS, NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.services.feeder.planning.access import Access, Party, wave_of
from odt_stream.services.feeder.planning.assignment import (
    Assignment,
    Option,
    assign,
    assign_centrally,
)
from odt_stream.services.feeder.planning.enumeration import best_trips
from odt_stream.services.feeder.planning.pools import Taxi, Trip, Wave
from odt_stream.services.feeder.planning.trains import HORIZON_MS


class WavePlan(NamedTuple):
    parties: Sequence[Party]
    trips: Sequence[Trip]
    assignment: Assignment


def plan_wave(access: Access, parties: Sequence[Party], taxis: Sequence[Taxi]) -> WavePlan:
    """The parties must all go the same way."""
    wave, settings = Wave(access, parties), access.settings
    pools = [wave.pool(taxi) for taxi in taxis]
    options = [[option_of(trip) for trip in pool] for pool in pools]
    is_central, memory_bytes = settings.solver == "milp", round(settings.dpop_memory * 1e6)
    result = assign_centrally(options) if is_central else assign(options, memory_bytes)
    trips = [pool[at] for pool, at in zip(pools, result.choices, strict=True) if at is not None]
    return WavePlan(parties, trips, result)


def option_of(trip: Trip) -> Option:
    """A party that public transport cannot bring in time counts as the longest journey would."""
    saving_ms = 0
    for party, _, first_mile_ms in trip.seats:
        without_ms = party.first_mile.time_ms if party.first_mile else HORIZON_MS
        saving_ms += party.people * (without_ms - first_mile_ms)
    return Option(frozenset(seat.party.booking.row for seat in trip.seats), saving_ms)


def plan_day(
    access: Access, bookings: Sequence[Booking], fleet: Sequence[Vehicle]
) -> Iterator[WavePlan]:
    """Wave by wave. A taxi is free for the next where and when its last trip ends."""
    taxis = {v.id: Taxi(v, v.start, v.shift_start_ms or -NEVER) for v in fleet}
    waves, by_id = defaultdict(list), sorted(fleet, key=lambda vehicle: vehicle.id)
    for booking in bookings:
        waves[wave_of(booking)].append(booking)
    # Those who come by 09:00 are in their taxis before those who land at 08:30.
    for wave in sorted(waves, key=lambda wave: (wave[0], -wave[1])):
        parties = [access.party(booking) for booking in waves[wave]]
        at_ms = sorted(b.latest_dropoff_ms or b.ready_ms for b in waves[wave])[len(parties) // 2]
        on_duty = (_on_duty(taxis[v.id], v, access.rules.days, at_ms) for v in by_id)
        plan = plan_wave(access, parties, list(filter(None, on_duty)))
        for trip in plan.trips:
            last, node = trip.seats[-1], access.router.streets.ids[access.taxi_node[trip.station]]
            free = node, trip.station_ms
            if last.party.sign < 0:
                free = last.party.door, last.door_ms + access.rules.dwell_ms
            taxis[trip.taxi.vehicle.id] = Taxi(trip.taxi.vehicle, *free)
        yield plan


def _on_duty(taxi: Taxi, vehicle: Vehicle, days: ServiceDays, at_ms: int) -> Taxi | None:
    """The taxi in its stretch of work nearest to a wave, with any break at its earliest."""
    if not vehicle.shifts:
        return taxi
    stretches = []
    for duty in duties_between(vehicle, days, at_ms - DAY_MS, at_ms + DAY_MS):
        start_ms = duty.start_ms
        if rest := duty.rest:
            stretches.append(Duty(start_ms, rest.earliest_ms))
            start_ms = rest.earliest_ms + rest.length_ms
        stretches.append(Duty(start_ms, duty.end_ms, end_place=duty.end_place))
    near = min(stretches, key=lambda d: max(d.start_ms - at_ms, at_ms - d.end_ms), default=None)
    if near is None:
        return None
    working = replace(vehicle, end=near.end_place, shift_end_ms=near.end_ms)
    return Taxi(working, taxi.node, max(taxi.free_ms, near.start_ms))


def warm_up(access: Access) -> None:
    """Load the kernels and find the walks between stops, so that a live clock never waits."""
    node = access.hub.node
    party = access.party(
        Booking(0, "", 0, node, node, latest_dropoff_ms=DAY_MS // 2, feeder="to_hub")
    )
    wave, taxi = Wave(access, [party]), Taxi(Vehicle("", node, 1), node, 0)
    best_trips(wave.view(taxi, wave.seen(taxi)), 1, 1)
