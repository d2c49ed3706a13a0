"""What became of a feeder's parties in a run."""

from collections.abc import Iterator

from odt_stream.evaluation.evidence import Evidence
from odt_stream.evaluation.extension import Check, ResultsExtension, Subtotal
from odt_stream.evaluation.measures import Measure, Summary, breakdown, or_none, total_time
from odt_stream.evaluation.outcomes import Outcome
from odt_stream.model.request import Request
from odt_stream.protocol.message import Message
from odt_stream.services.feeder.messages import Charter, Routed
from odt_stream.services.feeder.results.checks import check_connections


class FeederResults(ResultsExtension):
    kinds, title, listed_after = (Routed,), "Feeder", "p90_delay_s"
    measures = (
        Measure("parties", "Feeder's parties"),
        Measure("parties_by_taxi", "Parties by taxi"),
        Measure("parties_by_transit", "Parties on public transport"),
        Measure("parties_unreachable", "Parties with no way in time", is_tile=False),
        Measure("parties_replanned", "Parties whose taxi was planned again", is_tile=False),
        Measure("parties_late", "Parties given a train that is too late", is_tile=False),
        Measure("trains_missed", "Taxi parties that missed their train"),
        Measure("baseline_first_mile_s", "All first miles, without taxis", total_time),
        Measure("first_mile_s", "All first miles, with taxis", total_time),
    )
    subtotals = (
        Subtotal(
            "parties_by_transit",
            "rejected",
            "parties who stay on public transport",
            "feeder party that went by transit",
            "feeder parties that went by transit",
        ),
    )

    def __init__(self) -> None:
        self._last: dict[str, Routed] = {}
        self._first_ride: dict[str, str] = {}
        self._dropoff_ms: dict[str, int] = {}

    def add(self, routed: Routed) -> None:
        if routed.request:
            self._first_ride.setdefault(routed.party, routed.request)
        if routed.number >= self._last.setdefault(routed.party, routed).number:
            self._last[routed.party] = routed

    def add_outcome(self, outcome: Outcome) -> None:
        if outcome.status == "served" and outcome.asked.id in self._last:
            self._dropoff_ms[outcome.asked.id] = outcome.dropoff_ms or 0

    def summary(self) -> Summary:
        """A party whose ride was never made counts in no mode."""
        if not self._last:
            return {}
        parties = self._last.values()
        by_taxi = [each for each in parties if each.party in self._dropoff_ms]
        by_transit = [each for each in parties if each.mode == "transit"]
        compared = [p for p in by_taxi + by_transit if p.baseline_first_mile_ms is not None]
        replanned = [p for p, first in self._first_ride.items() if self._last[p].request != first]
        baseline_ms = sum(p.people * (p.baseline_first_mile_ms or 0) for p in compared)
        return {
            "parties": len(parties),
            "parties_by_taxi": len(by_taxi),
            "parties_by_transit": len(by_transit),
            "parties_unreachable": sum(each.mode == "unreachable" for each in parties),
            "parties_replanned": len(replanned),
            "parties_late": sum(each.late_ms > 0 for each in by_taxi + by_transit),
            "trains_missed": sum(map(self._misses_train, by_taxi)),
            "first_mile_s": sum(p.people * (p.first_mile_ms or 0) for p in compared) / 1000,
            "baseline_first_mile_s": baseline_ms / 1000,
        }

    @classmethod
    def printed(cls, s: Summary) -> Iterator[tuple[str, str]]:
        yield "Feeder's parties", breakdown(s, "parties", "by_taxi", "by_transit", "unreachable")

    @classmethod
    def sentence(cls, s: Summary) -> str:
        return (
            f"The feeder took {s['parties_by_taxi']:,} of {s['parties']:,} parties by taxi, which"
            f" saved them {total_time(s['baseline_first_mile_s'] - s['first_mile_s'])} in all,"
            f" and {or_none(s['trains_missed'])} missed a train."
        )

    @classmethod
    def assignments(cls, message: Message) -> Iterator[tuple[str, Request]]:
        if isinstance(message, Charter):
            yield from ((message.vehicle, request) for request in message.requests)

    @classmethod
    def checks(cls, evidence: Evidence) -> dict[str, Check]:
        ran = any(booking.feeder for booking in evidence.as_booked.values())
        title = "A feeder's parties catch their trains"
        return {"trains": Check(title, check_connections(evidence), ran)}

    def _misses_train(self, party: Routed) -> bool:
        if party.direction == "from_hub":
            return False
        return party.train is None or self._dropoff_ms[party.party] > party.train.station_ms
