"""The demo town with every service on: travellers, a feeder, carpools, and disruptions."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime, time
from itertools import pairwise
from typing import Any

import numpy as np

from odt_stream.demo import town
from odt_stream.demo.transit import GLOBE, TARIFF, TownTransit
from odt_stream.formats.tables.demand import Demand
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.model.request import Booking
from odt_stream.model.services import Services
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.network.roads.router import Router
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.timetable import Timetable
from odt_stream.protocol.transit import TripDelay
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.transit import PublicTransport
from odt_stream.scenario.world import World
from odt_stream.services.carpool.messages import CarpoolOffer, CarpoolRequest, Posted
from odt_stream.services.carpool.run import CarpoolTrips
from odt_stream.services.itineraries.messages import Travel
from odt_stream.services.itineraries.run import Travelling
from odt_stream.services.itineraries.solving.supply import Terms

SETTINGS = town.SETTINGS | {
    "airport": "stop:stadium",
    "line": "M",
    "radius": 1500,
    "first_mile_bound": 480,
    "lead_time": 720,
    "transfer_buffer": 60,
}

_OPENS_S = 7 * 3600 + 30 * 60
_CLOSURE_S = _OPENS_S + 15 * 60, _OPENS_S + 30 * 60
_PARTIES, _TRAVELLERS, _CARPOOLS = 16, 40, 10
_PROFILES = ("balanced", "time", "money", "co2")


def morning_world(changes: Mapping[str, Any], services: Services) -> World:
    """It is today, in UTC, which is the day that the map's planner takes."""
    settings = Settings.checked(SETTINGS, services).overridden(changes)
    if settings.network or settings.demand or settings.od or settings.gtfs:
        raise InputError("--morning brings its own streets, demand and timetable.")
    streets, rng = replace(town.town_streets(), projection=GLOBE), random.Random(settings.seed)
    network = TownTransit(streets)
    rides = town.town_demand(streets, settings.seed).bookings
    bookings = [*rides, *_parties(streets, len(rides), rng)]
    today = Calendar(datetime.combine(datetime.now(UTC).date(), time(), UTC))
    travellers = list(_itinerary_requests(streets, rng))
    return load_world(
        settings.overridden({}),
        streets,
        Demand(bookings, [], today),
        updates=list(_closure(streets)),
        transit=PublicTransport(network.timetable, network.paths, list(_delays(network.timetable))),
        given=[
            Travelling(Terms(TARIFF, tuple(network.stations)), travellers),
            CarpoolTrips(list(_carpools(streets, rng))),
        ],
    )


def _random_node(streets: Streets, rng: random.Random, low_m: float, high_m: float) -> str:
    """A node within this span from west to east of the centre."""
    nodes = np.flatnonzero(streets.in_core & (streets.x >= low_m) & (streets.x <= high_m))
    return streets.ids[rng.choice(nodes.tolist())]


def _parties(streets: Streets, first_row: int, rng: random.Random) -> Iterator[Booking]:
    """People in the west who are due at the stadium, which is the metro's eastern end."""
    stadium = streets.ids[streets.snap(1125, 620)[0]]
    for n in range(_PARTIES):
        door, due_s = _random_node(streets, rng, -2500, -900), _OPENS_S + rng.randint(2100, 3000)
        booking = Booking(first_row + n, f"fan{n}", 1000 * _OPENS_S, door, stadium)
        yield replace(booking, latest_dropoff_ms=1000 * due_s, feeder="to_hub")


def _itinerary_requests(streets: Streets, rng: random.Random) -> Iterator[tuple[int, Travel]]:
    for n in range(_TRAVELLERS):
        ends = _random_node(streets, rng, -2500, -400), _random_node(streets, rng, 400, 2500)
        origin, destination = (f"node:{end}" for end in ends[:: rng.choice((1, -1))])
        at_s, weights = _OPENS_S + rng.randrange(1200), rng.choice(_PROFILES)
        yield 1000 * at_s, Travel(f"t{n}", origin, destination, at_s + 1380, weights=weights)


def _carpools(streets: Streets, rng: random.Random) -> Iterator[Posted]:
    def trip() -> tuple[str, str]:
        return _random_node(streets, rng, -2500, -900), _random_node(streets, rng, 900, 2500)

    for n in range(_CARPOOLS):
        driver_ms, rider_ms = (1000 * (_OPENS_S + rng.randint(1200, 1800)) for _ in range(2))
        yield Posted(f"driver{n}", driver_ms, offer=CarpoolOffer(f"driver{n}", *trip(), None, 300))
        yield Posted(f"rider{n}", rider_ms, request=CarpoolRequest(f"rider{n}", *trip()))


def _closure(streets: Streets) -> Iterator[tuple[int, EdgeUpdate]]:
    """The high street is shut from the market to the centre, both ways."""
    path = Router(streets).path(streets.snap(-520, -80)[0], streets.snap(0, 0)[0])
    assert path
    for a, b in pairwise(streets.ids[node] for node in path.vertices):
        for ends in ((a, b), (b, a)):
            yield 1000 * _CLOSURE_S[0], EdgeUpdate(*ends, closed=True)
            yield 1000 * _CLOSURE_S[1], EdgeUpdate(*ends)


def _delays(timetable: Timetable) -> Iterator[tuple[int, TripDelay]]:
    """Meanwhile, each eastbound metro is four minutes late."""
    for start_s in range(*_CLOSURE_S, 300):
        yield 1000 * (start_s - 120), TripDelay("metro", timetable.trips[0].id, 240, False, start_s)
