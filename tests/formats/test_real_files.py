"""Public data runs as it was published. The `run` fixture insists on a clean audit."""

import csv
from itertools import pairwise
from statistics import median

import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.places import find_node
from odt_stream.network.roads.turns import expand
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES

pytestmark = pytest.mark.slow


def summary(run, **settings):
    return run.world(open_world(None, {"strategy": "insertion"} | settings, SERVICES)).summary


def test_portos_routes_are_as_long_as_osrms(data):
    streets = read_network(data / "porto/streets.osm.pbf")
    graph = expand(streets.edges, streets.banned_turns, streets.stop_only)
    first, head, *costs = graph.edges
    times, lengths = (csr_array((c, head, first), shape=(len(graph.node),) * 2) for c in costs)
    errors = []
    for row in csv.DictReader((data / "porto/expected_osrm.csv").read_text().splitlines()):
        start, end = (
            streets.index[find_node(streets, f"{row[f'{side}_lat']},{row[f'{side}_lon']}", side)]
            for side in ("from", "to")
        )
        _, before = dijkstra(times, indices=start, return_predecessors=True)
        path = [graph.arrival[end]]
        while path[-1] != start:
            path.append(before[path[-1]])
        length_m = sum(lengths[a, b] for b, a in pairwise(path)) / 100
        errors.append(abs(length_m / float(row["distance_m"]) - 1))
    assert len(errors) == 40
    assert median(errors) < 0.1
    # A street with a motorway's node as its nearest.
    assert not streets.can_stop[streets.index["784545908"]]
    assert find_node(streets, "41.154443,-8.644669", "origin") != "784545908"


def test_tlc_coordinates(run, data):
    demand = data / "tlc/yellow_2016-03_head.csv.gz"
    found = summary(run, network=data / "manhattan/network", demand=demand, vehicles=300)
    assert found["requests"] == 15_242
    assert found["served"] > 1000
    assert 0 < found["invalid"] < 15_242 / 5


def test_a_morning_of_a_tlc_month_by_zone(run, data):
    found = summary(
        run,
        network=data / "manhattan/network",
        demand=data / "tlc/green_tripdata_2023-01.parquet",
        zones=data / "tlc/taxi_zones.zip",
        start="2023-01-10 07:00",
        end="2023-01-10 10:00",
        vehicles=60,
    )
    assert found["served"] > 100


@pytest.mark.parametrize("name", ["example_100.csv", "example_100_res_50.csv"])
def test_fleetpys_example(run, data, name):
    folder = data / "fleetpy"
    found = summary(run, network=folder / "network", demand=folder / "demand" / name, vehicles=10)
    assert found["served_share"] > 0.9


def test_nootdorp_with_synthetic_demand(run, data):
    network = data / "nootdorp/Nootdorp.graphml.gz"
    found = summary(run, network=network, synthetic_demand=60, vehicles=8)
    assert (found["requests"], found["invalid"]) == (60, 0)
    assert found["served_share"] > 0.9
