"""What a journal says of outages, and of drivers who were off their plans."""

from collections import defaultdict
from collections.abc import Iterable

from odt_stream.evaluation.evidence import Evidence
from odt_stream.evaluation.intervals import Interval, union
from odt_stream.model.units import NEVER, to_ms
from odt_stream.protocol.disruptions import OffPlan, Outage, Started
from odt_stream.protocol.presence import HEARTBEAT_MS, Gone, Presence

NO_GROUND = "and the journal has no record of outages then"
"""How the words end for a finding that an outage might explain."""


class Outages:
    def __init__(self, evidence: Evidence) -> None:
        self._can_fail = evidence.settings.rules().resilient
        self._reporters = {state.reporter for state in evidence.edge_times}
        self.repeat_ms = HEARTBEAT_MS + to_ms(evidence.settings.auction)
        """How long after an outage a node may take to hear what it has missed."""
        self._hosts: dict[str, str] = {}
        self.starts_ms: dict[str, list[int]] = defaultdict(list)
        """When each vehicle's host started."""
        self._outages: dict[str, list[tuple[str, Interval]]] = defaultdict(list)
        self._lost_ms: dict[str, int] = {}
        for at_ms, said in sorted(evidence.entries(Presence), key=lambda entry: entry[0]):
            match said:
                case Started():
                    self._lost_ms.pop(said.party, None)
                    for vehicle in said.vehicles:
                        self._hosts[vehicle] = said.party
                        self.starts_ms[vehicle].append(at_ms)
                case Outage(until_ms=int(until_ms)):
                    self._lost_ms.pop(said.party, None)
                    self._outages[said.party].append((said.cause, (said.since_ms, until_ms)))
                case Outage() | Gone():
                    self._lost_ms.setdefault(said.party, at_ms)
        self.off_plan: dict[str, list[OffPlan]] = defaultdict(list)
        for _, entry in evidence.entries(OffPlan):
            self.off_plan[entry.vehicle].append(entry)

    def are_known(self, vehicle: str | None, since_ms: int) -> bool:
        """Whether the journal has every outage from then on, of one vehicle or of the back office.

        Format 1 has none, and nor does a node that still runs the release that wrote it.
        """
        starts = self.starts_ms.values() if vehicle is None else [self.starts_ms[vehicle]]
        first_ms = min((ms for each in starts for ms in each), default=None)
        return not self._can_fail or (first_ms is not None and first_ms <= since_ms)

    def host(self, vehicle: str) -> str:
        return self._hosts.get(vehicle, vehicle)

    def down(self, vehicle: str) -> list[Interval]:
        outages = self._outages[self.host(vehicle)]
        return union(interval for cause, interval in outages if cause == "down")

    def lost_ms(self, vehicle: str) -> int:
        """When its node stopped or lost its link, if it never came back."""
        return self._lost_ms.get(self.host(vehicle), NEVER)

    def unheard(self, parties: Iterable[str], at_ms: int) -> Interval:
        """The interval around a moment in which news may not have passed between these nodes."""
        outages = (interval for party in parties for _, interval in self._outages[party])
        spans = union((since_ms, until_ms + self.repeat_ms) for since_ms, until_ms in outages)
        return next(((a, b) for a, b in spans if a <= at_ms <= b), (at_ms, at_ms))

    def without_updates(self, vehicle: str, at_ms: int) -> Interval:
        """The interval around a moment in which a vehicle may have heard no traffic update."""
        return self.unheard([self.host(vehicle), *self._reporters], at_ms)

    def by_ms(self, vehicle: str, cause: str, request: str | None, at_ms: int = NEVER) -> int:
        """The most by which an entry has a driver off the plan, at one stop of a ride or at any."""
        entries = (e for e in self.off_plan[vehicle] if (e.cause, e.request) == (cause, request))
        return max((e.by_ms for e in entries if at_ms in (e.at_ms, NEVER)), default=0)

    def is_out_of_turn(self, vehicle: str, request: str) -> bool:
        return any((e.cause, e.request) == ("out of turn", request) for e in self.off_plan[vehicle])
