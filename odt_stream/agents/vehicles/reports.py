"""Reports from stops, which a vehicle keeps and repeats until their source has them."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from odt_stream.protocol.driving import Alighted, AtStop, Boarded, NoShow
from odt_stream.protocol.presence import Heartbeat

_KEPT = 1_000
"""For each vehicle. That is days of work with no answer from a source."""


class Report(NamedTuple):
    kind: str
    request: str
    node: str
    at_ms: int


class UnacknowledgedReports:
    def __init__(self) -> None:
        self._by_vehicle: dict[str, tuple[Report, ...]] = {}

    def __bool__(self) -> bool:
        return bool(self._by_vehicle)

    def of(self, vehicle: str) -> tuple[Report, ...]:
        return self._by_vehicle.get(vehicle, ())

    def restore(self, vehicle: str, reports: Iterable[Report]) -> None:
        self._by_vehicle[vehicle] = tuple(reports)[-_KEPT:]
        if not self._by_vehicle[vehicle]:
            del self._by_vehicle[vehicle]

    def add(self, said: AtStop) -> None:
        report = Report(said.kind, said.request, said.node, said.at_ms)
        known = self.of(said.vehicle)
        if isinstance(said, Boarded | NoShow | Alighted) and report not in known:
            self.restore(said.vehicle, (*known, report))

    def acknowledge(self, vehicle: str, received: Collection[tuple[str, str]]) -> None:
        self.restore(vehicle, (r for r in self.of(vehicle) if (r.request, r.kind) not in received))

    def added_to(self, heartbeat: Heartbeat) -> Heartbeat:
        def fields(kind: str) -> list[tuple[str, str, str, int]]:
            reports = ((name, r) for name, own in self._by_vehicle.items() for r in own)
            return [(name, r.request, r.node, r.at_ms) for name, r in reports if r.kind == kind]

        return replace(
            heartbeat,
            boarded=tuple(Boarded(*each) for each in fields(Boarded.kind)),
            no_shows=tuple(NoShow(*each) for each in fields(NoShow.kind)),
            alighted=tuple(Alighted(*each) for each in fields(Alighted.kind)),
        )
