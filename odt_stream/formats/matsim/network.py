"""MATSim's network, in which a place is a link and not a node.

Each link gets a node of its own at its end, with the link's id. The link leads to it, and a step
of one second leads on to the junction. A drive between two such nodes then takes MATSim's time.
"""

import logging
import math
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from odt_stream.formats import limits
from odt_stream.formats.crs import to_lat_lon
from odt_stream.formats.matsim.config import Group
from odt_stream.formats.matsim.coordinates import Coordinates, Point
from odt_stream.formats.matsim.records import Record, read_records, unique
from odt_stream.model.errors import InputError
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.streets import Edges, Streets

_PULL_OUT_MS = 1000

log = logging.getLogger(__name__)


class Link(NamedTuple):
    tail: int
    head: int
    time_ms: int
    length_cm: int


class Network:
    def __init__(self, config: Group, drt: Group) -> None:
        module = config.group("network")
        self.path: Path = module.file("inputNetworkFile")
        self._coordinates = Coordinates(config, module, self.path)
        self._nodes: dict[str, int] = {}
        self._points: list[Point] = []
        self._links: dict[str, Link] = {}
        self.open: dict[str, Link] = {}
        """The links that the fleet may use."""
        self._read(_required_modes(config, drt))

    def _read(self, required: list[set[str]]) -> None:
        restricted = 0
        for record in read_records(self.path, ["network"], "node", "link", "attributes"):
            if record.tag == "attributes":
                self._coordinates.note(record)
            elif record.tag == "node":
                self._nodes[unique(record, self._nodes)] = len(self._points)
                self._points.append(self._coordinates.point(record))
            else:
                name, modes = (
                    unique(record, self._links),
                    _listed(record.values.get("modes", "car")),
                )
                is_open = all(modes & any_of for any_of in required)
                self._links[name] = self._link(record, is_open)
                if is_open:
                    self.open[name] = self._links[name]
                    restricted += record.attributes().has("disallowedNextLinks")
            limits.check_nodes(self.path, len(self._points) + len(self._links))
        if not self.open:
            modes_text = " and ".join(" or ".join(sorted(any_of)) for any_of in required)
            raise InputError(f"{self.path} has no link for {modes_text or 'any mode'}.")
        if restricted:
            log.warning("%s: disallowedNextLinks is ignored on %d links.", self.path, restricted)

    def _link(self, record: Record, is_open: bool) -> Link:
        ends = record.text("from"), record.text("to")
        if unknown := [end for end in ends if end not in self._nodes]:
            raise record.error(f'there is no node "{unknown[0]}"')
        tail, head = (self._nodes[end] for end in ends)
        if not is_open:
            return Link(tail, head, 0, 0)
        length_m = record.number("length", 0, limits.MAX_EDGE_M)
        time_s = math.floor(length_m / record.number("freespeed", 1e-6, math.inf)) + 1
        return Link(tail, head, min(time_s, limits.MAX_EDGE_S) * 1000, round(length_m * 100))

    def link(self, record: Record, name: str) -> str:
        """The link that a record names."""
        if (link := record.text(name)) not in self._links:
            raise record.error(f'{name} is "{link}", and {self.path.name} has no such link')
        return link

    def open_link(self, record: Record, name: str) -> str:
        if (link := self.link(record, name)) not in self.open:
            raise record.error(f'{name} is "{link}", whose modes do not let the fleet use it')
        return link

    def end(self, link: str) -> Point:
        return self._points[self._links[link].head]

    def middle(self, link: str) -> Point:
        (x, y), (end_x, end_y) = self._points[self._links[link].tail], self.end(link)
        return (x + end_x) / 2, (y + end_y) / 2

    def nearest(self, point: Point) -> str:
        """Of the open links at the nearest node, the nearest. Those that leave it win a tie."""
        tree, links_at = self._junctions
        return min(links_at[int(tree.query(point)[1])], key=lambda link: self._away_m(link, point))

    def _away_m(self, name: str, point: Point) -> float:
        """The two directions of a street give the same number, to the last bit."""
        first, second = sorted(self._points[node] for node in self._links[name][:2])
        start, step = complex(*first), complex(*second) - complex(*first)
        share = ((complex(*point) - start) / step).real if step else 0
        foot = first if share <= 0 else second if share >= 1 else None
        return math.dist(point, foot) if foot else abs(start + share * step - complex(*point))

    @cached_property
    def _junctions(self) -> tuple[Any, list[list[str]]]:
        from scipy.spatial import KDTree

        links_at = defaultdict(list)
        for end in (0, 1):
            for name, link in self.open.items():
                links_at[link[:2][end]].append(name)
        return KDTree([self._points[node] for node in links_at]), list(links_at.values())

    @cached_property
    def streets(self) -> Streets:
        table = np.array(list(self.open.values()))
        junctions, ends = np.unique(table[:, :2], return_inverse=True)
        tails, heads = ends.reshape(-1, 2).T + len(table)
        own, (time_ms, length_cm) = np.arange(len(table)), table[:, 2:].T
        edges = Edges.build(
            len(own) + len(junctions),
            np.concatenate([tails, tails, own]),
            np.concatenate([heads, own, heads]),
            np.concatenate([time_ms, time_ms, np.full(len(own), _PULL_OUT_MS)]),
            np.concatenate([length_cm, length_cm, np.zeros_like(own)]),
        )
        prefix, names = "junction:", list(self._nodes)
        while any(link.startswith(prefix) for link in self.open):
            prefix += ":"
        ids = [*self.open, *(prefix + names[node] for node in junctions)]
        x, y = np.array(self._points)[np.concatenate([table[:, 1], junctions])].T.copy()
        projection = None
        # Many a scenario names a system that it is not in, and MATSim does not mind.
        with suppress(InputError):
            if system := self._coordinates.system:
                lat, lon = to_lat_lon(system, x, y, self.path)
                projection = Projection.around(lat, lon)
                x, y = projection.to_plane(lat, lon)
        return Streets(ids, x, y, edges, projection, is_free_flow=True)


def _required_modes(config: Group, drt: Group) -> list[set[str]]:
    """A link must have one mode of each set."""
    dvrp = config.group("dvrp")
    name = "networkMode" if dvrp.is_given("networkMode") else "networkModes"
    required = [_listed(dvrp.text(name)) if dvrp.is_given(name) else {"car"}]
    if drt.choice("useModeFilteredSubnetwork", "false", "true") == "true":
        required.append({drt.text("mode", "drt")})
    return [any_of for any_of in required if any_of]


def _listed(text: str) -> set[str]:
    return {mode.strip() for mode in text.split(",")} - {""}
