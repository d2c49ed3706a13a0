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
    def play(*script, **settings):
        world = run.load(DEMAND + "\nfirst,0,A,A\nopener,0,A,B", **settings)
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
