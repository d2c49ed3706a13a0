"""The labels of a finished search as five paths."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from odt_stream.journeys.journey import Leg
from odt_stream.model.kernel import Records
from odt_stream.network.places import node_place
from odt_stream.network.roads.streets import Streets
from odt_stream.services.carpool.search.labels import (
    DRIVER_FROM,
    DRIVER_TO,
    RIDER_TO,
    SHARED,
    Found,
)
from odt_stream.services.carpool.search.meeting_points import MeetingPoints
from odt_stream.services.carpool.search.riding import RiderNetwork
from odt_stream.services.carpool.trips import Carpool, Path, Paths, Stretch

CAR = "car"


def reconstruct(riding: RiderNetwork, found: Found) -> Carpool:
    meeting_points = riding.meeting_points
    rider_from = found.chain(found.last)
    dropoff = int(riding.graph.meeting_point[rider_from["vertex"][0]])
    shared = found.chain(found.met[SHARED, dropoff])
    pickup = int(shared["vertex"][0])
    driver_from = found.chain(found.met[DRIVER_FROM, dropoff])[::-1]
    driver_from["at_ms"] = shared["at_ms"][-1] + driver_from["cost_ms"][0] - driver_from["cost_ms"]
    paths = Paths(
        _rider_path(meeting_points.foot, riding, found.chain(found.met[RIDER_TO, pickup])),
        _drive(meeting_points, found.chain(found.met[DRIVER_TO, pickup])),
        _drive(meeting_points, shared),
        _drive(meeting_points, driver_from),
        _rider_path(meeting_points.foot, riding, rider_from),
    )
    return Carpool(int(rider_from["cost_ms"][-1]), pickup, dropoff, paths)


def _drive(meeting_points: MeetingPoints, labels: Records) -> Path:
    nodes = meeting_points.turns.node[labels["vertex"]].tolist()
    leave_ms, arrive_ms = _span(labels)
    ends = [node_place(meeting_points.car, node) for node in (nodes[0], nodes[-1])]
    leg = Leg(CAR, ends, leave_ms, arrive_ms, _length_m(meeting_points.car, nodes))
    return Path(leave_ms, arrive_ms, [Stretch(leg, nodes)] if len(nodes) > 1 else [])


def _rider_path(foot: Streets, riding: RiderNetwork, labels: Records) -> Path:
    stretches = [s for s in _stretches(foot, riding, labels) if s.leg.ride or s.leg.length_m]
    return Path(*_span(labels), stretches)


def _stretches(foot: Streets, riding: RiderNetwork, labels: Records) -> Iterator[Stretch]:
    """A stay aboard is a ride, and all that lies between two of them is one walk."""
    vertex = labels["vertex"].tolist()
    kept = [k for k, v in enumerate(vertex) if not riding.waiting <= v < riding.aboard]
    for is_aboard, group in groupby(kept, lambda k: vertex[k] >= riding.aboard):
        part = labels[list(group)]
        if is_aboard and (state := riding.state):
            hops = riding.hops[part["vertex"] - riding.aboard]
            yield Stretch(state.transit.leg(hops, state.network.sites), ())
        else:
            yield _walk(foot, riding, part)


def _walk(foot: Streets, riding: RiderNetwork, labels: Records) -> Stretch:
    places = riding.graph.place[labels["vertex"]].tolist()
    nodes = [place for place in places if place < riding.nodes]
    stops = [place - riding.nodes for place in places if place >= riding.nodes]
    if nodes:
        length_m = _length_m(foot, nodes) + sum(int(riding.offset_m[stop]) for stop in stops)
    else:
        tail, head = labels["vertex"] - riding.board
        change = (riding.changes["tail"] == tail) & (riding.changes["head"] == head)
        length_m = int(riding.changes["length_m"][change][0])
    sites = riding.state.network.sites if riding.state else []
    ends = [
        node_place(foot, place) if place < riding.nodes else sites[place - riding.nodes]
        for place in (places[0], places[-1])
    ]
    return Stretch(Leg("walk", ends, *_span(labels), length_m), nodes)


def _span(labels: Records) -> tuple[int, int]:
    return int(labels["at_ms"][0]), int(labels["at_ms"][-1])


def _length_m(streets: Streets, nodes: Sequence[int]) -> int:
    edges, path = streets.edges, np.array(nodes)
    edge = edges.first[path[:-1]]
    while (wrong := edges.head[edge] != path[1:]).any():
        edge += wrong
    return round(int(edges.length_cm[edge].sum()) / 100)
