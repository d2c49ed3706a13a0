"""What became of a run's travellers, added up from its journal."""

from collections import Counter
from statistics import fmean
from typing import Any

from odt_stream.protocol.message import Message
from odt_stream.services.itineraries.messages import Asked, Itinerary, Replanned


class Travellers:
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

    @property
    def arrived(self) -> list[Itinerary]:
        return [each for each in self.last.values() if each.status == "arrived"]

    def summary(self) -> dict[str, Any]:
        if not self.asked:
            return {}
        statuses, arrived = Counter[str](each.status for each in self.last.values()), self.arrived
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
