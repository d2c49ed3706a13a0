"""A driver's record of who is on board and of the latest stops."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Stop
from odt_stream.protocol.driving import Alighted, AtStop, Boarded, NoShow, Passed

Outcome = Literal["boarded", "no-show", "alighted", "passed"]

_REPORTS = {report.kind: report for report in (Boarded, NoShow, Alighted, Passed)}
_STOPS_KEPT = 64


@dataclass(slots=True)
class StopLog:
    """A plan may still list a stop that has been made, and its report may be asked for again."""

    aboard: list[str] = field(default_factory=list)
    made: dict[str, tuple[Stop, Outcome]] = field(default_factory=dict)

    def has(self, stop: Stop) -> bool:
        return _key(stop) in self.made

    def is_over(self, request: str | None) -> bool:
        pickup = self.made.get(f"pickup {request}")
        return f"dropoff {request}" in self.made or (pickup is not None and pickup[1] == "no-show")

    def pickup_ms(self, request: str | None) -> int:
        """When its pickup was made, if it has been."""
        pickup = self.made.get(f"pickup {request}")
        return pickup[0].at_ms if pickup else -NEVER

    def note(self, vehicle: str, stop: Stop, outcome: Outcome) -> AtStop:
        """`stop` has the time at which it was really made. Returns the report."""
        self.made[_key(stop)] = stop, outcome
        if len(self.made) > _STOPS_KEPT:
            del self.made[next(iter(self.made))]
        if outcome == "boarded":
            self.aboard.append(stop.request or "")
        return _report(vehicle, stop, outcome)

    def note_dropoff(self, vehicle: str, stop: Stop) -> AtStop:
        if stop.request not in self.aboard:
            return self.note(vehicle, stop, "passed")
        self.aboard.remove(stop.request)
        return self.note(vehicle, stop, "alighted")

    def reports(self, vehicle: str, requests: Collection[str]) -> list[AtStop]:
        return [
            _report(vehicle, *made) for made in self.made.values() if made[0].request in requests
        ]


def _report(vehicle: str, stop: Stop, outcome: Outcome) -> AtStop:
    return _REPORTS[outcome](vehicle, stop.request or "", stop.node, stop.at_ms)


def _key(stop: Stop) -> str:
    return f"{stop.action} {stop.request}"
