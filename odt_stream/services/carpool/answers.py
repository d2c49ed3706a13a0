"""The part of the planner service that matches drivers' offers with riders' requests."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from odt_stream.journeys.local_time import local, parse_moment
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.units import DAY_MS
from odt_stream.services.carpool.documents import pool_json
from odt_stream.services.carpool.messages import (
    CarpoolArea,
    CarpoolAsk,
    CarpoolOffer,
    CarpoolRequest,
    CarpoolTrip,
    Matches,
)
from odt_stream.services.carpool.planner import CarpoolPlanner
from odt_stream.services.carpool.pooling import pool
from odt_stream.services.carpool.search.parties import Driver, Rider
from odt_stream.services.carpool.search.warm_up import warm_up
from odt_stream.services.carpool.trips import Area, Nearby, Offer, Request, Shapes
from odt_stream.services.planner.answers import Answerer

_Trip = TypeVar("_Trip", bound=CarpoolTrip)
_Party = TypeVar("_Party")


class Matchmaker(Answerer):
    """Lays its networks out when it is first asked."""

    question = CarpoolAsk
    warm_up = staticmethod(warm_up)

    def __init__(self) -> None:
        self._carpooler: CarpoolPlanner | None = None

    def answer(
        self,
        ask: CarpoolAsk,
        planner: Planner,
        updates: Sequence[EdgeUpdate],
        now_ms: int,
        notices: list[str],
    ) -> Matches:
        if not (planner.foot and (car := planner.now.wheels.car)):
            raise InputError("Carpools need streets, and this planner has none.")
        known = self._carpooler or CarpoolPlanner(car.streets, planner.foot, planner, car.profile)
        self._carpooler = carpooler = known.under(planner, updates)
        traveller = Traveller(walk_speed_mps=ask.walk_speed_mps, min_transfer_s=ask.min_transfer_s)
        zone = carpooler.zone
        at_ms = {None: now_ms // 1000 * 1000} | {
            trip.at: parse_moment(trip.at, zone, local(now_ms, zone).date())
            for trip in (*ask.offers, *ask.requests)
            if trip.at is not None
        }
        if np.ptp([at_ms[trip.at] for trip in (*ask.offers, *ask.requests)]) > DAY_MS:
            raise InputError("The departures of one ask must lie within a day of each other.")

        def driver(offer: CarpoolOffer) -> Driver:
            trip = offer.origin, offer.destination, at_ms[offer.at]
            return carpooler.driver(Offer(*trip, offer.max_detour_s))

        def rider(request: CarpoolRequest) -> Rider:
            trip = request.origin, request.destination, at_ms[request.at]
            areas = _area(request.pickup_area), _area(request.dropoff_area)
            return carpooler.rider(Request(*trip, *areas, request.before, request.after), traveller)

        offers, requests = (
            _by_id(ask.offers, driver, "offer"),
            _by_id(ask.requests, rider, "request"),
        )
        document = pool_json(
            pool(carpooler.meeting_points, offers, requests), carpooler, lines=ask.paths
        )
        return Matches(ask.id, **document, notices=notices)


def _by_id(
    trips: Sequence[_Trip], make: Callable[[_Trip], _Party], kind: str
) -> dict[str, Callable[[], _Party]]:
    makers: dict[str, Callable[[], _Party]] = {}
    for trip in trips:
        if trip.id in makers:
            raise InputError(f'The {kind} id "{trip.id}" is used twice.')
        makers[trip.id] = partial(make, trip)
    return makers


def _area(area: CarpoolArea | None) -> Area:
    if area is None:
        return None
    if area.polygon is None and area.minutes is not None:
        return Nearby(area.minutes, area.around)
    if area.polygon is not None and (area.minutes, area.around) == (None, None):
        return Shapes([[np.array(area.polygon, float)]])
    raise InputError("An area has either minutes, maybe around a place, or a polygon.")
