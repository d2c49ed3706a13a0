"""How long each edge took at each moment of a run, worked out without the router."""

import math
from bisect import bisect_right

from odt_stream.model.traffic import EdgeUpdate
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.traffic import EdgeTimes

Edge = tuple[str, str]


class TravelTimes:
    def __init__(self, streets: Streets, profile: Profile | None, states: list[EdgeTimes]) -> None:
        ids, edges = streets.ids, streets.edges
        ends = zip(edges.tails().tolist(), edges.head.tolist(), strict=True)
        self.numbers = {(ids[tail], ids[head]): edge for edge, (tail, head) in enumerate(ends)}
        self.length_cm: list[int] = edges.length_cm.tolist()
        self._usual_ms: list[int] = edges.time_ms.tolist()
        self._profile = profile and [column.tolist() for column in profile]
        self._from_ms = [each.from_ms for each in states]
        self._updates: list[dict[Edge, EdgeUpdate]] = [
            {},
            *({(u.from_node, u.to_node): u for u in each.updates} for each in states),
        ]

    def least_ms(self, edge: Edge, enter_ms: int, since_ms: int, until_ms: int) -> float:
        """The least time under the updates of any moment of an interval."""
        known_ms = (since_ms, *(ms for ms in self._from_ms if since_ms < ms <= until_ms))
        return min(self.time_ms(edge, enter_ms, ms) for ms in known_ms)

    def time_ms(self, edge: Edge, enter_ms: int, known_ms: int) -> float:
        """The time under the updates in force at `known_ms`. It is infinite on a closed edge."""
        if update := self._updates[bisect_right(self._from_ms, known_ms)].get(edge):
            return math.inf if update.closed else update.time_ms or 0
        number = self.numbers[edge]
        pace_ms = self._usual_ms[number]
        if not self._profile:
            return pace_ms
        first, moments, paces, _ = self._profile
        at_ms, left = enter_ms, 1.0
        for change in range(first[number], first[number + 1]):
            if moments[change] > at_ms:
                done = (moments[change] - at_ms) / pace_ms
                if done >= left:
                    break
                at_ms, left = moments[change], left - done
            pace_ms = paces[change]
        return math.floor(at_ms - enter_ms + left * pace_ms)
