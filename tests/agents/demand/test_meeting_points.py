"""Riders who walk. Unless a test says otherwise, they are on `lanes`, with V1 at A."""

import shutil
from dataclasses import replace
from itertools import pairwise
from unittest.mock import patch

import networkx as nx
import pytest

from odt_stream.agents.demand.stop_finder import MAX_CANDIDATES
from odt_stream.agents.faults import LinkFaults
from odt_stream.model.policies import Policies
from odt_stream.model.request import Booking
from odt_stream.model.units import NEVER
from odt_stream.protocol.booking import Book, Progress, RiderStop
from odt_stream.protocol.demand import StopsChosen
from odt_stream.protocol.driving import Drove, NoShow
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.v2v import Announcement, Bid, Claim
from odt_stream.runtime.nodes.timekeeping import terms_of
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.validation import Validator
from odt_stream.scenario.agents import stop_finder
from odt_stream.services import SERVICES
from replay.faults.scenarios import fault_scenario
from tests.agents.demand.test_booking_gateway import session  # noqa: F401
from tests.agents.vehicles.test_hosts import small_town
from tests.evaluation.kit import Journal
from tests.flex_kit import flex_feed, geojson, ring, road
from tests.formats.streets.test_osm import osm
from tests.kit import write

HEADER = "id,time,origin,destination,wheelchairs,door_to_door\n"


def lanes(folder):
    """A street A-K, with a kilometre and a minute between neighbours, and three lanes off it.

    The lanes end at b, d and f. Each is 140 m long, which takes 30 s to drive and 100 s to walk.
    """
    main = "ABCDEFGHIJK"
    nodes = [f"{n},{i}000,0" for i, n in enumerate(main)]
    nodes += [f"{n},{main.index(n.upper())}000,140" for n in "bdf"]
    ways = [(a, b, "1000,60") for a, b in pairwise(main)]
    ways += [(n, n.upper(), "140,30") for n in "bdf"]
    edges = [line for a, b, size in ways for line in (f"{a},{b},{size}", f"{b},{a},{size}")]
    write(folder / "nodes.csv", "\n".join(["id,x,y", *nodes]))
    write(folder / "edges.csv", "\n".join(["from,to,length_m,travel_time_s", *edges]))
    return folder


@pytest.fixture
def walk(run, tmp_path):
    def play(rows="r,0,b,d", *fleet, **settings):
        terms = {"network": lanes(tmp_path / "lanes"), "max_walk": 200, "walk_weight": 0.1}
        return run(HEADER + rows, *fleet, **terms | settings)

    return play


def rides(result):
    return [
        row["reason"] or "{pickup_node}-{dropoff_node} {walk_m}".format(**row)
        for row in result.rows
    ]


def test_wait_and_arrival_count_from_door_to_door(walk):
    result = walk()
    # The plan starts at 1 s, and the rider is at B 100 s later. D is 120 s on, and d 100 s more.
    assert (result["r"], rides(result)) == ("V1 101-221", ["B-D 280"])
    figures = ("mean_wait_s", "mean_delay_s", "mean_walk_m", "walked_share")
    assert [result.summary[name] for name in figures] == [101, 321 - 180, 280, 1]
    assert "Mean walk" in result.folder.report.read_text()
    assert len(result.said(StopsChosen)) == 1


@pytest.mark.parametrize(
    ("row", "settings", "ride"),
    [
        # A walk saves 60 s of driving at the pickup, but only 30 s at the last drop-off.
        ("r,0,b,d", {"walk_weight": 0.5}, "B-d 140"),
        ("r,0,b,d", {"walk_weight": 1}, "b-d 0"),
        ("r,0,b,d", {"max_walk": 139}, "b-d 0"),
        ("r,0,b,d", {"max_wait": 100}, "b-D 140"),
        ("r,0,b,d", {"max_delay": 140}, "B-d 140"),
        ("r,0,b,d,,yes", {}, "b-d 0"),
        ("r,0,b,d,1", {}, "b-d 0"),
        ("r,0,b,B", {}, "b-B 0"),
    ],
)
def test_who_walks_where(walk, row, settings, ride):
    assert rides(walk(row, "id,start,capacity,wheelchairs\nV1,A,4,1", **settings)) == [ride]


def test_with_stops_riders_board_nowhere_else(walk, tmp_path, caplog):
    stops = write(tmp_path / "stops.csv", "id,node\n1,B\n2,D")
    rows = "r,0,b,d\nfar,0,b,f\nsame,0,b,B\nown,900,b,f,,1\nat,1900,D,B"
    assert rides(walk(rows, stops=stops, walk_weight=9)) == [
        "B-D 280",
        "no stop is within a walk of 200 m of the destination",
        "the same stop is the nearest to the origin and to the destination",
        "b-f 0",
        "D-B 0",
    ]
    slow = "the walk to the nearest stop would end after the latest pickup"
    assert rides(walk(stops=stops, max_wait=99)) == [slow]
    assert "--max-walk" not in caplog.text
    assert rides(walk(rows, stops=stops, max_walk=0))[::4] == [
        "the origin is not at a stop",
        "D-B 0",
    ]
    assert "Pass --max-walk" in caplog.text


def test_a_client_is_told_its_stops(session, tmp_path):  # noqa: F811
    stops = write(tmp_path / "stops.csv", "id,name,node\n1,Church,B\n2,,D")
    orders = (100, Book("walks", "b", "d")), (600, Book("stays", "d", "b", door_to_door=True))
    result = session(*orders, network=lanes(tmp_path / "lanes"), max_walk=200, stops=stops)
    told = {(p.id, p.pickup_stop, p.dropoff_stop) for p in result.said(Progress) if p.vehicle}
    church, other = (
        RiderStop(*each, None, None, 140, 100) for each in (("B", "Church"), ("D", "2"))
    )
    assert told == {("walks", church, other), ("stays", None, None)}


def test_one_may_walk_to_a_feeds_stop_but_not_into_its_zone_or_out_of_the_area(run, tmp_path):
    # Neighbours are 1,112 m apart. The town is A-D, and the station's stop is at J.
    terms = {"network": road(tmp_path / "road"), "max_walk": 1200, "walk_weight": 0}
    terms |= {"max_wait": 2000, "max_delay": 3000}
    head = "id,time,origin,destination,earliest_pickup\n"
    rows = "train,2026-03-16 09:00,D,K,2026-03-16 11:00\nnear,2026-03-16 09:00,E,A,"
    result = run(head + rows, flex=flex_feed(tmp_path / "feed"), **terms)
    assert rides(result) == ["D-J 1112", "the origin is outside the service's zones and stops"]
    area = write(tmp_path / "area.geojson", geojson(a=[ring("A", "B")], b=[ring("F", "G")]))
    assert rides(run(head + "r,0,B,F,", **terms))[0].endswith(("-E 1112", "-E 2224"))
    assert rides(run(head + "r,0,B,F,", area=area, **terms))[0].endswith(("-F 0", "-F 1112"))


def test_an_idle_vehicle_stays_if_it_is_near_enough_to_the_nearest_stop(walk, tmp_path):
    # V2 is 210 s from f, but 180 s from F, and covers what is within 195 s: half the wait.
    def drivers(**settings):
        fleet = "id,start,capacity\nV1,F,4\nV2,I,4"
        result = walk("r,0,f,A", fleet, idle="rebalance", max_wait=390, **settings)
        return {drive.vehicle for drive in result.said(Drove)}

    stops = write(tmp_path / "stops.csv", "id,node\nf,F\na,A")
    assert (drivers(stops=stops), drivers(max_walk=0)) == ({"V1"}, {"V1", "V2"})


def test_riders_take_footways_and_the_folder_replays_alone(run, tmp_path):
    (tmp_path / "map").mkdir()
    streets = "1-2", "2-3", "3-6", "6-9", "9-8", "8-7", "7-4"
    terms = {"stops": write(tmp_path / "stops.csv", "id,node\na,4\nb,9"), "max_walk": 150}
    job = HEADER + "r,0,1,9", "id,start,capacity\nV1,7,4"
    assert "no stop" in run(*job, network=osm(tmp_path / "map", *streets), **terms)["r"]
    result = run(*job, network=osm(tmp_path / "map", *streets, "1-4 highway=footway"), **terms)
    assert rides(result)[0].startswith("4-9")
    shutil.rmtree(tmp_path / "map")
    assert run.world(open_world(result.folder.path, {}, SERVICES)).rows == result.rows


def test_the_candidates_are_those_of_a_plain_search_and_are_capped():
    world = small_town(max_walk=900)
    streets, finder, graph = world.router.streets, stop_finder(world), nx.Graph()
    ends = zip(streets.edges.tails(), streets.edges.head, streets.edges.length_cm, strict=True)
    graph.add_weighted_edges_from((streets.ids[a], streets.ids[b], cm) for a, b, cm in ends)
    sizes = set()
    for booking in world.demand.bookings:
        start, end = (
            nx.single_source_dijkstra_path_length(graph, door, 90_000)
            for door in (booking.origin, booking.destination)
        )
        walks, _ = finder.in_reach(booking)
        nearer = {n for n in start if start[n] <= end.get(n, NEVER)}
        assert {p.node: p.walk_m for p in walks.pickups} == {
            n: round(start[n] / 100) for n in nearer
        }
        assert {p.node for p in walks.dropoffs} == end.keys() - nearer
        short = finder.shortlist(booking, walks).pickups
        assert short[0].node == booking.origin
        sizes.add((len(walks.pickups) > MAX_CANDIDATES, len(short)))
    assert {size for is_cut, size in sizes if is_cut} == {MAX_CANDIDATES}
    assert finder.in_reach(Booking(0, "", 0, *streets.ids[:2], feeder="to_hub")) == (None, "")


def test_nodes_must_agree_on_the_weight_only_if_riders_walk(run):
    def terms(**settings):
        return terms_of(run.load(HEADER + "r,0,A,B", **settings))

    assert terms() == terms(walk_weight=3)
    assert terms(max_walk=200) != terms(max_walk=200, walk_weight=3)


def rush(**settings):
    world = small_town(max_walk=400, report=False, **{"vehicles": 6} | settings)
    return replace(world, demand=world.demand.keeping(lambda row: row.row < 40))


@pytest.mark.parametrize(
    ("range_m", "bid_cost"),
    [
        (None, None),
        pytest.param(700, None, marks=pytest.mark.slow),
        pytest.param(None, lambda bid: bid.cost_s + bid.stops, marks=pytest.mark.slow),
    ],
)
def test_one_host_of_many_vehicles_equals_many_hosts_of_one(run, range_m, bid_cost):
    world = replace(rush(range=range_m, vehicles=12), policies=Policies(bid_cost))
    one, many = (run.world(world, hosts) for hosts in (1, 12))
    assert one.rows == many.rows
    assert sorted(map(repr, one.said(Drove))) == sorted(map(repr, many.said(Drove)))
    assert one.summary["walked_share"] > 0.2
    holders = {(c.request, c.vehicle, c.stops) for c in one.said(Claim)}
    assert len(holders) > len({h[::2] for h in holders}) == len({h[0] for h in holders})


def losing(is_lost):
    def delays_ms(_, message, node, now_ms, rng):
        return [] if is_lost(message, node, now_ms) else [0]

    return patch.object(LinkFaults, "delays_ms", delays_ms)


RIVALS = "id,start,capacity\nV1,b,4\nV2,A,4"
"""V1 would take r from its door, and V2 from B."""


def test_a_claim_with_other_stops_is_void_though_it_beats_the_holder(walk):
    # Each thinks that it has won. The source hears V2 first, which then gives way to V1.
    def is_lost(message, node, now_ms):
        is_v1 = isinstance(message, Claim) and message.vehicle == "V1" and now_ms < 1000
        return (isinstance(message, Bid) and now_ms < 1000) or (is_v1 and node == "demand")

    with losing(is_lost):
        result = walk("r,0,b,d", RIVALS, hosts=2, loss=0.1)
    assert {claim.stops for claim in result.said(Claim)} == {("b", "D"), ("B", "D")}
    assert rides(result) == ["B-D 280"]
    assert [call.request.stops for call in result.said(Announcement)] == [None, ("B", "D")]


@pytest.mark.parametrize("sources", [(), ("north",)], ids=["source", "own riders"])
def test_a_rider_is_not_where_a_vehicle_with_other_stops_looks(walk, sources):
    def is_lost(message, node, now_ms):
        if isinstance(message, Claim):
            return now_ms < 1000 and (message.vehicle == "V1" or node != "demand")
        return isinstance(message, Bid) and now_ms < 1000

    with losing(is_lost):
        result = walk("r,0,b,d", RIVALS, hosts=2, loss=0.1, sources=sources)
    assert [(each.vehicle, each.node) for each in result.said(NoShow)] == [("V1", "b")]
    assert (result["r"][:2], rides(result)) == ("V2", ["B-D 280"])


@pytest.mark.parametrize("sources", [(), ("north",)], ids=["source", "own riders"])
def test_the_vehicle_waits_for_a_rider_who_was_told_late(walk, sources):
    with losing(lambda said, _, now_ms: isinstance(said, Claim | Heartbeat) and now_ms < 150_000):
        result = walk(loss=0.1, sources=sources)
    (told,) = result.said(StopsChosen)
    assert told.told_ms >= 150_000
    assert 0 <= float(result.rows[0]["pickup_time"]) - told.told_ms / 1000 - 100 <= 5


def check_faults(run, seeds):
    walkers = 0
    for seed in seeds:
        world = fault_scenario(seed)
        changes = {"max_walk": 400, "walk_weight": 0.1, "report": False}
        result = run.world(replace(world, settings=world.settings.overridden(changes)))
        validator = Validator(result.folder.streets, result.folder.header.fleet)
        for _, message in result.folder.entries():
            validator.check(message, NEVER)
        assert len(result.rows) == 25
        walkers += sum(int(row["walk_m"] or 0) > 0 for row in result.rows)
    assert walkers > len(seeds)


def test_stops_hold_under_loss_and_crashes(run):
    check_faults(run, range(1))


@pytest.mark.slow
def test_stops_hold_in_more_fault_scenarios(run):
    check_faults(run, range(1, 13))


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"driver_faults": 2, "loss": 0.2, "range": None},
        {"strategy": "milp", "loss": 0.2, "hosts": 3},
    ],
    ids=["real vehicles", "milp"],
)
def test_stops_hold_in_other_fleets(run, settings):
    result = run.world(rush(**settings))
    told = {each.request: each.nodes for each in result.said(StopsChosen)}
    served = [row for row in result.rows if row["status"] == "served"]
    assert len(served) > 10
    assert all(told[row["id"]] == (row["pickup_node"], row["dropoff_node"]) for row in served)


def test_the_audit_finds_each_forgery(walk, tmp_path):
    path = walk(stops=write(tmp_path / "stops.csv", "id,node\n1,B\n2,D")).folder.journal
    sound = path.read_text()

    def found(forge, check="walks"):
        path.write_text(sound)
        journal = Journal(path)
        forge(journal)
        return " / ".join(journal.audit()[check])

    def telling(**changes):
        return lambda journal: journal.first("stops-chosen").update(changes)

    assert "longer than max_walk" in found(lambda j: j.header["settings"].update(max_walk=139))
    assert "of 140 m, but is given another" in found(telling(dropoff=["D", 90_000, 140]))
    assert "before the rider could walk" in found(telling(told_ms=1001))
    assert "node d, which is no stop" in found(telling(dropoff=["d", 0, 0]))
    assert "is carried from B to D" in found(telling(dropoff=["d", 0, 0]), "rides")
    assert "node b, which is no stop" in found(lambda j: j.drop("stops-chosen"))
    assert "stops changed" in found(lambda j: j.repeat("stops-chosen", pickup=["b", 0, 0]))
    assert "door to door" in found(lambda j: j.booking("r").update(door_to_door=True))
    # The vehicle is at D by then, but the rider is not at the door.
    assert "late, by 1 s" in found(lambda j: j.make_late("r", -99_000), "promises")
