"""A break at C from 300 s to 400 s, on a street A-B-C-D with a minute between neighbours."""

from dataclasses import replace

import numpy as np
import pytest

from odt_stream.dispatch import dead_reckoning, disruption
from odt_stream.dispatch.records import BREAK, key
from odt_stream.model.request import Request, Ride
from odt_stream.model.rules import Weights
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.network.roads.streets import Edges, Streets
from oracles.schedules import Riderless
from tests.dispatch.worlds import SET, new_schedules, with_stop

EDGES = [(a, b, 60_000, 100_000) for a in range(4) for b in range(4) if abs(a - b) == 1]
STREETS = Streets(
    list("ABCD"), 1000.0 * np.arange(4), np.zeros(4), Edges.build(4, *np.array(EDGES).T)
)
RIDE = Request("r", "A", "B", 1, 0, 0, 100_000, 0, 900_000, None, 0, 0)


@pytest.fixture
def schedules():
    schedules = new_schedules(STREETS, [Vehicle("v", "A", 4)], Weights())
    stop = Riderless("break", BREAK, "C", 300_000, 100_000)
    assert schedules.adopt(0, with_stop(schedules.schedule(0), 0, stop, 300_000))
    return schedules


def anchor(schedules):
    schedule = schedules.schedule(0)
    return schedule.node, schedule.ready_ms, schedule.seats_free, schedule.visits


def test_a_vehicle_with_only_a_break_ahead_counts_as_empty(schedules):
    assert schedules.best_bidder(RIDE, SET, only_empty=True) == (0, 0)  # B is on the way to C.
    assert schedules.take(0, [Ride(RIDE, 1)])
    assert schedules.best_bidder(replace(RIDE, id="next"), SET, only_empty=True) is None


@pytest.mark.parametrize(("at_ms", "changes_plan"), [(300_000, False), (320_000, True)])
def test_the_anchor_moves_past_a_break_and_follows_its_report(schedules, at_ms, changes_plan):
    schedules.advance(330_000)
    assert anchor(schedules) == ("C", 400_000, 4, ())
    kernel_state = Router(STREETS).roads, schedules._fleet, 0
    changed = dead_reckoning.confirm(*kernel_state, key("break"), BREAK, at_ms, 330_000)
    assert (changed, anchor(schedules)) == (changes_plan, ("C", at_ms + 100_000, 4, ()))


def test_a_late_break_puts_at_risk_the_pickup_before_it_and_is_no_rider_itself(schedules):
    assert schedules.take(0, [Ride(RIDE, 1)])
    schedules.reroute(Router(STREETS).under([EdgeUpdate("B", "C", 500_000)]))
    assert schedules.at_risk(0) == [disruption.Risk(Ride(RIDE, 1), False, 0, 60_000)]


def test_a_break_that_is_cut_off_is_given_up_and_not_moved(schedules):
    schedules.reroute(Router(STREETS).under([EdgeUpdate("B", "C", closed=True)]))
    assert [job.request.id for job in schedules.avoid_closures(0)] == ["break"]
    assert schedules.schedule(0).visits == ()
