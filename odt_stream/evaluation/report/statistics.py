"""The summary and the report's other statistics, added up one journal entry at a time.

It keeps a few bytes for each ride, and for each drive of a small fleet, but never the entries.
"""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from odt_stream.evaluation.figures import CM_PER_KM
from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.operator_figures import OperatorFigures
from odt_stream.evaluation.outcomes import Outcome
from odt_stream.evaluation.report.accumulators import SetSizes, Timeline, quantile
from odt_stream.evaluation.report.vehicle_days import VehicleDays
from odt_stream.model.charging import Charger
from odt_stream.model.errors import InputError
from odt_stream.model.flex import Zone
from odt_stream.model.request import Booking
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.demand import Booked
from odt_stream.protocol.driving import Alighted, Boarded, Drove
from odt_stream.protocol.journal import Header
from odt_stream.protocol.message import Message
from odt_stream.protocol.radio import Sets
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.protocol.v2v import Broadcast
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.settings import Settings

MAX_LOAD = 4
"""Loads of this many bookings or more count as one class."""
TRIP_LENGTHS_KM = (1, 2, 3, 5, 10, 20, 50)
"""Where one class of direct distance ends and the next begins."""

_MAX_REASONS = 12  # for each status
_NAMES_AND_NUMBERS = re.compile(r'".*"|-?\d[\d.,:]*')


@dataclass(slots=True)
class Reason:
    """Requests that went unserved for the same cause, with the first one's words and id."""

    status: str
    text: str
    example: str
    requests: int = 0
    varies: bool = False


class RunStatistics:
    """It serves both a run under way and a stored journal."""

    def __init__(
        self,
        header: Header,
        settings: Settings,
        streets: Streets,
        on_outcome: Callable[[Outcome], None] = lambda outcome: None,
        joining: Iterable[str] = (),
    ) -> None:
        self.header, self.settings, self.streets = header, settings, streets
        self.figures = OperatorFigures(header, settings, self._add_outcome)
        self.fleet = dict.fromkeys([*(vehicle.id for vehicle in header.fleet), *joining])
        self.vehicle_days = VehicleDays(self.fleet)
        self._rules = settings.rules()
        self._on_outcome, self._end_ms = on_outcome, header.start_ms
        self.waits_s: Counter[int] = Counter()
        self.delays_s: Counter[int] = Counter()
        self.reasons: dict[tuple[str, str], Reason] = {}
        self.zones: list[Zone] = []
        self.chargers: Sequence[Charger] = ()
        self.asked_at: Counter[str] = Counter()
        self.rejected_at: Counter[str] = Counter()
        self.asked_by_length: Counter[int] = Counter()
        self.served_by_length: Counter[int] = Counter()
        """By the class of the direct distance. Trips that have none are left out."""
        self.requests = Timeline()
        """Requests by status, at the time that the rider was ready."""
        self.loads = Timeline()
        """Vehicles by the bookings on board. Load 0 counts only those that are driving."""
        self.driven_cm: dict[int, int] = defaultdict(int)
        self.messages: dict[str, list[int]] = defaultdict(lambda: [0, 0])
        """The number and the bytes of each kind that went by radio."""
        self._sets = SetSizes()
        self.closed_edges: set[tuple[str, str]] = set()
        self.retimed_edges: set[tuple[str, str]] = set()
        self.revised_runs: set[tuple[str, int]] = set()
        self._aboard: dict[str, int] = defaultdict(int)
        self._sources: set[str] = set()

    @classmethod
    def read(
        cls, folder: RunFolder, on_outcome: Callable[[Outcome], None] = lambda _: None
    ) -> Self:
        fleet = [vehicle.id for vehicle in folder.fleet().vehicles]
        stats = cls(folder.header, folder.settings, folder.streets, on_outcome, fleet)
        stats.zones, stats.chargers = folder.coverage.zones, folder.chargers
        for at_ms, message, line in folder.entries_with_lines():
            if isinstance(message, Drove) and message.vehicle not in stats.fleet:
                raise InputError(f'{folder.journal}: "{message.vehicle}" is not in the fleet.')
            stats.add(at_ms, message, line)
        stats.figures.finish()
        return stats

    def add(self, at_ms: int, message: Message, line: bytes) -> None:
        """`line` is the message's line in the journal, which has its encoded size."""
        self._end_ms = at_ms
        self.figures.add_entry(at_ms, message)
        if isinstance(message, Broadcast):
            sums = self.messages[message.kind]
            sums[0] += 1
            sums[1] += len(line) - line.index(b":", len(b'{"at_ms":')) - len(b":}\n")
        elif isinstance(message, Drove):
            self._add_drive(message)
        elif isinstance(message, Boarded):
            self._change_load(message.vehicle, message.at_ms, 1)
        elif isinstance(message, Alighted):
            self._change_load(message.vehicle, message.at_ms, -1)
        elif isinstance(message, Booked):
            self._sources.add(message.source)
        elif isinstance(message, Sets) and message.party not in self._sources:
            self._sets.move(message.members, at_ms)
        elif isinstance(message, EdgeTimes):
            for update in message.updates:
                edges = self.closed_edges if update.closed else self.retimed_edges
                edges.add((update.from_node, update.to_node))
        elif isinstance(message, TripTimes):
            self.revised_runs.update((run.trip_id, run.start_s) for run in message.runs)

    def set_sizes(self) -> Counter[int]:
        """Vehicle time by size of set. With no radio, the whole fleet is one set."""
        return self._sets.vehicle_ms(self._end_ms) or Counter({len(self.fleet): 1})

    def measures(self) -> Summary:
        """The summary, and the figures that only the report gives."""
        summary, sets = self.figures.summary(), self.set_sizes()
        driven_km = summary["vehicle_km"]
        return summary | {
            "p90_wait_s": quantile(self.waits_s, 0.9),
            "p90_delay_s": quantile(self.delays_s, 0.9),
            "empty_share": summary["empty_km"] / driven_km if driven_km else None,
            "income": self.figures.income,
            "cost": self.figures.cost,
            "mean_set_size": sum(size * ms for size, ms in sets.items()) / sets.total(),
            "message_bytes": sum(size for _, size in self.messages.values()),
        }

    def _add_drive(self, drive: Drove) -> None:
        self.driven_cm[min(drive.riders, MAX_LOAD)] += drive.length_cm
        if not drive.times_ms:
            return
        start_ms, end_ms = drive.times_ms[0], drive.times_ms[-1]
        self.vehicle_days.add(drive.vehicle, start_ms, end_ms, drive.riders > 0)
        if not drive.riders:
            self.loads.add(0, start_ms, 1)
            self.loads.add(0, end_ms, -1)

    def _add_outcome(self, outcome: Outcome) -> None:
        self._on_outcome(outcome)
        asked = outcome.asked
        if outcome.status != "served":
            self._add_reason(outcome)
        if not isinstance(asked, Booking) or outcome.cut_short:
            return
        ready_ms = asked.ready_ms
        self.requests.add(outcome.status, ready_ms)
        self.asked_at[asked.origin] += 1
        if outcome.direct_cm:
            length = bisect_right(TRIP_LENGTHS_KM, outcome.direct_cm / CM_PER_KM)
            self.asked_by_length[length] += 1
            self.served_by_length[length] += outcome.status == "served"
        if outcome.status == "rejected":
            self.rejected_at[asked.origin] += 1
        elif outcome.status == "served":
            assert outcome.pickup_ms is not None
            assert outcome.dropoff_ms is not None
            self.waits_s[_whole_s(outcome.pickup_ms - ready_ms)] += 1
            self.delays_s[_whole_s(outcome.arrival_ms - ready_ms - outcome.direct_ms)] += 1
            out_ms = outcome.dropoff_ms + self._rules.promise(asked, 0).dropoff_dwell_ms
            self.vehicle_days.add(outcome.vehicle, outcome.pickup_ms, out_ms, True)

    def _add_reason(self, outcome: Outcome) -> None:
        status, text = str(outcome.status), outcome.reason
        key = status, _NAMES_AND_NUMBERS.sub("", text)
        if key not in self.reasons and sum(s == status for s, _ in self.reasons) >= _MAX_REASONS:
            key, text = (status, "other"), "other reasons, which requests.csv gives"
        reason = self.reasons.setdefault(key, Reason(status, text, outcome.asked.id))
        reason.requests += 1
        reason.varies |= reason.text != text

    def _change_load(self, vehicle: str, at_ms: int, step: int) -> None:
        before = self._aboard[vehicle]
        after = self._aboard[vehicle] = before + step
        if before > 0:
            self.loads.add(min(before, MAX_LOAD), at_ms, -1)
        if after > 0:
            self.loads.add(min(after, MAX_LOAD), at_ms, 1)


def _whole_s(duration_ms: int) -> int:
    """Rounded up, so that "at most" stays true."""
    return max(-(-duration_ms // 1000), 0)
