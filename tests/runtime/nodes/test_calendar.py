"""A deployment through midnight and a change of the clocks: real nodes in simulated time."""

from dataclasses import replace
from datetime import datetime

import pytest

from odt_stream.model.shifts import EVERY_DAY, Break, Duty, Shift
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.booking import Progress
from odt_stream.protocol.telemetry import NextStops
from tests.runtime.nodes.test_fleet_changes import Service

H = 3_600_000
NAMES = "demand", "recorder", "V1"
# On 28 March 2027, Berlin's clocks go from 02:00 to 03:00.
NIGHT = Shift(Duty(22 * H, 25 * H), EVERY_DAY)
MORNING = Shift(Duty(3 * H + H // 4, 5 * H, Break(4 * H, 4 * H + H // 2, H // 2)), EVERY_DAY)
VAN = Vehicle("V1", "A", 4, shifts=(NIGHT, MORNING))


class Night(Service):
    def begin(self, local, van=VAN, **more):
        """Start every node, afresh or again, with the computers' clocks at this time."""
        self.loopback.now_s = datetime.fromisoformat(local).timestamp()
        for name in NAMES:
            self.start(name, (van,), **more)
        self.run(30)

    def told(self, name):
        last = [each for each in self.loopback.heard(Progress) if each.id == name][-1]
        return last.status, last.reason or (last.pickup_time or "")[:25]


@pytest.fixture
def night(loopback, run, monkeypatch):
    """The zone is the computer's, and no setting names it."""
    monkeypatch.setattr("tzlocal.get_localzone_name", lambda: "Europe/Berlin")
    return Night(loopback, run, auction=10, max_wait=300)


def test_rides_are_served_on_both_sides_of_midnight_and_of_a_change_of_the_clocks(night):
    night.begin("2027-03-27T23:50+01:00")
    night.book("evening", "A", "B", earliest_pickup="2027-03-27T23:55")
    night.book("across", "B", "E", earliest_pickup="2027-03-27T23:59")
    night.book("summer", "F", "G", earliest_pickup="2027-03-28T03:12")
    night.book("mistaken", "F", "G", earliest_pickup_s=9 * 3600, wait_s=720)
    night.book("after", "E", "F", earliest_pickup="2027-03-28T00:06", wait_s=240)
    night.begin("2027-03-28T01:50+01:00")
    night.book("off", "F", "G", wait_s=1620)

    assert night.told("evening") == ("served", "2027-03-27T23:55:00+01:00")
    assert night.told("across") == ("served", "2027-03-27T23:59:00+01:00")
    assert night.told("after") == ("served", "2027-03-28T00:06:00+01:00")
    assert night.told("off") == ("rejected", "no vehicle was on duty")
    assert night.told("summer") == ("served", "2027-03-28T03:15:00+02:00")
    assert night.told("mistaken")[1].startswith("the pickup is for 09:00:00 on Sat 27 Mar 2027")
    assert night.result().summary["served"] == 4


def test_an_edited_roster_keeps_the_rides_that_fit_and_gives_up_the_others(night):
    night.begin("2027-03-27T23:50+01:00")
    assert night.book("fits", "A", "B", earliest_pickup="2027-03-29T03:30") == "assigned V1"
    assert night.book("misfit", "B", "C", earliest_pickup="2027-03-28T22:30") == "assigned V1"
    night.begin("2027-03-27T23:55+01:00", replace(VAN, shifts=(MORNING,)))
    night.run(60)
    assert (night.ride("fits"), night.ride("misfit")) == ("assigned V1", "waiting None")


def test_a_real_van_is_shown_its_break_until_that_is_over(night):
    def shown():
        return [(s.action, s.at_s, s.until_s) for s in night.loopback.heard(NextStops)[-1].stops]

    night.begin("2027-03-26T03:58+01:00", simulated=False)
    night.run(300)
    assert shown() == [("break", 4 * 3600, 4.5 * 3600)]
    night.begin("2027-03-26T04:29+01:00", simulated=False)
    assert shown() == [("break", 4 * 3600, 4.5 * 3600)]
    night.run(60)
    assert shown() == []
