"""Plans a wave of parties, and a day of waves."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.request import Booking
from odt_stream.model.roster import duties_between, runs_on
from odt_stream.model.shifts import Duty
from odt_stream.model.units import DAY_MS, NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.services.feeder.planning.access import Access, Party, sign_of, wave_of
from odt_stream.services.feeder.planning.assignment import (
    Assignment,
    Option,
    assign,
    assign_centrally,
)
from odt_stream.services.feeder.planning.enumeration import best_trips
from odt_stream.services.feeder.planning.pools import Taxi, Trip, Wave
from odt_stream.services.feeder.planning.trains import HORIZON_MS

_RIDE_MS = 5_400_000
"""About how long a party's whole journey takes."""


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
        on_duty = (_on_duty(taxis[v.id], v, access.rules.days, waves[wave]) for v in by_id)
        plan = plan_wave(access, parties, list(filter(None, on_duty)))
        for trip in plan.trips:
            last, node = trip.seats[-1], access.router.streets.ids[access.taxi_node[trip.station]]
            free = node, trip.station_ms
            if last.party.sign < 0:
                free = last.party.door, last.door_ms + access.rules.dwell_ms
            taxis[trip.taxi.vehicle.id] = Taxi(trip.taxi.vehicle, *free)
        yield plan


def _on_duty(taxi: Taxi, vehicle: Vehicle, days: ServiceDays, wave: list[Booking]) -> Taxi | None:
    """The taxi in the duty that covers most of a wave's last hours. Its break is left out."""
    if not vehicle.shifts:
        return taxi
    due_ms = [b.latest_dropoff_ms or 0 if sign_of(b) > 0 else b.ready_ms + _RIDE_MS for b in wave]
    from_ms, until_ms = min(due_ms) - _RIDE_MS, max(due_ms)
    worked: list[Duty] = []
    for duty in duties_between(vehicle, days, from_ms - _RIDE_MS, until_ms + _RIDE_MS):
        if worked and runs_on(worked[-1], duty):
            duty = replace(worked.pop(), end_ms=duty.end_ms, end_place=duty.end_place)
        worked.append(duty)
    if not worked:
        return None
    best = max(worked, key=lambda duty: min(duty.end_ms, until_ms) - max(duty.start_ms, from_ms))
    working = replace(vehicle, end=best.end_place, shift_end_ms=best.end_ms)
    if taxi.free_ms > best.start_ms:
        return Taxi(working, taxi.node, taxi.free_ms)
    return Taxi(working, best.start_place or taxi.node, best.start_ms)


def warm_up(access: Access) -> None:
    """Load the kernels and find the walks between stops, so that a live clock never waits."""
    node = access.hub.node
    party = access.party(
        Booking(0, "", 0, node, node, latest_dropoff_ms=DAY_MS // 2, feeder="to_hub")
    )
    wave, taxi = Wave(access, [party]), Taxi(Vehicle("", node, 1), node, 0)
    best_trips(wave.view(taxi, wave.seen(taxi)), 1, 1)
