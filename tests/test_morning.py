"""The demo town with every service on."""

import json

import pytest

from odt_stream.runtime.opening import open_world
from tests.kit import Result, odt

pytestmark = pytest.mark.slow


def test_it_passes_the_audit_live_and_in_replay_and_one_report_tells_it_all(run, tmp_path):
    done = odt(
        "demo", "--morning", "--speed=2000", "--port=0", "--json", "--out", tmp_path / "live"
    )
    live = Result(tmp_path / "live", json.loads(done.stdout))
    assert live.violations() == []
    for result in (live, run.world(open_world(live.folder.path, {}))):
        summary, report = result.summary, result.folder.report.read_text()
        assert summary["served_share"] > 0.9
        assert min(summary[name] for name in ("parties_by_taxi", "carpools")) > 0
        assert summary["travellers_arrived"] == summary["travellers"] == 40
        for words in ("Closures shut", "scheduled trips", "The feeder took", "found a driver"):
            assert words in report
