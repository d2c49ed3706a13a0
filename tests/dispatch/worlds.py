"""Hypothesis strategies for fleets that are part-way through random work."""

from dataclasses import replace

from hypothesis import strategies as st

from odt_stream.dispatch.schedules import Schedules
from odt_stream.model.request import Request, Ride
from odt_stream.model.rules import Weights
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.scenario.settings import Settings
from tests.oracles.graphs import fastest, street_graphs
from tests.oracles.schedules import Planner

SET = 0
WEIGHTS = st.sampled_from([Weights(), Weights(0, 50, 0), Weights(1, 0, 0.5), Weights(1, 200, 2)])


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
def busy_fleets(draw, vehicles, rides_each):
    """Schedules whose anchors have moved on, so that some riders are on board; and their twin."""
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
    rules = replace(Settings().rules(), weights=weights)
    schedules = Schedules(Router(streets), fleet, rules, 0, SET)
    for number in range(vehicles):
        for ride in range(draw(st.integers(rides_each // 2, rides_each))):
            previous = draw(st.sampled_from([None, None, None, "v0", "v1"]))
            schedules.take(
                number, [Ride(draw(requests(streets, f"r{number}.{ride}")), 1, previous)]
            )
    schedules.advance(draw(seconds(0, 200)))
    return streets, schedules, Planner(fastest(streets), weights)
