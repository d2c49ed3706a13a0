import pytest

from odt_stream.evaluation.sweep.fingerprint import input_digests, non_empty
from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.stops import read_stops
from odt_stream.model.errors import InputError
from odt_stream.model.stops import ServiceStop
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import write

DEMAND = "id,time,origin,destination\nr1,0,B,D"


@pytest.fixture
def read(tmp_path):
    """A and B are joined both ways, and no street leads out of C."""
    write(tmp_path / "net/nodes.csv", "id,lat,lon\nA,52,13\nB,52.01,13\nC,52.02,13")
    edges = "from,to,length_m,travel_time_s\nA,B,1112,60\nB,A,1112,60\nB,C,1112,60"
    write(tmp_path / "net/edges.csv", edges)
    streets = read_network(tmp_path / "net")
    return lambda text: read_stops(write(tmp_path / "stops.txt", text), streets)


def test_a_stop_is_given_by_its_position_or_its_node(read):
    assert read("id,name,lat,lon,node\n1,Church,52.0101,13,\n2,,,,A") == [
        ServiceStop("1", "Church", "B", (52.0101, 13)),
        ServiceStop("2", "2", "A"),
    ]


def test_a_feeds_stations_and_far_stops_are_left_out(read, caplog):
    stops = read("""
        stop_id,stop_name,stop_lat,stop_lon,location_type
        hall,Station,52,13,1
        stairs,,,,3
        p1,Platform,52,13,0
        far,Airport,53,13,
    """)
    assert stops == [ServiceStop("p1", "Platform", "A", (52, 13))]
    assert "1 of 2 stops are left out, the first in row 5" in caplog.text


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("id,node\n1,A\n1,B", 'row 3: the id "1" is used twice'),
        ("id,node\n1,Z", 'row 2: node "Z" is not a node of the network'),
        ("id,node\n1,C", 'row 2: vehicles cannot both reach and leave node "C"'),
        ("id,lat,lon\n1,13,52", "seem to be swapped"),
        ("id,lat,lon\n1,52,", "row 2: lon is empty"),
        ("id,lat,lon\n1,,", "row 2: the stop needs lat and lon, or a node"),
        ("id,name\n1,Church", "needs the columns id,lat,lon or id,node"),
        ("id,node", "has no stops"),
        ("stop_id,stop_lat,stop_lon\n1,53,13", "has no stops on these streets"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(read, text, problem):
    with pytest.raises(InputError, match=problem):
        read(text)


def test_a_run_folder_keeps_the_stops(run, tmp_path):
    table = write(tmp_path / "stops.csv", "id,node\nmill,B\nschool,D")
    first = run(DEMAND, stops=table)
    table.unlink()
    again = run.world(open_world(first.folder.path, {}, SERVICES))
    kept = open_world(again.folder.path, {}, SERVICES).stops
    assert kept == [ServiceStop("mill", "mill", "B"), ServiceStop("school", "school", "D")]


def test_a_sweep_knows_its_stops_by_content(run, tmp_path):
    def inputs(**settings):
        return non_empty(input_digests(run.load(DEMAND, **settings)))

    def with_stop(name, node):
        return inputs(stops=write(tmp_path / name, f"id,node\nmill,{node}"))

    assert with_stop("a.csv", "B") == with_stop("b.csv", "B") != with_stop("a.csv", "C")
    assert "stops" not in inputs()
