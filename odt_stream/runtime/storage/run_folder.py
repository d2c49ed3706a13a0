"""A run folder: the journal, the streets that it refers to, and the results drawn from them."""

import logging
import os
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import BinaryIO, ClassVar, Self

import numpy as np

from odt_stream.formats.streets.snapshot import load_streets, save_streets
from odt_stream.formats.tables.traffic import load_profile, save_profile
from odt_stream.formats.transit.snapshot import load_timetable, save_timetable
from odt_stream.model.charging import Charger
from odt_stream.model.coverage import Coverage
from odt_stream.model.errors import InputError, writing
from odt_stream.model.services import Services
from odt_stream.model.stops import ServiceStop
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol import journal
from odt_stream.protocol.codec import BadMessageError, message_kinds
from odt_stream.protocol.membership import FleetChange
from odt_stream.protocol.message import Message
from odt_stream.protocol.transit import TripTimes
from odt_stream.runtime.storage.json_files import load_json, save_json
from odt_stream.runtime.storage.recorded_fleet import RecordedFleet
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.transit import PublicTransport
from odt_stream.scenario.world import World

_BUFFER_BYTES = 2**16

log = logging.getLogger(__name__)


class ResultTable:
    """The part of a `ResultsExtension` that names its CSV file, which a new run must replace."""

    table: ClassVar[str | None] = None
    columns: ClassVar[str] = ""


class RunFolder:
    def __init__(self, path: Path, services: Services) -> None:
        self.path, self.services = path, services
        self.journal = path / "journal.jsonl"
        self.streets_file = path / "streets.npz"
        self.traffic_file = path / "traffic.npz"
        self.timetable_file = path / "timetable.npz"
        self.walking_file = path / "walking.npz"
        self.stops_file = path / "service-stops.json"
        self.coverage_file = path / "service-coverage.json"
        self.chargers_file = path / "service-chargers.json"
        self.requests = path / "requests.csv"
        self.summary = path / "summary.json"
        self.report = path / "report.html"

    @classmethod
    def open(cls, path: Path, services: Services) -> Self:
        folder = cls(path, services)
        if not folder.journal.is_file():
            raise InputError(f"{path} is not a run folder: it has no {folder.journal.name}.")
        return folder

    @classmethod
    def choose(cls, path: Path | None, overwrite: bool, services: Services) -> Self:
        """Where a new run will go. Nothing is written yet."""
        if path is None:
            stem = f"runs/{datetime.now():%Y%m%d-%H%M%S}"
            names = (Path(stem if n == 1 else f"{stem}-{n}") for n in count(1))
            return cls(next(name for name in names if not name.exists()), services)
        folder = cls(path, services)
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Pass a folder as --out.")
        if not overwrite and any(file.exists() for file in folder.files):
            raise InputError(
                f"{path} already holds a run. Choose another --out, or pass --overwrite."
            )
        return folder

    @property
    def files(self) -> list[Path]:
        inputs = self.streets_file, self.traffic_file, self.timetable_file, self.walking_file
        design = self.stops_file, self.coverage_file, self.chargers_file
        kinds = self.services.classes("results", ResultTable)
        tables = [self.path / kind.table for kind in kinds if kind.table]
        return [self.journal, *inputs, *design, self.requests, *tables, self.summary, self.report]

    @property
    def name(self) -> str:
        return self.path.resolve().name

    @contextmanager
    def begin(self, header: journal.Header, world: World) -> Iterator[BinaryIO]:
        """Replace any earlier run with this one's start, and yield the journal to append to."""
        router, transit = world.router, world.transit
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            for file in self.files:
                file.unlink(missing_ok=True)
            save_streets(router.streets, self.streets_file)
            if len(router.profile.from_ms):
                save_profile(router.profile, self.traffic_file)
            if transit:
                save_timetable(transit.timetable, self.timetable_file)
            if footways := world.footways or (transit and transit.foot):
                save_streets(footways, self.walking_file)
            if world.stops:
                save_json(world.stops, self.stops_file)
            if coverage := world.coverage:
                save_json(Coverage(coverage.area, coverage.flex), self.coverage_file)
            if world.chargers:
                save_json(world.chargers, self.chargers_file)
            with self.journal.open("xb", _BUFFER_BYTES) as lines:
                lines.write(journal.header_line(header))
                yield lines

    def sort_journal(self) -> None:
        """Put the entries in order of time. A crash leaves the same lines in either order."""
        draft, times_ms = self.journal.with_suffix(".sorting"), array("q")
        with self.journal.open("rb") as lines, draft.open("wb") as ordered:
            starts = array("q", [ordered.write(lines.readline())])
            for line in lines:
                times_ms.append(int(line[line.index(b":") + 1 : line.index(b",")]))
                starts.append(starts[-1] + len(line))
            for number in np.argsort(times_ms, kind="stable"):
                lines.seek(starts[number])
                ordered.write(lines.readline())
            ordered.flush()
            os.fsync(ordered.fileno())
        draft.replace(self.journal)

    @cached_property
    def header(self) -> journal.Header:
        with self.journal.open("rb") as lines:
            try:
                return journal.parse_header(lines.readline())
            except BadMessageError as error:
                raise InputError(f"{self.journal}, line 1: {error}.") from None

    @cached_property
    def settings(self) -> Settings:
        return Settings.checked(self.header.settings, self.services, f"{self.journal}, line 1: ")

    @cached_property
    def streets(self) -> Streets:
        return load_streets(self.streets_file)

    @cached_property
    def profile(self) -> Profile | None:
        return load_profile(self.traffic_file, self.streets) if self.traffic_file.exists() else None

    @cached_property
    def transit(self) -> PublicTransport | None:
        """With the reports that had an effect, whether they came from a file or from a client."""
        if not (self.settings.gtfs or self.timetable_file.exists()):
            return None
        sent = {m.number: m for _, m in self.entries(TripTimes) if type(m) is TripTimes}
        reports = [(sent[n].at_ms, report) for n in sorted(sent) for report in sent[n].reports]
        return PublicTransport(load_timetable(self.timetable_file), self.footways, reports)

    @cached_property
    def footways(self) -> Streets | None:
        return load_streets(self.walking_file) if self.walking_file.exists() else None

    @cached_property
    def stops(self) -> list[ServiceStop]:
        if not (self.settings.stops or self.stops_file.exists()):
            return []
        stops = load_json(list[ServiceStop], self.stops_file)
        if any(stop.node not in self.streets.index for stop in stops):
            raise InputError(f"{self.stops_file} has a stop that is not on this run's streets.")
        return stops

    @cached_property
    def coverage(self) -> Coverage:
        if self.settings.area or self.settings.flex or self.coverage_file.exists():
            return load_json(Coverage, self.coverage_file)
        return Coverage()

    @cached_property
    def chargers(self) -> Sequence[Charger]:
        if not (self.settings.chargers or self.chargers_file.exists()):
            return ()
        chargers = load_json(list[Charger], self.chargers_file)
        if any(charger.node not in self.streets.index for charger in chargers):
            raise InputError(f"{self.chargers_file} has a charger that is not on these streets.")
        return chargers

    def fleet(self) -> RecordedFleet:
        """It is read afresh, since a recorder may have added to it. Only nodes join and leave."""
        entries = self.entries(FleetChange) if self.settings.resilient else ()
        changes = (said for _, said in entries if isinstance(said, FleetChange))
        return RecordedFleet(self.header.fleet, changes)

    def entries(self, *kinds: type[Message]) -> Iterator[tuple[int, Message]]:
        """The recorded messages of some kinds, or of all, each with the time that it was heard.

        A last line that was cut off is left out.
        """
        return ((at_ms, message) for at_ms, message, _ in self.entries_with_lines(*kinds))

    def entries_with_lines(self, *kinds: type[Message]) -> Iterator[tuple[int, Message, bytes]]:
        known = message_kinds(self.services)
        unwanted = {name for name, kind in known.items() if kinds and not issubclass(kind, kinds)}
        with self.journal.open("rb") as lines:
            lines.readline()
            for number, line in enumerate(lines, 2):
                if journal.kind_of(line) in unwanted:
                    continue
                try:
                    yield *journal.parse_entry(line, known), line
                except BadMessageError as error:
                    if line.endswith(b"\n"):
                        raise InputError(f"{self.journal}, line {number}: {error}.") from None
                    log.warning("%s ends in the middle of line %d.", self.journal, number)
