"""On the straight street, a battery of 20 kWh is good for 20 km, of which 1 km is the reserve.

A plug of 60 kW adds a kilometre a minute.
"""

import random
from dataclasses import replace

import pytest

from odt_stream.agents.vehicles.host import VehicleHost
from odt_stream.model.charging import Battery, Charger
from odt_stream.protocol.charging import PlugGrant
from odt_stream.protocol.driving import Charged, Drove
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.agents.vehicles.test_hosts import small_town
from tests.kit import Result, odt, street, write

RIDES = "id,time,origin,destination,earliest_pickup\n"
FLEET = "id,start,capacity,battery_kwh,kwh_per_km,charge"
HOUR = 3600


@pytest.fixture
def electric(run, tmp_path):
    def replay(rides, *vehicles, chargers="c,A,1,60", columns="", **settings):
        table = write(tmp_path / "chargers.csv", f"id,place,plugs,power_kw\n{chargers}")
        fleet = "\n".join([FLEET + columns, *vehicles])
        return run(RIDES + rides, fleet, chargers=table, **settings)

    return replay


def charges(result):
    return [
        (c.vehicle, c.charger, c.from_ms / 1000, c.until_ms / 1000) for c in result.said(Charged)
    ]


def test_a_low_battery_is_filled_after_the_ride(electric):
    result = electric("r,0,B,C,\nlater,3000,B,I,", "V1,A,4,20,1,0.4")
    # It has 8 km, and is back at A with 4 km at 241 s. The other 16 take 16 minutes.
    ((_, _, from_s, until_s),) = charges(result)[:1]
    assert (result["r"], from_s) == ("V1 61-121", 241)
    assert until_s - from_s == pytest.approx(16 * 60, abs=1)
    assert result["later"] == "V1 3061-3481"
    assert result.summary["lowest_charge"] == 0.2
    assert result.summary["charged_kwh"] == pytest.approx(16)


def test_two_vehicles_take_turns_at_one_plug(electric):
    result = electric("r,0,K,J,\nend,5000,A,B,", "V1,B,4,20,1,0.15", "V2,B,4,20,1,0.15")
    first, second = charges(result)
    assert {first[0], second[0]} == {"V1", "V2"}
    assert second[2] == first[3]


def test_a_further_charger_is_better_than_a_long_wait(electric):
    vans = "V1,B,4,20,1,0.19", "V2,B,4,20,1,0.19"
    result = electric("r,0,K,J,\nend,5000,A,B,", *vans, chargers="near,B,1,60\nfar,D,1,60")
    assert [charge[:2] for charge in charges(result)] == [("V1", "near"), ("V2", "far")]


def test_a_vehicle_that_starts_within_its_reserve_still_reaches_the_charger(electric):
    result = electric("r,0,K,J,\nlater,3000,B,C,", "V1,B,4,40,1,0.04")
    assert result["later"] == "V1 3061-3121"
    assert result.summary["lowest_charge"] == 0.015


def test_the_reserve_is_not_spent_on_the_way_to_a_faster_charger(electric):
    result = electric(
        "r,0,K,J,\nend,900,K,J,", "V1,B,4,40,1,0.1", chargers="slow,A,1,5\nfast,E,1,300"
    )
    assert charges(result)[0][1] == "slow"
    assert result.summary["lowest_charge"] >= 0.05


def test_an_idle_vehicle_tops_up_and_then_quiet_hours_cost_nothing(electric, monkeypatch):
    woken_s, wake = [], VehicleHost.wake

    def counted(host, alarm, now_ms):
        woken_s.append(now_ms / 1000)
        return wake(host, alarm, now_ms)

    monkeypatch.setattr(VehicleHost, "wake", counted)
    result = electric(f"r,0,A,B,\nend,{40 * HOUR},A,B,", "V1,A,4,20,1,0.65")
    ((_, _, from_s, until_s),) = charges(result)
    assert 61 + 600 < from_s < 61 + 700
    assert [at_s for at_s in woken_s if until_s + 2 < at_s < 40 * HOUR] == []
    assert max(woken_s) < 40 * HOUR + 70


def test_a_vehicle_that_cannot_bid_for_lack_of_range_goes_to_charge(electric):
    # With 15 km it is neither low nor part empty. The ride and the way back take 16.
    result = electric("r,0,A,I,", "V1,A,4,20,1,0.75")
    assert result["r"].startswith("V1 3")
    assert [charge[2] < 60 for charge in charges(result)] == [True]


def test_a_ride_beyond_every_range_is_rejected_with_that_reason(electric, run):
    result = electric("r,0,A,K,", "V1,A,4,20,1,1")
    assert result["r"] == "rejected: no vehicle has the range for the ride and on to a charger"
    result = run(RIDES + "r,0,A,K,\ns,0,A,C,", FLEET + "\nV1,A,4,20,1,0.5")
    assert result["r"] == "rejected: no vehicle has the range for the ride"
    assert result["s"] == "V1 1-121"


def test_a_full_van_takes_tomorrows_bookings_and_todays_too(electric):
    # Each ride and the way back take 16 km, so no two fit into one battery.
    tomorrow = [f"t{n},{n * 100},A,I,{(30 + n) * HOUR}" for n in range(3)]
    result = electric("\n".join([*tomorrow, "today,1000,A,I,"]), "V1,A,4,20,1,1")
    assert result.summary["served"] == 4
    assert len(charges(result)) == 3


def test_a_charge_that_turns_out_needless_is_given_up(electric):
    result = electric(f"t,0,A,I,{30 * HOUR}", "V1,A,4,20,1,1")
    asked_s = [grant.slot.until_ms / 1000 for grant in result.said(PlugGrant)]
    assert 30 * HOUR in asked_s
    assert (result.summary["served"], charges(result)) == (1, [])


ROSTER = ",shift_start,shift_end,break_earliest,break_latest,break_s,end_place"


def test_a_break_is_spent_at_a_plug(electric):
    rides = "first,08:00,B,A,\nlast,08:40,A,B,"
    result = electric(rides, "V1,B,4,20,1,0.6,08:00,12:00,08:05,08:35,1200,", columns=ROSTER)
    assert charges(result) == [("V1", "c", 8 * HOUR + 780, 8 * HOUR + 1980)]
    assert result["last"].startswith("V1")


def test_a_break_comes_back_if_a_closure_cuts_off_its_charger(electric, tmp_path):
    updates = write(tmp_path / "updates.csv", "time,from,to,travel_time_s\n08:02,B,A,closed")
    rides = "first,08:00,C,B,\nin the break,08:20,B,C,\nlast,08:50,B,C,"
    van = "V1,C,4,20,1,0.6,08:00,12:00,08:10,08:35,1500,"
    result = electric(rides, van, columns=ROSTER, updates=updates)
    assert result.said(PlugGrant)[0].slot.from_ms == (8 * HOUR + 600) * 1000
    assert charges(result) == []
    assert result["in the break"] == "rejected: every vehicle that was on duty had a break then"


@pytest.mark.parametrize(("depot", "count"), [("A", 1), ("B", 0)])
def test_off_duty_it_charges_only_where_it_is_parked(electric, depot, count):
    rides = f"first,08:00,A,C,\nnext day,{32 * HOUR + 300},A,B,"
    result = electric(rides, f"V1,A,4,20,1,1,08:00,08:08,,,,{depot}", columns=ROSTER)
    assert [8 * HOUR + 480 <= charge[2] < 9 * HOUR for charge in charges(result)] == [True] * count


def electric_town(seed=0, **changes):
    """Batteries of 12 km, and three plugs for twelve vehicles."""
    world, dice = small_town(seed=seed, **changes), random.Random(seed)
    fleet = [replace(v, battery=Battery(3, 0.25, dice.uniform(0.3, 1))) for v in world.fleet]
    places = [vehicle.start for vehicle in fleet]
    chargers = Charger("one", places[0], 1, 60), Charger("two", places[1], 2, 40)
    return replace(world, fleet=fleet, chargers=chargers)


@pytest.mark.parametrize(
    ("idle", "range_m"), [("rebalance", None), pytest.param("cruise", 700, marks=pytest.mark.slow)]
)
def test_one_host_charges_as_many_hosts_do(run, idle, range_m):
    world = electric_town(idle=idle, range=range_m)
    one, many = (run.world(world, hosts) for hosts in (1, 12))

    def drives(result):
        return sorted((d.vehicle, d.times_ms, d.nodes) for d in result.said(Drove))

    assert len(charges(one)) > 8
    assert (one.rows, drives(one)) == (many.rows, drives(many))
    assert sorted(charges(one)) == sorted(charges(many))


@pytest.mark.slow
@pytest.mark.parametrize(
    "faults",
    [
        {"loss": 0.3, "duplication": 0.2, "latency": 0.3},
        {"crashes": 10, "partitions": 4, "clock_skew": 0.2},
    ],
)
def test_no_fault_empties_a_battery_or_shares_a_plug(run, faults):
    """The runner insists on a clean audit."""
    result = run.world(electric_town(hosts=4, **faults))
    assert len(charges(result)) > 5
    assert result.summary["lowest_charge"] > 0


def test_no_vehicle_charges_outside_a_slot_that_it_was_granted(run):
    result = run.world(electric_town(1, hosts=3, loss=0.2))
    slots = [(g.vehicle, g.slot) for g in result.said(PlugGrant) if g.slot]
    assert len(result.said(Charged)) > 5
    for c in result.said(Charged):
        own = (s for v, s in slots if (v, s.charger, s.plug) == (c.vehicle, c.charger, c.plug))
        assert any(s.from_ms <= c.from_ms < c.until_ms <= s.until_ms for s in own)


@pytest.mark.slow
def test_vehicles_share_a_plug_on_a_real_broker(tmp_path):
    files = {
        "demand": RIDES + "r,0,K,J,\ns,700,B,C,",
        "fleet": FLEET + "\nV1,B,4,20,1,0.15\nV2,B,4,20,1,0.15",
        "chargers": "id,place,plugs,power_kw\nYard #1/a,A,1,300",
    }
    flags = [f"--{name}={write(tmp_path / f'{name}.csv', text)}" for name, text in files.items()]
    flags += [f"--network={street(tmp_path / 'street')}", f"--out={tmp_path / 'run'}"]
    done = odt("live", *flags, "--speed=200", "--auction=5")
    assert done.returncode == 0, done.stderr
    result = Result(tmp_path / "run")
    assert result.violations() == []
    assert {charge[0] for charge in charges(result)} == {"V1", "V2"}
    assert result["s"].startswith("V")


def test_a_recorded_fleet_keeps_its_batteries_at_another_size(run):
    recorded = run(RIDES + "r,0,A,K,", FLEET + "\nV1,A,4,3,1,1").folder.path
    again = run.world(open_world(recorded, {"vehicles": 2}, SERVICES))
    assert again["r"] == "rejected: no vehicle has the range for the ride"
