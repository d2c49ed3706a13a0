"""The searches against exhaustive enumeration."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.transit.gtfs.reader import read_gtfs
from odt_stream.journeys.dmlc import ARC, Problem, Relaxation, dmlc
from odt_stream.journeys.on_demand import RoadRouters, Station
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Dmlc
from odt_stream.journeys.tariff import Fare, Period, Tariff
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.router import Router
from oracles.journeys import (
    enumerate_arcs,
    enumerate_graph,
    enumerate_timetable,
    front,
    plain_dmlc,
)
from tests.formats.transit.test_gtfs import RULES
from tests.journeys.kit import LETTERS, ask, lon, moment, query, street

STOPS = LETTERS[:6]
PEAK_ENDS_S = 9 * 3600 + 1800


def random_trips(rng, gaps_min):
    """Around the end of the peak, so that a later trip can be cheaper."""
    trips = {}
    for number in range(rng.randint(6, 12)):
        now_s, calls = PEAK_ENDS_S + 60 * rng.randint(-max(gaps_min), max(gaps_min)), []
        for _ in range(rng.randint(2, 4)):
            calls.append((rng.choice([s for s in STOPS if not calls or s != calls[-1][0]]), now_s))
            now_s += 60 * rng.choice(gaps_min)
        trips[f"{rng.choice('xy')}{number}"] = calls
    return trips


def as_text(trips):
    return [
        f"{name}: " + ", ".join(f"{stop} {t // 3600}:{t // 60 % 60:02}" for stop, t in calls)
        for name, calls in trips.items()
    ]


def km(a, b):
    return abs(STOPS.index(a) - STOPS.index(b))


def check_legs(journey):
    legs = journey.legs
    assert journey.cost == sum(leg.cost for leg in legs)
    assert journey.rides == sum(leg.mode != "walk" for leg in legs)
    for a, b in pairwise(legs):
        assert a.arrive_ms <= b.leave_ms - b.wait_ms
        assert a.places[-1].lon == pytest.approx(b.places[0].lon)


@pytest.mark.parametrize("seed", range(40))
def test_walking_and_transit_equal_enumeration_from_the_raw_timetable(city, seed):
    rng = random.Random(seed)
    trips = random_trips(rng, rng.choice([(0, 0, 0, 1), (0, 2, 5, 15)]))
    least_s, reach_km = rng.choice([0, 0, 120]), rng.randint(0, 1)
    barred, slow = rng.sample(STOPS, 2)
    route = next(iter(trips))[0]
    rules = f"{RULES}\n{barred},{barred},3,,{route},,,\n{slow},{slow},2,300,,,,"
    planner = city(*as_text(trips), transfers=rules)

    def walk_s(a, b):
        return math.ceil(1000 * km(a, b) / 7) if km(a, b) <= reach_km else None

    def change_s(a, b, trip, _):
        if walk_s(a, b) is None or (a == b == barred and trip[0] == route):
            return None
        return 300 if a == b == slow else max(walk_s(a, b), least_s)

    def fare(a, b):
        return km(a[0], b[0]) * (290 if a[1] < PEAK_ENDS_S else 190)

    terms = {"max_walk_m": 1001 * reach_km, "walk_speed_mps": 7, "min_transfer_s": least_s}
    terms |= {"slack_s": 7200, "max_legs": 3}
    midnight_s = moment(planner, "00:00") // 1000
    for _ in range(4):
        a, b = rng.choice([(a, b) for a in STOPS for b in STOPS if km(a, b) > reach_km])
        every = enumerate_timetable(trips, walk_s, change_s, fare, a, b, 9 * 3600, 3)
        ahead = ask(planner, a, b, "09:00", **terms).journeys
        assert [(j.arrive_ms // 1000 - midnight_s, j.cost, j.rides) for j in ahead] == front(
            j[1:] for j in every
        )
        back = ask(planner, a, b, "11:00", arrive_by=True, **terms).journeys
        wanted = front((-leave_s, cost, legs) for leave_s, _, cost, legs in every)
        assert [(midnight_s - j.leave_ms // 1000, j.cost, j.rides) for j in back] == wanted
        quickest = ask(planner, a, b, "09:00", fastest=True, **terms).journeys
        assert [j.arrive_ms for j in quickest] == [j.arrive_ms for j in ahead[:1]]
        for journey in (*ahead, *back):
            check_legs(journey)


def random_city(city, tmp_path, rng):
    """Traffic, waits and fares all drop or jump at some moment."""
    streets = read_network(street(tmp_path / "streets"))
    edges = rng.sample(range(10), 6)
    moments = [1000 * (PEAK_ENDS_S + 300 * rng.randint(-3, 3)) for _ in edges]
    profile = Profile.build(20, edges, moments, [rng.choice([20_000, 600_000]) for _ in edges])
    rush = Period(
        hours="09:00-09:25", zones=rng.sample(STOPS, 3), wait_s=rng.choice([0, 1200]), per_km=9
    )
    tariff = Tariff.model_validate(
        {
            "taxi": Fare(base=2, per_km=4, wait_s=60, periods=[rush]),
            "transit": Tariff().transit.model_copy(update={"base": 1}),
        }
    )
    stations = [
        Station(
            f"{mode}{stop}", stop, 0, lon(stop), mode, mode, rng.randint(0, 2), rng.randint(0, 2)
        )
        for mode in ("car-share", "bike-share")
        for stop in rng.sample(STOPS, 3)
    ]
    timetable = read_gtfs([city.feed(*as_text(random_trips(rng, (1, 2, 5, 15))))])
    foot = read_network(tmp_path / "streets", "foot")
    return Planner(timetable, foot, RoadRouters(Router(streets, profile)), stations, tariff)


@pytest.mark.parametrize("seed", range(12))
def test_with_all_modes_both_searches_equal_enumeration(city, tmp_path, seed):
    rng = random.Random(seed)
    planner = random_city(city, tmp_path, rng)
    for arrive_by, at in ((False, "09:15"), (True, "09:55")):
        terms = {"modes": "all", "max_walk_m": 5100, "slack_s": 600, "max_legs": 3}
        asked = query(
            planner, *rng.choice(["AF", "FA", "BE", "EA"]), at, arrive_by=arrive_by, **terms
        )
        plain = replace(
            asked, fastest=True, traveller=replace(asked.traveller, modes={"walk", "transit"})
        )
        until_ms = planner.plan(plain).journeys[0].criteria[0] + 600_000
        window = planner.windows(asked).open(7_200_000, on_demand=True)
        graph, at_ms = (
            window.graph(mirrored=arrive_by),
            -asked.at_ms if arrive_by else asked.at_ms,
        )
        if arrive_by:
            graph.hops["position"] *= -1
        wanted = front(enumerate_graph(graph, at_ms, until_ms, 3))
        for way_of_asking in (asked, replace(asked, dmlc=Dmlc(step_s=1))):
            found = planner.plan(way_of_asking).journeys
            assert [journey.criteria for journey in found] == wanted
            for journey in found:
                check_legs(journey)
        for journey in planner.plan(replace(asked, dmlc=Dmlc(step_s=45))).journeys:
            check_legs(journey)


def random_problem(rng, vertices=5, steps=9):
    """Each arc has its own time and cost at each step, and only some vertices allow waiting."""
    arcs = [(v, v, 0, steps, 1, 0, 0) for v in range(vertices) if rng.random() < 0.3]
    for _ in range(12):
        tail, head = rng.sample(range(vertices), 2)
        for step in rng.sample(range(steps), 7):
            taken = rng.randint(0 if tail > head else 1, 4)
            arcs.append((tail, head, step, step, taken, rng.randint(0, 30), rng.randint(0, 1)))
    return Problem(np.array(sorted(arcs), ARC), vertices, steps, 0, 99)


@pytest.mark.parametrize("seed", range(30))
def test_dmlc_is_exact_for_every_vertex_and_step_of_a_non_fifo_network(seed):
    problem = random_problem(random.Random(seed), steps=7)
    bags, twin = dmlc(problem), plain_dmlc(problem)
    for vertex in range(problem.vertices):
        for step in range(problem.steps):
            wanted = front(enumerate_arcs(problem.arcs.tolist(), vertex, step, problem.steps, 0))
            assert (
                [path[:3] for path in bags.paths(vertex, step)]
                == wanted
                == sorted(twin[vertex, step])
            )


@pytest.mark.parametrize(
    "relaxation", [Relaxation(0.3), Relaxation(0, 2, 10, 1), Relaxation(0.1, 2, 10, 1)]
)
def test_relaxed_dominance_keeps_fewer_paths_and_all_are_real(relaxation):
    kept = exact = 0
    for seed in range(20):
        problem = random_problem(random.Random(seed), steps=14)
        paths, full = dmlc(problem, relaxation).paths(4, 0), dmlc(problem).paths(4, 0)
        assert bool(paths) == bool(full)
        kept, exact = kept + len(paths), exact + len(full)
        for path in paths:
            arcs = problem.arcs[[arc for arc, _ in path.arcs]]
            assert path[:3] == (arcs["steps"].sum(), arcs["cost"].sum(), arcs["legs"].sum())
            assert all(
                arc["first"] <= step <= arc["last"]
                for arc, (_, step) in zip(arcs, path.arcs, strict=True)
            )
            assert [4, *arcs["head"]] == [*arcs["tail"], 0]
    assert 0 < kept < exact
