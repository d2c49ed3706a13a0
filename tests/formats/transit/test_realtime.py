import pytest
from google.protobuf import text_format
from google.transit.gtfs_realtime_pb2 import FeedMessage

from odt_stream.formats.transit.realtime import read_realtime
from odt_stream.model.errors import InputError
from tests.journeys.kit import ask, fastest, moment

BUS = "bus: A 08:00, B 08:10, C 08:20, D 08:30, E 08:40"


def encoded(issued_ms, *updates):
    entities = (f'entity {{ id: "{k}" trip_update {{ {u} }} }}' for k, u in enumerate(updates))
    text = f'header {{ gtfs_realtime_version: "2.0" timestamp: {issued_ms // 1000} }}'
    return text_format.Parse(text + " ".join(entities), FeedMessage()).SerializeToString()


def update(*calls, trip="bus", about='start_date: "20240325"', more=""):
    said = " ".join(f"stop_time_update {{ {call} }}" for call in calls)
    return f'trip {{ trip_id: "{trip}" {about} }} {said} {more}'


@pytest.fixture
def tell(tmp_path):
    def told(planner, *updates, at="07:55"):
        (tmp_path / "feed.pb").write_bytes(encoded(moment(planner, at), *updates))
        return planner.with_bulletin(read_realtime(str(tmp_path / "feed.pb")))

    return told


def arrivals(planner):
    return " ".join(fastest(planner, "A", stop, "07:00")[-5:] for stop in "BCDE")


def test_a_delay_carries_on_until_the_next_update(city, tell):
    said = update("stop_sequence: 2 arrival { delay: 300 }", 'stop_id: "D" arrival { delay: 60 }')
    planner = city(BUS)
    assert arrivals(tell(planner, said)) == "08:15 08:25 08:31 08:41"
    assert arrivals(planner) == "08:10 08:20 08:30 08:40"


def test_no_data_ends_a_delay(city, tell):
    said = update(
        "stop_sequence: 2 arrival { delay: 300 }", "stop_sequence: 4 schedule_relationship: NO_DATA"
    )
    assert arrivals(tell(city(BUS), said)) == "08:15 08:25 08:30 08:40"


def test_a_delay_passes_over_a_skipped_stop(city, tell):
    said = update(
        "stop_sequence: 2 arrival { delay: 300 }", "stop_sequence: 3 schedule_relationship: SKIPPED"
    )
    planner = tell(city(BUS), said)
    assert fastest(planner, "A", "D", "08:00") == "A 08:00 bus D 08:35"
    assert fastest(planner, "A", "C", "08:00") is fastest(planner, "C", "D", "08:00") is None


def test_a_time_beats_a_stops_delay_which_beats_the_trips(city, tell):
    planner = city(BUS)
    timed = f"stop_sequence: 4 arrival {{ delay: 0 time: {moment(planner, '08:37') // 1000} }}"
    said = update("stop_sequence: 3 arrival { delay: 180 }", timed, more="delay: 60")
    assert arrivals(tell(planner, said)) == "08:11 08:23 08:37 08:47"


def test_a_cancelled_trip_runs_again_when_the_next_data_set_omits_it(city, tell):
    cancelled = update(
        "stop_sequence: 1 departure { delay: 60 }", about="schedule_relationship: CANCELED"
    )
    planner = tell(city(BUS), cancelled)
    assert fastest(planner, "A", "B", "07:00") is None
    assert fastest(tell(planner), "A", "B", "07:00") == "A 08:00 bus B 08:10"


def test_with_no_date_the_nearest_run_is_meant(city, tell):
    said = update(trip="owl", about="", more="delay: 600")
    planner = tell(city("owl: A 23:50, B 24:20, C 24:40"), said, at="2024-03-26T00:10")
    assert fastest(planner, "B", "C", "2024-03-26T00:10") == "B 00:30 owl C 00:50"
    assert fastest(planner, "B", "C", "2024-03-27T00:10") == "B 00:20 owl C 00:40"


def test_a_start_time_picks_one_of_a_repeating_trip(city, tell):
    window = "trip_id,start_time,end_time,headway_secs\nbus,08:00:00,09:00:00,1200"
    planner = tell(
        city(BUS, frequencies=window), update(about='start_time: "08:20:00"', more="delay: 120")
    )
    assert [fastest(planner, "A", "B", at)[2:7] for at in ("08:00", "08:01", "08:23")] == [
        "08:00",
        "08:22",
        "08:40",
    ]


def test_times_never_run_backwards(city, tell):
    early = tell(city(BUS), update("stop_sequence: 3 arrival { delay: -720 }"))
    assert arrivals(early) == "08:08 08:08 08:18 08:28"
    said = update(
        "stop_sequence: 2 departure { delay: 900 }", "stop_sequence: 3 arrival { delay: 0 }"
    )
    assert arrivals(tell(city(BUS), said)) == "08:25 08:25 08:30 08:40"


def test_a_delay_lets_a_later_trip_overtake(city, tell):
    planner = city("bus1: A 08:00, B 08:10, C 08:20", "bus2: A 08:05, B 08:15, C 08:25")
    planner = tell(planner, update("stop_sequence: 2 arrival { delay: 900 }", trip="bus1"))
    assert fastest(planner, "A", "C", "08:00") == "A 08:05 bus2 C 08:25"
    assert fastest(planner, "B", "C", "08:40", arrive_by=True) == "B 08:25 bus1 C 08:35"


def test_an_added_trip_can_be_ridden_and_an_unknown_one_is_counted(city, tell):
    planner = city(BUS)
    calls = [
        f'stop_id: "{s}" arrival {{ time: {moment(planner, t) // 1000} }}'
        for s, t in (("A", "08:02"), ("K", "08:09"))
    ]
    planner = tell(
        planner,
        update(*calls, trip="extra", about="schedule_relationship: ADDED"),
        update(trip="ghost"),
    )
    assert fastest(planner, "A", "K", "08:00") == "A 08:02 extra K 08:09"
    assert planner.now.transit.revisions[0].unmatched == 1


def test_delays_age_out_and_the_planner_says_so(city, tell):
    planner = tell(city(BUS), update(more="delay: 300"))
    assert arrivals(planner.without_bulletins_before(moment(planner, "07:55"))).startswith("08:15")
    planner = planner.without_bulletins_before(moment(planner, "07:56"))
    assert arrivals(planner).startswith("08:10")
    assert "date from 2024-03-25 07:55" in ask(planner, "A", "B", "08:00").notices[0]


@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>", b'{"header": {}}'])
def test_what_is_not_a_feed_is_refused(tmp_path, content):
    (tmp_path / "feed.pb").write_bytes(content)
    with pytest.raises(InputError, match=r"feed\.pb is not a GTFS-Realtime feed"):
        read_realtime(str(tmp_path / "feed.pb"))
