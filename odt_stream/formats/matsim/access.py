"""Where a rider gets in and out under each operational scheme, and how long the walk takes."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odt_stream.formats.matsim.config import Group
from odt_stream.formats.matsim.constraints import holder
from odt_stream.formats.matsim.coordinates import Coordinates, Point
from odt_stream.formats.matsim.network import Network
from odt_stream.formats.matsim.records import read_records
from odt_stream.formats.tables.zones import read_shapes
from odt_stream.model.errors import InputError
from odt_stream.network.geometry.polygons import within

_WALK_M_S, _BEELINE_FACTOR = 3 / 3.6, 1.3


class Place(NamedTuple):
    """Of an activity. It has at least one of the two."""

    link: str | None
    point: Point | None


class Boarding(NamedTuple):
    link: str
    walk_s: int


class Access:
    def __init__(self, config: Group, drt: Group, network: Network) -> None:
        from scipy.spatial import KDTree

        self._network = network
        self._speed_m_s, self._beeline_factor = _walking(config)
        scheme = drt.choice("operationalScheme", "door2door", "stopbased", "serviceAreaBased")
        stops: dict[Point, str] = {}
        if scheme == "stopbased":
            stops = _read_stops(config, drt, network)
        elif scheme == "serviceAreaBased":
            stops = _links_in_area(drt.file("drtServiceAreaShapeFile"), network)
        self._stops = list(stops.items())
        if stops:
            self._tree = KDTree(list(stops))
            self._reach_m = holder(drt, "maxWalkDistance").number("maxWalkDistance", math.inf)

    def boarding(self, place: Place) -> Boarding | None:
        """None if no stop is in reach. A link is searched from its middle, and left at its end."""
        network = self._network
        if self._stops:
            around = self._centre(place)
            away_m, nearest = self._tree.query(around)
            if away_m > self._reach_m:
                return None
            point, link = self._stops[nearest]
        else:
            link = self.link(place)
            point = network.end(link)
        return Boarding(link, self.walk_s(place, Place(link, point)))

    def link(self, place: Place) -> str:
        """The place's own if the fleet may use that."""
        if place.link and place.link in self._network.open:
            return place.link
        return self._network.nearest(self._centre(place))

    def walk_s(self, start: Place, end: Place) -> int:
        points = (place.point or self._network.end(place.link or "") for place in (start, end))
        return int(math.dist(*points) * self._beeline_factor / self._speed_m_s)

    def _centre(self, place: Place) -> Point:
        return place.point or self._network.middle(place.link or "")


def _walking(config: Group) -> tuple[float, float]:
    routing = config.group("routing", "planscalcroute")
    speed_m_s = routing.number("teleportedModeSpeed_walk", _WALK_M_S, 0.01)
    factor = routing.number("beelineDistanceFactor", _BEELINE_FACTOR)
    for mode in routing.groups("teleportedModeParameters"):
        if mode.peek("mode") == "walk":
            mode.text("mode")
            speed_m_s = mode.number("teleportedModeSpeed", speed_m_s, 0.01)
            factor = mode.number("beelineDistanceFactor", factor)
    if factor > 100:
        raise routing.error(f"beelineDistanceFactor is {factor:g}, and must be at most 100")
    return speed_m_s, factor


def _read_stops(config: Group, drt: Group, network: Network) -> dict[Point, str]:
    """Of the stops at one point, only the first is ever the nearest."""
    path, stops = drt.file("transitStopFile"), dict[Point, str]()
    coordinates = Coordinates(config, drt, path)
    for record in read_records(path, ["transitSchedule"], "stopFacility", "attributes"):
        if record.tag == "stopFacility":
            point = coordinates.point(record)
            has_link = record.has("linkRefId")
            link = network.open_link(record, "linkRefId") if has_link else network.nearest(point)
            stops.setdefault(point, link)
        elif record.parent == "transitSchedule":
            coordinates.note(record)
    if not stops:
        raise InputError(f"{path} has no stopFacility.")
    return stops


def _links_in_area(path: Path, network: Network) -> dict[Point, str]:
    """The end of each link in the area is a stop. The shapes are in the network's x and y."""
    ends: dict[Point, str] = {}
    for link in network.open:
        ends.setdefault(network.end(link), link)
    x, y = np.array(list(ends)).T
    inside = np.zeros(len(ends), dtype=bool)
    for _, rings in read_shapes(path, as_given=True):
        inside |= within([ring[:, ::-1] for ring in rings], x, y)
    if not inside.any():
        raise InputError(f"{path} holds no link of the network, whose x and y it must use.")
    return {point: link for (point, link), keep in zip(ends.items(), inside, strict=True) if keep}
