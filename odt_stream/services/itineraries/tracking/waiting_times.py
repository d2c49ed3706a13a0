"""How long the fleet keeps riders waiting in each zone, as learned from all its pickups."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from odt_stream.journeys.network import Network
from odt_stream.model.kernel import Ints
from odt_stream.network.places import Place
from odt_stream.network.roads.streets import Streets
from odt_stream.network.walking import locate_places
from odt_stream.protocol.demand import Booked, Ended
from odt_stream.protocol.driving import Boarded
from odt_stream.services.itineraries.solving.request import MAX_WINDOW_MS
from odt_stream.services.itineraries.solving.supply import AS_TARIFF, Waits

CELL_M = 2000
"""The side of a zone, where the network names none."""
_NEW_WEIGHT = 0.3


class Zones:
    def __init__(self, streets: Streets, network: Network, usual_ms: int, longest_ms: int) -> None:
        """A zone starts from the `usual_ms`, and a refusal counts as the `longest_ms`."""
        self._streets, self._usual_ms, self._longest_ms = streets, usual_ms, longest_ms
        cells = streets.x // CELL_M * 1e6 + streets.y // CELL_M
        self._of_node: Ints = np.unique(streets.zones or cells, return_inverse=True)[1]
        self._of_vertex = self._of_places(network.sites)[network.site_of]
        self._zones = int(self._of_node.max()) + 2  # The last is for what is off the streets.
        self.of = lru_cache(4096)(lambda place: int(self._of_places([place])[0]))
        self._waiting: dict[str, tuple[int, int]] = {}
        """The zone of each rider, and when they are ready."""
        self._wait_ms: dict[int, int] = {}

    def hear(self, message: Booked | Boarded | Ended) -> None:
        if isinstance(message, Booked):
            zone = int(self._of_node[self._streets.index[message.booking.origin]])
            self._waiting[message.booking.id] = zone, message.booking.ready_ms
        elif rider := self._waiting.pop(message.request, None):
            if isinstance(message, Boarded):
                self._learn(rider[0], max(message.at_ms - rider[1], 0))
            elif message.status == "rejected":
                self._learn(rider[0], self._longest_ms)

    def refused_at(self, place: Place) -> int:
        """A traveller has stopped waiting for a vehicle to take the ride. Gives the zone."""
        zone = self.of(place)
        self._learn(zone, self._longest_ms)
        return zone

    def waits(self, origin: Place, avoided: Iterable[int]) -> Waits:
        known_ms = self._wait_ms | dict.fromkeys(avoided, MAX_WINDOW_MS)
        by_zone_ms = np.full(self._zones, AS_TARIFF, np.int32)
        by_zone_ms[list(known_ms)] = list(known_ms.values())
        return by_zone_ms.take(np.append(self._of_vertex, self.of(origin)))

    def _learn(self, zone: int, wait_ms: int) -> None:
        known_ms = self._wait_ms.get(zone, self._usual_ms)
        self._wait_ms[zone] = int(round(known_ms + _NEW_WEIGHT * (wait_ms - known_ms), -3))

    def _of_places(self, places: Sequence[Place]) -> Ints:
        nodes = locate_places(self._streets, places).node
        return np.where(nodes < 0, -1, self._of_node[nodes])
