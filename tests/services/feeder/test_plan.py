import json
from datetime import datetime

import pytest

from odt_stream.journeys.query import Query, Traveller
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.errors import InputError
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from odt_stream.services.feeder.plan_summary import plan, trip_rows
from odt_stream.services.feeder.planning.access import access_of, wave_of
from tests.journeys.kit import feed, lon
from tests.kit import odt
from tests.services.feeder.kit import TRAINS, back, inputs, modes, planned, to, trips


def test_two_parties_share_a_taxi_to_the_last_train_that_will_do(tmp_path):
    plan = planned(tmp_path, to("b", "B"), to("c", "C", seats=2), to("near", "E"))
    assert trips(plan) == ["T1 b+c F 08:25:00 out2"]
    assert modes(plan)["near"] == "transit"
    # On foot it is 4, 3 and 1 km. The taxi drives 5 minutes, and boards twice for 30 s.
    assert plan["baseline_first_mile_s"] == 2858 + 2 * 2143 + 715
    assert plan["first_mile_s"] == 3 * 360 + 715
    assert (plan["modal_share"], plan["taxis_used"], plan["mean_pickup_s"]) == (0.75, 1, 60)


def test_the_table_gives_the_date_of_a_train_after_midnight(tmp_path):
    # The plan is moved so that its 08:28 is midnight.
    plan = planned(tmp_path, to("b", "B"))
    for part in (*plan["taxis"], *plan["parties"], plan["parties"][0]["train"]):
        part.update({key: part[key] + 55_920 for key in part if key.endswith("_time")})
    row = trip_rows(plan, ServiceDays(datetime(2024, 3, 25)))[1]
    assert row[3:6] == ["23:52", "F 23:57", "out 00:02 on Tue 26 Mar 2024"]


def test_from_the_hub_a_taxi_meets_the_first_train(tmp_path):
    plan = planned(tmp_path, back("b", "B"), back("c", "C"))
    assert trips(plan) == ["T1 c+b F 09:20:00 in1"]
    assert [party["first_mile_s"] for party in plan["parties"]] == [180 + 30 + 60, 180]
    assert plan["baseline_first_mile_s"] == 2858 + 2143


def test_a_first_mile_can_be_by_bus(tmp_path):
    buses = "bus1: C 07:40, F 08:10", "bus2: C 08:00, F 08:29:30"
    plan = planned(tmp_path, to("c", "C"), trains=TRAINS + buses, first_mile_walk=500, radius=0)
    # A change takes a minute, which the second bus does not leave.
    assert plan["first_mile_s"] == pytest.approx(31 * 60, abs=1)


@pytest.mark.parametrize(
    ("column", "value", "taken"),
    [
        ("radius_m", 1500, ["b"]),
        ("first_mile_bound_s", 2500, ["b"]),
        ("lead_time_s", 300 + 340, ["b"]),
        ("lead_time_s", 300 + 360, ["b", "c"]),
        ("shift_start", "08:19:10", ["b"]),
        ("radius_m", 0, []),
    ],
)
def test_a_taxi_has_limits_of_its_own(tmp_path, column, value, taken):
    fleet = f"id,start,capacity,{column}\nT1,A,4,{value}"
    plan = planned(
        tmp_path, to("b", "B"), to("c", "C"), fleet=fleet, trains=["t: F 08:30, K 08:45"]
    )
    assert [name for name, mode in modes(plan).items() if mode == "taxi"] == taken


def test_a_wheelchair_needs_a_taxi_with_room_for_it(tmp_path):
    fleet = "id,start,capacity,wheelchairs\nT1,B,4,0\nT2,A,4,1"
    heads = "id,time,origin,seats,wheelchairs,latest_dropoff"
    plan = planned(tmp_path, "w,06:00,B,0,1,08:50", heads=heads, fleet=fleet)
    assert trips(plan) == ["T2 w F 08:25:00 out2"]


def test_a_party_with_no_other_way_comes_first_and_the_rest_are_reported(tmp_path):
    rows = (
        to("a", "A", seats=3),
        to("b", "B", seats=3),
        to("big", "A", seats=5),
        to("x", "B", "08:10"),
    )
    plan = planned(tmp_path, *rows)
    assert modes(plan) == {"a": "taxi", "b": "transit", "big": "unreachable", "x": "unreachable"}
    assert plan["parties"][3]["reason"] == "no train gets there in time"
    assert plan["first_mile_s"] == plan["baseline_first_mile_s"] == 3 * 2858


def test_a_party_with_no_other_way_is_in_the_pool_even_if_it_fills_no_taxi(tmp_path):
    plan = planned(tmp_path, to("a", "A"), to("full", "B", seats=4), pool=1)
    assert modes(plan) == {"a": "taxi", "full": "transit"}


def test_a_taxi_starts_its_next_wave_from_the_station(tmp_path):
    plan = planned(tmp_path, to("one", "C"), to("two", "C", "09:20"))
    assert [(trip["start"], trip["pickup_s"]) for trip in plan["taxis"]] == [("A", 120), ("F", 180)]


def test_a_wave_holds_the_arrivals_up_to_its_end(tmp_path):
    rows = to("a", "A", "08:30:01"), to("b", "A", "09:00"), to("c", "A", "09:00:01")
    waves = [
        wave_of(b)[0] // 60_000
        for b in open_world(None, inputs(tmp_path, *rows), SERVICES).demand.bookings
    ]
    assert waves == [510, 510, 540]


def test_the_airport_may_lie_beyond_the_streets(tmp_path):
    stops = f"stop_id,stop_lat,stop_lon\nF,0,{lon('F')}\nZ,0.5,11"
    settings = inputs(tmp_path, 'b,06:00,B,"0.501,11",1,,09:30', airport="0.5,11")
    settings["gtfs"] = feed(tmp_path / "far", "t: F 08:30, Z 09:15", stops=stops)
    assert trips(plan(open_world(None, settings, SERVICES))) == ["T1 b F 08:25:00 t"]


@pytest.mark.slow
def test_parties_leave_home_when_the_planner_says_on_porto(data, tmp_path):
    files = {"network": data / "porto/streets.osm.pbf", "gtfs": data / "porto/gtfs.zip"}
    rows = [
        to(f"{n}", f'"{41.13 + n % 5 / 80},{-8.66 + n // 5 / 50}"', "09:10") for n in range(1, 25)
    ]
    terms = {"date": "2024-10-15", "airport": "stop:5782"}
    fleet = 'id,start,capacity\nT1,"41.15,-8.61",4'
    world = open_world(None, inputs(tmp_path, *rows, fleet=fleet, **files, **terms), SERVICES)
    access, traveller = access_of(world), Traveller(max_walk_m=4500)
    planner, midnight_ms = access.planner, world.midnight_unix_ms
    assert len(world.demand.bookings) > 20
    for booking in world.demand.bookings:
        ends = (planner.place(p, "end") for p in (f"node:{booking.origin}", "stop:5782"))
        query = Query(*ends, midnight_ms + booking.latest_dropoff_ms, True, traveller, fastest=True)
        leaves_ms = [journey.leave_ms - midnight_ms for journey in planner.plan(query).journeys]
        own = access.party(booking).first_mile
        assert ([own.decide_ms] if own else []) == leaves_ms


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"airport": "stop:Q"}, '"stop:Q" is not in the timetable'),
        ({"airport": "somewhere"}, "is not stop:ID"),
        ({"airport": "5,5"}, "Nothing in the timetable calls within"),
        ({"line": ["express"]}, '"express" is not a route'),
        ({"gtfs": []}, "Pass --gtfs"),
        ({"solver": "guess"}, "solver is 'guess'"),
        ({"heads": "id,time,origin,destination,seats,x,y"}, "latest_dropoff is empty"),
    ],
)
def test_bad_input_is_named(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, to("b", "B"), **settings)


@pytest.mark.slow
def test_the_command_prints_a_table_or_json_and_draws_a_map(tmp_path):
    settings = inputs(tmp_path, to("<b>", "B"), to("x", "B", "08:10"), "ride,07:00,A,C,1,,")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    table = odt("feeder", *flags, "--map", tmp_path / "map.html")
    assert "T1    <b>       1  08:20  F 08:25  out 08:30" in table.stdout
    assert "Unreachable: x" in table.stdout
    assert 'left out: 1. The first is "ride"' in table.stderr
    assert "<title>&lt;b&gt;: 1 by taxi" in (tmp_path / "map.html").read_text()
    central = json.loads(odt("feeder", *flags, "--solver", "milp", "--json").stdout)
    assert (central["first_mile_s"], central["baseline_first_mile_s"]) == (330, 2858)


def test_a_ride_that_only_starts_near_the_hub_is_no_party(tmp_path):
    rows = "shopper,08:55,K,B,1,,", "flyer,06:00,K,B,1,08:55,"
    assert list(modes(planned(tmp_path, *rows))) == ["flyer"]


def test_nobody_is_kept_at_the_hub_for_hours_for_a_nearer_station(tmp_path):
    trains = "soon: K 09:00, F 09:15", "noon: K 12:00, C 12:20"
    (trip,) = planned(tmp_path, back("p", "B"), trains=trains)["taxis"]
    assert trip["train"]["trip_id"] == "soon"
