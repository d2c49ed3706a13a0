"""Vehicles join and leave, with real nodes in simulated time, on the straight street."""

import json
from dataclasses import replace

import pytest

from odt_stream.evaluation.recording_node import recorder
from odt_stream.formats.tables.demand import Demand
from odt_stream.model.errors import InputError
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.booking import Book, Progress
from odt_stream.protocol.demand import Ended
from odt_stream.protocol.driving import Drove, NoShow, Plan
from odt_stream.protocol.journal import entry_line
from odt_stream.protocol.membership import FleetChange, Joined, Left
from odt_stream.protocol.nodes import Entries, FleetNotice
from odt_stream.protocol.telemetry import Door
from odt_stream.runtime.nodes import roles
from odt_stream.runtime.nodes.fleet_register import HostRegister
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from tests.kit import Result
from tests.services.feeder import kit as feeder

V1, V2 = Vehicle("V1", "A", 4), Vehicle("V2", "K", 4)
V3 = Vehicle("V3", "F", 8, cost_per_km=3.0)
OLD, NEW = (V1, V2), (V1, V2, V3)
TERMS = {"auction": 5, "retry": 10, "radio_period": 20, "max_wait": 900, "max_delay": 900}


class Service:
    """V1 and V2 at the ends of the street. Each node has the fleet file that it is started with."""

    def __init__(self, loopback, run, **settings):
        settings = TERMS | {"resilient": True, "report": False} | settings
        world = run.load("id,time,origin,destination\nr,0,A,B", **settings)
        self.world, self.loopback = replace(world, demand=Demand([], [])), loopback
        self.out, self.run = run.folder / "out", loopback.run

    def open(self, *names):
        for name in names or ("demand", "radio", "recorder", "V1", "V2"):
            self.start(name)
        self.run(30)
        return self

    def start(self, name, fleet=OLD, retire=False, simulated=True):
        """A node that is running is killed first."""
        if name in self.loopback.nodes:
            self.loopback.kill(name)
        world = replace(self.world, fleet=fleet)
        make = {
            "demand": lambda: roles.source(world, 1, True, ()),
            "radio": lambda: roles.radio(world),
            "recorder": lambda: recorder(world, RunFolder(self.out, SERVICES)),
            "fleet-0": lambda: roles.shard(world, 0, 1, (), retire or ()),
        }.get(name, lambda: roles.vehicle(world, name, simulated, retire))
        return self.loopback.start(world, make())

    def book(self, name, origin, destination, wait_s=20, **more):
        self.loopback.say(Book(name, origin, destination, **more))
        self.run(wait_s)
        return self.ride(name)

    def ride(self, name):
        last = [each for each in self.loopback.heard(Progress) if each.id == name][-1]
        return f"{last.status} {last.vehicle}"

    @property
    def now_s(self):
        return self.loopback.nodes["demand"].clock.at(self.loopback.now_s) / 1000

    def result(self):
        self.run(5)
        assert not any(node.counts["failures"] for node in self.loopback.nodes.values())
        self.loopback.stop("recorder")
        result = Result(self.out)
        result.summary = json.loads(result.folder.summary.read_text())
        assert result.violations() == []
        return result


@pytest.fixture
def service(loopback, run):
    return lambda **settings: Service(loopback, run, **settings)


def changes(result):
    return [f"{said.vehicle} {said.kind}" for _, said in result.folder.entries(FleetChange)]


def carriers(result):
    return {row["id"]: row["vehicle"] if row["status"] == "served" else row for row in result.rows}


@pytest.mark.parametrize("range_m", [None, 4500])
def test_a_new_van_works_with_nodes_that_have_the_old_file(service, run, range_m):
    city = service(range=range_m, report=range_m is None).open()
    assert city.book("early", "G", "J", 500) == "served V2"
    assert city.book("too large", "F", "G", seats=8) == "rejected None"
    city.start("V3", NEW)
    city.run(45)
    assert city.book("large", "F", "E", 150, seats=8) == "served V3"
    assert city.book("near", "E", "D", 150) == "served V3"
    assert [node.counts["dropped"] for node in city.loopback.nodes.values()] == [0] * 6
    result = city.result()
    assert (changes(result), result.said(NoShow)) == (["V3 joined"], [])
    # Fares are 1.5 + 2 a km, for 3, 1 and 1 km. V2 drives 7 km at 1, and V3 2 km at 3.
    assert (result.summary["vehicles"], result.summary["profit"]) == (3, 14.5 - 13)
    assert result.folder.report.exists() == (range_m is None)
    # In a replay, V3's shift starts when it joined.
    again = run.world(open_world(result.folder.path, {}, SERVICES))
    first_ms = min(drive.times_ms[0] for drive in again.said(Drove) if drive.vehicle == "V3")
    assert first_ms >= result.said(Joined)[0].at_ms
    assert again["large"].startswith("V3 ")


@pytest.mark.slow
@pytest.mark.parametrize("fleet", [OLD, NEW, (V1, V3)], ids=["old", "new", "without V2"])
def test_every_other_node_restarts_with_any_file_while_the_new_van_is_silent(service, fleet):
    city = service(range=20_000).open()
    city.start("V3", NEW)
    city.run(45)
    assert city.book("r", "F", "H") == "aboard V3"
    city.loopback.kill("V3")
    for name in ("demand", "radio", "recorder", "V1"):
        city.start(name, fleet)
    assert city.book("large", "H", "G", 10, seats=8) == "waiting None"
    city.start("V3", NEW)
    assert city.book("far", "K", "J", 300) == "served V2"
    result = city.result()
    assert carriers(result) == {"r": "V3", "large": "V3", "far": "V2"}
    assert changes(result) == ["V3 joined"]


def test_a_recorder_that_was_away_has_the_new_van_from_the_source(service):
    city = service().open()
    city.loopback.kill("recorder")
    city.start("V3", NEW)
    assert city.book("r", "F", "G", 100) == "served V3"
    city.loopback.kill("V3")
    back = city.start("recorder")
    city.run(5)
    assert back.counts["dropped"] == 0
    city.start("V3", NEW)
    result = city.result()
    assert (carriers(result), changes(result)) == ({"r": "V3"}, ["V3 joined"])


def test_a_van_that_announces_nothing_is_recorded_from_the_fleet_file(service, monkeypatch):
    """That is how a node of the first release behaves."""
    city = service().open()
    monkeypatch.setattr(HostRegister, "begin", lambda self, clock: None)
    for name in ("demand", "recorder", "V1", "V2", "V3"):
        city.start(name, NEW)
    city.book("r", "F", "G", 100)
    result = city.result()
    assert (carriers(result), changes(result)) == ({"r": "V3"}, ["V3 joined"])


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["insertion", "ornina", "milp"])
def test_a_retiring_van_delivers_hands_on_and_serves_what_nobody_else_can(service, run, strategy):
    city = service(strategy=strategy).open()
    city.start("V3", NEW)
    later_s = city.now_s + 400
    city.book("aboard", "F", "D")
    assert city.book("movable", "D", "C", earliest_pickup_s=later_s) == "assigned V3"
    assert city.book("large", "C", "D", seats=8, earliest_pickup_s=later_s + 100) == "assigned V3"
    city.start("V3", NEW, retire=True)
    city.run(30)
    assert city.ride("movable") == "assigned V1"
    assert city.book("meanwhile", "E", "F") in ("assigned V1", "assigned V2")
    city.start("V3", NEW, retire=True)
    city.run(400)
    assert (city.ride("large"), city.loopback.heard(Left)) == ("aboard V3", [])
    city.run(120)
    city.start("V3", NEW, retire=True)
    city.book("after", "D", "C", 500)
    result = city.result()
    by = carriers(result)
    assert [name for name in by if by[name] == "V3"] == ["aboard", "large"]
    assert (result.summary["served"], changes(result)) == (5, ["V3 joined", "V3 left"])
    again = run.world(open_world(result.folder.path, {}, SERVICES))
    assert again["after"][:2] in ("V1", "V2")


def test_a_real_van_does_not_leave_before_the_source_has_its_reports(service):
    city = service().open("demand", "recorder")
    city.start("V1", simulated=False)
    city.book("r", "A", "B")
    city.loopback.say(Door("V1", "r", "boarded"))
    city.run(60)
    city.start("V1", retire=True, simulated=False)
    city.loopback.kill("demand")
    city.loopback.say(Door("V1", "r", "alighted"))
    city.run(120)
    assert city.loopback.heard(Left) == []
    city.start("demand")
    city.run(60)
    result = city.result()
    assert (carriers(result), changes(result)) == ({"r": "V1"}, ["V1 left"])


def test_a_retired_van_stands_still_and_comes_back_when_started_as_before(service):
    city = service(idle="cruise").open("demand", "recorder", "V2")
    city.start("V2", retire=True)
    city.run(200)
    plans = len(city.loopback.heard(Plan))
    assert city.book("r", "J", "K", 120) == "waiting None"
    assert len(city.loopback.heard(Plan)) == plans
    city.start("V2")
    city.run(500)
    assert city.ride("r") == "served V2"
    assert changes(city.result()) == ["V2 left", "V2 joined"]


def test_a_shard_gains_and_retires_vans_but_drops_none_that_has_a_rider(service):
    city = service().open("demand", "recorder", "fleet-0")
    city.start("fleet-0", NEW)
    assert city.book("r", "F", "H") == "aboard V3"
    with pytest.raises(InputError, match=r'has rides of "V3".*--retire V3'):
        city.start("fleet-0", OLD)
    city.start("fleet-0", NEW, retire=["V3"])
    city.run(180)
    city.start("fleet-0", OLD)
    city.book("after", "H", "I", 300)
    result = city.result()
    assert carriers(result) == {"r": "V3", "after": "V2"}
    assert changes(result) == ["V3 joined", "V3 left"]


def test_a_van_that_has_worked_may_change_only_its_shift(service):
    city = service().open("demand", "recorder", "V1")
    city.book("r", "A", "B", 100)
    with pytest.raises(InputError, match="only its shifts may change"):
        city.start("V1", [replace(V1, capacity=2)])
    city.start("V1", [replace(V1, shift_start_ms=int(city.now_s + 200) * 1000)])
    assert city.book("s", "B", "C", 150) == "assigned V1"
    city.run(150)
    result = city.result()
    assert (carriers(result), changes(result)) == ({"r": "V1", "s": "V1"}, ["V1 joined"])


def test_a_van_announces_only_itself_and_only_sense(service):
    city = service().open()
    origin_ms, now_ms = city.loopback.nodes["V1"].clock.origin_unix_ms, int(city.now_s * 1000)
    joined, left = Joined("V3", now_ms, V3), Left("V1", now_ms)
    refused = [
        FleetNotice("V2", origin_ms, [joined], []),
        FleetNotice("V2", origin_ms, [], [left]),
        FleetNotice("V3", origin_ms, [], [Left("V3", now_ms)]),
        FleetNotice("V3", origin_ms, [replace(joined, at_ms=10**12)], []),
    ]
    rows = V1, replace(V3, start="Z"), replace(V3, capacity=0), replace(V3, range_m=-1)
    refused += [FleetNotice("V3", origin_ms, [replace(joined, row=row)], []) for row in rows]
    of_an_earlier_run = FleetNotice("V3", origin_ms - 1, [joined], [])
    lines = [entry_line(now_ms, each).decode() for each in (joined, left)]
    for message in (*refused, of_an_earlier_run, joined, Entries("V2", "s", origin_ms, 1, lines)):
        city.loopback.say(message)
    assert city.book("large", "F", "G", seats=8) == "rejected None"
    dropped = {name: node.counts["dropped"] for name, node in city.loopback.nodes.items()}
    assert dropped == {"demand": 8, "V1": 8, "V2": 8, "radio": 0, "recorder": 10}
    assert changes(city.result()) == []


@pytest.mark.slow
def test_the_feeder_sends_a_van_that_has_joined_and_not_one_that_is_retiring(loopback, tmp_path):
    settings = {"idle": "stay", "resilient": True, "auction": 10, "radio_period": 60}
    world = open_world(None, feeder.inputs(tmp_path, feeder.to("b", "B"), **settings), SERVICES)
    old = replace(world.fleet[0], id="old", start="B")
    new = replace(old, id="new", start="D")
    before, after = replace(world, fleet=[old]), replace(world, fleet=[old, new])
    source = loopback.start(before, roles.source(before, 1, False, ()))
    loopback.start(before, roles.vehicle(before, "old", simulated=True, retire=True))
    loopback.start(after, roles.vehicle(after, "new", simulated=True))
    loopback.run(5)
    loopback.run(source.clock.unix_s(8.5 * 3_600_000) - loopback.now_s)
    assert [(each.status, each.vehicle) for each in loopback.heard(Ended)] == [("served", "new")]
