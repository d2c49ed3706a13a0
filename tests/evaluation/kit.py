"""A journal that a test can forge."""

import json

from odt_stream.evaluation.audit import audit
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES


class Journal:
    def __init__(self, path):
        self.path = path
        self.header, *self.entries = map(json.loads, path.read_text().splitlines())

    def entry(self, kind):
        return next(entry for entry in self.entries if kind in entry)

    def first(self, kind):
        return self.entry(kind)[kind]

    def all(self, kind, **fields):
        found = (entry[kind] for entry in self.entries if kind in entry)
        return [said for said in found if fields.items() <= said.items()]

    def booking(self, request):
        return next(
            said["booking"] for said in self.all("booked") if said["booking"]["id"] == request
        )

    def add(self, at_ms, kind, /, **fields):
        self.entries.append({"at_ms": at_ms, kind: fields})

    def add_outage(self, party, since_ms, until_ms, cause="down"):
        self.add(since_ms, "outage", party=party, cause=cause, since_ms=since_ms, until_ms=until_ms)

    def make_late(self, request, by_ms):
        """Forges the latest drop-off, and returns the time of the real one."""
        at_ms = self.all("alighted", request=request)[0]["at_ms"]
        self.booking(request)["latest_dropoff_ms"] = at_ms - by_ms
        return at_ms

    def as_format_1(self):
        self.header["format"] = 1
        self.drop("started", "outage", "off-plan")

    def drop(self, *kinds):
        self.entries = [entry for entry in self.entries if not entry.keys() & set(kinds)]

    def repeat(self, kind, **changes):
        self.entries.append({"at_ms": self.entry(kind)["at_ms"], kind: self.first(kind) | changes})

    def audit(self):
        self.path.write_text(
            "".join(json.dumps(line) + "\n" for line in [self.header, *self.entries])
        )
        return audit(RunFolder(self.path.parent, SERVICES))
