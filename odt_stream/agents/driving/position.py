"""Where a real vehicle is on the streets, by its last GPS fix or its last stop."""

import math

from odt_stream.network.roads.map_matching import Match, Matcher
from odt_stream.network.roads.router import Router
from odt_stream.protocol.telemetry import Fix

_AT_NODE_M = 20
_LEFT_M = 100


class Position:
    def __init__(self, router: Router, node: str) -> None:
        self._streets, self._matcher = router.streets, Matcher(router)
        self.put_at(node)

    def put_at(self, node: str) -> None:
        self.point = self.point_of(node)
        self.behind = node
        """The last node passed."""
        self.ahead: tuple[str, int] | None = None
        """The next node and the time to it, if a fix has told. Near a node, both are that one."""
        self.stands_at: str | None = None
        """The node at which the last two fixes were, if they were at one."""
        self._match: Match | None = None

    def follow(self, fix: Fix) -> bool:
        """Tells whether the fix was on the streets."""
        streets = self._streets
        if streets.projection and fix.lat is not None and fix.lon is not None:
            point = streets.projection.to_plane(fix.lat, fix.lon)
        elif fix.x is not None and fix.y is not None:
            point = fix.x, fix.y
        else:
            return False
        match = self._match if self._match and point == self.point else self._matcher.match(*point)
        if match is None:
            return False
        stands = self._match is not None and math.dist(point, self.point) <= _AT_NODE_M
        self.point, self._match = point, match
        tail, head = streets.ids[match.tail], streets.ids[match.head]
        near = next((node for node in (head, tail) if self._metres_to(node) <= _AT_NODE_M), None)
        if near is None:
            needed_ms = int((1 - match.share) * streets.edges.time_ms[match.edge])
            self.behind, self.ahead = tail, (head, needed_ms)
        else:
            self.behind, self.ahead = near, (near, 0)
        self.stands_at = near if stands else None
        return True

    def has_left(self, node: str) -> bool:
        return self._metres_to(node) > _LEFT_M

    def point_of(self, node: str) -> tuple[float, float]:
        number = self._streets.index[node]
        return float(self._streets.x[number]), float(self._streets.y[number])

    def _metres_to(self, node: str) -> float:
        return math.dist(self.point, self.point_of(node))
