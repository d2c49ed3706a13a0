"""Whatever goes wrong, no request is lost, none is served twice and nobody is over capacity."""

import random
from dataclasses import replace

import pytest

from odt_stream.agents.faults import LinkFaults, Outages
from odt_stream.dispatch.schedules import Schedules
from odt_stream.model.units import NEVER
from odt_stream.protocol.presence import Gone
from odt_stream.protocol.v2v import Bid, Claim
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.validation import Validator
from replay.faults.scenarios import fault_scenario, town_without_faults
from tests.agents.vehicles.test_hosts import small_town
from tests.kit import write

TWO = "id,start,capacity\nV1,A,4\nV2,K,4"


def check_fault_scenarios(run, seeds):
    """`run.world` insists on a clean audit."""
    results = [run.world(fault_scenario(seed)) for seed in seeds]
    for result in results:
        validator = Validator(result.folder.streets, result.folder.header.fleet)
        for _, message in result.folder.entries():
            validator.check(message, NEVER)
    assert all(len(result.rows) == result.summary["requests"] == 25 for result in results)
    assert sum(result.summary["served"] for result in results) > 8 * len(results)


def test_a_few_fault_scenarios(run):
    check_fault_scenarios(run, range(8))


@pytest.mark.slow
def test_more_fault_scenarios(run):
    # In 267 a slow clock makes a rider late. In 928 a closure ends while a driver awaits an answer.
    # In 902 a host restarts under closures, and its old way leads into a street with no way out.
    # In 148 a host restarts believing in a closure that has ended.
    check_fault_scenarios(run, [*range(8, 60), 148, 267, 902, 928])


@pytest.mark.parametrize("seed", range(3))
def test_agents_that_wake_late_do_not_talk_beyond_their_range(run, monkeypatch, seed):
    rng, fire = random.Random(seed), EventScheduler.fire_alarms

    def fire_late(scheduler):
        scheduler.now_ms += rng.randrange(120_000) if rng.random() < 0.01 else 0
        fire(scheduler)

    monkeypatch.setattr(EventScheduler, "fire_alarms", fire_late)
    result = run.world(small_town(vehicles=8, seed=seed, resilient=True, hosts=2))
    assert result.violations() == []
    assert 20 < result.summary["served"] < result.summary["requests"] == 90


def test_one_seed_gives_one_run(run):
    first, again = (run.world(fault_scenario(3)).folder.journal.read_bytes() for _ in range(2))
    assert first == again


def check_recovery_changes_no_ride(run, world, **changes):
    settings = town_without_faults().settings.overridden(changes)
    plain, resilient = (
        run.world(replace(world, settings=settings.overridden({"resilient": on})))
        for on in (False, True)
    )
    assert plain.rows == resilient.rows
    return plain


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("changes", [{}, {"range": 900, "hosts": 6}])
def test_recovery_with_no_faults_changes_no_ride(run, seed, changes):
    check_recovery_changes_no_ride(run, fault_scenario(seed), **changes)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"range": 500}, {"strategy": "insertion", "hosts": 5}])
def test_recovery_with_no_faults_changes_no_ride_of_a_whole_morning(run, changes):
    plain = check_recovery_changes_no_ride(run, town_without_faults(), **changes)
    assert {"served", "cancelled", "no_show"} <= {row["status"] for row in plain.rows}


def with_outages(run, monkeypatch, demand, intervals, **settings):
    """V1's host is down in these intervals. Its driver goes on, unless the last one never ends."""

    def outages(faults, seed, node, span, is_host):
        mine = intervals if node == "fleet-0" else []
        return Outages([], mine, [interval for interval in mine if interval[1] == NEVER], 0)

    monkeypatch.setattr("odt_stream.scenario.agents.draw_outages", outages)
    return run(demand, TWO, hosts=2, crashes=1, **settings)


def test_the_waiting_rider_of_a_vehicle_that_is_gone_is_auctioned_again(run, monkeypatch):
    result = with_outages(
        run, monkeypatch, "id,time,origin,destination\nr,0,E,F", [(70_000, NEVER)]
    )
    assert [claim.vehicle for claim in result.said(Claim)] == ["V1", "V2"]
    assert result["r"].startswith("V2")


def test_the_rider_on_board_a_vehicle_that_is_gone_is_flagged(run, monkeypatch):
    result = with_outages(
        run, monkeypatch, "id,time,origin,destination\nr,0,A,F", [(70_000, NEVER)]
    )
    assert result["r"] == "cancelled: contact with V1 was lost with the rider on board"


def test_a_vehicle_that_restarts_catches_up_with_its_driver(run, monkeypatch):
    demand = "id,time,origin,destination\nr,0,B,D\ns,0,B,H\nt,250,F,G"
    result = with_outages(run, monkeypatch, demand, [(50_000, 200_000)])
    assert [result[name] for name in "rst"] == ["V1 61-181", "V1 61-421", "V1 301-361"]


def test_a_drop_off_that_a_closure_has_moved_stays_so_after_a_restart(run, monkeypatch, tmp_path):
    """Later promises count on it."""
    updates = write(tmp_path / "u.csv", "time,from,to,travel_time_s\n90,I,J,closed\n120,I,J,60")
    demand = "id,time,origin,destination,latest_dropoff\nr,0,A,K,\nlater,100,I,H,600"
    result = with_outages(run, monkeypatch, demand, [(150_000, 155_000)], updates=updates)
    assert result["later"].startswith("V1")
    assert result.rows[0]["reason"] == 'set down at node "I", short of the destination'


@pytest.mark.parametrize(("closed_s", "is_answered"), [(5, False), (32, True)])
def test_a_vehicle_that_restarts_knows_of_closures(
    run, monkeypatch, tmp_path, closed_s, is_answered
):
    """It has stored the first, and is told the second as it starts. The next repeat is at 40 s."""
    if not is_answered:
        monkeypatch.setattr("odt_stream.agents.traffic.Started", Gone)
    updates = write(tmp_path / "u.csv", f"time,from,to,travel_time_s\n{closed_s},A,B,closed")
    demand = "id,time,origin,destination\nfirst,0,K,J\nr,35,C,D"
    result = with_outages(run, monkeypatch, demand, [(30_000, 33_000)], updates=updates)
    assert "V1" not in {claim.vehicle for claim in result.said(Claim)}


@pytest.mark.parametrize(("ahead_ms", "claims"), [(150, 1), (500, 1), (501, 0)])
def test_an_announcement_is_priced_once_while_a_bid_can_be_in_time(
    run, monkeypatch, ahead_ms, claims
):
    def outages(faults, seed, node, span, is_host):
        return Outages([], [], [], ahead_ms * is_host)

    priced, best_bidder = [], Schedules.best_bidder
    monkeypatch.setattr("odt_stream.scenario.agents.draw_outages", outages)
    monkeypatch.setattr(Schedules, "best_bidder", lambda *a: priced.append(a) or best_bidder(*a))
    result = run("id,time,origin,destination\nr,0,B,C", clock_skew=0.6, duplication=0.9)
    assert len(priced) == len(result.said(Claim)) == claims


def test_a_driver_who_was_down_makes_its_stop_before_it_takes_a_new_plan(run, monkeypatch):
    def outages(faults, seed, node, span, is_host):
        down = [(30_000, 150_000)] * is_host
        return Outages([], down, down, 0)

    monkeypatch.setattr("odt_stream.scenario.agents.draw_outages", outages)
    result = run("id,time,origin,destination\nr,0,C,D", crashes=1)
    # It has stood at C since 121 s, and does not drive back to where its host had last stored it.
    assert result["r"] == "V1 149-210"


def test_a_bidder_that_missed_the_best_bid_hears_it_again_and_does_not_claim(run, monkeypatch):
    heard = []

    def first_bid_is_lost(link_faults, message, node, now_ms, dice):
        if isinstance(message, Bid) and node == "fleet-1":
            heard.append(message.vehicle)
            return [0] if len(heard) > 1 else []
        return [0]

    monkeypatch.setattr(LinkFaults, "delays_ms", first_bid_is_lost)
    result = run("id,time,origin,destination\nr,0,D,E", TWO, hosts=2, loss=0.1)
    assert [bid.vehicle for bid in result.said(Bid)] == ["V1", "V2", "V1"]
    assert [claim.vehicle for claim in result.said(Claim)] == ["V1"]
