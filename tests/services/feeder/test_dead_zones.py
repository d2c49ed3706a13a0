"""A real taxi that takes a party to its train while it cannot be heard."""

from dataclasses import replace

import pytest

from odt_stream.agents.driving.mishaps import Mishaps
from odt_stream.agents.faults import Outages
from odt_stream.evaluation import runs
from odt_stream.protocol.booking import Book, Progress
from odt_stream.protocol.demand import Ended, Rebooked, Reopened
from odt_stream.runtime.opening import open_world
from odt_stream.scenario import agents
from odt_stream.scenario.world import LiveAccess
from odt_stream.services import SERVICES
from odt_stream.services.feeder.messages import Routed
from tests.agents.driving.test_road_trouble import Client
from tests.kit import write
from tests.services.feeder.kit import ONE_TAXI, inputs

TWO_TAXIS = ONE_TAXI + "\nT2,D,4"


@pytest.fixture
def unheard(run, tmp_path, monkeypatch):
    def play(until_s, source_down=(), **more):
        """T1 is cut off from 08:16:40, and picks the party up at 08:18."""

        def outages(faults, seed, node, span, is_host):
            cut_off = [(29_800_000, 1000 * until_s)] * (node == "T1")
            return Outages(cut_off, [] if is_host else list(source_down), [], 0)

        def no_mishaps(faults, *rest):
            return Mishaps(replace(faults, driver_faults=0), *rest)

        client = Client([(29_000, Book("b", "B", "airport", latest_dropoff_s=31_800))])
        monkeypatch.setattr(agents, "draw_outages", outages)
        monkeypatch.setattr(agents, "Mishaps", no_mishaps)
        monkeypatch.setattr(runs, "all_agents", lambda *given: [*agents.all_agents(*given), client])
        rows = "first,28900,A,B,9,,", f"last,{until_s + 100},A,B,9,,"  # They keep the run open.
        settings = inputs(tmp_path, *rows, idle="stay", driver_faults=1, max_wait=60, **more)
        result = run.world(replace(open_world(None, settings, SERVICES), live=LiveAccess()))
        return result, [said.status for _, said in client.heard if isinstance(said, Progress)]

    return play


def test_a_party_that_was_given_up_is_served_when_its_taxi_is_heard(unheard):
    result, statuses = unheard(31_500)
    assert statuses[-3:] == ["rejected", "aboard", "served"]
    assert (result["b"][:2], len(result.said(Reopened))) == ("T1", 1)


@pytest.mark.parametrize(
    ("fleet", "until_s", "replaced", "endings"),
    [
        (ONE_TAXI, 30_100, "b", ["served"]),
        pytest.param(TWO_TAXIS, 31_500, "@feeder/b/2", ["served"], marks=pytest.mark.slow),
        pytest.param(
            TWO_TAXIS, 32_600, "@feeder/b/2", ["no_show", "served"], marks=pytest.mark.slow
        ),
        pytest.param(ONE_TAXI, 33_000, "b", ["rejected", "served"], marks=pytest.mark.slow),
    ],
    ids=["waiting", "given another taxi", "missed by another taxi", "given up"],
)
def test_a_party_is_served_by_the_taxi_that_never_heard_of_its_new_plan(
    unheard, tmp_path, fleet, until_s, replaced, endings
):
    """Its train is cancelled while it is on board. The source restarts before T1 is heard."""
    news = write(tmp_path / "news.csv", "time,trip_id,delay_s\n08:19,out2,cancelled")
    down = [(1000 * until_s - 9_000, 1000 * until_s - 5_000)]
    result, statuses = unheard(until_s, down, fleet=fleet, trip_updates=news)
    last, told = result.said(Rebooked)[-1], result.said(Routed)[-1]
    assert (last.replaces, last.booking.id) == (replaced, "@feeder/b/1")
    assert [e.status for e in result.said(Ended) if e.request not in ("first", "last")] == endings
    assert (result["b"][:2], statuses[-1]) == ("T1", "served")
    assert (told.vehicle, told.train.trip_id) == ("T1", "out3")
    counts = "requests", "served", "parties_by_taxi", "parties_by_transit", "trains_missed"
    assert [result.summary[name] for name in counts] == [3, 1, 1, 0, 0]
