"""A run's carpool service: it pairs drivers and riders shortly before they leave."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.memory import recall, remember
from odt_stream.journeys.local_time import local
from odt_stream.journeys.planner import Planner
from odt_stream.model.units import to_ms
from odt_stream.protocol.message import Message
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.services.carpool.answers import Matchmaker
from odt_stream.services.carpool.messages import (
    NOTICE_MS,
    PERIOD_MS,
    SERVICE,
    CarpoolAsk,
    Matches,
    Paired,
    Posted,
    Side,
    Unpaired,
)
from odt_stream.services.planner.agent import PlannerAgent
from odt_stream.services.planner.messages import Declined

_OPEN = "open"
_ALONE = {
    "offer": "No rider leaves at about that time.",
    "request": "No driver leaves at about that time.",
}


class Pairing(Agent):
    """It asks a planner of its own, which it keeps up with the news of roads and trains."""

    name = SERVICE

    def __init__(
        self, trips: Sequence[Posted], planner: Planner, midnight_ms: int, resilient: bool
    ) -> None:
        self._open = {(trip.side, trip.id): trip for trip in trips}
        self._planner, self._zone = (
            PlannerAgent(planner, midnight_ms, [Matchmaker]),
            planner.timetable.zone,
        )
        self._midnight_ms, self._resilient = midnight_ms, resilient
        self._has_posted = False
        self._reasons: dict[tuple[Side, str], str] = {}

    def restore(self, memory: Mapping[str, bytes]) -> None:
        keys = recall(memory, _OPEN, list(self._open))
        self._open = {(side, name): self._open[side, name] for side, name in keys}
        self._has_posted = _OPEN in memory

    def start(self, now_ms: int) -> Actions:
        yield from (Subscribe(EdgeTimes), Subscribe(TripTimes), WakeAt(now_ms))

    def receive(self, message: Message, now_ms: int) -> Actions:
        return self._planner.receive(message, now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        yield from self._post()
        due = [trip for trip in self._open.values() if trip.leaves_ms - NOTICE_MS <= now_ms]
        for match in self._match(due, now_ms):
            del self._open["offer", match["offer"]], self._open["request", match["request"]]
            yield self._paired(match)
        for trip in due:
            if trip.leaves_ms - PERIOD_MS <= now_ms and (trip.side, trip.id) in self._open:
                del self._open[trip.side, trip.id]
                reason = self._reasons.pop((trip.side, trip.id), _ALONE[trip.side])
                yield Unpaired(trip.id, trip.side, reason)
        if self._open:
            first_ms = min(trip.leaves_ms for trip in self._open.values())
            yield WakeAt(max(now_ms + PERIOD_MS, first_ms - NOTICE_MS))
        yield from self._stored()

    def stop(self, now_ms: int) -> Actions:
        yield from self._post()
        yield from (Unpaired(name, side, "The run was stopped.") for side, name in self._open)
        self._open.clear()
        yield from self._stored()

    def prepare(self) -> None:
        """Lay out the streets with a trial match, before a clock is running."""
        self._match(list({trip.side: trip for trip in self._open.values()}.values()), 0)
        self._reasons.clear()

    def _post(self) -> Actions:
        had_posted, self._has_posted = self._has_posted, True
        return () if had_posted else list(self._open.values())

    def _match(self, trips: Sequence[Posted], now_ms: int) -> list[dict[str, Any]]:
        """Notes why each of the others has no match."""
        at = {t.leaves_ms: local(self._midnight_ms + t.leaves_ms, self._zone) for t in trips}
        offers = [replace(t.offer, at=at[t.leaves_ms].isoformat()) for t in trips if t.offer]
        requests = [replace(t.request, at=at[t.leaves_ms].isoformat()) for t in trips if t.request]
        if not (offers and requests):
            return []
        ask = CarpoolAsk(SERVICE, tuple(offers), tuple(requests))
        (answer,) = self._planner.receive(ask, now_ms)
        if isinstance(answer, Declined):
            self._reasons |= {(trip.side, trip.id): answer.reason for trip in trips}
            return []
        assert isinstance(answer, Matches)
        self._reasons |= {("offer", n): why for n, why in answer.unmatched_offers.items()}
        self._reasons |= {("request", n): why for n, why in answer.unmatched_requests.items()}
        return answer.matches

    def _paired(self, match: dict[str, Any]) -> Paired:
        pickup_ms, dropoff_ms = (
            to_ms(datetime.fromisoformat(match[time]).timestamp()) - self._midnight_ms
            for time in ("pickup_time", "dropoff_time")
        )
        ride = match["pickup"], pickup_ms, match["dropoff"], dropoff_ms
        saving_ms = None if match["saving_s"] is None else to_ms(match["saving_s"])
        return Paired(match["offer"], match["request"], *ride, to_ms(match["detour_s"]), saving_ms)

    def _stored(self) -> Actions:
        return (remember(_OPEN, list(self._open)),) if self._resilient else ()
