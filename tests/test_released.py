"""What a release has stored must open whole in every later one.

Each archive in `released/` has the run folder of a small morning with every service on, and the
state of its agents halfway through. After raising a format's version, add another with
`python -m tests.test_released NAME`. Never change one that is there.
"""

import json
import sys
import tarfile
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from odt_stream.demo import morning
from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.evaluation.runs import Watcher, recording
from odt_stream.protocol.demand import Ended, booking_id
from odt_stream.protocol.journal import FORMAT
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.storage.node_state import State
from odt_stream.runtime.storage.recorder import Recorder
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.agents import all_agents
from odt_stream.services import SERVICES
from tests.evaluation.kit import Journal
from tests.kit import Result

ARCHIVES = Path(__file__).parent / "released"
HALFWAY_MS = (7 * 60 + 50) * 60_000

pytestmark = pytest.mark.slow


def archive(name):
    changes = {"vehicles": 8, "resilient": True, "auction": 10, "radio_period": 60, "report": False}
    world = morning.morning_world(changes, SERVICES)
    travelling, feeder, carpools = world.extensions
    world = replace(
        world,
        demand=world.demand.keeping(lambda row: row.row % 25 == 0 or row.id in ("fan0", "fan1")),
        extensions=[
            replace(travelling, requests=travelling.requests[:6]),
            feeder,
            replace(carpools, trips=carpools.trips[:4]),
        ],
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = RunFolder(Path(scratch) / "run", SERVICES)
        with (
            closing(State(Path(scratch) / "state.sqlite", "main", "all")) as state,
            recording(world, folder, Watcher(), None) as (scheduler, _),
        ):

            def store(number, action):
                if scheduler.now_ms < HALFWAY_MS:
                    changes = {(scheduler.agents[number].name, action.key): action.value}
                    state.save(changes, durable=False)

            scheduler.on_memory = store
            run_virtual(scheduler)
        with tarfile.open(ARCHIVES / f"{name}.tar.xz", "x:xz") as tar:
            tar.add(scratch, ".")


@pytest.fixture(params=sorted(ARCHIVES.glob("*.tar.xz")), ids=lambda path: path.name)
def released(request, tmp_path):
    with tarfile.open(request.param) as tar:
        tar.extractall(tmp_path / "released", filter="data")
    return Result(tmp_path / "released" / "run")


def test_there_is_a_sample_of_each_format():
    assert all((ARCHIVES / f"format-{n}.tar.xz").exists() for n in range(1, FORMAT + 1))


def test_its_journal_passes_the_audit_and_gives_the_figures_that_it_gave(released):
    stored = json.loads(released.folder.summary.read_text())
    found = audit(released.folder)
    assert (any(found.values()), found.not_checked) == (False, {})
    assert stored.items() <= RunStatistics.read(released.folder).figures.summary().items()
    assert min(stored[name] for name in ("served", "parties", "travellers", "carpools")) > 0


def test_its_journal_is_never_called_ok_with_its_limits_forged(released):
    journal = Journal(released.folder.journal)
    journal.header["settings"].update(max_wait=1, max_delay=1)
    found = journal.audit()
    has_outages = journal.header["format"] > 1
    assert (bool(found["promises"]), "promises" in found.not_checked) == (
        has_outages,
        not has_outages,
    )


def test_its_run_replays_with_everyone_in_it(released, run):
    stored = json.loads(released.folder.summary.read_text())
    again = run.world(open_world(released.folder.path, {}, SERVICES))
    assert given_ids(row["id"] for row in again.rows) == given_ids(r["id"] for r in released.rows)
    for name in ("parties", "travellers", "carpool_offers", "carpool_requests"):
        assert again.summary[name] == stored[name]


def test_its_agents_go_on_from_their_state_and_end_what_was_open(released):
    agents, said = all_agents(open_world(released.folder.path, {}, SERVICES)), []
    with closing(State(released.folder.path.parent / "state.sqlite", "main", "all")) as state:
        for agent in agents:
            agent.restore(state.memory(agent.name))
    run_virtual(
        EventScheduler([*agents, Recorder(lambda _, m: said.append(m), SERVICES)], HALFWAY_MS)
    )
    were_open = {m.request for at_ms, m in released.folder.entries(Ended) if at_ms >= HALFWAY_MS}
    ended = [message for message in said if isinstance(message, Ended)]
    assert given_ids(message.request for message in ended) == given_ids(were_open) != []
    assert not any(message.cut_short for message in ended)


def given_ids(ids):
    """Those of the demand. Services name the rides that they make as they go."""
    return sorted(
        booking_id(name) for name in ids if not name.startswith(("@travellers/", "@feeder/"))
    )


if __name__ == "__main__":
    archive(sys.argv[1])
