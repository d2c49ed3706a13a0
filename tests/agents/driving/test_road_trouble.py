"""Two real vans on the straight street. V1 is a minute from the rider at B, and V2 is two."""

from dataclasses import replace

import pytest

from odt_stream.agents.base import Agent, Subscribe, WakeAt
from odt_stream.agents.driving.mishaps import Mishaps
from odt_stream.agents.faults import Outages
from odt_stream.evaluation import runs
from odt_stream.protocol.booking import Book, Progress, Unbook
from odt_stream.protocol.demand import Reopened, ReportRefused
from odt_stream.protocol.driving import CabStatus, NoShow
from odt_stream.protocol.presence import HEARTBEAT_MS
from odt_stream.protocol.telemetry import NextStops
from odt_stream.scenario import agents
from odt_stream.scenario.world import LiveAccess

FLEET = "id,start,capacity\nV1,A,4\nV2,D,4"
RIDE = 1, Book("r", "B", "C")


class Client(Agent):
    name, finished = "client", True

    def __init__(self, script):
        self.script, self.heard = script, []

    def start(self, now_ms):
        alarms = (WakeAt(int(s * 1000), n) for n, (s, _) in enumerate(self.script))
        return [Subscribe(Progress), Subscribe(NextStops), *alarms]

    def wake(self, alarm, now_ms):
        return [self.script[alarm][1]]

    def receive(self, message, now_ms):
        self.heard.append((now_ms / 1000, message))
        return ()

    def shown_until_s(self, vehicle):
        """When the vehicle's display dropped the pickup for good."""
        own = [(s, m) for s, m in self.heard if isinstance(m, NextStops) and m.vehicle == vehicle]
        last = max(n for n, (_, m) in enumerate(own) if m.stops and m.stops[0].action == "pickup")
        return own[last + 1][0]


@pytest.fixture
def road(run, monkeypatch):
    def play(
        *script, dead_zone=None, source_down=None, gps=True, fleet=FLEET, max_wait=300, **troubles
    ):
        """The troubles are V1's, each from one second to another."""

        def outages(faults, seed, node, span, is_host):
            mine = [tuple(1000 * s for s in dead_zone)] if node == "V1" and dead_zone else []
            down = (
                [tuple(int(1000 * s) for s in source_down)] if source_down and not is_host else []
            )
            return Outages(mine, down, [], 0)

        def mishaps(faults, seed, vehicle, span):
            own = Mishaps(replace(faults, driver_faults=0), seed, vehicle, span)
            own.has_gps = gps or vehicle != "V1"
            for name, (start_s, end_s) in troubles.items() if vehicle == "V1" else ():
                own.intervals[name].append((1000 * start_s, 1000 * end_s))
            return own

        client = Client(script)
        monkeypatch.setattr(agents, "draw_outages", outages)
        monkeypatch.setattr(agents, "Mishaps", mishaps)
        monkeypatch.setattr(runs, "all_agents", lambda *given: [*agents.all_agents(*given), client])
        # The last row keeps the run open. It is too large for any van.
        demand = "id,time,origin,destination,seats\nfirst,0,A,B,9\nlast,2000,A,B,9"
        world = run.load(demand, fleet, driver_faults=1, max_wait=max_wait)
        return run.world(replace(world, live=LiveAccess())), client

    return play


def test_a_ride_through_a_dead_zone_is_served_by_the_van_that_made_it(road):
    result, client = road(RIDE, dead_zone=(20, 130))
    assert result["r"] == "V1 62-122"
    assert 130 <= client.shown_until_s("V2") <= 132


def test_a_ride_that_was_given_up_for_lost_is_served_when_its_van_is_heard_again(road):
    result, client = road(RIDE, dead_zone=(20, 1500))
    assert result["r"] == "V1 62-122"
    statuses = [m.status for _, m in client.heard if isinstance(m, Progress)]
    assert statuses[-3:] == ["no_show", "aboard", "served"]
    assert (len(result.said(Reopened)), result.summary["no_show"]) == (1, 0)


def test_a_ride_is_reopened_though_its_source_never_stored_that_it_was_announced(road):
    result, _ = road((0.5, RIDE[1]), source_down=(1.1, 400), dead_zone=(20, 500))
    assert (result["r"], len(result.said(Reopened))) == ("V1 62-122", 1)


def test_an_empty_cab_gives_up_its_ride_and_wins_no_more_until_somebody_is_there(road):
    later = (400, Book("s", "A", "B")), (1100, Book("t", "A", "B"))
    result, _ = road(RIDE, *later, gps=False, away=(0, 1000))
    assert [result[name][:2] for name in "rst"] == ["V2", "V2", "V1"]
    assert [each.status for each in result.said(CabStatus)] == ["silent", "working"]
    assert result.summary["late"] == 0


def test_a_cab_with_only_buttons_keeps_its_rides(road):
    result, _ = road(RIDE, gps=False)
    assert (result["r"], result.said(CabStatus)) == ("V1 62-122", [])


def test_a_van_that_stands_gives_up_its_ride_while_another_can_keep_the_promise(road):
    result, _ = road(RIDE, stall=(0, 300))
    assert (result["r"][:2], result.summary["late"]) == ("V2", 0)


def test_a_long_red_light_moves_no_ride_that_has_time_to_spare(road):
    result, _ = road(RIDE, stall=(0, 90), max_wait=600)
    assert result["r"][:2] == "V1"


@pytest.mark.parametrize("trouble", [{"dead_zone": (20, 500)}, {"away": (0, 500), "gps": False}])
def test_an_estimate_is_never_in_the_past(road, trouble):
    _, client = road(RIDE, fleet="id,start,capacity\nV1,A,4", **{"stall": (0, 500)} | trouble)
    heard = [(s, m) for s, m in client.heard if isinstance(m, Progress)]
    estimates = [
        (m.pickup_s, heard[n + 1][0]) for n, (_, m) in enumerate(heard) if m.status == "assigned"
    ]
    assert len(estimates) > 3
    assert all(pickup_s >= replaced_s - 0.002 for pickup_s, replaced_s in estimates)


def test_a_cancellation_that_a_van_missed_reaches_it_within_two_heartbeats(road):
    result, client = road(RIDE, (22, Unbook("r")), dead_zone=(20, 25))
    assert result["r"] == "cancelled: the rider cancelled"
    assert 25 < client.shown_until_s("V1") <= 25 + 2 * HEARTBEAT_MS / 1000


def test_a_report_from_a_van_that_never_held_the_ride_is_refused(road):
    result, _ = road(RIDE, (30, NoShow("V2", "r", "B", 30_000)))
    assert result["r"] == "V1 62-122"
    assert result.said(ReportRefused) == [ReportRefused("demand", "V2", "r", "no-show")]
    assert result.summary["reports_refused"] == 1


def test_a_van_that_stood_at_the_drop_off_and_drove_on_has_set_its_rider_down(road):
    result, _ = road(RIDE, (2, Book("s", "B", "E")), forgets=(100, 140), stall=(122, 150))
    assert result["r"] == "V1 62-159"  # The last fix at the drop-off is the first after the stall.
