"""Hypothesis strategies for fleets that are part-way through random work."""

from dataclasses import replace

from hypothesis import strategies as st

from odt_stream.dispatch.rosters import Rosters
from odt_stream.dispatch.schedules import Schedules
from odt_stream.model.charging import Battery, Charger
from odt_stream.model.request import MeetingPoint, Request, Ride, Walks
from odt_stream.model.rules import VALUING_SLACK, Weights
from odt_stream.model.shifts import Break, Duty, Shift
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import InternalStop, Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.scenario.settings import Settings
from oracles.graphs import fastest, street_graphs
from oracles.schedules import Planner

SET = 0
WEIGHTS = st.sampled_from(
    [Weights(), VALUING_SLACK, Weights(0, 50, 0), Weights(1, 0, 0.5), Weights(1, 200, 2)]
)


def with_stop(schedule, position, stop):
    stops = schedule.stops()
    return schedule.with_stops(schedule.rides, [*stops[:position], stop, *stops[position:]])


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
def walking_requests(draw, streets, name):
    nodes = draw(st.permutations(streets.ids))
    split = draw(st.integers(1, len(nodes) - 1))
    ends = []
    for places in (nodes[:split], nodes[split:]):
        walks_ms = sorted(draw(seconds(0, 100)) for _ in places)
        ends.append(tuple(MeetingPoint(*each, 0) for each in zip(places, walks_ms, strict=True)))
    return replace(draw(requests(streets, name)), walks=Walks(*ends))


@st.composite
def with_internal_stop(draw, streets, schedule, may_be_anywhere=True):
    node, from_ms = draw(st.sampled_from(streets.ids)), draw(seconds(0, 600))
    dwell_ms = draw(seconds(10, 200))
    stop = InternalStop("charge", node, from_ms, from_ms, dwell_ms, cm_per_s=2000)
    if draw(st.booleans()):
        place = draw(st.sampled_from([None, node])) if may_be_anywhere else node
        stop = InternalStop("break", place, from_ms, from_ms + draw(seconds(0, 600)), dwell_ms)
    return with_stop(schedule, draw(st.integers(0, len(schedule.stops()))), stop)


@st.composite
def rosters(draw, streets):
    """Two shifts, each of which may have a break and places."""
    place, shifts, end_ms = st.none() | st.sampled_from(streets.ids), [], 0
    for _ in range(2):
        start_ms = end_ms + draw(seconds(0, 100))
        end_ms = start_ms + draw(seconds(300, 900))
        rest = Break(start_ms + draw(seconds(0, 100)), end_ms - draw(seconds(0, 100)), 100_000)
        rest = draw(st.sampled_from([None, rest]))
        shifts.append(Shift(Duty(start_ms, end_ms, rest, draw(place), draw(place))))
    return tuple(shifts)


@st.composite
def busy_fleets(draw, vehicles, rides_each, internal_each=2, has_short_cuts=True):
    """Schedules whose anchors have moved on, so that some riders are on board; and their twin.

    Some have shifts, breaks, batteries, charges and a time for each halt. Without `has_short_cuts`,
    no ride can help another: there is no battery, and every stop has a place.
    """
    streets = draw(street_graphs(max_nodes=6, connected=True))
    node, paths = st.sampled_from(streets.ids), fastest(streets)
    rules = replace(
        Settings().rules(),
        weights=draw(WEIGHTS),
        stop_dwell_ms=draw(st.sampled_from([0, 20_000])),
        walk_weight=draw(st.sampled_from([0, 0.5])),
        chargers=tuple(Charger("c", at, 1, 50) for at in draw(st.lists(node, max_size=2))),
    )
    longest_km = max(length_cm for _, length_cm in paths.values()) / 100_000 + 0.001
    battery = st.integers(3, 8).map(lambda trips: Battery(trips * longest_km, 1, 0.8))
    fleet = [
        Vehicle(
            f"v{number}",
            draw(node),
            draw(st.integers(2, 4)),
            draw(st.integers(0, 1)),
            cost_per_km=draw(st.sampled_from([1, 2])),
            shift_end_ms=draw(st.none() | seconds(900, 2000)),
            end=draw(st.none() | node),
            shifts=draw(st.just(()) | rosters(streets)) if has_short_cuts else (),
            battery=draw(st.none() | battery) if has_short_cuts else None,
        )
        for number in range(vehicles)
    ]
    schedules = Schedules(Router(streets), fleet, rules, 0, SET)
    duties = Rosters(schedules, rules.days)
    for number in range(vehicles):
        duties.extend(number, NEVER)
        for _ in range(draw(st.integers(0, internal_each))):
            before = schedules.schedule(number)
            schedules.adopt(number, draw(with_internal_stop(streets, before, has_short_cuts)))
        for ride in range(draw(st.integers(rides_each // 2, rides_each))):
            previous = draw(st.sampled_from([None, None, None, "v0", "v1"]))
            schedules.take(
                number, [Ride(draw(requests(streets, f"r{number}.{ride}")), 1, previous)]
            )
    schedules.advance(draw(seconds(0, 200)))
    return streets, schedules, Planner(paths, rules, streets)
