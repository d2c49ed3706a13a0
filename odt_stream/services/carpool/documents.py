"""Carpools as JSON and GeoJSON."""

from collections.abc import Iterator

from odt_stream.journeys.documents import Document, leg_feature, leg_json, rounded
from odt_stream.journeys.local_time import local
from odt_stream.services.carpool.planner import CarpoolPlanner
from odt_stream.services.carpool.pooling import Pool
from odt_stream.services.carpool.search.meeting import Outcome
from odt_stream.services.carpool.search.path_reconstruction import CAR
from odt_stream.services.carpool.trips import Carpool, Path, Stretch


def outcome_json(outcome: Outcome, matcher: CarpoolPlanner, *, lines: bool = False) -> Document:
    """With `lines`, each leg has its latitudes and longitudes in place of its nodes."""
    document: Document = {"gains": outcome.gains, "verdict": outcome.verdict}
    for name in ("saving", "detour", "driver_alone", "rider_alone"):
        time_ms = getattr(outcome, f"{name}_ms")
        document[f"{name}_s"] = None if time_ms is None else time_ms / 1000
    if outcome.carpool is None:
        return document | dict.fromkeys(_FIELDS)
    return document | _carpool(outcome.carpool, matcher, lines)


def pool_json(pool: Pool, matcher: CarpoolPlanner, *, lines: bool = False) -> Document:
    return {
        "matches": [
            {"offer": offer, "request": request, **outcome_json(outcome, matcher, lines=lines)}
            for (offer, request), outcome in pool.matches.items()
        ],
        "unmatched_offers": pool.unmatched_offers,
        "unmatched_requests": pool.unmatched_requests,
    }


def as_geojson(document: Document) -> Document:
    """From either of the above, with lines."""
    features = [
        feature for match in document.get("matches", [document]) for feature in _features(match)
    ]
    rest = {key: value for key, value in document.items() if key not in ("matches", "paths")}
    return {"type": "FeatureCollection", "features": features, **rest}


def _features(match: Document) -> Iterator[Document]:
    ids = {key: match[key] for key in ("offer", "request") if key in match}
    for part, path in (match["paths"] or {}).items():
        yield from (leg_feature(leg, ids | {"part": part}) for leg in path["legs"])
    for part in ("pickup", "dropoff") if match["paths"] else ():
        point = {"type": "Point", "coordinates": match[f"{part}_position"][::-1]}
        properties = {"part": part, "node": match[part], "time": match[f"{part}_time"]}
        yield {"type": "Feature", "geometry": point, "properties": ids | properties}


_FIELDS = (
    *("cost_s", "driver_s", "rider_s", "wait_s", "pickup", "pickup_position", "pickup_time"),
    *("dropoff", "dropoff_position", "dropoff_time", "paths"),
)


def _carpool(carpool: Carpool, matcher: CarpoolPlanner, lines: bool) -> Document:
    car, paths = matcher.meeting_points.car, carpool.paths
    wait_ms = abs(paths.rider_to_pickup.arrive_ms - paths.driver_to_pickup.arrive_ms)
    document: Document = {
        "cost_s": carpool.cost_ms / 1000,
        "driver_s": carpool.driver_ms / 1000,
        "rider_s": carpool.rider_ms / 1000,
        "wait_s": wait_ms / 1000,
    }
    for name, node, at_ms in (
        ("pickup", carpool.pickup, paths.shared.leave_ms),
        ("dropoff", carpool.dropoff, paths.shared.arrive_ms),
    ):
        document[name] = car.ids[node]
        document[f"{name}_position"] = next(iter(rounded(car.on_globe([node]))), None)
        document[f"{name}_time"] = local(at_ms, matcher.zone).isoformat()
    document["paths"] = {
        name: _path(path, matcher, lines) for name, path in paths._asdict().items()
    }
    return document


def _path(path: Path, matcher: CarpoolPlanner, lines: bool) -> Document:
    return {
        "departure": local(path.leave_ms, matcher.zone).isoformat(),
        "arrival": local(path.arrive_ms, matcher.zone).isoformat(),
        "duration_s": (path.arrive_ms - path.leave_ms) / 1000,
        "legs": [_leg(stretch, matcher, lines) for stretch in path.stretches],
    }


def _leg(stretch: Stretch, matcher: CarpoolPlanner, lines: bool) -> Document:
    leg, nodes = stretch
    streets = matcher.meeting_points.car if leg.mode == CAR else matcher.meeting_points.foot
    document = leg_json(leg, matcher.zone)
    document.pop("wait_s", None)
    if streets.projection is None:
        for end in (document["from"], document["to"]):
            end["x"], end["y"] = end.pop("lon"), end.pop("lat")
    if lines:
        points = [(place.lat, place.lon) for place in leg.places]
        points[1:1] = streets.on_globe(nodes) if nodes else []
        document["path"] = rounded(points)
    elif not leg.ride:
        document["nodes"] = [streets.ids[node] for node in nodes]
    return document
