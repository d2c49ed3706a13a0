"""The fleet and its riders as JSON for the map."""

from collections import Counter
from datetime import UTC

from odt_stream.model.calendar import ServiceDays
from odt_stream.network.geometry.projection import Projection
from odt_stream.protocol.v2v import Bid, Claim, TradeBid
from odt_stream.web.config import ServerConfig
from odt_stream.web.extension import View
from odt_stream.web.health import HealthMonitor
from odt_stream.web.map_state import MapState, Rider, VehicleState


def scene(config: ServerConfig, map_state: MapState) -> View:
    """All that stays the same until a vehicle joins or leaves. A page then loads again."""
    rules, fleet = config.settings.rules(), [s.vehicle for s in map_state.vehicles.values()]
    return {
        "title": config.title,
        "globe": config.streets.projection and globe(config.streets.projection),
        "vehicles": [vehicle.id for vehicle in fleet],
        "room": [vehicle.capacity + vehicle.wheelchairs for vehicle in fleet],
        "by_radio": rules.needs_radio(config.fleet),
        "range_m": [rules.range_of(vehicle) for vehicle in fleet],
        "rider_range_m": rules.range_of(None),
    }


def globe(projection: Projection) -> View:
    """The centre, and the metres in a degree each way."""
    east_m, north_m = projection.to_plane(projection.lat + 1, projection.lon + 1)
    return {"lat": projection.lat, "lon": projection.lon, "north_m": north_m, "east_m": east_m}


def calendar(days: ServiceDays) -> View | None:
    """The moment of time 0, and its zone. Where that has no name, its clock is given as UTC's."""
    if days.midnight is None:
        return None
    midnight = days.midnight if days.zone_name else days.midnight.replace(tzinfo=UTC)
    return {"midnight_unix_s": midnight.timestamp(), "zone": days.zone_name or "UTC"}


def frame(config: ServerConfig, map_state: MapState, monitor: HealthMonitor) -> View:
    """All that moves, whole each time, so that a browser can skip any frame."""
    states, loads = map_state.vehicles.values(), _loads(map_state)
    return {
        "run": [config.topics.prefix, config.start_ms, map_state.fleet_number],
        "time_s": map_state.now_ms / 1000,
        "calendar": calendar(monitor.days),
        "x": [round(state.x, 1) for state in states],
        "y": [round(state.y, 1) for state in states],
        "load": [loads[state.vehicle.id] for state in states],
        "busy": [int(bool(state.stops)) for state in states],
        "trouble": {
            number: condition
            for number, condition in enumerate(map(monitor.condition, states))
            if condition != "working"
        },
        "alerts": [each.problem for each in monitor.missing_nodes()],
        "set": [map_state.set_of(state.party, state.vehicle.id) for state in states],
        "riders": [
            (
                name,
                *map_state.place(rider.booking.origin),
                bool(rider.holder),
                map_state.set_of(rider.party, name),
            )
            for name, rider in map_state.open.items()
            if rider.booking and not rider.aboard
        ],
        "walks": [
            (*map_state.place(door), *map_state.place(stop))
            for door, stop in map(_next_walk, map_state.open.values())
            if door != stop
        ],
        "aboard": sum(rider.status == "aboard" for rider in map_state.open.values()),
        "delays_number": map_state.delays_number,
        "figures": map_state.figures.summary(),
    }


def vehicle(map_state: MapState, state: VehicleState, monitor: HealthMonitor) -> View:
    return {
        "id": state.vehicle.id,
        "condition": monitor.condition(state),
        "load": _loads(map_state)[state.vehicle.id],
        "room": state.vehicle.capacity + state.vehicle.wheelchairs,
        "stops": [
            {
                "action": stop.action,
                "request": stop.request,
                "time_s": stop.at_ms / 1000,
                "at": map_state.place(stop.node),
            }
            for stop in state.stops
        ],
    }


def rider(map_state: MapState, ride_id: str) -> View | None:
    rider = map_state.rider(ride_id)
    if not (rider and (booking := rider.booking)):
        return None
    history = sorted(rider.bids, key=lambda m: (m.round_ms, isinstance(m, Claim)))
    state = map_state.vehicles.get(rider.vehicle or "")
    times_ms = {s.action: s.at_ms for s in (state.stops if state else ()) if s.request == ride_id}
    if rider.boarded:
        times_ms["pickup"] = rider.boarded.at_ms
    if rider.alighted:
        times_ms["dropoff"] = rider.alighted.at_ms
    return {
        "id": booking.id,
        "status": rider.status,
        "reason": rider.ended.reason if rider.ended else "",
        "vehicle": rider.vehicle,
        "party": booking.seats + booking.wheelchairs,
        "origin": map_state.place(booking.origin),
        "destination": map_state.place(booking.destination),
        "stops": [
            {"at": map_state.place(point.node), "walk_m": point.walk_m}
            for point in ((rider.stops.pickup, rider.stops.dropoff) if rider.stops else ())
        ],
        "booked_s": booking.time_ms / 1000,
        **{f"{action}_s": at_ms / 1000 for action, at_ms in times_ms.items()},
        "bids": [_bid(message) for message in history],
    }


def _next_walk(rider: Rider) -> tuple[str, str]:
    """The door and the stop, which are the same if there is no walk."""
    if not (rider.booking and rider.stops):
        return "", ""
    if rider.aboard:
        return rider.booking.destination, rider.stops.dropoff.node
    return rider.booking.origin, rider.stops.pickup.node


def _bid(message: Bid | TradeBid | Claim) -> View:
    view = {"kind": message.kind, "time_s": message.round_ms / 1000, "vehicle": message.vehicle}
    if isinstance(message, Claim):
        return view | {"kind": Claim.kind}
    return view | {"cost_s": message.cost / 1000}


def _loads(map_state: MapState) -> Counter[str]:
    loads: Counter[str] = Counter()
    for rider in map_state.open.values():
        if rider.booking and rider.aboard and not rider.alighted:
            loads[rider.aboard] += rider.booking.seats + rider.booking.wheelchairs
    return loads
