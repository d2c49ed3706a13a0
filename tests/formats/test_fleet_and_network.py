import numpy as np
import pytest

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.streets.snapshot import load_streets, save_streets
from odt_stream.model.errors import InputError
from tests.kit import write

DEMAND = "id,time,origin,destination\nr,0,B,C"
EDGES = "from,to,length_m,travel_time_s\n"


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        ("V2,A,0", "capacity is 0, and a vehicle needs at least one seat"),
        ("V1,B,4", 'the id "V1" is already used in row 2'),
        ("V2,Z,4", 'start "Z" is not a node of the network'),
        ("V2,A,-1", "capacity is -1, and must be at least 0"),
        ("V2,A,4,79200,7200", "shift_end is not after shift_start"),
        ("V2,A,4,0,100,K", "the shift is too short to drive from start to end"),
    ],
)
def test_a_bad_vehicle_is_refused_by_its_row(run, cells, problem):
    with pytest.raises(InputError, match=rf"fleet\.csv, row 3: {problem}"):
        run(DEMAND, f"id,start,capacity,shift_start,shift_end,end\nV1,A,4\n{cells}")


def test_a_start_may_be_written_as_a_place(run):
    assert run(DEMAND, "id,start,capacity\nV1,node:B,4")["r"] == "V1 1-61"


@pytest.mark.parametrize(
    ("nodes", "edges", "problem"),
    [
        ("A,0,0\nA,1,1", "A,A,1,1", r'nodes\.csv, row 3: the node id "A" is used twice'),
        ("A,0,0\nB,1,east", "A,B,1,1", r'nodes\.csv, row 3: y is "east", which is not a number'),
        ("A,0,0\nB,1,1", "A,C,1,1", r'edges\.csv, row 2: the node "C" is not in nodes\.csv'),
        (
            "A,0,0\nB,1,1",
            "A,B,1,-4",
            r"edges\.csv, row 2: travel_time_s is -4, and must be at least 0",
        ),
        ("A,0,0\nB,1,1", "", r"edges\.csv has no edges"),
    ],
)
def test_a_bad_network_is_refused_by_its_row(tmp_path, nodes, edges, problem):
    write(tmp_path / "nodes.csv", "id,x,y\n" + nodes)
    write(tmp_path / "edges.csv", EDGES + edges)
    with pytest.raises(InputError, match=problem):
        read_network(tmp_path)


def test_the_fastest_of_parallel_edges_is_kept_and_survives_a_snapshot(tmp_path):
    write(tmp_path / "nodes.csv", "id,lat,lon,zone\nA,45,4,north\nB é,45.01,4,south")
    write(tmp_path / "edges.csv", EDGES + "A,B é,100,30\nA,B é,200,20")
    read = read_network(tmp_path)
    save_streets(read, tmp_path / "streets.npz")
    streets = load_streets(tmp_path / "streets.npz")
    assert (streets.edges.time_ms.tolist(), streets.edges.length_cm.tolist()) == (
        [20_000],
        [20_000],
    )
    assert (streets.ids, streets.zones) == (["A", "B é"], ["north", "south"])
    assert streets.projection == read.projection
    assert np.ptp(streets.y) == pytest.approx(1112, abs=1)
