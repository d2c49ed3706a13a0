"""The part of a run's page on its travellers."""

from collections import Counter

from odt_stream.evaluation.pages.measures import MEASURES, Bar, count, km, share
from odt_stream.services.itineraries.results.figures import Travellers

_TILES = ("travellers", "travellers_late", "travellers_stranded", "plan_changes", "mean_travel_s")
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


class TravellersView:
    def __init__(self, travellers: Travellers) -> None:
        self._travellers = travellers

    @property
    def tiles(self) -> list[tuple[str, str]]:
        summary = self._travellers.summary()
        return [(MEASURES[name].label, MEASURES[name].text(summary[name])) for name in _TILES]

    @property
    def outcomes(self) -> list[Bar]:
        counts = Counter(
            _lateness(each.late_s)
            if each.status == "arrived"
            else _OUTCOMES.get(each.status, "Open")
            for each in self._travellers.last.values()
        )
        total = counts.total()
        return [Bar((k, count(n), share(n / total)), n / total) for k, n in counts.most_common()]

    @property
    def causes(self) -> list[Bar]:
        causes = self._travellers.causes
        return [
            Bar((_CAUSES.get(k, k), count(n)), n / causes.total()) for k, n in causes.most_common()
        ]

    @property
    def modes(self) -> list[Bar]:
        legs, length_m = Counter[str](), Counter[str]()
        for each in self._travellers.last.values():
            for leg in each.legs[: each.travelled]:
                legs[leg.mode] += 1
                length_m[leg.mode] += leg.distance_m
        return [
            Bar(
                (mode.capitalize().replace("-", " "), count(legs[mode]), km(m / 1000)),
                m / max(length_m.total(), 1),
            )
            for mode, m in length_m.most_common()
        ]

    @property
    def failures(self) -> list[tuple[str, str]]:
        """The first few who did not arrive, and why."""
        failed = [e for e in self._travellers.last.values() if e.status in _OUTCOMES]
        return [(each.id, each.reason) for each in failed[:_SHOWN]]


def _lateness(late_s: float) -> str:
    if not late_s:
        return "On time"
    return "Up to 10 min late" if late_s <= 600 else "Over 10 min late"
