"""A traveller's own car and bike, as more vertices and links of the planner's network.

A vehicle that is within a walk of the origin can only be the first leg, and any other can only go
to the destination. So it is used at most once, and from where it was left, with no state to carry
from slot to slot.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from odt_stream.journeys.footpaths import Footpaths
from odt_stream.journeys.graph import links
from odt_stream.journeys.journey import Place
from odt_stream.journeys.local_time import local
from odt_stream.journeys.on_demand import Pairs, drive
from odt_stream.journeys.query import Traveller
from odt_stream.model.kernel import Ints, Records
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.network.roads.streets import Streets
from odt_stream.network.walking import Spots, locate
from odt_stream.services.itineraries.solving.request import MODES, STEP_MS, ItineraryRequest
from odt_stream.services.itineraries.solving.supply import Supply

_PARKING_MS = {"own-car": 180_000, "own-bike": 60_000}


class OwnVehicles:
    """After the planner's vertices come the car's, the bike's, and one for each car park."""

    def __init__(self, supply: Supply, wish: ItineraryRequest) -> None:
        self._supply, self._wish, self._network = supply, wish, supply.planner.network
        self._layout = self._network.layout
        self._lots = [lot.place for lot in supply.lots] if wish.car else []
        self.places = [wish.car or wish.origin, wish.bike or wish.origin, *self._lots]
        self.first_lot = self._layout.vertices + 2

    def links(self) -> Iterator[Records]:
        wish, layout = self._wish, self._layout
        for vertex, mode, place in (
            (layout.vertices, "own-car", wish.car),
            (layout.vertices + 1, "own-bike", wish.bike),
        ):
            if place is None or (mode == "own-car" and not self._supply.planner.now.wheels.car):
                continue
            fetch = None if wish.aboard else self._walk(wish.origin, place)
            if fetch is None:
                yield _relabelled(self._walks(place, place)[1], head=vertex)
            else:
                yield _relabelled(fetch, head=vertex)
            if mode == "own-car":
                yield from self._drives(vertex, place, is_first=fetch is not None)
            else:
                yield from self._bike_rides(vertex, place, is_first=fetch is not None)

    def _drives(self, vertex: int, place: Place, *, is_first: bool) -> Iterator[Records]:
        wish, ends = self._wish, []
        if wish.destination_parking is not None:
            ends.append((self._layout.end, wish.destination, wish.destination_parking))
        for head, lot in enumerate(self._supply.lots, self.first_lot):
            if lot.spaces == 0:
                continue
            if (last_walk := self._walk(lot.place, wish.destination)) is not None:
                yield _relabelled(last_walk, tail=head)
            if is_first:
                yield _relabelled(self._walks(lot.place, lot.place)[0], tail=head)
            ends.append((head, lot.place, lot.fee))
        if ends:
            heads, places, fees = zip(*ends, strict=True)
            car = self._supply.planner.now.wheels.car
            spots = _spots(car and car.streets, (place, *places))
            yield from self._rides("own-car", vertex, np.array(heads), spots, np.array(fees))

    def _bike_rides(self, vertex: int, place: Place, *, is_first: bool) -> Iterator[Records]:
        """A bike can be locked up at any stop."""
        network, wish, bike = self._network, self._wish, self._supply.planner.now.wheels.bike
        gates = np.flatnonzero(network.footpaths.usable_gates(wish.traveller.wheelchair) & is_first)
        streets = bike and bike.streets
        stops = _spots(streets, tuple(network.sites)).pick(network.runs.gates.stop[gates])
        spots = _spots(streets, (place, wish.destination)).plus(stops)
        heads = np.concatenate([[self._layout.end], gates])
        yield from self._rides("own-bike", vertex, heads, spots, np.zeros(len(heads)))

    def _rides(
        self, mode: str, tail: int, heads: Ints, spots: Spots, fees: Records
    ) -> Iterator[Records]:
        """From the first spot to each other. A car has links for each step, as traffic changes."""
        planner, wish, there = self._supply.planner, self._wish, np.arange(len(heads)) + 1
        pairs = Pairs(0 * heads + tail, heads, spots.pick(0 * there), spots.pick(there))
        router = planner.now.wheels.car if mode == "own-car" else planner.now.wheels.bike
        step_ms = STEP_MS if mode == "own-car" else wish.by_ms - wish.from_ms
        for at_ms in range(wish.from_ms, wish.by_ms, step_ms):
            of_day_ms = at_ms - planner.midnight_before(at_ms)
            able, time_s, length_m = drive(router, pairs, of_day_ms, wish.by_ms - at_ms)
            terms = planner.tariff.of(mode).terms(local(at_ms, planner.timetable.zone))
            money = terms.base + terms.per_km * length_m / 1000 + terms.per_min * time_s / 60
            yield links(
                tail,
                heads[able],
                from_ms=at_ms,
                until_ms=at_ms + step_ms - 1,
                time_ms=np.ceil(time_s) * 1000 + _PARKING_MS[mode],
                cost=np.rint(100 * (money + fees[able])).clip(max=10**8),
                length_m=np.rint(length_m),
                mode=MODES.index(mode),
            )

    def _walk(self, here: Place, there: Place) -> Records | None:
        points = in_space([here.lat, there.lat], [here.lon, there.lon])
        if apart_m(points[:1], points[1:])[0] > self._wish.traveller.reach_m:
            return None
        return next(iter(self._walks(here, there)[2:]), None)

    def _walks(self, here: Place, there: Place) -> Sequence[Records]:
        return _walks(self._network.footpaths, here, there, self._wish.traveller)


@lru_cache(512)
def _walks(paths: Footpaths, here: Place, there: Place, who: Traveller) -> Sequence[Records]:
    return paths.ends(here, there, who)


@lru_cache(16)
def _spots(streets: Streets | None, places: tuple[Place, ...]) -> Spots:
    return locate(streets, [place.lat for place in places], [place.lon for place in places])


def _relabelled(walks: Records, **ends: int) -> Records:
    walks = walks.copy()
    for end, vertex in ends.items():
        walks[end] = vertex
    return walks
