from itertools import product

import networkx as nx
import numpy as np
import pytest

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.streets.snapshot import load_streets, save_streets
from odt_stream.model.errors import InputError
from odt_stream.network.roads.splitting import edge_nodes
from odt_stream.network.roads.turns import find_edges
from tests.formats.streets.test_osm import bans, links
from tests.kit import street, write


def test_graphml_takes_its_times_or_works_them_out_from_speeds(tmp_path):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((n, {"x": f"4.{n}", "y": "52"}) for n in (1, 2, 3))
    bend = "LINESTRING (4.1 52, 4.15 52.01, 4.2 52)"
    graph.add_edge(1, 2, length="1000", travel_time="50", geometry=bend)
    graph.add_edge(1, 2, length="900", travel_time="70")
    graph.add_edge(2, 1, length="1000", highway="primary", maxspeed="['50', '36']")
    graph.add_edge(2, 3, length="1000", highway="['residential', 'living_street']")
    graph.add_edge(3, 1, length="1000", highway="footway")
    nx.write_graphml(graph, tmp_path / "town.graphml.gz")
    streets = read_network(tmp_path / "town.graphml.gz")
    runs = {a + b: edge_nodes(streets, a, b) for a, b in product("123", repeat=2)}
    runs = {name: [streets.index[node] for node in run] for name, run in runs.items() if run}
    times_ms = {
        name: streets.edges.time_ms[find_edges(streets.edges, run[:-1], run[1:])].sum()
        for name, run in runs.items()
    }
    assert times_ms == {"12": 50_000, "21": 100_000, "23": 360_000}
    assert pytest.approx((52.01, 4.15)) in streets.on_globe(runs["12"])
    assert set(runs["12"]) & set(runs["21"]) == {0, 1}  # They are two streets.
    assert links(read_network(tmp_path / "town.graphml.gz", "foot")) == "12 13 21 23 31 32"


def test_a_fleetpy_folder_is_placed_on_the_globe_and_keeps_its_stop_only_nodes(tmp_path):
    nodes = [f"{n},{n == 2},{500_000 + n * 100},0" for n in range(4)]
    edges = [f"{a},{b},100,10" for a in range(4) for b in range(4) if abs(a - b) == 1]
    write(tmp_path / "base/nodes.csv", "\n".join(["node_index,is_stop_only,pos_x,pos_y", *nodes]))
    write(
        tmp_path / "base/edges.csv", "\n".join(["from_node,to_node,distance,travel_time", *edges])
    )
    write(tmp_path / "base/crs.info", "epsg:32632")
    save_streets(read_network(tmp_path), tmp_path / "streets.npz")
    streets = load_streets(tmp_path / "streets.npz")
    # Zone 32's false origin is on the equator at 9° east.
    assert streets.projection.to_globe(streets.x[0], streets.y[0]) == pytest.approx((0, 9))
    assert streets.stop_only == (2,)
    assert streets.in_core.tolist() == [True, True, True, False]


def test_a_node_that_only_a_banned_turn_leads_to_is_outside_the_core(tmp_path):
    write(street(tmp_path, "ABCD") / "banned_turns.csv", "from,via,to\nB,C,D")
    save_streets(read_network(tmp_path), tmp_path / "streets.npz")
    streets = load_streets(tmp_path / "streets.npz")
    assert bans(streets) == "BCD"
    assert np.flatnonzero(streets.in_core).tolist() == [0, 1, 2]


def test_a_ban_along_no_edge_is_refused(tmp_path):
    write(street(tmp_path, "ABCD") / "banned_turns.csv", "from,via,to\nA,B,D")
    with pytest.raises(InputError, match='row 2: no edge leads from "B" to "D"'):
        read_network(tmp_path)


def test_a_folders_edges_are_two_way_on_foot(tmp_path):
    write(street(tmp_path, "AB") / "edges.csv", "from,to,length_m,travel_time_s\nA,B,140,10")
    on_foot = read_network(tmp_path, "foot")
    assert (links(on_foot), on_foot.edges.time_ms.tolist()) == ("AB BA", [100_000] * 2)
