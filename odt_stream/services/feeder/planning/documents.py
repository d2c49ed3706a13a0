"""Plans as JSON. Times are seconds after the first midnight."""

from collections.abc import Sequence
from typing import Any

from odt_stream.dcop.problem import Tally
from odt_stream.services.feeder.messages import Mode
from odt_stream.services.feeder.planning.access import Access, Party
from odt_stream.services.feeder.planning.pools import Seat, Trip
from odt_stream.services.feeder.planning.waves import WavePlan


def as_json(plans: Sequence[WavePlan], access: Access) -> dict[str, Any]:
    """The two totals count each person for whom public transport has a way."""
    trips = [trip for plan in plans for trip in plan.trips]
    seated = {seat.party.booking.row: (trip, seat) for trip in trips for seat in trip.seats}
    everyone = sorted((p for plan in plans for p in plan.parties), key=lambda p: p.booking.row)
    parties = [_party(access, p, *seated.get(p.booking.row, (None, None))) for p in everyone]
    compared = [party for party in parties if party["baseline_first_mile_s"] is not None]
    with_s, without_s = (
        round(sum(party["people"] * party[name] for party in compared), 3)
        for name in ("first_mile_s", "baseline_first_mile_s")
    )
    people = sum(party.people for party in everyone)
    by_taxi = sum(seat.party.people for _, seat in seated.values())
    results, tally = [plan.assignment for plan in plans], Tally()
    for result in results:
        tally = tally.then(result.tally)
    return {
        "first_mile_s": with_s,
        "baseline_first_mile_s": without_s,
        "reduction": round(1 - with_s / without_s, 6) if without_s else 0.0,
        "people": people,
        "modal_share": round(by_taxi / people, 6) if people else 0.0,
        "taxis_used": len({trip.taxi.vehicle.id for trip in trips}),
        "mean_pickup_s": sum(t.approach_ms for t in trips) // len(trips) / 1000 if trips else None,
        "solver": access.settings.solver,
        "optimal": not any(result.inexact_groups for result in results),
        "gap_s": sum(result.most_saving - result.saving for result in results) / 1000,
        "messages": tally.messages,
        "largest_message": tally.largest,
        "taxis": [_trip(access, trip) for trip in trips],
        "parties": parties,
    }


def why_unreachable(party: Party, access: Access) -> str:
    if party.train_span_ms is None:
        return "no train " + ("gets there in time" if party.sign > 0 else "leaves after that time")
    walk = f"a walk of {access.settings.first_mile_walk:,.0f} m"
    return f"no taxi is to be had, and nothing within {walk} makes the connection in time"


def _trip(access: Access, trip: Trip) -> dict[str, Any]:
    """The train is the one that the taxi has to meet. Some of its parties may have others."""
    sign = trip.seats[0].party.sign
    binding = min((s.party for s in trip.seats), key=lambda p: p.trains["leave_ms"][trip.station])
    first_ms = trip.seats[0].door_ms if sign > 0 else trip.station_ms
    return {
        "id": trip.taxi.vehicle.id,
        "direction": binding.booking.feeder,
        "start": trip.taxi.node,
        "start_time": (first_ms - trip.approach_ms) / 1000,
        "pickup_s": trip.approach_ms / 1000,
        "parties": [seat.party.booking.id for seat in trip.seats],
        "people": sum(seat.party.people for seat in trip.seats),
        "station_time": trip.station_ms / 1000,
        **_connection(access, binding, trip.station),
    }


def _party(access: Access, party: Party, trip: Trip | None, seat: Seat | None) -> dict[str, Any]:
    own = party.first_mile
    mode: Mode = "taxi" if trip else "transit" if own else "unreachable"
    own_s = own.time_ms / 1000 if own else None
    return {
        "id": party.booking.id,
        "direction": party.booking.feeder,
        "door": party.door,
        "people": party.people,
        "mode": mode,
        "reason": why_unreachable(party, access) if mode == "unreachable" else None,
        "taxi": trip.taxi.vehicle.id if trip else None,
        "door_time": seat.door_ms / 1000 if seat else None,
        "first_mile_s": seat.first_mile_ms / 1000 if seat else own_s,
        "baseline_first_mile_s": own_s,
        **_connection(access, party, trip.station if trip else own.station if own else None),
    }


def _connection(access: Access, party: Party, station: int | None) -> dict[str, Any]:
    if station is None:
        return {"station": None, "train": None}
    train, stop = party.trains[station], access.planner.timetable.stops[station]
    run = access.planner.now.transit.describe(int(train["run"]))
    return {
        "station": {"id": stop.id, "name": stop.name, "lat": stop.lat, "lon": stop.lon},
        "train": {
            "trip_id": run.trip_id,
            "route": run.route.name,
            "station_time": party.sign * int(train["leave_ms"]) / 1000,
            "hub_time": party.sign * int(train["hub_ms"]) / 1000,
        },
    }
