"""A timetable in a run, and news of its trips."""

from dataclasses import replace

import pytest

from odt_stream.agents.transit import as_bulletin
from odt_stream.model.errors import InputError
from odt_stream.protocol.transit import TripDelay, TripRefusal, TripTimes
from odt_stream.runtime.opening import open_world
from odt_stream.scenario import agents
from odt_stream.services import SERVICES
from odt_stream.services.planner.loading import planner_of
from tests.journeys.kit import fastest, feed, street
from tests.kit import write

DEMAND = "id,time,origin,destination\nr,07:00,A,B\ns,09:00,A,B"


@pytest.fixture
def load(run, tmp_path):
    def load(*updates, **settings):
        files = {
            "network": street(tmp_path / "globe"),
            "gtfs": feed(
                tmp_path / "feed", "t1: A 08:00, B 08:10, C 08:20", "t2: A 08:40, C 08:50"
            ),
            "trip_updates": write(
                tmp_path / "u.csv", "\n".join(["time,trip_id,delay_s", *updates])
            ),
        }
        return run.load(DEMAND, **files | {"date": "2024-03-25"} | settings)

    return load


def planner_after(run, world):
    news = run.world(world).said(TripTimes)[-1]
    return planner_of(world).with_bulletin(as_bulletin(news.runs))


def test_a_delay_leaves_the_calls_that_were_made_as_they_were(run, load):
    planner = planner_after(run, load("07:30,t1,60", "08:05,t1,300"))
    assert fastest(planner, "A", "C", "07:55") == "A 08:01 t1 C 08:25"


def test_time_that_is_made_up_puts_no_call_in_the_past(run, load):
    planner = planner_after(run, load("07:30,t1,600", "08:15,t1,0"))
    assert fastest(planner, "B", "C", "07:55") == "B 08:15 t1 C 08:25"


def test_a_cancelled_trip_cannot_be_ridden(run, load):
    planner = planner_after(run, load("07:30,t1,cancelled"))
    assert fastest(planner, "A", "C", "07:55") == "A 08:40 t2 C 08:50"


def test_a_trip_that_is_cancelled_under_way_ends_at_its_next_call(run, load):
    planner = planner_after(run, load("08:05,t1,cancelled"))
    assert fastest(planner, "A", "B", "07:55") == "A 08:00 t1 B 08:10"
    assert fastest(planner, "A", "C", "07:55") == "A 08:40 t2 C 08:50"


def test_a_run_folder_replays_its_timetable_and_news_without_the_files(run, load, tmp_path):
    first = run.world(load("07:30,t1,60", "07:40,t1,60", "08:05,t2,cancelled"))
    (tmp_path / "feed").rename(tmp_path / "gone")
    (tmp_path / "u.csv").unlink()
    world = open_world(first.folder.path, {}, SERVICES)
    assert len(first.said(TripTimes)) == 2
    assert run.world(world).said(TripTimes) == first.said(TripTimes)
    assert fastest(planner_of(world), "A", "C", "07:55") == "A 08:00 t1 C 08:20"


def test_a_client_is_told_why_its_report_is_not_taken(load):
    _, news = agents.news(load())
    good = TripDelay("ops", "t2", 60)
    bad = [replace(good, trip_id="t9"), replace(good, trip_id="t1"), replace(good, delay_s=10**30)]
    answers = [list(news.receive(report, 30_600_000))[-1] for report in (*bad, good)]
    assert [answer.reason for answer in answers if isinstance(answer, TripRefusal)] == [
        "no such trip runs around this time",
        "the trip has already ended",
        "delay_s must be at most a day",
    ]
    assert answers[-1].reports == (good,)


@pytest.mark.parametrize(
    ("updates", "settings", "message"),
    [
        (["08:00,t9,60"], {}, 'row 2: the trip "t9" is not in the timetable'),
        (["08:00,t1,soon"], {}, "row 2: delay_s"),
        ([], {"date": "2030-01-01"}, "covers 2024-01-01 to 2024-12-31"),
        ([], {"gtfs": []}, "Pass --gtfs"),
    ],
)
def test_bad_input_is_named(load, updates, settings, message):
    with pytest.raises(InputError, match=message):
        load(*updates, **settings)
