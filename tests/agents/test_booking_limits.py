"""Bookings as people make them, on the straight street: a minute between neighbours, V1 at A."""

import pytest

from odt_stream.protocol.demand import Ended
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES

BUS = "id,start,capacity\nV1,A,30"
BY_ARRIVAL = "id,time,origin,destination,arrive_by\nr,07:00,B,F,14:00"


def test_a_rider_who_books_by_arrival_is_not_needlessly_early(run):
    # 14:00 less 240 s of riding and 900 s of delay is 13:41.
    assert run(BY_ARRIVAL)["r"] == "V1 49260-49500"
    assert run(BY_ARRIVAL, detour_factor=2, max_delay=60)["r"] == "V1 49860-50100"


def test_other_limits_give_a_recorded_booking_by_arrival_another_pickup(run):
    again = open_world(run(BY_ARRIVAL).folder.path, {"max_delay": 60}, SERVICES)
    assert run.world(again)["r"] == "V1 50100-50340"


def test_a_booking_by_arrival_that_comes_too_late_is_refused_with_its_cause(run):
    result = run("id,time,origin,destination,arrive_by\nr,13:58,B,F,14:00")
    assert result["r"] == "rejected: even a direct ride would arrive after the latest drop-off"


def test_riders_who_board_together_share_one_halt(run):
    rows = [f"r{n},08:00,A,C,09:00" for n in range(24)]
    demand = "\n".join(["id,time,origin,destination,earliest_pickup", *rows])
    result = run(demand, BUS, stop_dwell=30)
    assert {result[f"r{n}"] for n in range(24)} == {"V1 32400-32550"}


def test_each_halt_takes_its_time_and_each_booking_its_dwell_besides(run):
    demand = "id,time,origin,destination\nr,0,B,D\ns,0,B,C"
    result = run(demand, stop_dwell=30, dwell=5)
    # B from 61: two dwells and a halt. C from 161: a dwell and a halt.
    assert sorted(row["pickup_time"] for row in result.rows) == ["61", "66"]
    assert [row["dropoff_time"] for row in result.rows] == ["256", "161"]


@pytest.mark.parametrize(("factor", "status"), [(1.2, "rejected"), (1.3, "V1 61-301")])
def test_the_detour_factor_scales_the_limit_with_the_ride(run, factor, status):
    # The drop-off at 301 needs a factor of 301 / 240.
    result = run("id,time,origin,destination\nr,0,B,F", max_delay=0, detour_factor=factor)
    assert result["r"].startswith(status)


def test_a_booking_that_nobody_takes_is_answered_in_time(run):
    demand = "id,time,origin,destination,earliest_pickup\nr,0,A,K,9000\ns,100,K,A,9000"
    result = run(demand, max_wait=60, answer_within=20)
    assert (result["r"], result["s"]) == ("V1 9000-9600", "rejected: no vehicle could come in time")
    assert [at_ms for at_ms, said in result.folder.entries(Ended) if said.request == "s"] == [
        120_000
    ]


def test_a_batch_of_bookings_is_placed_before_its_answers_are_due(run):
    rows = [f"r{n},0,A,B,{9000 + 600 * n}" for n in range(20)]
    demand = "\n".join(["id,time,origin,destination,earliest_pickup", *rows])
    assert run(demand, answer_within=10).summary["served"] == 20
