"""The part of a run's page on its travellers."""

from collections import Counter
from collections.abc import Collection

from odt_stream.evaluation.measures import Bar, count, km, share_bars
from odt_stream.services.itineraries.messages import Itinerary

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


def report_tables(last: Collection[Itinerary], causes: Counter[str]) -> dict[str, object]:
    """From each traveller's last itinerary, and the cause of each change of plan."""
    legs, length_m = Counter[str](), Counter[str]()
    for leg in (leg for each in last for leg in each.legs[: each.travelled]):
        mode = leg.mode.capitalize().replace("-", " ")
        legs[mode] += 1
        length_m[mode] += leg.distance_m
    return {
        "outcomes": share_bars(dict(Counter(map(_outcome, last)).most_common())),
        "causes": [
            Bar((_CAUSES.get(k, k), count(n)), n / causes.total()) for k, n in causes.most_common()
        ],
        "modes": [
            Bar((mode, count(legs[mode]), km(m / 1000)), m / max(length_m.total(), 1))
            for mode, m in length_m.most_common()
        ],
        "failures": [(each.id, each.reason) for each in last if each.status in _OUTCOMES][:_SHOWN],
    }


def _outcome(last: Itinerary) -> str:
    if last.status != "arrived":
        return _OUTCOMES.get(last.status, "Open")
    if not last.late_s:
        return "On time"
    return "Up to 10 min late" if last.late_s <= 600 else "Over 10 min late"
