import zipfile

import pytest

from odt_stream.formats.transit.gtfs.reader import read_gtfs
from odt_stream.journeys.documents import as_json
from odt_stream.journeys.planner import Planner
from odt_stream.model.errors import InputError
from tests.journeys.kit import EVERY_DAY, ask, fastest, lon

CALLS = "trip_id,stop_id,stop_sequence,arrival_time,departure_time"
RULES = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,"
RULES += "from_route_id,to_route_id,from_trip_id,to_trip_id"


def test_on_a_clock_change_day_times_count_from_noon_less_twelve_hours(city):
    planner = city("night: A 01:30, B 08:00")
    [journey] = as_json(ask(planner, "A", "B", "2024-03-31T00:00"), planner)["journeys"]
    # Noon less 12 hours is 23:00 on the day before.
    assert journey["departure"] == "2024-03-31T00:30:00+01:00"
    assert journey["arrival"] == "2024-03-31T08:00:00+02:00"


def test_a_trip_past_midnight_is_boarded_on_the_next_date_even_after_the_feed_ends(city):
    dates = "service_id,date,exception_type\ns,20240325,1"
    planner = city("owl: A 25:36, B 25:50", calendar=None, calendar_dates=dates)
    assert fastest(planner, "A", "B", "2024-03-26T01:30") == "A 01:36 owl B 01:50"


def test_a_removed_date_has_no_service(city):
    planner = city(
        "bus: A 08:00, B 08:10", calendar_dates="service_id,date,exception_type\ns,20240325,2"
    )
    assert fastest(planner, "A", "B", "07:00") is None
    assert fastest(planner, "A", "B", "2024-03-26T07:00") == "A 08:00 bus B 08:10"


def test_a_frequency_window_bounds_departures_from_the_first_stop_only(city):
    window = "trip_id,start_time,end_time,headway_secs\nbus,11:00:00,11:45:00,900"
    planner = city("bus: A 00:00, B 00:30, C 00:40", frequencies=window)
    assert fastest(planner, "B", "C", "11:50") == "B 12:00 bus C 12:10"
    assert fastest(planner, "A", "C", "11:31") is None


def test_a_later_express_beats_the_first_bus(city):
    planner = city("bus1: A 08:00, B 09:00", "bus2: A 08:10, B 08:30")
    assert fastest(planner, "A", "B", "07:55") == "A 08:10 bus2 B 08:30"


def test_a_leg_on_a_loop_names_its_positions(city):
    planner = city("loop: A 08:00, B 08:05, C 08:10, B 08:15, D 08:20")
    [leg] = ask(planner, "B", "D", "08:06").journeys[0].legs
    assert (leg.ride.from_position, leg.ride.to_position) == (3, 4)
    assert fastest(planner, "C", "B", "08:00") == "C 08:10 loop B 08:15"


def test_nobody_boards_or_alights_where_the_feed_forbids_it(city):
    calls = f"{CALLS},pickup_type,drop_off_type\nt,A,1,8:00,,,\nt,B,2,8:05,,1,1\nt,C,3,8:10,,0,0"
    planner = city("t: A", stop_times=calls)
    assert fastest(planner, "A", "B", "07:00") is fastest(planner, "B", "C", "07:00") is None
    assert fastest(planner, "A", "C", "07:00") == "A 08:00 t C 08:10"


def test_blank_times_are_filled_in_by_distance(city):
    assert fastest(city("bus: A 08:00, B, E 08:20"), "B", "E", "08:00") == "B 08:05 bus E 08:20"
    calls = f"{CALLS},shape_dist_traveled\nt,A,1,8:00:00,,0\nt,B,2,,,3\nt,E,3,,8:20:00,4"
    assert fastest(city("t: A", stop_times=calls), "B", "E", "08:00") == "B 08:15 t E 08:20"


def test_a_trip_whose_clock_wraps_at_midnight_runs_on(city):
    assert fastest(city("owl: A 23:55, B 00:05"), "A", "B", "23:00") == "A 23:55 owl B 00:05"


def test_a_trip_that_goes_back_in_time_is_left_out_with_a_warning(city, caplog):
    planner = city("bad: A 08:00, B 07:50", "good: A 09:00, B 09:10")
    assert fastest(planner, "A", "B", "07:00") == "A 09:00 good B 09:10"
    assert 'stop_times.txt, row 3: trip "bad" goes back in time' in caplog.text


def test_a_bom_padded_headers_and_a_folder_inside_the_zip_are_read(city, tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for table in city.feed("bus: A 08:00, B 08:10").iterdir():
            text = "\ufeff" + table.read_text().replace(",", " , ").replace("\n", "\r\n\r\n")
            archive.writestr(f"export/{table.name}", text)
    planner = Planner(read_gtfs([tmp_path / "feed.zip"]))
    assert fastest(planner, "A", "B", "07:00") == "A 08:00 bus B 08:10"


def test_a_date_outside_the_feed_gets_the_dates_that_it_covers(city):
    with pytest.raises(InputError, match="covers 2024-01-01 to 2024-12-31"):
        ask(city("bus: A 08:00, B 08:10"), "A", "B", "2025-06-01T08:00")


def test_two_feeds_in_two_time_zones_connect(city):
    feeds = [
        city.feed("de: A 08:00, B 08:10"),
        city.feed("uk: B 07:15, C 07:30", zone="Europe/London"),
    ]
    planner = Planner(read_gtfs(feeds))
    assert (
        fastest(planner, "stop:1:A", "stop:2:C", "07:00")
        == "A 08:00 de B 08:10, B 08:15 uk C 08:30"
    )
    with pytest.raises(InputError, match=r"Try stop:1:A \(A\) or stop:2:A"):
        ask(planner, "A", "C", "07:00")


def stations(access=("", "", "")):
    rows = [f"A,0,{lon('A')},,,", f"D,0,{lon('D')},,,", f"S,0,{lon('B')},1,,{access[0]}"]
    rows += [
        f"B,0,{lon('B')},0,S,{access[1]}",
        f"C,0.001,{lon('B')},0,S,{access[2]}",
        "door,,,2,S,",
    ]
    return "\n".join(
        ["stop_id,stop_lat,stop_lon,location_type,parent_station,wheelchair_boarding", *rows]
    )


def test_a_station_stands_for_its_platforms_and_one_can_change_within_it(city):
    planner = city("in: A 08:00, B 08:10", "out: C 08:15, D 08:30", stops=stations())
    assert fastest(planner, "S", "D", "08:15") == "C 08:15 out D 08:30"
    # 111 m at 1.4 m/s.
    expected = "A 08:00 in B 08:10, B 08:10 walk C 08:11:20, C 08:15 out D 08:30"
    assert fastest(planner, "A", "D", "08:00") == expected


def test_a_platform_takes_its_wheelchair_access_from_its_station(city):
    planner = city("x: A 08:00, B 08:10", "y: A 08:05, C 08:20", stops=stations(("2", "", "1")))
    assert fastest(planner, "A", "S", "08:00", wheelchair=True) == "A 08:05 y C 08:20"
    assert "takes no wheelchair" in ask(planner, "A", "B", "08:00", wheelchair=True).reason


@pytest.mark.parametrize(
    ("rules", "taken"),
    [
        ([], "y2"),
        (["B,B,1,,,,,"], "y1"),
        (["B,B,2,600,,,,"], "z"),
        (["B,B,3,,,,,"], None),
        (["B,B,3,,x,y,,"], "z"),
        (["B,B,3,,,,,", "B,B,2,0,x,y,,", "B,B,3,,,,x,y1"], "y2"),
        ([",,4,,,,x,y1"], "y1"),
        (["B,B,3,,z,,,", "B,gone,3,,,,,"], "y2"),
    ],
)
def test_the_most_specific_transfer_rule_holds(city, rules, taken):
    trips = [
        "x: A 08:00, B 08:10",
        "y1: B 08:10, C 08:20",
        "y2: B 08:15, C 08:25",
        "z: B 08:20, C 08:30",
    ]
    found = ask(city(*trips, transfers="\n".join([RULES, *rules])), "A", "C", "08:00", fastest=True)
    assert [journey.legs[-1].ride.trip_id for journey in found.journeys] == [taken] * bool(taken)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stops": None}, "has no stops.txt"),
        ({"calendar": None}, "needs calendar.txt or calendar_dates.txt"),
        (
            {"agency": "agency_timezone\nMars/Olympus"},
            'agency.txt, row 2: agency_timezone is "Mars',
        ),
        ({"stops": "stop_id,stop_lat\nA,0"}, "stops.txt needs the column stop_lon"),
        ({"stops": "stop_id,stop_lat,stop_lon\nA,0,0\n\nB,91,0"}, 'row 4: stop_lat is "91"'),
        (
            {"stops": "stop_id,stop_lat,stop_lon\nA,0,0\nA,1,0"},
            'row 3: stop_id is "A", which is used',
        ),
        ({"stops": 'stop_id,stop_lat,stop_lon\nA,0,0\n"B,1,0\nC,1,1'}, "row 3: a quotation mark"),
        ({"trips": "trip_id,route_id,service_id\nt,gone,s"}, 'row 2: route_id is "gone"'),
        ({"stop_times": f"{CALLS}\nt,A,1,8:00:00,\nt,Z,2,9:00:00,"}, 'row 3: stop_id is "Z"'),
        ({"stop_times": f"{CALLS}\nt,A,1,8h,\nt,B,2,9:00:00,"}, 'row 2: arrival_time is "8h"'),
        ({"stop_times": f"{CALLS}\nt,A,1,8:00:00,\nt,B,1,9:00:00,"}, "row 3: stop_sequence"),
        ({"stop_times": CALLS}, "has no trip with two or more timed stops"),
        ({"calendar": EVERY_DAY.replace("20241231", "20241331")}, 'row 2: end_date is "20241331"'),
        (
            {"frequencies": "trip_id,start_time,end_time,headway_secs\nt,8:00:00,9:00:00,0"},
            "headway",
        ),
    ],
)
def test_a_broken_feed_names_the_file_and_row(city, tables, message):
    with pytest.raises(InputError, match=message):
        city("t: A 08:00, B 08:10", **tables)
