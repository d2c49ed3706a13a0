import json

import pytest

from odt_stream.formats.transit.stations import read_gbfs, read_station_table
from odt_stream.formats.transit.tariff import read_tariff
from odt_stream.journeys.query import Dmlc
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.services.planner.loading import PlannerInputs, load_planner
from tests.journeys.kit import ask, fastest, journeys, lon, street
from tests.kit import write

TRAIN = "train: C 12:10, I 12:13"


@pytest.fixture
def town(city, tmp_path):
    def load(*trips, tariff="", **inputs):
        feeds, fares = [city.feed(*trips or [TRAIN])], write(tmp_path / "tariff.toml", tariff)
        return load_planner(
            PlannerInputs(feeds, street(tmp_path / "streets"), tariff=fares, **inputs)
        )

    return load


def costs(*arguments, **terms):
    return [journey.cost / 100 for journey in ask(*arguments, **terms).journeys]


def gbfs(folder, **status):
    """Stations at A and K, and what is unusual about each."""
    sites = [{"station_id": s, "name": s, "lat": 0, "lon": lon(s)} for s in "AK"]
    usual = {"num_bikes_available": 3, "num_docks_available": 3}
    counts = [{"station_id": s, **usual, **status.get(s, {})} for s in "AK"]
    for name, stations in (("station_information", sites), ("station_status", counts)):
        write(folder / f"{name}.json", json.dumps({"data": {"stations": stations}}))
    return str(folder)


def test_each_hailed_service_has_its_own_wait_and_fare(town):
    # 10 km in 10 minutes: 39 + 85 + 57.5, 15 + 66 + 28 and 15 + 53.5 + 20.
    modes = "taxi,ride-hail,shared-ride"
    assert costs(town(), "A", "K", "12:00", modes=modes) == [181.5, 109, 88.5]
    assert journeys(town(), "A", "K", "12:00", modes=modes) == [
        "A 12:03 taxi K 12:13",
        "A 12:04 ride-hail K 12:14",
        "A 12:05 shared-ride K 12:18",
    ]


def test_a_taxi_can_feed_a_train_at_both_ends_and_join_two(town):
    both_ends = "A 12:03 taxi C 12:05, C 12:10 train I 12:13, I 12:16 taxi K 12:18"
    assert both_ends in journeys(town(), "A", "K", "12:00", modes="taxi,transit")
    planner = town("x: A 12:00, E 12:02", "y: F 12:10, K 12:12")
    between = "A 12:00 x E 12:02, E 12:05 taxi F 12:06, F 12:10 y K 12:12"
    assert between in journeys(planner, "A", "K", "12:00", modes="taxi,transit")


def test_no_walk_is_next_to_a_hailed_ride(town):
    found = ask(town(), "A", "K", "12:00", modes="walk,taxi", max_walk_m=3000, slack_s=7200)
    assert [[leg.mode for leg in journey.legs] for journey in found.journeys] == [["taxi"]]


def test_waiting_for_the_peak_to_end_is_offered_as_the_cheaper_journey(town):
    planner = town("bus1: A 09:20, B 09:25", "bus2: A 09:30, B 09:35")
    assert costs(planner, "A", "B", "09:15") == [2.9, 1.9]


def test_calling_later_can_arrive_earlier_in_a_zone_with_a_long_wait(town):
    planner = town(tariff='[[taxi.periods]]\nhours = "11:00-12:05"\nzones = ["A"]\nwait_s = 1800')
    assert fastest(planner, "A", "C", "12:00", modes="taxi") == "A 12:05 taxi C 12:07"
    assert fastest(planner, "B", "C", "12:00", modes="taxi") == "B 12:00 taxi C 12:01"


def test_a_road_delay_slows_the_taxi_and_a_closure_stops_it(town):
    planner = town()
    slowed = planner.under([EdgeUpdate("A", "B", 600_000)])
    assert fastest(slowed, "A", "C", "12:00", modes="taxi") == "A 12:03 taxi C 12:14"
    closed = planner.under([EdgeUpdate("A", "B", closed=True)])
    assert fastest(closed, "A", "C", "12:00", modes="taxi") is None
    assert fastest(slowed.under([]), "A", "C", "12:00", modes="taxi") == "A 12:03 taxi C 12:05"


def test_a_drive_takes_as_long_as_the_traffic_of_its_hour_says(town, tmp_path):
    rows = "time,from,to,travel_time_s\n11:00,A,B,600\n14:00,A,B,60"
    planner = town(traffic=write(tmp_path / "traffic.csv", rows))
    assert fastest(planner, "A", "C", "12:00", modes="taxi") == "A 12:03 taxi C 12:14"
    assert fastest(planner, "A", "C", "13:58", modes="taxi") == "A 14:03 taxi C 14:05"


def test_a_shared_car_obeys_turn_bans(city, tmp_path):
    table = write(tmp_path / "cars.csv", f"id,lat,lon,capacity\na,0,{lon('A')},4\nc,0,{lon('C')},4")
    write(tmp_path / "streets/banned_turns.csv", "from,via,to\nA,B,C")
    street(tmp_path / "streets", "A,C,3000,600")
    planner = load_planner(PlannerInputs([city.feed(TRAIN)], tmp_path / "streets", stations=table))
    assert fastest(planner, "A", "C", "12:00", max_walk_m=10) == "a 12:02 car-share c 12:12"
    assert fastest(planner, "C", "A", "12:00", max_walk_m=10) == "c 12:02 car-share a 12:04"


@pytest.mark.parametrize(
    "status",
    [
        {"A": {"num_bikes_available": 0}},
        {"A": {"is_renting": False}},
        {"A": {"is_installed": 0}},
        {"K": {"num_docks_available": 0}},
        {"K": {"is_returning": False}},
        {"K": {"is_installed": False}},
    ],
)
def test_a_bike_needs_stock_at_one_end_and_a_dock_at_the_other(town, tmp_path, status):
    planner = town(gbfs=[gbfs(tmp_path / "bikes")])
    assert "bike-share" in fastest(planner, "A", "K", "12:00", max_walk_m=10)
    planner = planner.with_stock(read_gbfs(gbfs(tmp_path / "bikes", **status)))
    assert fastest(planner, "A", "K", "12:00", max_walk_m=10) is None


def test_a_span_of_departures_gives_each_one_that_is_worth_taking(town):
    planner = town("x1: A 12:00, B 12:10", "x2: A 12:10, B 12:40", "x3: A 12:20, B 12:30")
    wanted = ["A 12:00 x1 B 12:10", "A 12:20 x3 B 12:30"]
    assert journeys(planner, "A", "B", "12:00", dmlc=Dmlc(span_s=1200)) == wanted
    assert (
        journeys(planner, "A", "B", "12:35", arrive_by=True, dmlc=Dmlc(span_s=1500)) == wanted[::-1]
    )


def test_the_ratio_leaves_out_slow_journeys(town):
    planner = town("x: A 12:00, C 12:20")
    # The taxi takes 5 minutes with its wait.
    assert len(journeys(planner, "A", "C", "12:00", modes="taxi,transit", dmlc=Dmlc(ratio=3))) == 2
    assert (
        len(journeys(planner, "A", "C", "12:00", modes="taxi,transit", dmlc=Dmlc(ratio=2.9))) == 1
    )


def test_no_journey_says_why(town):
    planner = town("x: A 12:00, B 12:10", "y: B 12:20, C 12:30")
    assert "more than 1 legs" in ask(planner, "A", "C", "12:00", max_legs=1).reason
    assert "avoided" in ask(planner, "A", "C", "12:00", avoided_routes=frozenset("y")).reason
    assert "500 m of the destination" in ask(planner, "A", "1,1", "12:00", max_walk_m=500).reason
    assert "Nothing connects" in ask(planner, "C", "A", "12:00").reason


def test_all_three_versions_of_gbfs_are_read(data):
    bay, town, example = (
        read_gbfs(str(data / "gbfs" / name)) for name in ("bay-wheels", "lillestrom", "v3-example")
    )
    assert len(bay) > 400
    assert sum(station.vehicles for station in bay) > 1000
    assert (town[0].name, town[0].vehicles, town[0].docks) == ("TORVGATA", 10, 10)
    assert (example[0].name, example[0].vehicles, example[0].docks) == ("2 ROUES", 0, None)


def test_bad_stations_and_tariffs_name_the_place(tmp_path):
    with pytest.raises(InputError, match=r"station_status\.json, entry 2 of stations, num_bikes"):
        read_gbfs(gbfs(tmp_path, K={"num_bikes_available": "many"}))
    with pytest.raises(InputError, match="row 2: vehicles is 5, which is more than the capacity"):
        read_station_table(write(tmp_path / "s.csv", "id,lat,lon,capacity,vehicles\na,0,0,4,5"))
    with pytest.raises(InputError, match="taxi, periods, 1, hours: hours are written as"):
        read_tariff(write(tmp_path / "t.toml", '[[taxi.periods]]\nhours = "noon"'))
