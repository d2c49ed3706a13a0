"""A service brings its own results, and the core needs none."""

import json
import subprocess
import sys

import pytest

from odt_stream.cli.summary import show_summary
from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.runs import replay
from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from tests.kit import street, write

ONE_FIGURE = """
    from odt_stream.evaluation.extension import ResultsExtension
    from odt_stream.protocol.driving import Boarded

    class Boardings(ResultsExtension):
        kinds, boardings = (Boarded,), 0
        def add(self, message): self.boardings += 1
        def summary(self): return {"boardings": self.boardings}
"""
EVERYTHING = """
    from odt_stream.evaluation.extension import Check, ResultsExtension
    from odt_stream.evaluation.measures import Measure

    class Horn(ResultsExtension):
        measures, template = (Measure("toots", "Toots heard"),), "horn:section.html"
        table, columns = "toots.csv", "id,loudness"
        def summary(self): return {"toots": 1}
        def rows(self): return [{"id": "=1+1"}]
        printed = classmethod(lambda cls, summary: [("Toots", "one")])
        sentence = classmethod(lambda cls, summary: "A horn sounded.")
        checks = classmethod(lambda cls, evidence: {"quiet": Check("No noise", evidence.fleet)})
"""


def run_with(tmp_path, *packages):
    services = Services(packages)
    files = {
        "network": street(tmp_path / "street"),
        "demand": write(tmp_path / "demand.csv", "id,time,origin,destination\nr,0,B,C\ns,0,C,D"),
        "fleet": write(tmp_path / "fleet.csv", "id,start,capacity\nV1,A,4"),
    }
    folder = RunFolder(tmp_path / "run", services)
    return replay(open_world(None, files, services), folder), folder


def test_results_need_no_service(tmp_path, capsys):
    summary, folder = run_with(tmp_path)
    show_summary(summary, folder, json=False)
    assert "2 (100.0%)" in capsys.readouterr().out
    assert "served 2 of 2 requests" in folder.report.read_text()
    checks = "endings", "rides", "capacity", "promises", "motion", "shifts", "hearing"
    assert audit(folder) == {name: [] for name in checks}


def test_a_service_adds_a_figure(tmp_path, monkeypatch):
    write(tmp_path / "counter/results.py", ONE_FIGURE)
    monkeypatch.syspath_prepend(tmp_path)
    _, folder = run_with(tmp_path, "counter")
    assert json.loads(folder.summary.read_text())["boardings"] == 2


def test_a_service_adds_a_table_a_check_and_a_section(tmp_path, monkeypatch, capsys):
    write(tmp_path / "horn/__init__.py", "")
    write(tmp_path / "horn/results.py", EVERYTHING)
    write(tmp_path / "horn/templates/section.html", "<h2>{{ kind.table }}</h2>")
    monkeypatch.syspath_prepend(tmp_path)
    summary, folder = run_with(tmp_path, "horn")
    show_summary(summary, folder, json=False)
    assert "Toots" in capsys.readouterr().out
    assert (folder.path / "toots.csv").read_text() == "id,loudness\n'=1+1,\n"
    assert audit(folder)["quiet"] == ["V1"]
    for text in ("Toots heard", "A horn sounded.", "<h2>toots.csv</h2>"):
        assert text in folder.report.read_text()
    write(tmp_path / "other/toots.csv", "id,loudness")
    with pytest.raises(InputError, match="already holds a run"):
        RunFolder.choose(tmp_path / "other", False, folder.services)


def test_help_loads_no_results():
    script = """
import runpy, sys
try:
    runpy.run_module("odt_stream", run_name="__main__")
except SystemExit:
    print(*sys.modules, file=sys.stderr)
"""
    done = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True)
    loaded = [name for name in done.stderr.split() if name.startswith("odt_stream.")]
    assert "odt_stream.cli.runs" in loaded
    assert [name for name in loaded if ".evaluation" in name or ".results" in name] == []
