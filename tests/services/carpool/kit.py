"""Random towns for the oracle, and matchers for them and for the planner's lettered street."""

from datetime import UTC, date
from itertools import product

import numpy as np

from odt_stream.journeys.local_time import local, midnight_ms
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Traveller
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.network.transit.timetable import CALL, Route, Service, Stop, Timetable, Trip
from odt_stream.services.carpool.planner import CarpoolPlanner
from odt_stream.services.carpool.search.meeting import Method, meet
from odt_stream.services.carpool.trips import Nearby, Offer, Request
from oracles.carpools import Town

DAY = date(2024, 3, 25)
MINUTE = 60_000
EIGHT_MS = midnight_ms(DAY, UTC) + 480 * MINUTE
STROLLER = Traveller(walk_speed_mps=1)
VEHICLES = ("bus", "metro")
PATTERNS = ["transit*"] * 6 + ["walk", "bus*", "transit", "bus? metro+", "(bus metro | metro)*"]


def random_town(random):
    """It need not be connected by car, and has one-way streets, turn bans and overtaking."""
    nodes = random.randint(4, 8)
    pairs = [(a, b) for a, b in product(range(nodes), repeat=2) if a != b]
    ring = [(n, (n + 1) % nodes) for n in range(nodes) if random.random() < 0.9]
    roads = {ends: random.randint(1, 8) * MINUTE for ends in ring + random.sample(pairs, nodes)}
    # The odd centimetre keeps a change clear of whole seconds, where rounding could go either way.
    tree = [(random.randrange(n), n) for n in range(1, nodes)]
    paths = {ends: random.randint(1, 25) * 12_000 + 1 for ends in tree}
    turns = [(a, b, c) for a, b in roads for via, c in roads if via == b]
    trips = []
    for _ in range(random.randint(1, 6)):
        at_ms, calls = EIGHT_MS + random.randint(0, 40) * MINUTE, []
        for node in random.sample(range(nodes), random.randint(2, 4)):
            leave_ms = at_ms + random.randint(0, 1) * MINUTE
            calls.append((node, at_ms, leave_ms, random.random() < 0.9, random.random() < 0.9))
            at_ms = leave_ms + random.randint(0, 5) * MINUTE
        trips.append((random.choice(VEHICLES), calls))
    bans = set(random.sample(turns, min(len(turns), random.randint(0, 4))))
    stop_only = set(random.sample(range(nodes), random.random() < 0.2))
    return Town(nodes, 900, roads, paths, bans, stop_only, trips)


def random_offer(random, town):
    origin, destination = (str(random.randrange(town.nodes)) for _ in range(2))
    cap_s = random.choice([None, None, 0, 300, 900])
    return Offer(origin, destination, EIGHT_MS + random.randint(0, 15) * MINUTE, cap_s)


def random_request(random, town):
    origin, destination, centre = (str(random.randrange(town.nodes)) for _ in range(3))
    areas = random.choices([None, Nearby(0), Nearby(20), Nearby(30, centre)], [5, 1, 1, 1], k=2)
    at_ms = EIGHT_MS + random.randint(0, 15) * MINUTE
    return Request(origin, destination, at_ms, *areas, *random.choices(PATTERNS, k=2))


def matcher_of(town):
    ids, globe = [str(n) for n in range(town.nodes)], Projection(0, 0)
    x, y = town.apart_m * np.arange(town.nodes, dtype=float), np.zeros(town.nodes)
    roads = np.array([(*ends, time_ms, 100_000) for ends, time_ms in town.roads_ms.items()])
    paths = [(*ends[::way], 1, cm) for ends, cm in town.paths_cm.items() for way in (1, -1)]
    rules = {"banned_turns": sorted(town.bans), "stop_only": sorted(town.stop_only)}
    car = Streets(ids, x, y, Edges.build(town.nodes, *roads.T), globe, **rules)
    foot = Streets(ids, x, y, Edges.build(town.nodes, *np.array(paths).T), globe)
    zero_ms = midnight_ms(DAY, UTC)
    calls = [
        (node, k, (arrive_ms - zero_ms) // 1000, (leave_ms - zero_ms) // 1000, *doors)
        for _, trip in town.trips
        for k, (node, arrive_ms, leave_ms, *doors) in enumerate(trip)
    ]
    timetable = Timetable(
        UTC,
        [Stop(n, n, n, *globe.to_globe(float(x[int(n)]), 0.0)) for n in ids],
        [Route(vehicle, vehicle, vehicle) for vehicle in VEHICLES],
        [Service(UTC, added=frozenset({DAY}))],
        [Trip(f"t{k}", VEHICLES.index(trip[0]), 0) for k, trip in enumerate(town.trips)],
        np.cumsum([0, *(len(trip) for _, trip in town.trips)]),
        np.array(calls, CALL),
        np.arange(len(town.trips)),
        np.zeros(len(town.trips), np.int64),
    )
    return CarpoolPlanner(car, foot, Planner(timetable, foot))


def solve(matcher, offer, request, traveller=STROLLER, **method):
    parties = matcher.driver(offer), matcher.rider(request, traveller)
    return meet(*parties, Method(**method))


def story(matcher, carpool):
    """`B 08:02 D 08:04, home 08:30`: the shared ride, and when the rider arrives."""
    paths, ids = carpool.paths, matcher.meeting_points.car.ids
    met, parted, home = (
        f"{local(time_ms, matcher.zone):%H:%M}"
        for time_ms in (*paths.shared[:2], paths.rider_from_dropoff.arrive_ms)
    )
    return f"{ids[carpool.pickup]} {met} {ids[carpool.dropoff]} {parted}, home {home}"
