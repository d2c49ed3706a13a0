"""A real taxi that takes a party to its train while it cannot be heard."""

from dataclasses import replace

from odt_stream.agents.driving.mishaps import Mishaps
from odt_stream.agents.faults import Outages
from odt_stream.evaluation import runs
from odt_stream.protocol.booking import Book, Progress
from odt_stream.protocol.demand import Reopened
from odt_stream.runtime.opening import open_world
from odt_stream.scenario import agents
from odt_stream.scenario.world import LiveAccess
from odt_stream.services import SERVICES
from tests.agents.driving.test_road_trouble import Client
from tests.services.feeder.kit import inputs


def test_a_party_that_was_given_up_is_served_when_its_taxi_is_heard(run, tmp_path, monkeypatch):
    def outages(faults, seed, node, span, is_host):
        return Outages([(29_800_000, 31_500_000)] * (node == "T1"), [], [], 0)

    def no_mishaps(faults, *rest):
        return Mishaps(replace(faults, driver_faults=0), *rest)

    client = Client([(29_000, Book("b", "B", "airport", latest_dropoff_s=31_800))])
    monkeypatch.setattr(agents, "draw_outages", outages)
    monkeypatch.setattr(agents, "Mishaps", no_mishaps)
    monkeypatch.setattr(runs, "all_agents", lambda *given: [*agents.all_agents(*given), client])
    rows = "first,28900,A,B,9,,", "last,31600,A,B,9,,"  # Too large, but they keep the run open.
    settings = inputs(tmp_path, *rows, idle="stay", driver_faults=1, max_wait=60)
    result = run.world(replace(open_world(None, settings, SERVICES), live=LiveAccess()))
    statuses = [said.status for _, said in client.heard if isinstance(said, Progress)]
    assert statuses[-3:] == ["rejected", "aboard", "served"]
    assert (result["b"][:2], len(result.said(Reopened))) == ("T1", 1)
