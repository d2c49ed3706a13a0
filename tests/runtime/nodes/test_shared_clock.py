"""The clock of a run with two sources, with real nodes in simulated time."""

from dataclasses import replace

import pytest

from odt_stream.evaluation.recording_node import recorder
from odt_stream.formats.tables.demand import Demand
from odt_stream.model.errors import InputError
from odt_stream.protocol.demand import Closed
from odt_stream.protocol.nodes import Clock, ClockOffer
from odt_stream.runtime.nodes import roles
from odt_stream.runtime.storage.run_folder import RunFolder
from tests.kit import Result


@pytest.fixture
def world(run):
    world = run.load("id,time,origin,destination\nr,0,A,B", sources=["north"], resilient=True)
    return replace(world, demand=Demand([], []))


def source(world, name, speed=1):
    return roles.source(world, speed, False, (), name)


def test_sources_that_offer_a_clock_at_once_all_take_the_first(loopback, world):
    for name, timezone in (("north", "Asia/Tokyo"), ("demand", "Europe/Lisbon")):
        own = replace(world, settings=world.settings.overridden({"timezone": timezone}))
        loopback.start(own, source(own, name))
    loopback.start(world, roles.traffic(world))
    loopback.run(20)
    first, second = (offer.clock for offer in loopback.heard(ClockOffer)[:2])
    assert first != second
    assert [node.clock for node in loopback.nodes.values()] == [first] * 3
    assert all(clock == first for clock in loopback.heard(Clock))


def test_a_new_source_has_the_clock_from_the_back_office_while_the_other_is_down(loopback, world):
    loopback.start(world, source(world, "demand"))
    traffic = loopback.start(world, roles.traffic(world))
    loopback.run(5)
    loopback.kill("demand")
    north = loopback.start(world, source(world, "north"))
    van = loopback.start(world, roles.vehicle(world, "V1", simulated=True))
    loopback.run(5)
    assert van.clock == north.clock == traffic.clock is not None


def test_a_node_that_does_not_belong_is_told_why(loopback, world):
    def refusal(world, role):
        loopback.start(world, role)
        with pytest.raises(InputError) as error:
            loopback.run(15)
        loopback.kill(role.name)
        return str(error.value)

    with pytest.raises(InputError, match='no source "south", only demand, north'):
        source(world, "south")
    loopback.start(world, source(world, "north"))
    loopback.run(5)
    assert "The run goes at --speed 1." in refusal(world, source(world, "demand", speed=2))
    other = replace(world, settings=world.settings.overridden({"sources": ["south"]}))
    assert "settings differ" in refusal(other, roles.traffic(other))
    loopback.kill("north")
    loopback.start(world, source(world, "demand"))
    loopback.run(5)
    assert "belongs to another run of this name" in refusal(world, source(world, "north"))


def test_the_recorder_writes_its_results_when_the_last_source_has_closed(loopback, run, tmp_path):
    demand = "id,time,origin,destination\nr,0,A,B\nnorth/r,0,A,D"
    world = run.load(demand, sources=["north"], resilient=True, report=False, auction=10)
    folder = RunFolder(tmp_path / "out", world.services)
    others = roles.shard(world, 0, 1, ()), roles.riders(world), recorder(world, folder)
    for role in (source(world, "demand"), source(world, "north"), *others):
        loopback.start(world, role)
    loopback.run(150)
    assert {closed.source for closed in loopback.heard(Closed)} == {"demand"}
    assert not folder.summary.exists()
    loopback.run(100)
    assert [row["status"] for row in Result(folder.path).rows] == ["served"] * 2
