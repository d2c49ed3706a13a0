"""A traveller's own car and bike, as more vertices and links of the planner's network.

A vehicle that is within a walk of the origin can only be the first leg, and any other can only go
to the destination. So it is used at most once, and from where it was left, with no state to carry
from slot to slot.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from odt_stream.journeys.footpaths import Footpaths
from odt_stream.journeys.graph import links
from odt_stream.journeys.local_time import local
from odt_stream.journeys.on_demand import VertexPairs, drive
from odt_stream.journeys.query import Traveller
from odt_stream.model.kernel import Ints, Records
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.network.places import Place
from odt_stream.network.walking import SnappedPoints, locate_places
from odt_stream.services.itineraries.solving.request import MODES, STEP_MS, ItineraryRequest
from odt_stream.services.itineraries.solving.supply import Supply

_PARKING_MS = {"own-car": 180_000, "own-bike": 60_000}


class OwnVehicles:
    """After the planner's vertices come the car's, the bike's, and one for each car park."""

    def __init__(self, supply: Supply, request: ItineraryRequest) -> None:
        self._supply, self._request, self._network = supply, request, supply.planner.network
        self._layout = self._network.layout
        self._walks = partial(_walks, self._network.footpaths, request.traveller)
        self._lots = [lot.place for lot in supply.lots] if request.car else []
        self.places = [request.car or request.origin, request.bike or request.origin, *self._lots]
        self.first_lot = self._layout.vertices + 2

    def links(self) -> Iterator[Records]:
        request, layout = self._request, self._layout
        for vertex, mode, place in (
            (layout.vertices, "own-car", request.car),
            (layout.vertices + 1, "own-bike", request.bike),
        ):
            if place is None or (mode == "own-car" and not self._supply.planner.now.routers.car):
                continue
            fetch = None if request.aboard else self._walk(request.origin, place)
            yield _relabelled(self._walks(place, place)[1] if fetch is None else fetch, head=vertex)
            rides = self._drives if mode == "own-car" else self._bike_rides
            yield from rides(vertex, place, is_first=fetch is not None)

    def _drives(self, vertex: int, place: Place, *, is_first: bool) -> Iterator[Records]:
        request, ends = self._request, []
        if request.destination_parking is not None:
            ends.append((self._layout.end, request.destination, request.destination_parking))
        for head, lot in enumerate(self._supply.lots, self.first_lot):
            if lot.spaces == 0:
                continue
            if (last_walk := self._walk(lot.place, request.destination)) is not None:
                yield _relabelled(last_walk, tail=head)
            if is_first:
                yield _relabelled(self._walks(lot.place, lot.place)[0], tail=head)
            ends.append((head, lot.place, lot.fee))
        if ends:
            heads, places, fees = zip(*ends, strict=True)
            car = self._supply.planner.now.routers.car
            snapped = _locate_cached(car.streets if car else None, (place, *places))
            yield from self._rides("own-car", vertex, np.array(heads), snapped, np.array(fees))

    def _bike_rides(self, vertex: int, place: Place, *, is_first: bool) -> Iterator[Records]:
        """A bike can be locked up at any stop."""
        network, request, bike = self._network, self._request, self._supply.planner.now.routers.bike
        usable = network.footpaths.usable_nodes(request.traveller.wheelchair)
        nodes, streets = np.flatnonzero(usable & is_first), bike.streets if bike else None
        stops = network.runs.transfer_nodes.stop[nodes]
        snapped = _locate_cached(streets, (place, request.destination))
        snapped = snapped.plus(_locate_cached(streets, tuple(network.sites)).pick(stops))
        heads = np.concatenate([[self._layout.end], nodes])
        yield from self._rides("own-bike", vertex, heads, snapped, np.zeros(len(heads)))

    def _rides(
        self, mode: str, tail: int, heads: Ints, snapped: SnappedPoints, fees: Records
    ) -> Iterator[Records]:
        """From the first point to each other. A car has links for each step, as traffic changes."""
        planner, request, there = self._supply.planner, self._request, np.arange(len(heads)) + 1
        pairs = VertexPairs(0 * heads + tail, heads, snapped.pick(0 * there), snapped.pick(there))
        router = planner.now.routers.car if mode == "own-car" else planner.now.routers.bike
        step_ms = STEP_MS if mode == "own-car" else request.by_ms - request.from_ms
        for at_ms in range(request.from_ms, request.by_ms, step_ms):
            of_day_ms = at_ms - planner.midnight_before(at_ms)
            able, time_s, length_m = drive(router, pairs, of_day_ms, request.by_ms - at_ms)
            terms = planner.tariff.of(mode).terms(local(at_ms, planner.timetable.zone))
            yield links(
                tail,
                heads[able],
                from_ms=at_ms,
                until_ms=at_ms + step_ms - 1,
                time_ms=np.ceil(time_s) * 1000 + _PARKING_MS[mode],
                cost=terms.cost(time_s, length_m, fees[able]),
                length_m=np.rint(length_m),
                mode=MODES.index(mode),
            )

    def _walk(self, here: Place, there: Place) -> Records | None:
        points = in_space([here.lat, there.lat], [here.lon, there.lon])
        if apart_m(points[:1], points[1:])[0] > self._request.traveller.reach_m:
            return None
        return next(iter(self._walks(here, there)[2:]), None)


@lru_cache(512)
def _walks(paths: Footpaths, who: Traveller, here: Place, there: Place) -> Sequence[Records]:
    return paths.ends(here, there, who)


_locate_cached = lru_cache(16)(locate_places)


def _relabelled(walks: Records, **ends: int) -> Records:
    walks = walks.copy()
    for end, vertex in ends.items():
        walks[end] = vertex
    return walks
