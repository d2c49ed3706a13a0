"""A traveller's message as an itinerary request on the planner's network."""

from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.units import DAY_MS, to_ms
from odt_stream.network.places import Place
from odt_stream.services.itineraries.messages import Travel
from odt_stream.services.itineraries.solving.request import MODES, ItineraryRequest, Weights


def request_of(
    travel: Travel, planner: Planner, midnight_ms: int, now_ms: int, usual: Traveller
) -> ItineraryRequest:
    """`usual` fills in the limits that it leaves out. `now_ms` counts from the midnight."""
    from_s = max(travel.earliest_departure_s or 0, now_ms / 1000)
    if not 0 <= travel.latest_arrival_s * 1000 <= now_ms + 2 * DAY_MS:
        raise InputError("The latest arrival must be within two days from now.")
    from_s = min(from_s, travel.latest_arrival_s)
    routes = planner.timetable.route_names
    if unknown := sorted(set(travel.avoid_routes) - routes):
        raise InputError(f'The route "{unknown[0]}" is not in the timetable.')
    if unknown := sorted(set(travel.passes) - routes - set(MODES)):
        raise InputError(f'The pass "{unknown[0]}" is for neither a mode nor a route.')
    if travel.car and not planner.now.routers.car:
        raise InputError("A car needs streets. Pass --network.")
    traveller = usual.changed_by(travel)
    origin = planner.place(travel.origin, "origin")

    def parked(text: str | None, vehicle: str) -> Place | None:
        if not text:
            return None
        return origin if text == "origin" else planner.place(text, vehicle)

    return ItineraryRequest(
        origin,
        planner.place(travel.destination, "destination"),
        midnight_ms + -(-to_ms(from_s) // 1000) * 1000,
        midnight_ms + to_ms(travel.latest_arrival_s),
        traveller,
        Weights.parse(travel.weights),
        parked(travel.car, "car"),
        parked(travel.bike, "bike"),
        travel.destination_parking,
        frozenset(travel.passes),
        travel.max_legs,
    )
