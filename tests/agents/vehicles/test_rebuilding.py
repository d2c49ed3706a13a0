"""Rebuilds in the demo town, on a morning that is booked an hour ahead."""

import random
from dataclasses import replace

import pytest

from odt_stream.agents.faults import LinkFaults
from odt_stream.agents.vehicles.consents import HOLD_ROUNDS
from odt_stream.model.units import NEVER
from odt_stream.protocol.driving import Drove, Reconciliation
from odt_stream.protocol.v2v import Announcement, Claim, Consent, Rebuild, RebuildCall
from odt_stream.runtime.validation import Validator
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES
from tests.agents.vehicles.test_hosts import small_town
from tests.agents.vehicles.test_trading import SWAP
from tests.evaluation.kit import Journal
from tests.kit import write


def booked_ahead(**changes):
    """It has more riders than its vehicles can carry, so that schedules are tight."""
    world = small_town(**{"vehicles": 5, "range": None, "idle": "stay", "report": False} | changes)
    first_ms = world.demand.bookings[0].time_ms
    bookings = [
        replace(
            booking,
            time_ms=first_ms - 3_600_000 + 20_000 * row,
            earliest_pickup_ms=booking.ready_ms,
            cancel_ms=None,
            no_show=False,
        )
        for row, booking in enumerate(world.demand.bookings[:60])
    ]
    return replace(world, demand=replace(world.demand, bookings=bookings))


def let_down(result):
    """The riders who had a vehicle, and were not served."""
    promised = {claim.request for claim in result.said(Claim)}
    return [row["id"] for row in result.rows if row["id"] in promised and row["status"] != "served"]


def moves(result):
    """The claims that follow from a rebuild."""
    proposed = {
        (schedule.vehicle, ride.request.id, ride.version)
        for proposal in result.said(Rebuild)
        for schedule in proposal.schedules
        for ride in schedule.rides
        if ride.previous
    }
    members = {(consent.vehicle, consent.round_ms) for consent in result.said(Consent)}
    claims = (claim for claim in result.said(Claim) if (claim.vehicle, claim.round_ms) in members)
    return [claim for claim in claims if (claim.vehicle, claim.request, claim.version) in proposed]


def test_rebuilds_save_driving_and_keep_every_promise(run):
    without, rebuilt = (
        run.world(booked_ahead(vehicles=20, cost="weights", rebuild_steps=steps))
        for steps in (0, 5)
    )
    assert not without.said(RebuildCall)
    assert rebuilt.summary["served"] >= without.summary["served"]
    assert rebuilt.summary["km_per_rider"] < without.summary["km_per_rider"]
    assert let_down(rebuilt) == []
    validator = Validator(rebuilt.folder.streets, rebuilt.folder.header.fleet)
    for _, message in rebuilt.folder.entries():
        validator.check(message, NEVER)


@pytest.mark.parametrize("range_m", [None, 1200])
def test_one_host_of_many_vehicles_equals_many_hosts_of_one(run, range_m):
    # There are more vehicles than one rebuild has room for.
    one, many = (run.world(booked_ahead(vehicles=11, range=range_m), hosts) for hosts in (1, 11))

    def drives(result):
        return sorted((d.vehicle, d.times_ms, d.nodes) for d in result.said(Drove))

    assert moves(one)
    assert (one.rows, drives(one)) == (many.rows, drives(many))


def test_nothing_changes_if_one_member_never_hears_the_proposal(run, monkeypatch):
    def last_member_is_deaf(link_faults, message, node, now_ms, dice):
        is_last = isinstance(message, Rebuild) and node == hosts[message.schedules[-1].vehicle]
        return [] if is_last else [0]

    world = booked_ahead(hosts=5, loss=0.1)
    hosts = {fleet[0].id: node for node, fleet in world.shards(5).items()}
    monkeypatch.setattr(LinkFaults, "delays_ms", last_member_is_deaf)
    result = run.world(world)
    assert any(consent.agreed for consent in result.said(Consent))
    assert (moves(result), let_down(result)) == ([], [])


def test_a_member_that_misses_the_consents_learns_from_one_that_has_changed_over(run, monkeypatch):
    def first_consents_are_lost(link_faults, message, node, now_ms, dice):
        is_first = isinstance(message, Consent) and now_ms < message.called_ms + 12_000
        return [] if is_first and node == "fleet-0" else [0]

    monkeypatch.setattr(LinkFaults, "delays_ms", first_consents_are_lost)
    result = run.world(booked_ahead(hosts=5, loss=0.1))
    assert any(consent.round_ms > consent.called_ms + 11_000 for consent in result.said(Consent))
    assert any(announcement.vehicle for announcement in result.said(Announcement))
    assert let_down(result) == []


def test_a_member_that_has_stopped_waiting_changes_over_when_it_is_reminded(run, monkeypatch):
    # A rebuild swaps the two riders, and neither vehicle has room for both.
    def second_is_cut_off(link_faults, message, node, now_ms, dice):
        is_lost = 101_000 <= now_ms < (800_000 if isinstance(message, Reconciliation) else 200_000)
        return [] if node == "fleet-1" and is_lost else [0]

    monkeypatch.setattr(LinkFaults, "delays_ms", second_is_cut_off)
    result = run(*SWAP, strategy="ornina", hosts=2, loss=0.1)
    (proposal,) = result.said(Rebuild)
    taken = next(c for c in result.said(Claim) if (c.vehicle, c.request) == ("V2", "r"))
    assert taken.round_ms > proposal.round_ms + HOLD_ROUNDS * 1000
    assert taken.version == 2  # as the proposal has it, and not from an auction
    assert result.summary["served"] == 2


@pytest.mark.parametrize("seed", range(3))
def test_no_promise_is_lost_with_a_fifth_of_all_messages(run, seed):
    result = run.world(booked_ahead(hosts=5, loss=0.2, seed=seed))
    assert moves(result)
    assert let_down(result) == []


@pytest.mark.parametrize(
    ("dropped", "problem"), [("call", "bids for the call of"), ("rebuild", "without a bid")]
)
def test_the_audit_needs_the_call_and_the_proposal(run, dropped, problem):
    journal = Journal(run.world(booked_ahead()).folder.journal)
    journal.drop(dropped)
    assert any(problem in violation for violation in journal.audit()["hearing"])


def mixed_settings(dice, folder, places):
    """Some of shifts with breaks, batteries, walking, a limited range and faults."""
    settings = {
        "vehicles": dice.choice([4, 7]),
        "dwell": dice.choice([0, 15]),
        "stop_dwell": dice.choice([0, 20]),
        "range": dice.choice([None, None, 900]),
        "max_walk": dice.choice([0, 150]),
        "auction": dice.choice([1, 1, 3]),
    }
    if dice.random() < 0.5:
        chargers = write(folder / "c.csv", f"id,place,plugs,power_kw\nc,{dice.choice(places)},2,60")
        settings |= {"battery_kwh": 4, "kwh_per_km": 0.2, "chargers": chargers}
    if dice.random() < 0.6:
        rows = ["vehicle,start,end,break_earliest,break_latest,break_s,end_place"]
        for n in range(settings["vehicles"]):
            depot = dice.choice(["", places[5]])
            rows += [f"v{n},07:00,07:50,07:30,07:48,180,{depot}", f"v{n},07:58,10:00,,,,"]
        settings["shifts"] = write(folder / "shifts.csv", "\n".join(rows))
    if dice.random() < 0.4:
        settings |= {"hosts": 4, "loss": 0.1, "duplication": 0.1, "latency": 0.03}
        settings |= {"crashes": dice.choice([0, 2]), "outage": 20}
    return settings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_no_promise_is_lost_where_the_features_meet(run, tmp_path, seed):
    dice, base = random.Random(seed), booked_ahead()
    streets = base.router.streets
    given = mixed_settings(dice, tmp_path, [streets.ids[node] for node in streets.stop_nodes])
    settings = Settings.checked(given | {"seed": seed, "max_wait": 240, "report": False}, SERVICES)
    bookings = [
        replace(b, cancel_ms=b.time_ms + dice.randrange(1, 600_000)) if dice.random() < 0.1 else b
        for b in base.demand.bookings
    ]
    result = run.world(load_world(settings, streets, replace(base.demand, bookings=bookings)))
    assert moves(result)
    assert [name for name in let_down(result) if not result[name].startswith("cancelled")] == []
