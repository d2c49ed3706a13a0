"""The recorder of a deployed run: it gathers every node's entries into one run folder."""

import logging
import math
import os
from collections import defaultdict
from pathlib import Path

from odt_stream.evaluation.outcomes import requests_writer
from odt_stream.evaluation.report.page import write_report
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.evaluation.runs import header_of, write_results
from odt_stream.model.errors import InputError, writing
from odt_stream.model.units import NEVER
from odt_stream.protocol import journal
from odt_stream.protocol.codec import BadMessageError
from odt_stream.protocol.demand import Closed
from odt_stream.protocol.disruptions import Outage, Started
from odt_stream.protocol.driving import FromDriver
from odt_stream.protocol.membership import FleetChange, Joined
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Clock, Entries, Hello, Receipt
from odt_stream.protocol.radio import Sets
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.protocol.v2v import Broadcast
from odt_stream.runtime.nodes.fleet_register import FleetRegister
from odt_stream.runtime.nodes.node import Duty
from odt_stream.runtime.nodes.outbox import RECORDER
from odt_stream.runtime.nodes.roles import Role, on_the_clock
from odt_stream.runtime.nodes.timekeeping import Follower
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.node_names import is_back_office
from odt_stream.scenario.world import World

_QUIET_S = 3.0
_LENGTH, _CLOSED, _LAST = "length", "closed", "last/"
_CHANGE = "change/"

log = logging.getLogger(__name__)


def recorder(world: World, folder: RunFolder) -> Role:
    register = FleetRegister(world)
    return Role(RECORDER, [Follower(world), register, Recording(world, folder, register)])


class Recording(Duty):
    """Entries go to disk, then the journal's length into the state, and then the receipt goes out.

    After a crash, whatever lies beyond that length is cut off. With no receipt, it comes again.
    """

    def __init__(self, world: World, folder: RunFolder, register: FleetRegister) -> None:
        self._world, self._folder, self._register = world, folder, register
        self._filed = {vehicle.id: vehicle for vehicle in world.fleet}
        self._lines: list[bytes] = []
        self._receipts: dict[str, Receipt] = {}
        self._changed_ms: dict[str, int] = {}
        """The time of each vehicle's first change in the journal."""
        self._new_changes: list[str] = []
        self._results_due_s = math.inf

    def prepare(self) -> None:
        stored, folder = self.node.state.memory(RECORDER), self._folder
        self._progress = defaultdict(int, {key: int(value) for key, value in stored.items()})
        size = folder.journal.stat().st_size if folder.journal.is_file() else 0
        if _LENGTH not in self._progress and any(file.exists() for file in folder.files):
            raise InputError(f"{folder.path} already holds a run. Choose another --out.")
        if size < self._progress.get(_LENGTH, 0):
            raise InputError(
                f"{folder.journal} lacks entries that {self.node.state.path} says were recorded. "
                "Pass the same --out as before."
            )

    def begin(self, clock: Clock) -> None:
        folder = self._folder
        if not self._progress[_LENGTH]:
            self._save({_LENGTH: 0})
            world = on_the_clock(self._world, clock)
            with folder.begin(header_of(world), world) as lines:
                length = lines.tell()
            for path in filter(Path.exists, folder.files):
                with path.open("rb") as file:
                    os.fsync(file.fileno())
            self._save({_LENGTH: length})
        elif folder.header.start_ms != clock.start_ms:
            raise InputError(f"{folder.path} holds another run. Pass the same --out as before.")
        os.truncate(folder.journal, self._progress[_LENGTH])
        _upgrade(folder.journal)
        self._resume_fleet()
        self.node.listen(Entries, None)
        self.node.say(Hello(RECORDER, has_vehicles=False))
        if self._progress[_CLOSED]:
            self._results_due_s = 0

    def hear(self, message: Message, heard_s: float) -> None:
        clock = self.node.clock
        if not (clock and isinstance(message, Entries)):
            return
        if message.origin_unix_ms != clock.origin_unix_ms:
            self.node.drop(f'The entries of "{message.party}" are from another run of this name')
            return
        key = f"{_LAST}{message.stream}/{message.party}"
        last = self._progress[key]
        if message.first > last + 1:
            lost = f"Entries {last + 1} to {message.first - 1} of {message.party}"
            log.warning("%.200s went to another recorder.", lost, extra={"event": "gap"})
        for line in message.lines[max(last + 1 - message.first, 0) :]:
            self._take(message.party, line.encode(), heard_s)
        last = self._progress[key] = max(last, message.first + len(message.lines) - 1)
        self._receipts[key] = Receipt(message.party, message.stream, last)

    def work(self, now_s: float) -> float:
        if self._receipts or self._lines:
            with writing(self._folder.path), self._folder.journal.open("ab") as lines:
                lines.writelines(self._lines)
                lines.flush()
                os.fsync(lines.fileno())
                progress = {_LENGTH: lines.tell()}
            progress |= {key: n for key, n in self._progress.items() if key.startswith(_CLOSED)}
            progress |= dict.fromkeys(self._new_changes, 1)
            self._save(progress | {key: receipt.last for key, receipt in self._receipts.items()})
            self.node.say(*self._receipts.values())
            self._lines, self._receipts, self._new_changes = [], {}, []
        if now_s >= self._results_due_s:
            self._results_due_s = math.inf
            self._write_results()
        return self._results_due_s

    def end(self) -> None:
        if self.node.clock and (not self._progress[_CLOSED] or self._results_due_s != math.inf):
            self._write_results()

    def _take(self, party: str, line: bytes, heard_s: float) -> None:
        try:
            at_ms, said = journal.parse_entry(line, self.node.topics.kinds)
            self.node.check(said)
            if not said.recorded or not self.node.is_plausible(at_ms):
                raise BadMessageError("it does not belong in the journal")
            if not is_back_office(party, self._world.settings) and _author(said) != party:
                raise BadMessageError("a vehicle may record only what it says itself")
        except BadMessageError as error:
            self.node.drop(f'An entry of "{party}": {error}')
            return
        if isinstance(said, FleetChange):
            self._record_change(said)
            return
        self._record_silent_joining(getattr(said, "vehicle", None))
        self._lines.append(journal.entry_line(at_ms, said))
        if isinstance(said, Closed):
            self._note_closing(said.source)
        if self._progress[_CLOSED] and not isinstance(said, Sets | EdgeTimes | TripTimes):
            self._results_due_s = heard_s + _QUIET_S

    def _resume_fleet(self) -> None:
        """The fleet is the journal's, whatever the fleet file says by now."""
        self._first_rows = {vehicle.id: vehicle for vehicle in self._folder.header.fleet}
        for key in filter(lambda key: key.startswith(_CHANGE), self._progress):
            _, _, at_ms, name = key.split("/", 3)
            self._changed_ms[name] = min(int(at_ms), self._changed_ms.get(name, NEVER))
        self.node.validator.admit([*self._first_rows, *self._changed_ms])
        self._register.on_change = self._record_change
        for change in sorted(self._register.changes, key=lambda each: each.at_ms):
            self._record_change(change)

    def _record_change(self, change: FleetChange) -> None:
        """It comes in a notice and in several outboxes, and is recorded once, if it is news."""
        name, key = change.vehicle, f"{_CHANGE}{change.kind}/{change.at_ms}/{change.vehicle}"
        changed_ms = self._changed_ms.get(name, NEVER)
        is_as_at_first = isinstance(change, Joined) and change.row == self._first_rows.get(name)
        if key in self._progress or (is_as_at_first and change.at_ms < changed_ms):
            return
        self._progress[key], self._changed_ms[name] = 1, min(change.at_ms, changed_ms)
        self._new_changes.append(key)
        self._lines.append(journal.entry_line(change.at_ms, change))
        self.node.validator.admit([name])

    def _record_silent_joining(self, name: str | None) -> None:
        """A node of an earlier release does not announce its vehicle, so the fleet file tells."""
        if name in self._filed and name not in self._first_rows and name not in self._changed_ms:
            self._record_change(Joined(name, self._folder.header.start_ms, self._filed[name]))

    def _note_closing(self, source: str) -> None:
        self._progress[f"{_CLOSED}/{source}"] = 1
        closings = (self._progress[f"{_CLOSED}/{name}"] for name in self._world.rules.sources)
        self._progress[_CLOSED] |= all(closings)

    def _save(self, progress: dict[str, int]) -> None:
        self._progress.update(progress)
        self.node.state.save({(RECORDER, key): b"%d" % value for key, value in progress.items()})

    def _write_results(self) -> None:
        folder = self._folder
        folder.sort_journal()
        with requests_writer(folder.requests) as write_request:
            stats = RunStatistics.read(folder, write_request)
        summary, still_open = stats.figures.summary(), stats.figures.still_open
        write_results(folder, stats.figures, summary)
        if self._world.settings.report:
            write_report(folder.report, {folder.name: stats})
        fields = {"event": "results", "requests": summary["requests"], "open": still_open}
        fields["late"] = summary["late"]
        log.info("The results are in %s.", folder.path, extra=fields)


def _upgrade(path: Path) -> None:
    """A journal that an earlier release began is about to get entries that it could not read."""
    with writing(path), path.open("r+b") as lines:
        header = lines.readline()
        if (upgraded := journal.upgraded_header(header)) != header:
            lines.seek(0)
            lines.write(upgraded)


def _author(message: Message) -> str | None:
    if isinstance(message, Started | Outage):
        is_own = isinstance(message, Outage) or message.vehicles == [message.party]
        return message.party if is_own else None
    if isinstance(message, Broadcast):
        return message.speaker
    return message.vehicle if isinstance(message, FromDriver) else None
