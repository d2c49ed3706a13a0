"""Bookings from outside, on the straight street: a minute between neighbours, V1 at A."""

from dataclasses import replace
from unittest.mock import patch

import pytest

from odt_stream.agents.base import Agent, WakeAt
from odt_stream.evaluation.runs import Watcher, recording
from odt_stream.protocol.booking import Book, Progress, Refusal, Unbook
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.agents import all_agents
from odt_stream.scenario.world import LiveAccess
from odt_stream.services import SERVICES
from tests.agents.vehicles.test_hosts import small_town
from tests.kit import Result

DEMAND = "id,time,origin,destination\nfiled,1000,J,K"


class Client(Agent):
    name = "client"

    def __init__(self, script):
        self.script = script

    def start(self, now_ms):
        return [WakeAt(at_s * 1000, line) for line, (at_s, _) in enumerate(self.script)]

    def wake(self, alarm, now_ms):
        return [self.script[alarm][1]]


@pytest.fixture
def session(run, tmp_path):
    def play(*script, date_of=None, **settings):
        start = f"{date_of} 00:00" if date_of else 0
        world = run.load(f"{DEMAND}\nfirst,{start},A,A\nopener,{start},A,B", **settings)
        world = replace(world, live=LiveAccess())
        agents, folder = (
            [*all_agents(world, 1), Client(script)],
            RunFolder(tmp_path / "run", SERVICES),
        )
        with (
            patch("odt_stream.evaluation.runs.all_agents", return_value=agents),
            recording(world, folder, Watcher(), 1) as (scheduler, summary),
        ):
            run_virtual(scheduler)
        result = Result(tmp_path / "run", summary)
        assert result.violations() == []
        return result

    return play


@pytest.mark.parametrize("settings", [{}, {"range": 5000}])
def test_a_client_learns_its_vehicle_and_times_and_follows_the_ride(session, settings):
    result = session((100, Book("mine", "C", "node:E")), **settings)
    # V1 stands at B. It sets off when the round ends at 101, and C is a minute away.
    assert result["mine"] == "V1 161-281"
    told = result.said(Progress)
    assert list(dict.fromkeys(p.status for p in told)) == [
        "waiting",
        "assigned",
        "aboard",
        "served",
    ]
    assert {p.pickup_s for p in told[1:]} == {161}
    assert told[-1] == Progress("mine", len(told), "served", "", "V1", 161, 281)


def test_a_retry_books_once_and_is_told_how_the_ride_stands(session):
    order = Book("mine", "C", "E")
    result = session((100, order), (200, order), (900, order))
    assert [row["id"] for row in result.rows] == ["filed", "first", "opener", "mine"]
    assert [p.status for p in result.said(Progress)][-4:] == ["aboard"] * 2 + ["served"] * 2


@pytest.mark.parametrize("taken", ["mine", "filed"])
def test_an_id_cannot_be_used_for_another_ride(session, taken):
    result = session((100, Book("mine", "C", "E")), (101, Book(taken, "D", "F")))
    assert result.said(Refusal) == [Refusal(taken, "a different booking already has this id")]
    assert result["mine"] == "V1 161-281"


def test_a_ride_can_be_cancelled_until_the_rider_boards(session):
    result = session(
        (100, Book("early", "C", "E")),
        (110, Unbook("early")),
        (111, Unbook("early")),
        (300, Book("late", "D", "H")),
        (500, Unbook("late")),
        (501, Unbook("filed")),
    )
    assert result["early"] == "cancelled: the rider cancelled"
    assert result["late"].startswith("V1")
    assert [refusal.reason for refusal in result.said(Refusal)] == [
        "the rider is already on board",
        "no booking has this id",
    ]


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        ({"origin": "Z"}, 'invalid: origin "Z" is not a node'),
        ({"origin": "nan,inf"}, "invalid: origin is a latitude and longitude, but"),
        ({"origin": "E"}, "invalid: the origin and the destination are the same"),
        ({"seats": -1}, "invalid: seats must be from 0"),
        ({"wheelchairs": 10**40}, "invalid: wheelchairs must be from 0"),
        ({"earliest_pickup_s": float("nan")}, "invalid: earliest_pickup_s must be"),
        ({"latest_dropoff_s": 1e308}, "invalid: latest_dropoff_s must be"),
        ({"latest_dropoff_s": 5}, "invalid: latest_dropoff is before"),
        ({"seats": 5}, "rejected: the party is larger than any vehicle"),
    ],
)
def test_a_booking_that_makes_no_sense_is_counted_and_told_why(session, fields, outcome):
    result = session((100, replace(Book("mine", "C", "E"), **fields)))
    (told,) = result.said(Progress)
    assert result["mine"] == f"{told.status}: {told.reason}"
    assert result["mine"].startswith(outcome)


def test_a_replay_repeats_a_cancellation_from_outside(session, run):
    result = session((100, Book("mine", "C", "E")), (110, Unbook("mine")))
    assert run.world(open_world(result.folder.path, {}, SERVICES)).rows == result.rows


def test_a_run_that_has_closed_takes_no_booking(session):
    result = session((5000, Book("mine", "C", "E")))
    assert result.said(Refusal) == [Refusal("mine", "the run takes no more bookings")]


def test_being_watched_changes_no_ride(run):
    world = small_town(vehicles=10, seed=3)
    world = replace(world, settings=world.settings.overridden({"range": None}))
    assert run.world(replace(world, live=LiveAccess(watched=True))).rows == run.world(world).rows


DATED = {"date_of": "2026-10-24", "timezone": "Europe/Berlin"}


def test_a_client_books_weeks_ahead_by_arrival_and_is_answered_with_dates(session):
    order = Book("mine", "B", "F", arrive_by="2026-11-16T14:00", dwell_s=60)
    last = session((100, order), **DATED).said(Progress)[-1]
    # 14:00 less 240 s of riding and 900 s of delay. The clocks went back on 25 October.
    assert (last.status, last.pickup_time) == ("served", "2026-11-16T13:41:00+01:00")
    assert last.dropoff_time == "2026-11-16T13:46:00+01:00"
    assert last.pickup_s == (23 * 24 + 1 + 13) * 3600 + 41 * 60


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ({"earliest_pickup_s": 1}, "is for 00:00:01 on Sat 24 Oct 2026, and it is now 00:16:30"),
        ({"earliest_pickup": "2026-10-23T09:00"}, "the pickup is for 09:00:00 on Fri 23 Oct"),
        ({"earliest_pickup": "09:00"}, "must be a date and time such as"),
        ({"earliest_pickup": "2026-10-26"}, "must be a date and time such as"),
        ({"earliest_pickup": "2026-10-25T02:30"}, "the clocks change"),
        ({"earliest_pickup": "2027-10-25T09:00"}, "more than 100 days from now"),
        ({"arrive_by": "9999-12-31T23:59-12:00"}, "in the year 9999"),
        ({"arrive_by": "2026-10-24T00:01"}, "arrive_by is before the rider is ready"),
        ({"earliest_pickup": "2026-10-26T09:00", "earliest_pickup_s": 5}, "but not both"),
        ({"dwell_s": 1e9}, "dwell_s must be from 0 to 3,600"),
    ],
)
def test_a_time_that_cannot_be_meant_is_refused_with_its_cause(session, times, cause):
    last = session((990, Book("mine", "B", "F", **times)), **DATED).said(Progress)[-1]
    assert last.status == "invalid"
    assert cause in last.reason


def test_a_date_is_refused_by_a_run_that_has_none(session):
    result = session((100, Book("mine", "B", "F", arrive_by="2026-11-16T14:00")))
    assert result["mine"] == "invalid: arrive_by has a date, but this run's times have none"
