"""What the report needs beyond the summary, added up one journal entry at a time.

Its memory depends on the size of the fleet and of the network, and not on the length of the run.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from odt_stream.evaluation.figures import Outcome
from odt_stream.evaluation.report.timeline import Timeline
from odt_stream.model.request import Booking
from odt_stream.protocol.demand import Booked
from odt_stream.protocol.driving import Alighted, Boarded, Drove
from odt_stream.protocol.message import Message
from odt_stream.protocol.radio import Sets
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.protocol.v2v import Broadcast

FULLEST = 4
"""Loads of this many bookings or more count as one class."""

_MAX_REASONS = 12  # for each status
_PARTICULARS = re.compile(r'".*"|-?\d[\d.,:]*')


@dataclass(slots=True)
class Reason:
    """Requests that went unserved for the same cause, with the first one's words and id."""

    status: str
    text: str
    example: str
    requests: int = 0
    varies: bool = False


class Tally:
    def __init__(self) -> None:
        self.waits_s: Counter[int] = Counter()
        self.delays_s: Counter[int] = Counter()
        self.reasons: dict[tuple[str, str], Reason] = {}
        self.asked_at: Counter[str] = Counter()
        self.rejected_at: Counter[str] = Counter()
        self.requests = Timeline()
        """Requests by status, at the time that the rider was ready."""
        self.loads = Timeline()
        """Vehicles by the bookings on board. Load 0 counts only those that are driving."""
        self.driven_cm: dict[int, int] = defaultdict(int)
        self.messages: dict[str, list[int]] = defaultdict(lambda: [0, 0])
        """The number and the bytes of each kind that went by radio."""
        self.sets = SetSizes()
        self.closed_edges: set[tuple[str, str]] = set()
        self.retimed_edges: set[tuple[str, str]] = set()
        self.revised_runs: set[tuple[str, int]] = set()
        self._aboard: dict[str, int] = defaultdict(int)
        self._sources: set[str] = set()

    def add(self, at_ms: int, message: Message, line: bytes) -> None:
        """`line` is the message's line in the journal, which has its encoded size."""
        if isinstance(message, Broadcast):
            sums = self.messages[message.kind]
            sums[0] += 1
            sums[1] += len(line) - line.index(b":", len(b'{"at_ms":')) - len(b":}\n")
        elif isinstance(message, Drove):
            self.driven_cm[min(message.riders, FULLEST)] += message.length_cm
            if message.times_ms and not message.riders:
                self.loads.add(0, message.times_ms[0], 1)
                self.loads.add(0, message.times_ms[-1], -1)
        elif isinstance(message, Boarded):
            self._change_load(message.vehicle, message.at_ms, 1)
        elif isinstance(message, Alighted):
            self._change_load(message.vehicle, message.at_ms, -1)
        elif isinstance(message, Booked):
            self._sources.add(message.source)
        elif isinstance(message, Sets) and message.party not in self._sources:
            self.sets.move(message.members, at_ms)
        elif isinstance(message, EdgeTimes):
            for update in message.updates:
                edges = self.closed_edges if update.closed else self.retimed_edges
                edges.add((update.from_node, update.to_node))
        elif isinstance(message, TripTimes):
            self.revised_runs.update((run.trip_id, run.start_s) for run in message.runs)

    def add_outcome(self, outcome: Outcome) -> None:
        asked = outcome.asked
        if outcome.status != "served":
            self._add_reason(outcome)
        if not isinstance(asked, Booking) or outcome.cut_short:
            return
        ready_ms = asked.ready_ms
        self.requests.add(outcome.status, ready_ms)
        self.asked_at[asked.origin] += 1
        if outcome.status == "rejected":
            self.rejected_at[asked.origin] += 1
        elif outcome.status == "served":
            assert outcome.pickup_ms is not None
            assert outcome.dropoff_ms is not None
            self.waits_s[_whole_s(outcome.pickup_ms - ready_ms)] += 1
            self.delays_s[_whole_s(outcome.dropoff_ms - ready_ms - outcome.direct_ms)] += 1

    def _add_reason(self, outcome: Outcome) -> None:
        status, text = str(outcome.status), outcome.reason
        key = status, _PARTICULARS.sub("", text)
        if key not in self.reasons and sum(s == status for s, _ in self.reasons) >= _MAX_REASONS:
            key, text = (status, "other"), "other reasons, which requests.csv gives"
        reason = self.reasons.setdefault(key, Reason(status, text, outcome.asked.id))
        reason.requests += 1
        reason.varies |= reason.text != text

    def _change_load(self, vehicle: str, at_ms: int, step: int) -> None:
        before = self._aboard[vehicle]
        after = self._aboard[vehicle] = before + step
        if before > 0:
            self.loads.add(min(before, FULLEST), at_ms, -1)
        if after > 0:
            self.loads.add(min(after, FULLEST), at_ms, 1)


class SetSizes:
    """How long vehicles spent in connected sets of each size. Riders are not counted."""

    def __init__(self) -> None:
        self._set_of: dict[str, int] = {}
        self._sets: dict[int, tuple[int, int]] = {}  # size, and since when
        self._vehicle_ms: Counter[int] = Counter()

    def move(self, members: dict[str, int], at_ms: int) -> None:
        changes: dict[int, int] = defaultdict(int)
        for vehicle, set_id in members.items():
            if vehicle in self._set_of:
                changes[self._set_of[vehicle]] -= 1
            changes[set_id] += 1
        self._set_of.update(members)
        for set_id, change in changes.items():
            size, since_ms = self._sets.pop(set_id, (0, at_ms))
            self._vehicle_ms[size] += size * (at_ms - since_ms)
            if size + change:
                self._sets[set_id] = size + change, at_ms

    def vehicle_ms(self, end_ms: int) -> Counter[int]:
        spent = self._vehicle_ms.copy()
        for size, since_ms in self._sets.values():
            spent[size] += size * (end_ms - since_ms)
        return +spent


def _whole_s(duration_ms: int) -> int:
    """Rounded up, so that "at most" stays true."""
    return max(-(-duration_ms // 1000), 0)


def quantile(counts: Counter[int], share: float) -> int | None:
    """The least value that `share` of those counted do not exceed."""
    left = share * counts.total()
    for value in sorted(counts):
        left -= counts[value]
        if left <= 1e-9:
            return value
    return None
