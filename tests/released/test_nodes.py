"""The nodes of a release are killed mid-run, and today's go on from their state files.

`nodes/0.1.0.tar.xz` was made by `python -m tests.released.test_nodes CHECKOUT 0.1.0`, with that
release's own processes. Never change it.
"""

import json
import sys
import tarfile
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from odt_stream.evaluation.recording_node import recorder
from odt_stream.protocol.booking import Book, Progress
from odt_stream.protocol.codec import encode
from odt_stream.protocol.demand import Booked
from odt_stream.protocol.membership import Joined
from odt_stream.protocol.nodes import Clock
from odt_stream.protocol.telemetry import Door
from odt_stream.runtime.nodes import roles
from odt_stream.runtime.nodes.launch import Launch
from odt_stream.runtime.nodes.timekeeping import terms_of
from odt_stream.runtime.storage.node_state import CLOCK, State
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from tests.kit import Result
from tests.runtime.kit import Client, Deployment, until
from tests.runtime.nodes.loopback import Loopback

ARCHIVES = Path(__file__).parent / "nodes"
SPEED = 10


def archive(checkout, name):
    """V1 is real and V2 simulated. Each has a rider on board, and V2 has one more to pick up."""
    with tempfile.TemporaryDirectory() as scratch, Deployment(Path(scratch)) as city:
        terms = {"auction": 10, "max_wait": 3600, "max_delay": 3600, "idle": "stay"}
        city.scenario("id,start,capacity\nV1,A,4\nV2,K,4", **terms)
        city.broker()
        commands = ["vehicle", "--id=V1"], ["vehicle", "--id=V2", "--simulate"], ["recorder"]
        nodes = [
            city.node(*command, PYTHONPATH=checkout)
            for command in (*commands, ["source", f"--speed={SPEED}"])
        ]
        for node in nodes:
            node.wait_for("joined")
        with Client(city.port, "booking/+/progress") as client:
            client.book("done", "K", "J", "served")
            until(lambda: city.recorded('"ended"'), "the journal")
            nodes[2].kill()  # What follows waits in the outboxes.
            client.book("real", "A", "B", "assigned")
            client.say(
                "telemetry/V1/door", {"vehicle": "V1", "request": "real", "event": "boarded"}
            )
            client.book("real", "A", "B", "aboard")
            client.book("aboard", "J", "E", "aboard")
            client.book("waiting", "F", "E", "assigned")
        for node in nodes:
            node.kill()
        (city.folder / "killed.json").write_text(json.dumps(time.time()))
        with tarfile.open(ARCHIVES / f"{name}.tar.xz", "x:xz") as tar:
            for part in ("scenario.toml", "fleet.csv", "street", "state", "run", "killed.json"):
                tar.add(city.folder / part, part)


@pytest.mark.parametrize("name", ["0.1.0"])
def test_source_vehicles_and_recorder_resume_and_lose_nothing(name, tmp_path, monkeypatch):
    with tarfile.open(ARCHIVES / f"{name}.tar.xz") as tar:
        tar.extractall(tmp_path, filter="data")
    world = Launch("main", tmp_path / "scenario.toml", {}, SERVICES, None).world()
    assert [each.booking.id for each in Result(tmp_path / "run").said(Booked)] == ["done"]
    with Loopback(tmp_path / "state/main", monkeypatch) as loopback:
        loopback.now_s = json.loads((tmp_path / "killed.json").read_text()) + 2
        for role in (
            roles.source(world, SPEED, False, ()),
            roles.vehicle(world, "V1", simulated=False),
            roles.vehicle(world, "V2", simulated=True),
            recorder(world, RunFolder(tmp_path / "run", SERVICES)),
        ):
            assert loopback.start(world, role).state.had_begun
        loopback.run(6)
        loopback.say(Door("V1", "real", "alighted"))
        loopback.say(Book("done", "K", "J"))
        loopback.say(Book("new", "E", "F"))
        loopback.run(60)
        assert {each.status for each in loopback.heard(Progress) if each.id == "done"} == {"served"}
        for node in loopback.nodes.values():
            assert node.counts["dropped"] == node.counts["failures"] == node.state.waiting == 0
        loopback.stop("recorder")
    result = Result(tmp_path / "run")
    carried = {row["id"]: (row["status"], row["vehicle"]) for row in result.rows}
    by_v2 = dict.fromkeys(["done", "aboard", "waiting", "new"], ("served", "V2"))
    assert carried == by_v2 | {"real": ("served", "V1")}
    assert result.violations() == result.said(Joined) == []


def test_a_node_goes_on_with_the_streets_that_the_release_made_of_its_map(tmp_path):
    # The terms are those that the release's source stored for this map.
    clock = Clock("demand", 0, 0, 1, None, "99b60745762d9df6")
    changes = {"network": ARCHIVES.parent / "sweeps-0.1.0/inputs/village.osm", "vehicles": 1}
    launch = Launch("main", None, changes, SERVICES, None)
    with closing(State(tmp_path / "demand.sqlite", "main", "demand")) as state:
        assert terms_of(launch.world()) != clock.terms
        assert not launch.fall_back_for(state)
        state.save({(CLOCK, "clock"): encode(clock)})
        assert launch.fall_back_for(state)
        assert terms_of(launch.world()) == clock.terms


if __name__ == "__main__":
    archive(*sys.argv[1:])
