"""What became of a run's travellers, added up from its journal."""

from collections import Counter
from collections.abc import Iterator
from statistics import fmean

from odt_stream.evaluation.csv_files import seconds_cell
from odt_stream.evaluation.evidence import Evidence
from odt_stream.evaluation.extension import Check, ResultsExtension, Subtotal
from odt_stream.evaluation.measures import (
    Bar,
    Measure,
    Summary,
    breakdown,
    count,
    counted,
    km,
    minutes,
    or_none,
    share_bars,
)
from odt_stream.evaluation.outcomes import Outcome
from odt_stream.model.units import to_ms
from odt_stream.protocol.message import Message
from odt_stream.services.itineraries.messages import PREFIX, Asked, Itinerary, Replanned
from odt_stream.services.itineraries.results.checks import traveller_checks

_CAUSES = {
    "delay": "A connection could not be caught",
    "cancellation": "A trip was cancelled",
    "closure": "A road was closed",
    "refusal": "No vehicle could come in time",
    "stock": "A station ran out",
    "lateness": "The old plan would have been late",
    "gain": "A better way was found",
    "gave-way": "The place went to somebody else",
    "opening": "A way opened after a wait",
}
_OUTCOMES = {
    "impossible": "No itinerary",
    "stranded": "Stranded",
    "cancelled": "Cancelled",
    "invalid": "Invalid",
}
_SHOWN = 10


class PlanChanges(ResultsExtension):
    """The rides that the service cancels, to move them or to go another way."""

    kinds, listed_after = (Asked,), "cancelled"
    measures = (Measure("cancelled_by_travellers", "Cancelled by travellers' changes of plan"),)
    subtotals = (
        Subtotal(
            "cancelled_by_travellers",
            "cancelled",
            "travellers' changes of plan",
            "ride that a traveller moved or dropped",
            "rides that travellers moved or dropped",
        ),
    )
    _has_travellers, _cancelled = False, 0

    def add(self, message: Asked) -> None:
        self._has_travellers = True

    def add_outcome(self, outcome: Outcome) -> None:
        is_own = outcome.asked.id.startswith(PREFIX)
        if is_own and outcome.status == "cancelled" and not outcome.cut_short:
            outcome.reason = "the traveller changed plan"
            self._cancelled += 1

    def summary(self) -> Summary:
        return {"cancelled_by_travellers": self._cancelled} if self._has_travellers else {}


class TravellerResults(ResultsExtension):
    kinds, table = (Asked, Itinerary, Replanned), "travellers.csv"
    columns = "id,status,reason,time,origin,destination,latest_arrival,departure_time,arrival_time"
    columns += ",late_s,plans,fare,legs"
    template = "odt_stream.services.itineraries:report_section.html"
    measures = (
        Measure("travellers", "Travellers"),
        Measure("travellers_late", "Arrived late"),
        Measure("travellers_stranded", "Stranded"),
        Measure("plan_changes", "Changes of plan"),
        Measure("mean_travel_s", "Mean time on the way", minutes),
    )

    def __init__(self) -> None:
        self.asked: dict[str, Asked] = {}
        self.last: dict[str, Itinerary] = {}
        self.causes: Counter[str] = Counter()
        """The cause of each change of plan."""
        self._iterations = 0

    def add(self, message: Message) -> None:
        match message:
            case Asked():
                self.asked[message.id] = message
            case Replanned():
                self._iterations += message.iterations
            case Itinerary():
                before = self.last.get(message.id)
                if before is None or message.number > before.number:
                    self.last[message.id] = message
                    if before and message.plans > before.plans and not message.ended:
                        self.causes[message.cause] += 1

    def summary(self) -> Summary:
        if not self.asked:
            return {}
        statuses = Counter[str](each.status for each in self.last.values())
        arrived = [each for each in self.last.values() if each.status == "arrived"]
        times_s = [e.legs[-1].arrival_s - e.legs[0].departure_s for e in arrived if e.legs]
        return {
            "travellers": len(self.asked),
            "travellers_arrived": len(arrived),
            "travellers_late": sum(each.late_s > 0 for each in arrived),
            **{f"travellers_{s}": statuses[s] for s in ("stranded", "impossible", "invalid")},
            "plan_changes": self.causes.total(),
            "mean_travel_s": round(fmean(times_s), 3) if times_s else None,
            "price_iterations": self._iterations,
        }

    def rows(self) -> Iterator[dict[str, object]]:
        for name, asked in self.asked.items():
            travel, last = asked.travel, self.last.get(name, Itinerary(name, 0, "waiting"))
            legs, has_arrived = last.legs[: last.travelled], last.status == "arrived"
            yield {
                "id": travel.id,
                "status": last.status,
                "reason": last.reason if last.ended else "",
                "time": seconds_cell(asked.at_ms),
                "origin": travel.origin,
                "destination": travel.destination,
                "latest_arrival": _seconds(travel.latest_arrival_s),
                "departure_time": _seconds(legs[0].departure_s if legs else None),
                "arrival_time": _seconds(last.arrival_s if has_arrived else None),
                "late_s": _seconds(last.late_s if has_arrived else None),
                "plans": last.plans,
                "fare": round(sum(leg.cost for leg in legs), 2),
                "legs": " > ".join(f"{leg.mode} {leg.route or ''}".strip() for leg in legs),
            }

    def report(self) -> dict[str, object]:
        last, causes = self.last.values(), self.causes
        legs, length_m = Counter[str](), Counter[str]()
        for leg in (leg for each in last for leg in each.legs[: each.travelled]):
            mode = leg.mode.capitalize().replace("-", " ")
            legs[mode] += 1
            length_m[mode] += leg.distance_m
        return {
            "outcomes": share_bars(dict(Counter(map(_outcome, last)).most_common())),
            "causes": [
                Bar((_CAUSES.get(k, k), count(n)), n / causes.total())
                for k, n in causes.most_common()
            ],
            "modes": [
                Bar((mode, count(legs[mode]), km(m / 1000)), m / max(length_m.total(), 1))
                for mode, m in length_m.most_common()
            ],
            "failures": [(each.id, each.reason) for each in last if each.status in _OUTCOMES][
                :_SHOWN
            ],
        }

    @classmethod
    def printed(cls, s: Summary) -> Iterator[tuple[str, str]]:
        outcomes = "arrived", "late", "stranded", "impossible", "invalid"
        yield "Travellers", breakdown(s, "travellers", *outcomes)
        yield "Changes of plan", f"{s['plan_changes']:,}"

    @classmethod
    def sentence(cls, s: Summary) -> str:
        arrived, late = or_none(s["travellers_arrived"]), or_none(s["travellers_late"])
        return (
            f"Of {counted(s['travellers'], 'traveller')}, {arrived} arrived, {late} of them"
            f" late, after {counted(s['plan_changes'], 'change')} of plan."
        )

    @classmethod
    def checks(cls, evidence: Evidence) -> dict[str, Check]:
        return traveller_checks(evidence)


def _seconds(seconds: float | None) -> str:
    return "" if seconds is None else seconds_cell(to_ms(seconds))


def _outcome(last: Itinerary) -> str:
    if last.status != "arrived":
        return _OUTCOMES.get(last.status, "Open")
    if not last.late_s:
        return "On time"
    return "Up to 10 min late" if last.late_s <= 600 else "Over 10 min late"
