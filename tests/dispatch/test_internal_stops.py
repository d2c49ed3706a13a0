"""A stop at C from 300 s to 400 s, on a street A-B-C-D with a minute between neighbours."""

from dataclasses import replace

import numpy as np

from odt_stream.dispatch import disruption
from odt_stream.dispatch.schedules import Schedules
from odt_stream.model.charging import Battery
from odt_stream.model.request import Request, Ride
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.vehicle import InternalStop, Stop, Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.scenario.settings import Settings
from tests.dispatch.worlds import SET, with_stop

EDGES = [(a, b, 60_000, 100_000) for a in range(4) for b in range(4) if abs(a - b) == 1]
STREETS = Streets(
    list("ABCD"), 1000.0 * np.arange(4), np.zeros(4), Edges.build(4, *np.array(EDGES).T)
)
RIDE = Request("r", "A", "B", 1, 0, 0, 100_000, 0, 900_000, None, 0, 0)
BREAK = InternalStop("break", "C", 300_000, 300_000, 100_000)
CHARGE = BREAK._replace(kind="charge", cm_per_s=3_000)


def planned(stop):
    """Its battery is good for 10 km, and half full."""
    vehicle = Vehicle("v", "A", 4, battery=Battery(2, 0.2, 0.5))
    schedules = Schedules(Router(STREETS), [vehicle], Settings().rules(), 0, SET)
    assert schedules.adopt(0, with_stop(schedules.schedule(0), 0, stop))
    return schedules


def test_a_vehicle_with_only_a_break_ahead_counts_as_empty():
    schedules = planned(BREAK)
    assert schedules.best_bidder(RIDE, SET, only_empty=True) == (0, 0)  # B is on the way to C.
    assert schedules.take(0, [Ride(RIDE, 1)])
    assert schedules.best_bidder(replace(RIDE, id="next"), SET, only_empty=True) is None


def test_a_break_stays_in_the_plan_until_it_is_over_whatever_the_gps_says():
    schedules = planned(BREAK)
    schedules.advance(330_000)
    schedules.relocate(0, "C", 330_000)
    assert schedules.plan(0) == (
        Stop("break", "C", 300_000, None, 100_000),
        Stop("via", "C", 400_000),
    )
    schedules.advance(401_000)
    assert schedules.plan(0) == (Stop("via", "C", 401_000),)


def test_a_charge_that_was_under_way_at_a_crash_is_neither_lost_nor_counted_twice():
    before, after = planned(CHARGE), planned(CHARGE)
    before.advance(330_000)
    after.advance(1_000)
    after.impose(0, before.unreported(0))
    after.advance(500_000)
    # 5 km, less 2 km to C, and 100 s at 30 m a second.
    assert after.battery(0).left_cm == before.battery(0).left_cm == 600_000


def test_a_late_start_shortens_a_charge_since_the_plug_is_booked_afterwards():
    schedules = planned(CHARGE)
    schedules.reroute(Router(STREETS).under([EdgeUpdate("B", "C", 280_000)]))
    assert schedules.plan(0)[-1] == Stop("charge", "C", 340_000, None, 60_000)


def test_a_late_break_puts_at_risk_the_pickup_before_it_and_is_no_rider_itself():
    schedules = planned(BREAK)
    assert schedules.take(0, [Ride(RIDE, 1)])
    schedules.reroute(Router(STREETS).under([EdgeUpdate("B", "C", 500_000)]))
    assert schedules.at_risk(0) == [disruption.Risk(Ride(RIDE, 1), False, 0, 60_000)]


def test_a_charge_that_is_cut_off_is_given_up_and_not_moved():
    schedules = planned(CHARGE)
    schedules.reroute(Router(STREETS).under([EdgeUpdate("B", "C", closed=True)]))
    assert schedules.avoid_closures(0) == []
    assert schedules.schedule(0).internal == ()
