"""A run's carpool service: it pairs drivers and riders shortly before they leave."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.memory import recall, remember
from odt_stream.journeys.local_time import local
from odt_stream.model.units import to_ms
from odt_stream.protocol.message import Message
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.scenario.world import World
from odt_stream.services.carpool import messages
from odt_stream.services.carpool.answers import CarpoolAnswerer
from odt_stream.services.planner.agent import PlannerAgent
from odt_stream.services.planner.loading import planner_of
from odt_stream.services.planner.messages import Declined

_OPEN = "open"
_ALONE = {
    "offer": "No rider leaves at about that time.",
    "request": "No driver leaves at about that time.",
}


class CarpoolAgent(Agent):
    """It asks a planner of its own, to which it applies road and trip updates."""

    name = messages.SERVICE

    def __init__(self, trips: Sequence[messages.Posted], world: World) -> None:
        planner, self._midnight_ms = planner_of(world), world.midnight_unix_ms
        self._open = {(trip.side, trip.id): trip for trip in trips}
        self._planner = PlannerAgent(planner, self._midnight_ms, [CarpoolAnswerer])
        self._zone, self._resilient = planner.timetable.zone, world.rules.resilient
        self._has_posted = False
        self._reasons: dict[tuple[messages.Side, str], str] = {}
        if world.live:
            # Lay out the streets with a trial match, before a clock is running.
            self._match(list({trip.side: trip for trip in self._open.values()}.values()), 0)
            self._reasons.clear()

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
        due = [
            trip for trip in self._open.values() if trip.leaves_ms - messages.NOTICE_MS <= now_ms
        ]
        for match in self._match(due, now_ms):
            del self._open["offer", match["offer"]], self._open["request", match["request"]]
            yield self._paired(match)
        for trip in due:
            if trip.leaves_ms - messages.PERIOD_MS <= now_ms and (trip.side, trip.id) in self._open:
                del self._open[trip.side, trip.id]
                reason = self._reasons.pop((trip.side, trip.id), _ALONE[trip.side])
                yield messages.Unpaired(trip.id, trip.side, reason)
        if self._open:
            first_ms = min(trip.leaves_ms for trip in self._open.values())
            yield WakeAt(max(now_ms + messages.PERIOD_MS, first_ms - messages.NOTICE_MS))
        yield from self._stored()

    def stop(self, now_ms: int) -> Actions:
        yield from self._post()
        yield from (
            messages.Unpaired(name, side, "The run was stopped.") for side, name in self._open
        )
        self._open.clear()
        yield from self._stored()

    def _post(self) -> Actions:
        had_posted, self._has_posted = self._has_posted, True
        return () if had_posted else list(self._open.values())

    def _match(self, trips: Sequence[messages.Posted], now_ms: int) -> list[dict[str, Any]]:
        """Notes why each of the others has no match."""
        at = {t.leaves_ms: local(self._midnight_ms + t.leaves_ms, self._zone) for t in trips}
        offers = [replace(t.offer, at=at[t.leaves_ms].isoformat()) for t in trips if t.offer]
        requests = [replace(t.request, at=at[t.leaves_ms].isoformat()) for t in trips if t.request]
        if not (offers and requests):
            return []
        ask = messages.CarpoolAsk(messages.SERVICE, tuple(offers), tuple(requests))
        (answer,) = self._planner.receive(ask, now_ms)
        if isinstance(answer, Declined):
            self._reasons |= {(trip.side, trip.id): answer.reason for trip in trips}
            return []
        assert isinstance(answer, messages.Matches)
        self._reasons |= {("offer", n): why for n, why in answer.unmatched_offers.items()}
        self._reasons |= {("request", n): why for n, why in answer.unmatched_requests.items()}
        return answer.matches

    def _paired(self, match: dict[str, Any]) -> messages.Paired:
        pickup_ms, dropoff_ms = (
            to_ms(datetime.fromisoformat(match[time]).timestamp()) - self._midnight_ms
            for time in ("pickup_time", "dropoff_time")
        )
        ride = match["pickup"], pickup_ms, match["dropoff"], dropoff_ms
        saving_ms = None if match["saving_s"] is None else to_ms(match["saving_s"])
        return messages.Paired(
            match["offer"], match["request"], *ride, to_ms(match["detour_s"]), saving_ms
        )

    def _stored(self) -> Actions:
        return (remember(_OPEN, list(self._open)),) if self._resilient else ()
