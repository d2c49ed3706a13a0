"""A feeder's plan for a whole demand, and its figures as people read them."""

from typing import Any

from odt_stream.evaluation.measures import minutes, share
from odt_stream.model.errors import InputError
from odt_stream.model.units import clock_text, to_ms
from odt_stream.scenario.world import World
from odt_stream.services.feeder.planning.access import access_of
from odt_stream.services.feeder.planning.documents import as_json
from odt_stream.services.feeder.planning.waves import plan_day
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


def trip_rows(plan: Plan) -> list[list[str]]:
    """A heading, and then a row for each party that rides. A trip's first row names its taxi."""
    parties = {party["id"]: party for party in plan["parties"]}
    rows = [["Taxi", "Party", "People", "Door", "Station", "Train", "Airport", "First mile", "Was"]]
    for trip in plan["taxis"]:
        taxi = trip["id"] + (" (back)" if trip["direction"] == "from_hub" else "")
        for party in map(parties.__getitem__, trip["parties"]):
            train, was_s = party["train"], party["baseline_first_mile_s"]
            rows.append(
                [
                    taxi if party["id"] == trip["parties"][0] else "",
                    party["id"],
                    str(party["people"]),
                    _clock(party["door_time"]),
                    f"{trip['station']['name']} {_clock(trip['station_time'])}",
                    f"{train['route']} {_clock(train['station_time'])}",
                    _clock(train["hub_time"]),
                    minutes(party["first_mile_s"]),
                    "no way" if was_s is None else minutes(was_s),
                ]
            )
    return rows


def _clock(seconds: float) -> str:
    return clock_text(to_ms(seconds))[:-3]
