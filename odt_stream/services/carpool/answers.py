"""The part of the planner service that matches drivers' offers with riders' requests."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from odt_stream.journeys.local_time import local, parse_moment
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.units import DAY_MS
from odt_stream.services.carpool import messages
from odt_stream.services.carpool.documents import pool_json
from odt_stream.services.carpool.planner import CarpoolPlanner, warm_up
from odt_stream.services.carpool.pooling import pool
from odt_stream.services.carpool.search.parties import Driver, Rider
from odt_stream.services.carpool.trips import Area, Nearby, Offer, Request, Shapes
from odt_stream.services.planner.agent import Answerer


class CarpoolAnswerer(Answerer):
    """Lays its networks out when it is first asked."""

    question = messages.CarpoolAsk
    warm_up = staticmethod(warm_up)

    def __init__(self) -> None:
        self._matcher: CarpoolPlanner | None = None

    def answer(
        self,
        ask: messages.CarpoolAsk,
        planner: Planner,
        updates: Sequence[EdgeUpdate],
        now_ms: int,
        notices: list[str],
    ) -> messages.Matches:
        if not (planner.foot and (car := planner.now.routers.car)):
            raise InputError("Carpools need streets, and this planner has none.")
        known = self._matcher or CarpoolPlanner(car.streets, planner.foot, planner, car.profile)
        self._matcher = matcher = known.under(planner, updates)
        traveller = Traveller(walk_speed_mps=ask.walk_speed_mps, min_transfer_s=ask.min_transfer_s)
        zone = matcher.zone
        at_ms = {None: now_ms // 1000 * 1000} | {
            trip.at: parse_moment(trip.at, zone, local(now_ms, zone).date())
            for trip in (*ask.offers, *ask.requests)
            if trip.at is not None
        }
        if np.ptp([at_ms[trip.at] for trip in (*ask.offers, *ask.requests)]) > DAY_MS:
            raise InputError("The departures of one ask must lie within a day of each other.")

        def driver(offer: messages.CarpoolOffer) -> Driver:
            trip = offer.origin, offer.destination, at_ms[offer.at]
            return matcher.driver(Offer(*trip, offer.max_detour_s))

        def rider(request: messages.CarpoolRequest) -> Rider:
            trip = request.origin, request.destination, at_ms[request.at]
            areas = _area(request.pickup_area), _area(request.dropoff_area)
            return matcher.rider(Request(*trip, *areas, request.before, request.after), traveller)

        for side, trips in (("offer", ask.offers), ("request", ask.requests)):
            if twice := [name for name, uses in Counter(t.id for t in trips).items() if uses > 1]:
                raise InputError(f'The {side} id "{twice[0]}" is used twice.')
        offers = {offer.id: partial(driver, offer) for offer in ask.offers}
        pooled = pool(offers, {request.id: partial(rider, request) for request in ask.requests})
        return messages.Matches(
            ask.id, **pool_json(pooled, matcher, lines=ask.paths), notices=notices
        )


def _area(area: messages.CarpoolArea | None) -> Area:
    if area is None:
        return None
    if area.polygon is None and area.minutes is not None:
        return Nearby(area.minutes, area.around)
    if area.polygon is not None and (area.minutes, area.around) == (None, None):
        return Shapes([[np.array(area.polygon, float)]])
    raise InputError("An area has either minutes, maybe around a place, or a polygon.")
