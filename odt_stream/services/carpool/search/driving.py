"""The car's network, with the edge times of one moment."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from odt_stream.model.kernel import Ints32
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.network.roads.edges import Edges
from odt_stream.network.roads.landmarks import far_apart
from odt_stream.services.carpool.search.arcs import FAR, Arcs, Graph, bundle
from odt_stream.services.carpool.search.meeting_points import MeetingPoints
from odt_stream.services.carpool.search.phast import Phast

_LANDMARKS = 8


class CarNetwork:
    """Searches obey turn bans. Bounds must not, since a car that stops may leave either way."""

    def __init__(
        self, meeting_points: MeetingPoints, usual_ms: Ints32, updates: Sequence[EdgeUpdate]
    ) -> None:
        self._streets, self._turns = streets, turns = meeting_points.car, meeting_points.turns
        self.meeting_points = meeting_points
        self._time_ms = time_ms = usual_ms.copy()
        for edge, update in zip(streets.edges_of(updates), updates, strict=True):
            time_ms[edge] = FAR if update.closed else update.time_ms or time_ms[edge]

        self._ahead, self._behind = _both_ways(streets.edges, time_ms)
        self._legal, legal_back = _both_ways(turns.edges, time_ms[turns.street_edge])
        node = turns.node.astype(np.int32)
        self.forwards = Graph(*self._legal, node, node)
        sets_off = np.where(node == np.arange(len(node)), node, np.int32(-1))
        self.backwards = Graph(*legal_back, sets_off, node)

    def arrivals(self, node: int) -> list[int]:
        """The vertices at which one is at a node, whether by driving there or by staying."""
        return sorted({node, int(self._turns.arrival[node])})

    def out_ms(self, start_ms: Ints32) -> Ints32:
        """The earliest time at each node, for a car that can set off from each at these times."""
        return np.minimum(self._phasts[0].times_from(start_ms)[self._turns.arrival], start_ms)

    def in_ms(self, destination: int) -> Ints32:
        """From each node."""
        end_ms = np.full(len(self._turns.node), FAR, np.int32)
        end_ms[self.arrivals(destination)] = 0
        return self._phasts[0].reversed().times_from(end_ms)[: len(self._streets.ids)]

    @property
    def unbanned(self) -> Phast:
        return self._phasts[1]

    @cached_property
    def _phasts(self) -> tuple[Phast, Phast]:
        legal, plain = self.meeting_points.hierarchies
        turns, time_ms = self._turns, self._time_ms
        return (
            Phast.build(legal, turns.edges._replace(time_ms=time_ms[turns.street_edge])),
            Phast.build(plain, self._streets.edges._replace(time_ms=time_ms)),
        )

    def direct_ms(self, origin: int, destination: int) -> int | None:
        end = self._turns.arrival[destination] if origin != destination else origin
        time_ms = int(self._legal.times_from(origin, end)[end])
        return time_ms if time_ms < FAR else None

    @cached_property
    def part(self) -> Ints32:
        """The number of each node's strongly connected part."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        first, arcs = self._ahead
        graph = csr_array((np.ones(len(arcs)), arcs["head"].copy(), first), (len(first) - 1,) * 2)
        return np.asarray(connected_components(graph, connection="strong")[1])

    @cached_property
    def landmark_ms(self) -> Ints32:
        """For each node a zero, the times from the landmarks, and minus the times to them.

        No drive is quicker than the most by which it raises any column. The router's own landmark
        times will not do, since they obey turn bans.
        """
        main = np.flatnonzero(self.part == np.bincount(self.part).argmax())
        columns = [np.zeros(len(self.part), np.int32)]
        for landmark in far_apart(self._streets, main, _LANDMARKS):
            columns += [self._ahead.times_from(landmark), -self._behind.times_from(landmark)]
        return np.column_stack(columns)


def _both_ways(edges: Edges, time_ms: Ints32) -> tuple[Arcs, Arcs]:
    vertices, arcs = len(edges.first) - 1, bundle(edges.tails(), edges.head, time_ms)
    arcs = arcs[:, arcs[2] < FAR]
    return Arcs.build(vertices, [arcs]), Arcs.build(vertices, [arcs[[1, 0, 2, 3]]])
