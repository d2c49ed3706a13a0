"""A feeder's plan for a whole demand, as JSON and as people read it."""

from collections.abc import Sequence
from typing import Any

from odt_stream.evaluation.measures import minutes, share
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.errors import InputError
from odt_stream.model.units import clock_text, to_ms
from odt_stream.scenario.world import World
from odt_stream.services.feeder.messages import Mode
from odt_stream.services.feeder.planning.access import Access, Party, access_of, why_unreachable
from odt_stream.services.feeder.planning.pools import Seat, Trip
from odt_stream.services.feeder.planning.waves import WavePlan, plan_day
from odt_stream.services.feeder.run import FeederRun

NO_AIRPORT = "There is no airport. Pass --airport, as stop:ID, node:ID or LAT,LON."
_NO_PARTY = "it neither starts at the airport, nor ends there with a latest_dropoff"

Plan = dict[str, Any]


def plan(world: World) -> Plan:
    if not FeederRun.of(world):
        raise InputError(NO_AIRPORT)
    bookings, access = world.demand.bookings, access_of(world)
    parties = [booking for booking in bookings if booking.feeder]
    left_out = [(row.row, row.id, row.reason) for row in world.demand.bad_rows]
    left_out += [(booking.row, booking.id, _NO_PARTY) for booking in bookings if not booking.feeder]
    if not parties:
        _, name, reason = min(left_out, default=(0, "", "there are none"))
        raise InputError(f'No row of the demand is a party. The first, "{name}": {reason}.')
    plans = list(plan_day(access, parties, world.fleet))
    rows = [{"id": name, "reason": reason} for _, name, reason in sorted(left_out)]
    return as_json(plans, access) | {"left_out": rows}


def warnings(plan: Plan) -> list[str]:
    found = []
    if left_out := plan["left_out"]:
        first = f'The first is "{left_out[0]["id"]}": {left_out[0]["reason"]}.'
        found.append(f"Rows of the demand that are left out: {len(left_out):,}. {first}")
    if not plan["optimal"]:
        cause = "HiGHS reached its limit of nodes."
        if plan["solver"] == "dpop":
            cause = "DPOP's tables would pass --dpop-memory, so a bounded search was used."
        found.append(f"{cause} The same pools can save at most {minutes(plan['gap_s'])} more.")
    return found


def figure_rows(plan: Plan) -> list[tuple[str, str]]:
    people = dict.fromkeys(("taxi", "transit", "unreachable"), 0)
    for party in plan["parties"]:
        people[party["mode"]] += party["people"]
    pickup_s = plan["mean_pickup_s"]
    return [
        ("First mile without taxis", minutes(plan["baseline_first_mile_s"])),
        ("First mile with taxis", minutes(plan["first_mile_s"])),
        ("Reduction", share(plan["reduction"])),
        ("People by taxi", f"{people['taxi']:,} ({share(plan['modal_share'])})"),
        ("People by public transport", f"{people['transit']:,}"),
        ("People with no way in time", f"{people['unreachable']:,}"),
        ("Taxis used", f"{plan['taxis_used']:,}"),
        ("Mean pickup time", "n/a" if pickup_s is None else minutes(pickup_s)),
    ]


def trip_rows(plan: Plan, days: ServiceDays) -> list[list[str]]:
    """A heading, and then a row for each party that rides. A trip's first row names its taxi.

    Where the doors' times are on several days, each has its date. Any other time has one if it
    is not on its door's day.
    """
    parties = {party["id"]: party for party in plan["parties"]}
    rows = [["Taxi", "Party", "People", "Door", "Station", "Train", "Airport", "First mile", "Was"]]
    doors_s = (party["door_time"] for party in parties.values() if party["taxi"])
    has_dates = len({days.day_of(to_ms(seconds)) for seconds in doors_s}) > 1
    for trip in plan["taxis"]:
        taxi = trip["id"] + (" (back)" if trip["direction"] == "from_hub" else "")
        for party in map(parties.__getitem__, trip["parties"]):
            train, was_s = party["train"], party["baseline_first_mile_s"]
            day = days.day_of(to_ms(party["door_time"]))
            rows.append(
                [
                    taxi if party["id"] == trip["parties"][0] else "",
                    party["id"],
                    str(party["people"]),
                    _clock(party["door_time"], days, None if has_dates else day),
                    f"{trip['station']['name']} {_clock(trip['station_time'], days, day)}",
                    f"{train['route']} {_clock(train['station_time'], days, day)}",
                    _clock(train["hub_time"], days, day),
                    minutes(party["first_mile_s"]),
                    "no way" if was_s is None else minutes(was_s),
                ]
            )
    return rows


def _clock(seconds: float, days: ServiceDays, known_day: int | None) -> str:
    day, clock_ms = days.day_and_clock(to_ms(seconds))
    return clock_text(clock_ms)[:-3] + ("" if day == known_day else f" on {days.day_text(day)}")


def as_json(plans: Sequence[WavePlan], access: Access) -> dict[str, Any]:
    """Times are seconds after the first midnight.

    The two totals count each person for whom public transport has a way.
    """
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
    results = [plan.assignment for plan in plans]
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
        "messages": sum(result.tally.messages for result in results),
        "largest_message": max((result.tally.largest for result in results), default=0),
        "taxis": [_trip(access, trip) for trip in trips],
        "parties": parties,
    }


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
