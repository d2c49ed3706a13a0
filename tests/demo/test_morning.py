"""The demo town with every service on."""

import json
import subprocess
import sys

import pytest

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import Result, odt

pytestmark = pytest.mark.slow


def test_it_passes_the_audit_live_and_in_replay_and_one_report_tells_it_all(run, tmp_path):
    done = odt(
        "demo", "--morning", "--speed=2000", "--port=0", "--json", "--out", tmp_path / "live"
    )
    live = Result(tmp_path / "live", json.loads(done.stdout))
    assert live.violations() == []
    for result in (live, run.world(open_world(live.folder.path, {}, SERVICES))):
        summary, report = result.summary, result.folder.report.read_text()
        assert summary["served_share"] > 0.9
        assert min(summary[name] for name in ("parties_by_taxi", "carpools")) > 0
        assert summary["travellers_arrived"] == summary["travellers"] == 40
        for words in ("Closures shut", "scheduled trips", "The feeder took", "found a driver"):
            assert words in report


def test_the_warm_up_loads_every_kernel_that_the_run_will_need_and_no_feed_reader():
    """A node that compiled one later would stall, while the run's clock went on."""
    script = """
import gc, sys, numba
from odt_stream.evaluation.runs import summarise
from odt_stream.runtime.warm_up import warm_up_fleet, warm_up_services
from odt_stream.services import SERVICES
from odt_stream.demo.morning import morning_world

def loaded():
    kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

world = morning_world({}, SERVICES)
warm_up_fleet(world)
warm_up_services(world)
before = loaded()
summarise(world)
print(len(before) > 20, [name for name, _ in loaded() - before])
print([name for name in ("polars", "google.protobuf") if name in sys.modules])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "True []\n[]\n", done.stderr
