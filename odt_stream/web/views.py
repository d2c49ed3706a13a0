"""What the map is sent. Only the map reads it, so its shape may change with any release."""

from collections import Counter
from typing import Any

from odt_stream.protocol.v2v import Bid, Claim, TradeBid
from odt_stream.web.map_state import Car, MapState, Rider
from odt_stream.web.site import Site
from odt_stream.web.street_lines import Drawing, usual_ms

View = dict[str, Any]


def scene(site: Site, drawing: Drawing) -> View:
    """All that stays the same throughout a run."""
    rules = site.settings.rules()
    return {
        "title": site.title,
        "scenery": dict(site.scenery),
        "vehicles": [vehicle.id for vehicle in site.fleet],
        "room": [vehicle.capacity + vehicle.wheelchairs for vehicle in site.fleet],
        "by_radio": rules.needs_radio(site.fleet),
        "range_m": [rules.range_of(vehicle) for vehicle in site.fleet],
        "rider_range_m": rules.range_of(None),
        **drawing.lines(),
    }


def frame(site: Site, map_state: MapState) -> View:
    """All that moves, whole each time, so that a browser can skip any frame."""
    cars, loads = map_state.cars.values(), _loads(map_state)
    return {
        "run": [site.topics.prefix, site.start_ms],
        "time_s": map_state.now_ms / 1000,
        "x": [round(car.x, 1) for car in cars],
        "y": [round(car.y, 1) for car in cars],
        "load": [loads[car.vehicle.id] for car in cars],
        "busy": [int(bool(car.stops)) for car in cars],
        "set": [map_state.set_of(car.party, car.vehicle.id) for car in cars],
        "riders": [
            (
                name,
                *map_state.place(rider.booking.origin),
                bool(rider.claim),
                map_state.set_of(rider.party, name),
            )
            for name, rider in map_state.open.items()
            if rider.booking and not rider.boarded
        ],
        "aboard": sum(rider.status == "aboard" for rider in map_state.open.values()),
        "delays_number": map_state.delays_number,
        "figures": map_state.summary(),
    }


def delays(map_state: MapState, drawing: Drawing) -> list[View]:
    """One for each street, which counts as closed if either direction is."""
    streets: dict[frozenset[int], View] = {}
    for edge, time_s in sorted(map_state.delays.items(), key=lambda item: item[1] is None):
        if time_s is None or time_s * 1000 > (usual_ms(map_state.streets, *edge) or 0):
            streets[frozenset(edge)] = {"points": drawing.points(*edge), "closed": time_s is None}
    return list(streets.values())


def street(map_state: MapState, drawing: Drawing, line: int) -> View:
    ids, edges = map_state.streets.ids, drawing.directions(line)
    directions = [
        {
            "from_node": ids[tail],
            "to_node": ids[head],
            "usual_s": time_ms / 1000,
            "now_s": map_state.delays.get((tail, head), time_ms / 1000),
        }
        for tail, head, time_ms in edges
    ]
    return {"directions": directions, "points": drawing.points(*edges[0][:2])}


def vehicle(map_state: MapState, car: Car) -> View:
    return {
        "id": car.vehicle.id,
        "load": _loads(map_state)[car.vehicle.id],
        "room": car.vehicle.capacity + car.vehicle.wheelchairs,
        "stops": [
            {
                "action": stop.action,
                "request": stop.request,
                "time_s": stop.at_ms / 1000,
                "at": map_state.place(stop.node),
            }
            for stop in car.stops
        ],
    }


def rider(map_state: MapState, rider: Rider) -> View:
    booking = rider.booking
    assert booking
    car = map_state.cars.get(rider.vehicle or "")
    times_ms = {s.action: s.at_ms for s in (car.stops if car else ()) if s.request == booking.id}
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
        "booked_s": booking.time_ms / 1000,
        **{f"{action}_s": at_ms / 1000 for action, at_ms in times_ms.items()},
        "story": [
            _line(message)
            for message in sorted(rider.story, key=lambda m: (m.round_ms, isinstance(m, Claim)))
        ],
    }


def _line(message: Bid | TradeBid | Claim) -> View:
    line = {"kind": message.kind, "time_s": message.round_ms / 1000, "vehicle": message.vehicle}
    if isinstance(message, Claim):
        return line | {"kind": Claim.kind}
    return line | {"cost_s": message.cost / 1000}


def _loads(map_state: MapState) -> Counter[str]:
    loads: Counter[str] = Counter()
    for rider in map_state.open.values():
        if rider.booking and rider.boarded and not rider.alighted:
            loads[rider.boarded.vehicle] += rider.booking.seats + rider.booking.wheelchairs
    return loads
