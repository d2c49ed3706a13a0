"""The agent of one charger. It alone gives out that charger's plugs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.memory import next_number, recall, remember
from odt_stream.model.charging import Charger
from odt_stream.model.rules import Rules
from odt_stream.model.slots import Slot, free_times
from odt_stream.model.units import NEVER
from odt_stream.protocol.charging import PlugGrant, PlugRequest, Plugs
from odt_stream.protocol.codec import escaped
from odt_stream.protocol.message import Message
from odt_stream.protocol.rounds import Rounds

_KEY = "bookings"


@dataclass(slots=True)
class _Bookings:
    slots: dict[str, list[Slot]] = field(default_factory=dict)
    answers: dict[str, PlugGrant] = field(default_factory=dict)
    """For each vehicle, the last request that changed anything here, with what it was given."""


def site_name(charger_id: str) -> str:
    """It names a connection too, and some brokers refuse one with topic syntax in its name."""
    return f"charger:{escaped(charger_id)}"


class ChargerSite(Agent):
    """A slot is stored before it is granted, and is freed only on its vehicle's word.

    So a lost message or a crash can leave a plug unused, but never gives it to two vehicles.
    """

    def __init__(self, charger: Charger, rules: Rules) -> None:
        self.name = site_name(charger.id)
        self._charger, self._rounds = charger, Rounds(rules.round_ms)
        self._bookings = _Bookings()
        self._unanswered: dict[str, PlugRequest] = {}
        self._number = -NEVER

    @property
    def finished(self) -> bool:
        return not self._unanswered

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._bookings = recall(memory, _KEY, self._bookings)

    def start(self, now_ms: int) -> Actions:
        return Subscribe(PlugRequest), self._plugs(now_ms)

    def receive(self, message: Message, now_ms: int) -> Actions:
        """Requests wait for the round's pricing step, so that their order does not matter."""
        if not isinstance(message, PlugRequest):
            return ()
        vehicle = message.vehicle
        is_ours = message.charger == self._charger.id or self._bookings.slots.get(vehicle)
        waiting = self._unanswered.get(vehicle)
        if not (message.number > waiting.number if waiting else is_ours):
            return ()
        self._unanswered[vehicle] = message
        return (WakeAt(self._rounds.start(now_ms) + self._rounds.price_ms),)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        requests = sorted(self._unanswered.values(), key=lambda r: (r.earliest_ms, r.vehicle))
        self._unanswered.clear()
        slots, answers = self._bookings.slots, self._bookings.answers
        fresh = [
            r for r in requests if r.vehicle not in answers or r.number > answers[r.vehicle].number
        ]
        for request in fresh:
            # One that has begun stays, since a vehicle whose clock is wrong may still be using it.
            slots[request.vehicle] = [
                slot
                for slot in slots.get(request.vehicle, ())
                if slot.until_ms > now_ms and (slot in request.kept or slot.from_ms <= now_ms)
            ]
        for request in fresh:
            slot = self._earliest_slot(request, now_ms)
            slots[request.vehicle] += [slot] if slot else []
            answers[request.vehicle] = PlugGrant(
                request.vehicle, request.number, self._charger.id, slot
            )
        asked = (r for r in requests if r.charger == self._charger.id)
        grants = [answers[r.vehicle] for r in asked if r.number == answers[r.vehicle].number]
        if not (fresh or grants):
            return ()
        return remember(_KEY, self._bookings), self._plugs(now_ms), *grants

    def _earliest_slot(self, request: PlugRequest, now_ms: int) -> Slot | None:
        if request.charger != self._charger.id:
            return None
        length_ms = request.duration_ms
        span = max(request.earliest_ms, now_ms), request.latest_ms + length_ms
        free = free_times(chain(*self._bookings.slots.values()), self._charger.plugs, *span)
        if fits := [
            (start_ms, plug) for start_ms, plug, end_ms in free if end_ms - start_ms >= length_ms
        ]:
            start_ms, plug = min(fits)
            return Slot(self._charger.id, plug, start_ms, start_ms + length_ms)
        return None

    def _plugs(self, now_ms: int) -> Plugs:
        self._number = next_number(self._number, now_ms)
        slots = sorted(self._bookings.slots.items())
        taken = {name: ahead for name, own in slots if (ahead := _ahead(own, now_ms))}
        return Plugs(self._charger.id, self._number, taken)


def _ahead(slots: list[Slot], now_ms: int) -> list[Slot]:
    return [slot for slot in slots if slot.until_ms > now_ms]
