import json

import networkx as nx
import numpy as np
import pytest

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.demand import Reading
from odt_stream.formats.tables.places import OffMapError, find_node
from odt_stream.formats.tables.zones import read_zones
from odt_stream.model.errors import InputError
from odt_stream.scenario.loading import scatter_fleet
from odt_stream.scenario.synthetic import synthetic_demand
from tests.formats.streets.test_osm import GRID, osm
from tests.kit import write

RING = "1-2", "2-3", "3-6", "6-9", "9-8", "8-7", "7-4", "4-1"


def barred(streets):
    return "".join(streets.ids[node] for node in np.flatnonzero(~streets.can_stop))


@pytest.mark.parametrize(
    ("words", "nodes"),
    [
        ("highway=motorway", "5"),
        ("highway=motorway_link", "5"),
        ("highway=trunk motorroad=yes", "5"),
        ("tunnel=yes", "5"),
        ("tunnel=building_passage", "5"),
        ("tunnel=no", ""),
        ("highway=trunk", ""),
        ("highway=primary_link", ""),
    ],
)
def test_tags_say_where_a_vehicle_can_stop(tmp_path, words, nodes):
    path = osm(tmp_path, *RING, f"4-5 {words}", f"5-6 {words}")
    for streets in (read_network(path), read_network(path)):  # Built, and then from the cache.
        assert (barred(streets), streets.is_free_flow) == (nodes, True)
        assert (find_node(streets, "{},{}".format(*GRID[5]), "origin") == "5") == (not nodes)


def test_a_link_is_a_ramp_as_far_as_the_first_street(tmp_path):
    ramp = [f"{ends} highway=trunk_link" for ends in ("2-3", "3-6", "6-9", "9-8")]
    streets = read_network(osm(tmp_path, "1-2 highway=trunk motorroad=yes", *ramp, "6-5"))
    assert barred(streets) == "123"


def test_a_lane_that_joins_a_motorway_makes_no_stop_on_it(tmp_path):
    streets = read_network(osm(tmp_path, *RING, "4-5-6 highway=motorway", "5-8 highway=service"))
    assert barred(streets) == "5"
    assert find_node(streets, "0.9989,1.001", "origin") == "8"


def test_a_tunnel_is_still_open_on_foot(tmp_path):
    assert barred(read_network(osm(tmp_path, "4-5 tunnel=yes", "5-6 tunnel=yes"), "foot")) == ""


def test_nothing_random_falls_on_a_motorway(tmp_path):
    streets = read_network(osm(tmp_path, *RING, "4-5 highway=motorway", "5-6 highway=motorway"))
    square = [[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]
    zone = {"id": "all", "geometry": {"type": "Polygon", "coordinates": [square]}}
    bookings = synthetic_demand(streets, 300, Reading()).bookings
    for nodes in (
        read_zones(write(tmp_path / "zones.json", json.dumps(zone)), streets)["all"],
        [end for booking in bookings for end in (booking.origin, booking.destination)],
        [vehicle.start for vehicle in scatter_fleet(streets, 300, 4, 0)],
    ):
        assert set(nodes) == set(streets.ids) - {"5"}


def test_a_network_of_only_motorways_is_refused_by_that_name(tmp_path):
    streets = read_network(osm(tmp_path, "1-2-5-4-1 highway=motorway"))
    with pytest.raises(InputError, match="only motorways and tunnels"):
        find_node(streets, "1,1", "origin")


def test_a_request_that_names_a_node_in_a_tunnel_gets_a_notice(run, tmp_path, caplog):
    path = osm(tmp_path, *RING, "4-5 tunnel=yes", "5-6 tunnel=yes")
    run.load(
        "id,time,origin,destination\na,0,1,9\nb,0,1,5", "id,start,capacity\nV,1,4", network=path
    )
    assert 'in a tunnel, and stop there (1, such as "b")' in caplog.text


def graphml(folder, *edges):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((n, {"x": 4 + n / 1000, "y": 52.0}) for n in range(1, 6))
    graph.add_edges_from((a, b, {"length": "68"} | values) for a, b, values in edges)
    nx.write_graphml(graph, folder / "town.graphml")
    return read_network(folder / "town.graphml")


def test_graphml_bars_stops_by_any_of_a_merged_edges_tags(tmp_path):
    streets = graphml(
        tmp_path,
        (1, 2, {"highway": "['primary', 'motorway_link']"}),
        (2, 3, {"tunnel": "['yes', 'no']"}),
        (3, 4, {"tunnel": "nan"}),
        (4, 5, {"highway": "motorway"}),
        (4, 5, {"highway": "residential"}),
    )
    assert barred(streets) == "125"


@pytest.mark.parametrize(
    ("values", "is_free_flow"),
    [
        ({}, True),
        ({"maxspeed": "50", "travel_time": "4.9"}, True),
        ({"maxspeed": "50", "travel_time": "12"}, False),
        ({"travel_time": "12"}, False),
    ],
)
def test_graphml_is_free_flow_if_its_times_are_those_of_its_limits(tmp_path, values, is_free_flow):
    assert graphml(tmp_path, (1, 2, values)).is_free_flow == is_free_flow


def test_a_door_beside_a_long_road_is_served_on_it_and_not_on_a_nearer_node(tmp_path):
    # A road of 2,003 m, and a lane whose end is 33 m from the road's middle.
    nodes = {1: (1, 1), 2: (1, 1.018), 3: (1.0003, 1.009)}
    streets = read_network(osm(tmp_path, "1-2", "2-3", nodes=nodes))
    assert find_node(streets, "1.00005,1.00895", "origin") == "1~2~10"  # Of 21 pieces.
    with pytest.raises(OffMapError, match=r"is 0\.7 km from any street, and the limit"):
        find_node(streets, "0.9937,1.009", "origin")


def test_a_folder_gains_no_nodes_and_says_what_is_too_far(tmp_path):
    write(tmp_path / "nodes.csv", "id,lat,lon\nA,1,1\nB,1,1.018")
    write(tmp_path / "edges.csv", "from,to,length_m,travel_time_s\nA,B,2000,99\nB,A,2000,99")
    streets = read_network(tmp_path)
    assert (streets.ids, barred(streets), streets.is_free_flow) == (["A", "B"], "", False)
    with pytest.raises(OffMapError, match=r"is 11 m from a street but 1\.0 km from any node"):
        find_node(streets, "1.0001,1.009", "origin")
