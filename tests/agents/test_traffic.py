"""On the straight street A-K, unless a test needs a way round."""

import pytest

from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.evaluation.audit import audit
from odt_stream.model.errors import InputError
from odt_stream.model.request import Ride
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.protocol.driving import Drove, Whereabouts
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.v2v import EVERYONE, Late
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.evaluation.kit import Journal
from tests.kit import street, write

TWO = "id,start,capacity\nV1,C,4\nV2,K,4"


@pytest.fixture
def times(tmp_path):
    return lambda rows: write(tmp_path / "times.csv", "time,from,to,travel_time_s\n" + rows)


@pytest.fixture
def loop(tmp_path):
    """The street, with a way round from B to D that takes 200 s in place of 120."""
    folder = street(tmp_path / "loop")
    with (folder / "nodes.csv").open("a") as nodes, (folder / "edges.csv").open("a") as edges:
        nodes.write("X,2000,1000\n")
        edges.write("B,X,1500,100\nX,D,1500,100\nD,X,1500,100\nX,B,1500,100\n")
    return folder


def test_an_edge_is_driven_at_the_pace_of_each_moment(run, times):
    # It enters at 1 s. Half of the edge is left at 31 s, and takes half of 200 s.
    assert (
        run("id,time,origin,destination\nr,0,A,B", traffic=times("31,A,B,200"))["r"] == "V1 1-131"
    )


def test_a_plan_goes_round_a_jam_that_has_not_begun(run, times, loop):
    result = run("id,time,origin,destination\nr,0,A,E", network=loop, traffic=times("100,C,D,900"))
    assert result.said(Drove)[0].nodes == ["A", "B", "X", "D", "E"]


def test_a_vehicle_leaves_early_enough_for_the_rush(run, times):
    demand = "id,time,origin,destination,earliest_pickup,latest_pickup\nr,0,C,D,1000,1000"
    result = run(demand, traffic=times("500,B,C,400"))
    assert result.said(Drove)[0].times_ms == [540_000, 600_000, 1_000_000]


def test_a_closure_comes_as_a_surprise_and_is_driven_round(run, times, loop):
    result = run(
        "id,time,origin,destination\nr,0,A,E", network=loop, updates=times("100,C,D,closed")
    )
    assert result.said(Drove)[0].nodes == ["A", "B", "C", "B", "X", "D", "E"]
    assert result.summary["late"] == 0


def test_a_reopened_street_is_used_again(run, times, loop):
    updates = times("0,C,D,closed\n30,C,D,open")
    assert (
        run("id,time,origin,destination\nr,0,A,E", network=loop, updates=updates)["r"] == "V1 1-241"
    )


def test_a_rider_at_risk_goes_back_to_auction(run, times):
    demand, updates = "id,time,origin,destination\nr,0,F,G", times("30,E,F,900")
    rescued = run(demand, TWO, updates=updates)
    assert (rescued["r"], rescued.said(Late)) == ("V2 331-391", [])
    carried_on = run(demand, TWO, updates=updates, reauction=False)
    assert carried_on["r"] == "V1 1021-1081"
    assert (rescued.summary["late"], carried_on.summary["late"]) == (0, 1)


def test_a_rider_who_will_be_late_all_the_same_is_told_and_counted(run, times):
    result = run("id,time,origin,destination\nr,0,C,D", updates=times("30,B,C,1500"))
    assert [(late.pickup_ms, late.dropoff_ms) for late in result.said(Late)] == [
        (1_561_000, 1_621_000)
    ]
    assert (result["r"], result.rows[0]["reason"]) == ("V1 1561-1621", "961 s later than promised")
    assert result.summary["late"] == audit(result.folder).excused_late == 1


def test_a_rider_whose_destination_is_cut_off_is_set_down_nearby(run, times):
    result = run("id,time,origin,destination\nr,0,A,K\ns,0,J,K", updates=times("90,I,J,closed"))
    assert result.rows[0]["reason"] == 'set down at node "I", short of the destination'
    assert result["s"] == "rejected: a closure cut it off"


def test_a_rider_is_taken_all_the_way_if_the_closure_ends_in_time(run, times):
    result = run("id,time,origin,destination\nr,0,A,K", updates=times("90,I,J,closed\n200,I,J,60"))
    assert (result["r"], result.rows[0]["reason"]) == ("V1 1-601", "")


def test_a_vehicle_that_turns_out_to_be_shut_in_plans_nothing_beyond(run):
    world = run.load("id,time,origin,destination\nr,0,D,E", TWO)
    hosted = HostedVehicles(world.fleet, world.router, world.rules, 0, EVERYONE)
    assert hosted.take(0, [Ride(world.rules.promise(world.demand.bookings[0], 60_000), 1)])
    hosted.on_edge_times(EdgeTimes("traffic", 1, 0, (EdgeUpdate("A", "B", closed=True),)))
    hosted.on_whereabouts(Whereabouts("V1", "A", 10_000))
    assert [stop.action for stop in hosted.schedules.plan(0)] == ["via"]
    (announcement,), _ = hosted.announce_hand_overs(10_000)
    assert (announcement.request.id, announcement.vehicle) == ("r", "V1")


def test_only_an_outage_at_the_time_excuses_a_drive_through_a_closure(run, times):
    result = run("id,time,origin,destination\nr,0,A,E", updates=times("30,J,K,closed"))
    journal = Journal(result.folder.journal)
    journal.first("edge-times")["updates"][0].update(from_node="C", to_node="D")
    assert "where the street is closed" in journal.audit()["motion"][0]
    journal.header["settings"]["resilient"] = True
    assert "where the street is closed" in journal.audit().not_checked["motion"][0]
    journal.add(0, "started", party="host", vehicles=["V1"])
    journal.add_outage("other", 20_000, 200_000, "no link")
    journal.add_outage("host", 100_000, 200_000, "no link")  # It had heard by then.
    assert "where the street is closed" in journal.audit()["motion"][0]
    journal.add_outage("host", 20_000, 100_000, "no link")
    assert (journal.audit()["motion"], journal.audit().excused_drives) == ([], 1)


def test_updates_replay_with_the_recorded_run(run, times, loop):
    files = {"updates": times("100,C,D,closed\n200,C,D,open\n200,B,X,500"), "network": loop}
    first = run("id,time,origin,destination\nr,0,A,E\ns,300,E,A\nt,900,A,E", **files)
    files["updates"].unlink()
    assert run.world(open_world(first.folder.path, {}, SERVICES)).said(Drove) == first.said(Drove)


def test_the_audit_blames_the_plan_for_what_traffic_cannot_explain(run, times):
    result = run("id,time,origin,destination\nr,0,C,D", updates=times("30,B,C,100"), max_wait=130)
    journal = Journal(result.folder.journal)
    journal.header["settings"]["max_wait"] = 0
    assert journal.audit()["promises"] == [
        "request r is picked up late, by 161 s, of which traffic explains 80 s"
    ]


def test_the_audit_catches_a_drive_through_a_closure(run, times):
    journal = Journal(
        run("id,time,origin,destination\nr,0,C,D", updates=times("30,J,K,closed")).folder.journal
    )
    journal.first("edge-times")["updates"][0].update(from_node="B", to_node="C")
    assert "where the street is closed" in journal.audit()["motion"][0]


@pytest.mark.parametrize(
    ("setting", "rows", "problem"),
    [
        ("updates", "5,A,C,closed", 'row 2: no edge leads from "A" to "C"'),
        ("updates", "5,A,B,shut", 'row 2: travel_time_s is "shut", which is not a number'),
        ("traffic", "noon,A,B,5", 'row 2: time is "noon"'),
        ("traffic", "5,1,2,5", "Is it for another network"),
    ],
)
def test_a_bad_table_of_times_is_refused(run, times, setting, rows, problem):
    with pytest.raises(InputError, match=problem):
        run("id,time,origin,destination\nr,0,A,B", **{setting: times(rows)})


def test_under_a_profile_an_update_explains_only_what_it_has_cost(run, times, tmp_path):
    # The update adds 40 s, so the vehicle enters D-E at 221 s and not 181 s, and meets the rush.
    rush = write(tmp_path / "rush.csv", "time,from,to,travel_time_s\n241,D,E,600")
    demand = "id,time,origin,destination\nr,0,A,E"
    result = run(demand, traffic=rush, updates=times("30,B,C,100"), max_delay=10)
    assert (result["r"], audit(result.folder).excused_late) == ("V1 1-641", 1)
    journal = Journal(result.folder.journal)
    journal.first("edge-times")["updates"][0].update(from_node="J", to_node="K")
    assert journal.audit()["promises"] == ["request r is dropped off late, by 391 s"]


def test_under_a_profile_an_outage_explains_the_rush_that_it_led_into(run, times):
    demand = "id,time,origin,destination\nr,0,A,E"
    journal = Journal(run(demand, traffic=times("201,D,E,600"), resilient=True).folder.journal)
    journal.make_late("r", 500_000)
    journal.add_outage("fleet-0", 10_000, 48_000)
    # D-E takes 20 s and then two thirds of 600 s. Entered 40 s sooner, it would take 60 s.
    assert journal.audit()["promises"][0].endswith("its vehicle's delays explain 400 s")
