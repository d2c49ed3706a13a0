"""Whole runs on split edges, and with `travel_time_factor`."""

import pytest

from odt_stream.agents.traffic import Traffic
from odt_stream.protocol.traffic import Delay, EdgeTimes
from odt_stream.runtime.nodes.timekeeping import terms_of
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.formats.streets.test_osm import osm
from tests.kit import write

TIMES = "time,from,to,travel_time_s\n"
RIDE = "id,time,origin,destination\nr,0,{},{}"


def ride_s(result):
    (row,) = result.rows
    return float(row["dropoff_time"]) - float(row["pickup_time"])


def test_the_factor_multiplies_only_the_networks_own_times_and_only_once(run, tmp_path):
    # A-B is the network's, B-C is given as just the same, C-D is left empty and D-E is an update.
    traffic = write(tmp_path / "traffic.csv", TIMES + "0,B,C,60\n0,C,D,")
    updates = write(tmp_path / "updates.csv", TIMES + "0,D,E,70")
    first = run(RIDE.format("A", "E"), traffic=traffic, updates=updates, travel_time_factor=1.5)
    assert ride_s(first) == 90 + 60 + 90 + 70
    for changes, usual_s in (
        ({}, 90),
        ({"travel_time_factor": 2}, 120),
        ({"travel_time_factor": 1}, 60),
    ):
        again = run.world(open_world(first.folder.path, changes, SERVICES))
        assert ride_s(again) == usual_s + 60 + usual_s + 70


def test_nodes_must_agree_on_the_factor(run):
    given = [{}, {"travel_time_factor": 1.0}, {"travel_time_factor": 1.2}]
    unset, one, more = (terms_of(run.load(RIDE.format("A", "B"), **each)) for each in given)
    assert unset == one != more


@pytest.fixture
def road(tmp_path):
    """1-2 is 1,002 m and takes 100 s, in 11 pieces."""
    nodes = {1: (1, 1), 2: (1, 1.009), 3: (1.001, 1.009), 4: (1.001, 1)}
    path = osm(tmp_path, "1-2 maxspeed=36", "2-3-4-1 maxspeed=10", nodes=nodes)
    return {"network": path, "fleet": "id,start,capacity\nV,2,4"}


@pytest.mark.parametrize("table", ["traffic", "updates"])
def test_a_table_may_name_a_split_edge_by_its_ends(run, tmp_path, road, table):
    times = {table: write(tmp_path / "times.csv", TIMES + "0,2,1,250.003")}
    assert ride_s(run(RIDE.format(2, 1), **road, **times)) == pytest.approx(250.003)


@pytest.mark.parametrize(("at_s", "took_s"), [(0, 440), (30, 100)])
def test_a_closure_keeps_vehicles_out_of_a_split_edge_and_shuts_none_in(
    run, tmp_path, road, at_s, took_s
):
    updates = write(tmp_path / "times.csv", TIMES + f"{at_s},2,1,closed\n{at_s},1,2,closed")
    assert ride_s(run(RIDE.format(2, 1), **road, updates=updates)) == pytest.approx(took_s, abs=1)


def test_a_live_delay_may_name_a_split_edge_by_its_ends(run, road):
    world = run.load(RIDE.format(2, 1), **road)
    traffic, states = Traffic([], world.router.streets, world.rules), []
    for delay in (
        Delay("x", "2", "1", 330),
        Delay("x", "2", "1", closed=True),
        Delay("x", "2", "1"),
    ):
        (wake,) = traffic.receive(delay, 0)
        (said,) = [each for each in traffic.wake(wake.alarm, 0) if isinstance(each, EdgeTimes)]
        states.append([(update.time_ms, update.closed) for update in said.updates])
    assert states == [[(30_000, False)] * 11, [(None, True)], []]
