import pytest

from odt_stream.model.errors import InputError
from tests.kit import write

HEADER = "id,time,origin,destination,seats,latest_pickup,cancel_time,no_show\n"
BY_POSITION = "id,time,origin_lat,origin_lon,destination_lat,destination_lon\n"


@pytest.fixture
def globe(tmp_path):
    """A-B-C in Lyon, and a car park next to C that no street leaves."""
    nodes = "id,lat,lon\nA,45.75,4.85\nB,45.76,4.85\nC,45.77,4.85\nPark,45.7705,4.85"
    edges = "A,B,1100,60\nB,A,1100,60\nB,C,1100,60\nC,B,1100,60\nC,Park,50,10"
    write(tmp_path / "globe/nodes.csv", nodes)
    write(tmp_path / "globe/edges.csv", "from,to,length_m,travel_time_s\n" + edges)
    return tmp_path / "globe"


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ("0,B,B", 'the origin and the destination are the same node, "B"'),
        ("0,B,Z", 'destination "Z" is not a node of the network'),
        ("0,,B", "origin is empty"),
        ("soon,A,B", 'time is "soon", which is not seconds, HH:MM[:SS] or a date'),
        ("-5,A,B", "time is -5, which is not within ten years after the first midnight"),
        ("0,A,B,1.5", "seats is 1.5, which is not a whole number"),
        ("0,A,B,nan", 'seats is "nan", which is not a number'),
        ("0,A,B,0", "seats is 0, and there is no wheelchair either"),
        ("50,A,B,1,40", "latest_pickup is before the rider is ready"),
        ("50,A,B,1,,40", "cancel_time is before the request was made"),
        ("0,A,B,1,,,maybe", 'no_show is "maybe", and must be true or false'),
    ],
)
def test_a_bad_row_is_reported_and_kept_while_the_rest_runs(run, caplog, cells, reason):
    result = run(f"{HEADER}r,0,B,C\nbad,{cells}\ns,500,C,D")
    assert [row["status"] for row in result.rows] == ["served", "invalid", "served"]
    assert result["bad"] == f"invalid: {reason}"
    assert f"demand.csv, row 3: {reason}" in caplog.text


def test_the_second_use_of_an_id_is_invalid(run):
    result = run(f"{HEADER}r,0,B,C\nr,5,C,D")
    assert [row["reason"] for row in result.rows] == ["", 'the id "r" is already used in row 2']


def test_rows_out_of_time_order_give_the_same_result(run):
    rows = ["a,0,B,F", "b,0,C,A", "c,90,E,G", "d,200,D,B"]
    ordered, shuffled = (run(HEADER + "\n".join(lines)) for lines in (rows, rows[::-1]))
    assert ordered.rows == shuffled.rows[::-1]


@pytest.mark.parametrize(
    "times",
    [
        ("86340", "86460"),
        ("23:59", "24:01:00"),
        ("2026-03-01T23:59:00", "2026-03-02 00:01"),
        ("2026-03-01T23:59:00+01:00", "2026-03-01T23:01:00Z"),
    ],
)
def test_times_count_from_the_first_midnight_however_they_are_written(run, times):
    result = run(f"{HEADER}r,{times[0]},A,B\ns,{times[1]},B,C")
    assert [row["time"] for row in result.rows] == ["86340", "86460"]


def test_positions_snap_to_the_part_of_the_network_that_can_be_left(run, globe):
    result = run(f"{BY_POSITION}r,0,45.7601,4.8501,45.7705,4.85", network=globe)
    assert (result.rows[0]["origin"], result.rows[0]["destination"]) == ("B", "C")


def test_positions_that_are_missing_far_away_or_the_same_after_snapping_are_invalid(run, globe):
    good = "\n".join(f"r{n},0,45.75,4.85,45.76,4.85" for n in range(3))
    bad = "zero,0,0,0,45.76,4.85\nfar,0,45.75,4.85,45.86,4.85\nsame,0,45.76,4.85,45.7601,4.85"
    result = run(f"{BY_POSITION}{good}\n{bad}", network=globe)
    assert result["zero"] == "invalid: origin is at 0,0, which marks a missing position"
    assert result["far"] == "invalid: destination 45.86,4.85 is 10.0 km from any street"
    assert result["same"] == 'invalid: the origin and the destination are the same node, "B"'
    assert result.summary["served"] == 3


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        (f"{BY_POSITION}r,0,4.85,45.75,4.85,45.76", "Latitude and longitude seem to be swapped"),
        (f"{BY_POSITION}r,0,48.85,2.35,48.86,2.35", "Is it the wrong city"),
        (f"{HEADER}r,0,17,18", "Is it the wrong network"),
        ("id,when,origin,destination\nr,0,A,B", "needs the columns time,origin,destination"),
        (HEADER, "has no requests"),
        ("", "is empty"),
    ],
)
def test_a_bad_file_stops_the_run_and_names_the_cause(run, globe, demand, cause):
    with pytest.raises(InputError, match=rf"demand\.csv.*{cause}"):
        run(demand, network=globe)
