"""The table of a request's life, and the source that follows it."""

import json
from typing import get_args

import networkx as nx
import pytest

from odt_stream.agents.demand.assigner import Assigner
from odt_stream.agents.demand.source import Source
from odt_stream.model.lifecycle import TRANSITIONS, Event, TransitionError, after, allows, outcome
from odt_stream.model.request import Booking, Status
from odt_stream.protocol.demand import Closed, Ended, Rebooked
from odt_stream.protocol.driving import Alighted, Boarded
from odt_stream.protocol.v2v import EVERYONE, Announcement, Cancellation, Claim

GRAPH = nx.DiGraph((stage, to) for stage, row in TRANSITIONS.items() for to in row.values())
BOOKING = Booking(0, "r", 0, "A", "C")
CLAIM, BOARDED = Claim(EVERYONE, 0, "V1", "r", 1, 0), Boarded("V1", "r", "A", 0)


def test_every_stage_can_be_reached_and_the_final_ones_are_the_statuses():
    assert nx.descendants(GRAPH, "waiting") == set(GRAPH) - {"waiting"}
    assert {stage for stage in GRAPH if not GRAPH.out_degree(stage)} == set(get_args(Status))
    assert {event for row in TRANSITIONS.values() for event in row} == set(get_args(Event))


def test_nobody_is_served_without_boarding_or_waits_again_after_it():
    assert list(GRAPH.predecessors("served")) == ["aboard"]
    assert nx.descendants(GRAPH, "aboard") == {"served", "cancelled"}


@pytest.mark.parametrize("stage", TRANSITIONS)
def test_a_run_can_be_stopped_at_any_stage(stage):
    assert outcome(stage, "stop") == "cancelled"


@pytest.mark.parametrize(("stage", "event"), [("aboard", "cancel"), ("served", "stop")])
def test_an_impossible_transition_is_refused_by_name(stage, event):
    assert not allows(stage, event)
    with pytest.raises(TransitionError, match=f'"{event}" cannot happen .* "{stage}"'):
        after(stage, event)


@pytest.fixture
def new_source(run):
    world = run.load("id,time,origin,destination\nunused,0,A,B", resilient=True)
    return lambda: Source("demand", [], [], world.fleet, world.router, world.rules, False)


def after_hearing(source, *messages):
    """All that the source does about one booking and these messages."""
    actions = list(source.book(BOOKING, 0))
    return actions + [action for message in messages for action in source.receive(message, 0)]


def test_the_source_cannot_end_a_ride_in_a_way_that_the_table_lacks(new_source):
    after_hearing(source := new_source(), CLAIM, BOARDED)
    for actions in (
        source.cancel("r", 0),
        source.take_back("r", 0),
        source.end("r", "miss", "", 0),
    ):
        with pytest.raises(TransitionError):
            list(actions)
    assert source.stage_of("r") == ("aboard", "V1")
    served = Ended("demand", "r", "served", vehicle="V1")
    assert served in list(source.receive(Alighted("V1", "r", "C", 0), 0))
    with pytest.raises(KeyError):
        list(source.end("r", "cancel", "", 0))


@pytest.mark.parametrize(
    ("heard", "stage"), [((), "waiting"), ((CLAIM,), "assigned"), ((CLAIM, BOARDED), "aboard")]
)
def test_a_rider_who_was_stored_without_a_stage_resumes_in_the_right_one(new_source, heard, stage):
    stored = [a for a in after_hearing(new_source(), *heard) if getattr(a, "key", "") == "rider/r"]
    record = json.loads(stored[-1].value)
    assert record.pop("stage") == stage
    (source := new_source()).restore({"rider/r": json.dumps(record).encode()})
    assert source.stage_of("r")[0] == stage


class TakesAll(Assigner):
    ride = None

    def takes(self, booking):
        return True

    def request_of(self, booking_id):
        return self.ride


def test_an_assigner_hands_the_source_a_ride_and_takes_it_back(new_source):
    source = new_source()
    assigner = source.assigner = TakesAll()
    assert not any(isinstance(action, Announcement) for action in after_hearing(source))
    assert source.stage_of("r") == ("waiting", None)

    assigner.ride, ride = "r/1", Booking(0, "r/1", 0, "A", "B")
    assert Rebooked("demand", "r", ride, 60_000, 100_000) in list(source.assign(ride, "V1", "r", 0))
    assert source.stage_of("r") == ("assigned", "V1")

    assigner.ride = None
    assert Cancellation(EVERYONE, 0, "r/1") in list(source.take_back("r/1", 0))
    ended = Ended("demand", "r", "cancelled", "the rider cancelled")
    assert list(source.cancel("r", 0)) == [ended, Closed("demand")]
