"""Hypothesis strategies for fleets that are part-way through random work."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
from hypothesis import strategies as st

from odt_stream.dispatch.packing import Packer
from odt_stream.dispatch.records import BREAK, CHARGE, DEPOT, STOP, key
from odt_stream.dispatch.schedules import Schedules
from odt_stream.model.request import Request, Ride
from odt_stream.model.rules import Weights
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle, Visit
from odt_stream.network.roads.router import Router
from odt_stream.scenario.settings import Settings
from oracles.graphs import fastest, street_graphs
from oracles.schedules import Planner, Riderless

SET = 0
WEIGHTS = st.sampled_from([Weights(), Weights(0, 50, 0), Weights(1, 0, 0.5), Weights(1, 200, 2)])


class RiderlessPacker(Packer):
    """Messages have no form for a stop of no ride, so here it poses as a rider on board."""

    def _dropoff(self, ride, latest_ms):
        stop, record = ride.request, np.zeros(1, STOP)
        if not isinstance(stop, Riderless):
            return super()._dropoff(ride, latest_ms)
        record[["job", "kind", "node"]] = key(stop.id), stop.kind, self._index[stop.node]
        record[["earliest_ms", "dwell_ms"]] = stop.earliest_ms, stop.dwell_ms
        record[["latest_ms", "promised_ms"]] = latest_ms, latest_ms
        record[["max_ride_ms", "promised_ride_ms"]] = NEVER, NEVER
        return record.tobytes()


def new_schedules(streets, fleet, weights):
    rules = replace(Settings().rules(), weights=weights)
    with patch("odt_stream.dispatch.schedules.Packer", RiderlessPacker):
        return Schedules(Router(streets), fleet, rules, 0, SET)


def with_stop(schedule, position, stop, latest_ms):
    visits = list(schedule.visits)
    visits.insert(position, Visit(len(schedule.rides), False, latest_ms))
    return replace(schedule, rides=(*schedule.rides, Ride(stop, 1)), visits=tuple(visits))


def seconds(low, high):
    return st.integers(low // 10, high // 10).map(lambda tens: tens * 10_000)


@st.composite
def requests(draw, streets, name):
    origin, destination = draw(st.permutations(streets.ids))[:2]
    earliest_ms = draw(seconds(0, 400))
    return Request(
        name,
        origin,
        destination,
        draw(st.integers(1, 2)),
        draw(st.sampled_from([0, 0, 0, 1])),
        earliest_ms,
        earliest_ms + draw(seconds(60, 900)),
        earliest_ms + draw(seconds(0, 300)),
        earliest_ms + draw(seconds(300, 1500)),
        draw(st.none() | seconds(40, 400)),
        draw(seconds(0, 20)),
        draw(seconds(0, 20)),
        draw(seconds(0, 100)),
    )


@st.composite
def with_riderless_stop(draw, streets, schedule, name):
    kind, node = (draw(st.sampled_from(each)) for each in ([BREAK, CHARGE, DEPOT], streets.ids))
    stop = Riderless(name, kind, node, draw(seconds(0, 600)), draw(seconds(0, 200)))
    position = draw(st.integers(0, len(schedule.visits)))
    return with_stop(schedule, position, stop, stop.earliest_ms + draw(seconds(0, 600)))


@st.composite
def busy_fleets(draw, vehicles, rides_each, riderless_each=2):
    """Schedules whose anchors have moved on, so that some riders are on board; and their twin.

    Some have stops that belong to no ride.
    """
    streets, weights = draw(street_graphs(max_nodes=6, connected=True)), draw(WEIGHTS)
    node = st.sampled_from(streets.ids)
    fleet = [
        Vehicle(
            f"v{number}",
            draw(node),
            draw(st.integers(2, 4)),
            draw(st.integers(0, 1)),
            cost_per_km=draw(st.sampled_from([1, 2])),
            shift_end_ms=draw(st.none() | seconds(900, 2000)),
            end=draw(st.none() | node),
        )
        for number in range(vehicles)
    ]
    schedules = new_schedules(streets, fleet, weights)
    for number in range(vehicles):
        for stop in range(draw(st.integers(0, riderless_each))):
            before = schedules.schedule(number)
            schedules.adopt(number, draw(with_riderless_stop(streets, before, f"s{number}.{stop}")))
        for ride in range(draw(st.integers(rides_each // 2, rides_each))):
            previous = draw(st.sampled_from([None, None, None, "v0", "v1"]))
            schedules.take(
                number, [Ride(draw(requests(streets, f"r{number}.{ride}")), 1, previous)]
            )
    schedules.advance(draw(seconds(0, 200)))
    return streets, schedules, Planner(fastest(streets), weights)
