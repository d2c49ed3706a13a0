"""What became of a feeder's parties in a run."""

from typing import Any

from odt_stream.services.feeder.messages import Routed


class FeederFigures:
    def __init__(self) -> None:
        self._last: dict[str, Routed] = {}
        self._first_ride: dict[str, str] = {}
        self._dropoff_ms: dict[str, int] = {}

    def add(self, routed: Routed) -> None:
        if routed.request:
            self._first_ride.setdefault(routed.party, routed.request)
        if routed.number >= self._last.setdefault(routed.party, routed).number:
            self._last[routed.party] = routed

    def add_ride(self, party: str, dropoff_ms: int) -> None:
        if party in self._last:
            self._dropoff_ms[party] = dropoff_ms

    def summary(self) -> dict[str, Any]:
        """Nothing without a feeder. A party whose ride was never made counts in no mode."""
        if not self._last:
            return {}
        parties = self._last.values()
        by_taxi = [each for each in parties if each.party in self._dropoff_ms]
        by_transit = [each for each in parties if each.mode == "transit"]
        compared = [p for p in by_taxi + by_transit if p.baseline_first_mile_ms is not None]
        return {
            "parties": len(parties),
            "parties_by_taxi": len(by_taxi),
            "parties_by_transit": len(by_transit),
            "parties_unreachable": sum(each.mode == "unreachable" for each in parties),
            "parties_replanned": sum(
                self._last[p].request != r for p, r in self._first_ride.items()
            ),
            "parties_late": sum(each.late_ms > 0 for each in by_taxi + by_transit),
            "trains_missed": sum(map(self._misses, by_taxi)),
            "first_mile_s": sum(p.people * (p.first_mile_ms or 0) for p in compared) / 1000,
            "baseline_first_mile_s": (
                sum(p.people * (p.baseline_first_mile_ms or 0) for p in compared) / 1000
            ),
        }

    def _misses(self, party: Routed) -> bool:
        if party.direction == "from_hub":
            return False
        return party.train is None or self._dropoff_ms[party.party] > party.train.station_ms
