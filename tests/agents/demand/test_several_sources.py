"""Runs in which `north` and `phone` answer for their own riders, beside `demand`."""

from dataclasses import replace
from unittest.mock import patch

import pytest

from odt_stream.agents.faults import Outages, draw_outages
from odt_stream.evaluation.runs import Watcher, recording
from odt_stream.model.errors import InputError
from odt_stream.protocol.booking import Book, Progress, Refusal, Unbook
from odt_stream.protocol.demand import Booked, Closed, Ended, Invalid
from odt_stream.protocol.driving import Drove
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.agents import all_agents
from odt_stream.scenario.world import LiveAccess
from odt_stream.services import SERVICES
from replay.faults import real_vehicles
from replay.faults.scenarios import fault_scenario
from tests.agents.demand.test_booking_gateway import Client
from tests.agents.vehicles.test_hosts import small_town
from tests.kit import Result

SOURCES = ["north", "phone"]
HEADS = "id,time,origin,destination\n"
TWO = "id,start,capacity\nV1,A,4\nV2,K,4"


def shared_out(world, sources=SOURCES):
    """The rows go to the three sources in turn, if the run has them."""
    prefixes = "north/", "phone/", ""
    bookings = [replace(b, id=prefixes[b.row % 3] + b.id) for b in world.demand.bookings]
    settings = world.settings.overridden({"sources": sources})
    return replace(world, settings=settings, demand=replace(world.demand, bookings=bookings))


def drives(result):
    return sorted((each.vehicle, each.times_ms, each.nodes) for each in result.said(Drove))


@pytest.mark.parametrize("resilient", [False, True])
@pytest.mark.parametrize("range_m", [None, 700])
def test_several_sources_give_the_rides_of_one(run, range_m, resilient):
    world = small_town(range=range_m, resilient=resilient)
    bookings = world.demand.bookings
    for row in range(0, 90, 7):
        bookings[row] = replace(bookings[row], cancel_ms=bookings[row].time_ms + row * 2_000)
        bookings[row + 1] = replace(bookings[row + 1], no_show=True)
    one, several = run.world(shared_out(world, [])), run.world(shared_out(world))
    assert {each.source for each in several.said(Ended)} == {"demand", *SOURCES}
    assert min(one.summary[status] for status in ("served", "cancelled", "no_show")) > 0
    assert several.rows == one.rows
    assert drives(several) == drives(one)


def test_each_row_goes_to_the_source_that_begins_its_id(run):
    ids = ["north/a", "north", "south/a", "phone/north/a", "northern/a"]
    rows = [f"{name},0,B,C" for name in ids] + ["north/bad,0,B,Z"]
    result = run(HEADS + "\n".join(rows), sources=SOURCES)
    owners = {each.booking.id: each.source for each in result.said(Booked)}
    assert owners == dict.fromkeys(ids, "demand") | {"north/a": "north", "phone/north/a": "phone"}
    assert [each.source for each in result.said(Invalid)] == ["north"]
    assert [row["id"] for row in result.rows] == [*ids, "north/bad"]


def test_a_vehicle_goes_to_its_depot_only_when_every_source_has_closed(run):
    fleet = "id,start,capacity,end\nV1,A,4,A\nV2,K,4,"
    result = run(HEADS + "r,0,A,B\nnorth/r,0,K,F", fleet, sources=["north"])
    assert [each.source for each in result.said(Closed)] == ["demand", "north"]
    assert [result["r"], result["north/r"]] == ["V1 1-61", "V2 1-301"]
    assert ("V1", [302_000, 362_000], ["B", "A"]) in drives(result)


def test_clients_are_answered_by_their_own_source_alone(run, tmp_path):
    world = run.load(HEADS + "first,0,A,B\nnorth/last,1000,J,K", TWO, sources=SOURCES)
    ids = ["phone/1", "phone/2", "phone/3", "north/1", "1"]
    script = [(100 + n, Book(name, "C", "D")) for n, name in enumerate(ids)]
    script += [(110, Unbook("phone/2")), (111, Unbook("north/9")), (112, Book("north/last", *"CD"))]
    world = replace(world, live=LiveAccess())
    agents, folder = [*all_agents(world), Client(script)], RunFolder(tmp_path / "run", SERVICES)
    with (
        patch("odt_stream.evaluation.runs.all_agents", return_value=agents),
        recording(world, folder, Watcher(), 1) as (scheduler, _),
    ):
        run_virtual(scheduler)
    result = Result(folder.path)
    expected = dict.fromkeys(ids, "served") | {"phone/2": "cancelled"}
    assert {each.id: each.status for each in result.said(Progress)} == expected
    assert [each.id for each in result.said(Refusal)] == ["north/9", "north/last"]
    assert sorted(row["id"] for row in result.rows) == sorted([*ids, "first", "north/last"])
    assert result.violations() == []
    again = run.world(open_world(folder.path, {}, SERVICES))
    assert [row["status"] for row in again.rows] == [row["status"] for row in result.rows]

    # The table has rows 1 and 2. Of the rest, `phone` gives out 5, 8 and 11.
    lines = folder.journal.read_text().splitlines(keepends=True)
    folder.journal.write_text("".join(line for line in lines if "phone/2" not in line))
    assert "row 8 of the demand is recorded 0 times" in Result(folder.path).violations()


@pytest.mark.parametrize("fault", ["crashed", "cut_off"])
@pytest.mark.parametrize(("down", "up"), [("north", "demand"), ("demand", "north")])
def test_riders_board_while_their_source_is_away_and_the_other_works_on(
    run, monkeypatch, fault, down, up
):
    def outages(faults, seed, node, span, is_host):
        return replace(Outages([], [], [], 0), **{fault: [(30_000, 330_000)] * (node == down)})

    monkeypatch.setattr("odt_stream.scenario.agents.draw_outages", outages)
    rows = f"{down}/held,0,B,D\n{up}/new,100,J,I\n{down}/due,200,D,E"
    result = run(HEADS + rows, TWO, sources=["north"], crashes=1)
    assert [result[f"{down}/held"], result[f"{up}/new"]] == ["V1 61-181", "V2 161-221"]
    assert float(result.rows[2]["pickup_time"]) > 330


def test_faults_strike_each_source_on_its_own(run):
    world = shared_out(fault_scenario(0))
    # A vehicle that stops for good may take with it the only word that it carried a rider.
    faults = {"crashes": 30, "partitions": 30, "breakdowns": 0}
    world = replace(world, settings=world.settings.overridden(faults))
    with patch("odt_stream.scenario.agents.draw_outages", wraps=draw_outages) as draw:
        run.world(world)
    drawn = {call.args[2]: draw_outages(*call.args) for call in draw.call_args_list}
    assert len({tuple(drawn[name].crashed) for name in ("demand", *SOURCES)}) == 3


@pytest.mark.parametrize("seed", range(1, 5))
def test_no_request_is_lost_in_a_fault_scenario(run, seed):
    result = run.world(shared_out(fault_scenario(seed)))
    assert len(result.rows) == result.summary["requests"] == 25


def test_real_vehicles_in_trouble_serve_several_sources(monkeypatch):
    scenario = real_vehicles.scenario
    monkeypatch.setattr(real_vehicles, "scenario", lambda seed: shared_out(scenario(seed)))
    assert [real_vehicles.judged(seed).violations for seed in range(5)] == [[]] * 5


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("a/b", "each must be one name"),
        ("north,south", "each must be one name"),
        ("@feeder", "each must be one name"),
        ("V1", "has the name of a vehicle"),
        *((name, "another part of the run") for name in ("map", "fleet-0", "planner", "riders")),
    ],
)
def test_a_source_needs_a_name_of_its_own(run, name, problem):
    with pytest.raises(InputError, match=problem):
        run.load(HEADS + "r,0,A,B", sources=[name])
