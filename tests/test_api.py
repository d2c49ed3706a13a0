import pytest

import odt_stream as odt
from tests.kit import street, write


@pytest.fixture
def scenario(tmp_path):
    return odt.load(
        network=street(tmp_path / "street"),
        demand=write(tmp_path / "demand.csv", "id,time,origin,destination\n=r,0,C,D\ns,500,C,B"),
        fleet=write(tmp_path / "fleet.csv", "id,start,capacity\nV1,A,4\nV2,G,4"),
        strategy="insertion",
        idle="stay",
        dwell=0,
    )


def test_a_replay_gives_tables_and_can_keep_its_folder(scenario, tmp_path):
    run = odt.replay(scenario, tmp_path / "run")
    assert run.requests.row(0) == ("=r", "served", "", "V1", 1, 0, "C", "D", 121, 181, "C", "D", 0)
    assert run.drives["km"].sum() == run.summary["vehicle_km"] == 5
    assert run.audit() == []
    assert odt.replay(odt.load(tmp_path / "run")).requests.equals(run.requests)
    assert scenario.drive_s("A", "C") == 120


def test_a_bid_cost_of_ones_own_sees_each_vehicles_insertion_and_decides(scenario):
    seen = []

    def farthest(insertion):
        seen.append((insertion.vehicle, insertion.cost_s, insertion.pickup_s, insertion.dropoff_s))
        return None if insertion.trip.id == "s" else -insertion.cost_s

    run = odt.replay(scenario, bid_cost=farthest)
    assert seen[:2] == [("V1", 180, 121, 181), ("V2", 300, 241, 301)]
    assert run.requests["vehicle"].to_list() == ["V2", None]
    assert run.audit() == []


def test_an_idle_policy_of_ones_own_moves_vehicles_on_what_they_heard(scenario):
    run = odt.replay(
        scenario, idle_policy=lambda idle: idle.heard[0].origin if idle.heard else None
    )
    assert run.requests["pickup_time"].to_list() == [121, 501]
    assert run.audit() == []


def test_a_policy_that_returns_nonsense_is_named(scenario):
    with pytest.raises(odt.InputError, match="idle_policy returned 'Z'"):
        odt.replay(scenario, idle_policy=lambda idle: "Z")
    with pytest.raises(odt.InputError, match="bid_cost returned nan"):
        odt.replay(scenario, bid_cost=lambda insertion: float("nan"))
