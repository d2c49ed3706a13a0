"""Answers as JSON and GeoJSON."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

from odt_stream.journeys.journey import Answer, Journey, Leg
from odt_stream.journeys.local_time import local
from odt_stream.journeys.planner import Planner
from odt_stream.network.places import Place

Document = dict[str, Any]


def as_json(answer: Answer, planner: Planner, *, paths: bool = False) -> Document:
    """With `paths`, each leg has its latitudes and longitudes."""
    journeys = [_journey(journey, planner.timetable.zone) for journey in answer.journeys]
    drawn: dict[int, list[list[float]]] = {}
    for journey, document in zip(answer.journeys if paths else (), journeys, strict=False):
        for leg, written in zip(journey.legs, document["legs"], strict=True):
            if id(leg) not in drawn:
                drawn[id(leg)] = rounded(planner.path(leg))
            written["path"] = drawn[id(leg)]
    return {"journeys": journeys, "reason": answer.reason, "notices": list(answer.notices)}


def as_geojson(answer: Answer, planner: Planner) -> Document:
    """A line for each leg, with the number of its journey."""
    document = as_json(answer, planner, paths=True)
    features = [
        leg_feature(leg, {"journey": number})
        for number, journey in enumerate(document.pop("journeys"), 1)
        for leg in journey["legs"]
    ]
    return {"type": "FeatureCollection", "features": features, **document}


def leg_feature(leg: Document, properties: Document) -> Document:
    """A leg with its path as a GeoJSON line. Properties are flat, to suit a GIS."""
    flat = {key: value for key, value in leg.items() if not isinstance(value, list | dict)}
    flat |= {f"{end}_{key}": leg[end][key] for end in ("from", "to") for key in ("id", "name")}
    line = {"type": "LineString", "coordinates": [point[::-1] for point in leg["path"]]}
    return {"type": "Feature", "geometry": line, "properties": properties | flat}


def rounded(points: Sequence[tuple[float, float]]) -> list[list[float]]:
    return [[round(lat, 6), round(lon, 6)] for lat, lon in points]


def shortlist(journeys: Sequence[Journey], most: int) -> list[Journey]:
    """The best by each criterion, and others at even steps from fast to slow."""
    if len(journeys) <= most:
        return list(journeys)
    places = range(len(journeys))
    kept = {min(places, key=lambda k: journeys[k].criteria[criterion]) for criterion in range(3)}
    rest, room = [k for k in places if k not in kept], most - len(kept)
    kept |= {rest[len(rest) * step // room] for step in range(room)}
    return [journeys[k] for k in sorted(kept)]


def _journey(journey: Journey, zone: tzinfo) -> Document:
    return {
        "departure": local(journey.leave_ms, zone).isoformat(),
        "arrival": local(journey.arrive_ms, zone).isoformat(),
        "duration_s": journey.arrive_ms // 1000 - journey.leave_ms // 1000,
        "cost": journey.cost / 100,
        "rides": journey.rides,
        "legs": [leg_json(leg, zone) for leg in journey.legs],
    }


def leg_json(leg: Leg, zone: tzinfo) -> Document:
    document = {
        "mode": leg.mode,
        "from": _place(leg.places[0]),
        "to": _place(leg.places[-1]),
        "departure": local(leg.leave_ms, zone).isoformat(),
        "arrival": local(leg.arrive_ms, zone).isoformat(),
        "distance_m": leg.length_m,
        "cost": leg.cost / 100,
    }
    if ride := leg.ride:
        document |= {
            "vehicle": ride.route.vehicle,
            "route": ride.route.name,
            "route_id": ride.route.id,
            "headsign": ride.headsign,
            "trip_id": ride.trip_id,
            "service_date": ride.day.isoformat(),
            "from_position": ride.from_position,
            "to_position": ride.to_position,
            "departure_delay_s": ride.leave_late_s,
            "arrival_delay_s": ride.arrive_late_s,
            "via": [place.id for place in leg.places[1:-1]],
        }
    elif leg.mode != "walk":
        document["wait_s"] = leg.wait_ms // 1000
    return document


def _place(place: Place) -> Document:
    lat, lon = round(place.lat, 7), round(place.lon, 7)
    return {"id": place.id, "name": place.name, "lat": lat, "lon": lon}
