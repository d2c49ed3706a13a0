import pytest

from odt_stream.protocol.driving import Drove, NoShow

SHIFT = "id,start,capacity,shift_start,shift_end,end\n"


def test_a_vehicle_does_not_move_before_its_shift(run):
    assert run("id,time,origin,destination\nr,0,B,C", SHIFT + "V1,A,4,300,,")["r"] == "V1 360-420"


def test_a_ride_that_would_end_after_the_shift_is_refused(run):
    demand = "id,time,origin,destination\nr,0,B,D"
    assert run(demand, SHIFT + "V1,A,4,,181,")["r"] == "V1 61-181"
    assert run(demand, SHIFT + "V1,A,4,,180,")["r"].startswith("rejected")


def test_the_way_to_the_depot_counts_in_the_shift(run):
    demand = "id,time,origin,destination\nr,0,B,D"
    assert run(demand, SHIFT + "V1,A,4,,361,A").summary["vehicle_km"] == 6
    assert run(demand, SHIFT + "V1,A,4,,360,A")["r"].startswith("rejected")


def test_a_vehicle_is_home_as_its_shift_ends_while_the_run_goes_on(run):
    demand = "id,time,origin,destination\nr,0,B,D\ns,2000,J,K"
    result = run(demand, SHIFT + "V1,A,4,,1000,A\nV2,K,4,,,")
    home = [drive for drive in result.said(Drove) if drive.vehicle == "V1"][-1]
    assert (home.nodes[-1], home.times_ms[-1]) == ("A", 1_000_000)


def test_a_vehicle_with_no_shift_end_goes_to_its_depot_when_the_run_ends(run):
    result = run("id,time,origin,destination\nr,0,B,D", SHIFT + "V1,A,4,,,F")
    assert result.said(Drove)[-1].nodes == ["D", "E", "F"]


def test_a_cancellation_stops_the_vehicle_at_its_next_node(run):
    result = run("id,time,origin,destination,cancel_time\nr,0,F,G,70")
    assert result["r"] == "cancelled: the rider cancelled"
    assert result.summary["vehicle_km"] == 2


def test_a_cancellation_after_boarding_comes_too_late(run):
    assert run("id,time,origin,destination,cancel_time\nr,0,B,D,62")["r"] == "V1 61-181"


@pytest.mark.parametrize(
    ("cancel_time", "no_show", "outcome"),
    [
        ("", "yes", "no_show: the rider was not there"),
        ("600", "", "cancelled: the rider cancelled"),
    ],
)
def test_others_keep_their_promises_when_a_booked_rider_is_not_there(
    run, cancel_time, no_show, outcome
):
    demand = f"""
        id,time,origin,destination,earliest_pickup,cancel_time,no_show,seats
        gone,0,C,K,600,{cancel_time},{no_show},3
        r,10,B,E,530,,,1
        later,620,D,E,,,,3
    """
    result = run(demand, dwell=10)
    assert result["gone"] == outcome
    assert [report.at_ms for report in result.said(NoShow)] == [600_000]
    # Its three seats are free again, and nobody drives to K.
    assert (result["later"], result["r"]) == ("V1 670-740", "V1 530-750")
    assert result.summary["vehicle_km"] == 4


def test_a_cancellation_out_of_range_is_found_out_at_the_kerb(run):
    demand = """
        id,time,origin,destination,earliest_pickup,cancel_time
        gone,0,A,B,1000,200
        r,5,A,D,,
        later,1500,A,B,,
    """
    result = run(demand, range=300)
    assert result["gone"] == "cancelled: the rider cancelled"
    assert [report.request for report in result.said(NoShow)] == ["gone"]
