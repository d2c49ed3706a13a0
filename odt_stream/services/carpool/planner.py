"""Places offers and requests on the networks as they stand, and applies live updates."""

import copy
from collections.abc import Sequence
from datetime import UTC, tzinfo
from functools import lru_cache, partial

import numpy as np

from odt_stream.journeys.local_time import local, midnight_ms
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Query, Traveller
from odt_stream.journeys.reasons import check_date
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.units import NEVER
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.services.carpool.search.driving import CarNetwork
from odt_stream.services.carpool.search.matching import match
from odt_stream.services.carpool.search.meeting_points import Gazetteer, MeetingPoints
from odt_stream.services.carpool.search.parties import Driver, Rider
from odt_stream.services.carpool.search.riding import BLOCK_MS, RiderNetwork, TransitState
from odt_stream.services.carpool.trips import Offer, Request


class CarpoolPlanner:
    """Immutable. An update makes another, which shares all else with this one.

    With a planner, `foot` must be its streets, and riders can take its transit.
    """

    def __init__(
        self,
        car: Streets,
        foot: Streets,
        planner: Planner | None = None,
        profile: Profile | None = None,
        zone: tzinfo = UTC,
    ) -> None:
        self.meeting_points, self.planner = MeetingPoints(car, foot), planner
        self.zone = planner.timetable.zone if planner else zone
        self._profile = profile or Profile.build(len(car.edges.head), [], [], [])
        self._changes_ms = np.unique(np.append(self._profile.from_ms, -NEVER))
        self._updates: tuple[EdgeUpdate, ...] = ()
        self._places = Gazetteer(self.meeting_points, planner.timetable if planner else None)
        self._driving = lru_cache(8)(self._lay_out_roads)
        self._riding = lru_cache(4)(partial(RiderNetwork, self.meeting_points))

    def under(self, planner: Planner | None, updates: Sequence[EdgeUpdate]) -> "CarpoolPlanner":
        """With this planner's predictions, and these delays and closures on the roads."""
        matcher = copy.copy(self)
        matcher.planner, matcher._updates = planner, tuple(updates)
        return matcher

    def driver(self, offer: Offer) -> Driver:
        """The whole drive is in the traffic of its departure's time of day."""
        of_day_ms = offer.at_ms - midnight_ms(local(offer.at_ms, self.zone).date(), self.zone)
        interval = self._changes_ms.searchsorted(of_day_ms, "right") - 1
        driving = self._driving(int(self._changes_ms[interval]), self._updates)
        return Driver(offer, driving, self._places)

    def rider(self, request: Request, traveller: Traveller) -> Rider:
        state, from_ms = None, 0
        if planner := self.planner:
            anywhere = planner.network.sites[0]
            check_date(planner.network.runs, Query(anywhere, anywhere, request.at_ms))
            state = TransitState(planner.network, planner.now.transit)
            from_ms = request.at_ms // BLOCK_MS * BLOCK_MS
        return Rider(request, self._riding(state, traveller, from_ms), self._places)

    def _lay_out_roads(self, at_ms: int, updates: tuple[EdgeUpdate, ...]) -> CarNetwork:
        usual_ms = self._profile.least(self.meeting_points.car.edges.time_ms, at_ms, at_ms)
        return CarNetwork(self.meeting_points, usual_ms, updates)


def warm_up() -> None:
    """Load or compile the kernels on a street of three nodes, so that no first query waits."""
    edges = Edges.build(3, [0, 1, 1, 2], [1, 0, 2, 1], [60_000] * 4, [50_000] * 4)
    street = Streets(["a", "b", "c"], np.array([0.0, 500, 1000]), np.zeros(3), edges)
    matcher = CarpoolPlanner(street, street)
    driver = matcher.driver(Offer("a", "c", 0))
    match([driver], [matcher.rider(Request("a", "c", 0), Traveller())])
