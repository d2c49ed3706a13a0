"""Small worlds from a few lines of text, and what came of running them."""

import csv
import subprocess
import sys
from functools import cached_property
from itertools import count, pairwise
from textwrap import dedent

from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.runs import replay
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES

ODT = [sys.executable, "-m", "odt_stream"]


def odt(*arguments, **options):
    command = [*ODT, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dedent(text).strip() + "\n", encoding="utf-8")
    return path


def street(folder, nodes="ABCDEFGHIJK"):
    """One straight two-way street, with a kilometre and a minute between neighbours."""
    write(
        folder / "nodes.csv", "\n".join(["id,x,y", *(f"{n},{i}000,0" for i, n in enumerate(nodes))])
    )
    pairs = [*pairwise(nodes), *pairwise(nodes[::-1])]
    lines = ["from,to,length_m,travel_time_s", *(f"{a},{b},1000,60" for a, b in pairs)]
    write(folder / "edges.csv", "\n".join(lines))
    return folder


class Result:
    def __init__(self, path, summary=None):
        self.folder = RunFolder.open(path, SERVICES)
        self.summary = summary

    @cached_property
    def rows(self):
        with self.folder.requests.open(encoding="utf-8", newline="") as table:
            return list(csv.DictReader(table))

    def __getitem__(self, request_id):
        """`V1 61-181` for a served request, or else its status and reason."""
        (row,) = [row for row in self.rows if row["id"] == request_id]
        if row["status"] == "served":
            return f"{row['vehicle']} {row['pickup_time']}-{row['dropoff_time']}"
        return f"{row['status']}: {row['reason']}"

    def said(self, kind):
        return [message for _, message in self.folder.entries(kind) if type(message) is kind]

    def violations(self):
        return [violation for found in audit(self.folder).values() for violation in found]


class Runner:
    """Replays on the straight street unless told otherwise, and insists on a clean audit."""

    def __init__(self, folder):
        self.folder = folder
        self._numbers = count()

    def __call__(self, demand, fleet="id,start,capacity\nV1,A,4", hosts=None, **settings):
        return self.world(self.load(demand, fleet, **settings), hosts)

    def load(self, demand, fleet="id,start,capacity\nV1,A,4", **settings):
        files = {
            "network": street(self.folder / "street"),
            "demand": write(self.folder / "demand.csv", demand),
            "fleet": write(self.folder / "fleet.csv", fleet),
        }
        defaults = {"strategy": "insertion", "idle": "stay", "dwell": 0}
        return open_world(None, files | defaults | settings, SERVICES)

    def world(self, world, hosts=None):
        path = self.folder / f"run-{next(self._numbers)}"
        summary = replay(world, RunFolder(path, SERVICES), hosts=hosts)
        result = Result(path, summary)
        assert result.violations() == []
        return result
