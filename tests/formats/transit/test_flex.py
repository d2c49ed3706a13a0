import json
import shutil
from datetime import date

import pytest

from odt_stream.formats.transit.flex.reader import read_flex
from odt_stream.model.errors import InputError
from odt_stream.model.flex import BookingRule, Call, Deadline
from odt_stream.network.geometry.rings import shape_of
from tests.flex_kit import TIMES, flex_feed, geojson, ring

DRAFT = "trip_id,stop_sequence,stop_id,start_pickup_dropoff_window,end_pickup_dropoff_window"


@pytest.fixture
def read(tmp_path):
    return lambda **tables: read_flex(flex_feed(tmp_path / "feed", **tables))


def places(feed):
    return {trip.id: [call.place for call in trip.calls] for trip in feed.trips}


def test_a_feed_as_a_folder_or_a_zip(read, tmp_path, caplog):
    feed = read()
    assert feed.trips[1].calls == (
        Call("zone:town", 8 * 3600, 18 * 3600, 2, 1, "ahead"),
        Call("group:station", 8 * 3600, 18 * 3600, 1, 2),
    )
    assert feed.rules == {"ahead": BookingRule(1, 3600, 86_400)}
    assert (feed.groups["station"].stops, feed.agency.timezone) == (("j",), "Europe/Berlin")
    running = [day for day in range(1, 8) if date(2026, 4, day) in feed.calendars["week"]]
    assert running == [1, 2, 6, 7]  # Not on Good Friday, or at the weekend.
    zipped = shutil.make_archive(tmp_path / "nested", "zip", tmp_path, "feed")
    assert read_flex(tmp_path / zipped) == feed
    assert not caplog.text


def test_lines_may_end_in_a_carriage_return_alone(read, tmp_path):
    feed, calendar = read(), tmp_path / "feed/calendar.txt"
    calendar.write_bytes(calendar.read_bytes().replace(b"\n", b"\r"))
    assert read_flex(tmp_path / "feed") == feed


def test_the_spellings_of_the_drafts(read, caplog):
    feed = read(
        stop_times=f"{DRAFT},dropoff_booking_rule_id\n"
        "local,10,town,8:00,9:00,ahead\nlocal,2,both,8:00,9:00,\ntrain,1,fare,8:00,9:00,",
        location_groups="location_group_id,location_id\nboth,town\nboth,hills",
        location_group_stops="",
        stop_areas="area_id,stop_id\nfare,j",
        booking_rules="booking_rule_id,booking_type,prior_duration_notice_min\nahead,1,5",
    )
    assert places(feed) == {"local": ["zone:both", "zone:town"], "train": ["group:fare"] * 2}
    assert feed.trips[0].calls[1] == Call("zone:town", 8 * 3600, 9 * 3600, 0, 0, "", "ahead")
    assert len(feed.zones["both"].rings) == 2
    assert feed.rules["ahead"].min_notice_s == 300
    assert not caplog.text


def test_a_deviated_route_keeps_its_stops_and_a_fixed_one_is_left_out(read):
    feed = read(
        stop_times=f"{DRAFT},arrival_time,departure_time\n"
        "local,1,j,,,8:00:00,8:01:00\nlocal,2,town,8:01:00,8:30:00,,\nlocal,3,j,,,,\n"
        "train,1,j,,,9:00:00,9:00:00\ntrain,2,j,,,9:30:00,9:30:00"
    )
    ((first, zone, untimed),) = (trip.calls for trip in feed.trips)
    assert (first.is_timed, first.start_s, first.end_s) == (True, 28_800, 28_860)
    assert (zone.is_timed, untimed.is_timed, untimed.start_s) == (False, True, 28_860)


def test_notice_in_days(read):
    columns = "last_day", "last_time", "start_day", "start_time", "service_id"
    header = ",".join(["booking_rule_id,booking_type", *(f"prior_notice_{c}" for c in columns)])
    rule = read(booking_rules=f"{header}\nahead,2,1,17:00:00,14,08:00:00,week").rules["ahead"]
    assert rule == BookingRule(2, None, None, Deadline(14, 28_800), Deadline(1, 61_200), "week")


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("local,3,moon,,8:00,9:00,1,2,", 'location_id is "moon"'),
        ("local,3,,nobody,8:00,9:00,1,2,", 'location_group_id is "nobody"'),
        ("local,3,hills,,8am,9:00,1,2,", 'start_pickup_drop_off_window is "8am"'),
        ("local,3,hills,,,,1,2,", "start_pickup_drop_off_window is empty"),
        ("local,3,hills,,22:00,2:00,1,2,", "its times end before they start"),
        ("local,3,hills,,8:00,9:00,7,2,", "pickup_type is 7"),
        ("local,2,hills,,8:00,9:00,1,2,", "the trip has two rows with stop_sequence 2"),
        ("ghost,3,hills,,8:00,9:00,1,2,", 'trip_id is "ghost"'),
    ],
)
def test_a_bad_row_is_skipped_and_reported(read, caplog, row, problem):
    good = "local,1,town,,8:00,9:00,2,1,\nlocal,2,town,,8:00,9:00,1,2,"
    assert places(read(stop_times=f"{TIMES}\n{good}\n{row}")) == {"local": ["zone:town"] * 2}
    assert f"stop_times.txt, row 4: {problem}" in caplog.text


def test_a_trip_that_a_bad_row_leaves_with_one_call_allows_no_new_ride(read):
    rows = (
        "local,1,town,,8:00,9:00,2,2,\nlocal,2,moon,,8:00,9:00,2,2,\ntrain,1,hills,,8:00,9:00,2,2,"
    )
    assert places(read(stop_times=f"{TIMES}\n{rows}")) == {"train": ["zone:hills"] * 2}


def test_a_border_that_crosses_itself_is_mended_and_a_line_is_left_out(read, caplog):
    zones = json.loads(geojson(town=[[[0, 0], [2, 2], [2, 0], [0, 2]]], hills=[ring("F", "G")]))
    zones["features"][1]["geometry"]["type"] = "LineString"
    feed = read(locations=json.dumps(zones))
    assert (list(feed.zones), shape_of(feed.zones["town"].rings).area) == (["town"], 2)
    assert "locations.geojson, feature 2: it is not a polygon" in caplog.text


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        ({"calendar": ""}, "has no days to remove one from"),
        ({"trips": "route_id;service_id;trip_id\nr;week;local"}, "needs commas"),
        ({"locations": "<kml/>"}, "is not a GeoJSON FeatureCollection"),
        (
            {"calendar": "", "calendar_dates": ""},
            'no trip that can be booked.*service_id is "week"',
        ),
        ({"agency": "agency_timezone\nBerlin"}, "not a zone such as Europe/Berlin"),
        ({"stop_times": "trip_id,stop_sequence,stop_id\nlocal,1,j"}, "Pass a timetable as --gtfs"),
    ],
)
def test_a_feed_that_cannot_be_used_is_refused_with_the_cause(read, tables, problem):
    with pytest.raises(InputError, match=problem):
        read(**tables)
