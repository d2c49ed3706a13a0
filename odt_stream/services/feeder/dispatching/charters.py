"""Offers trips to taxis, and hands the source each ride that a taxi has taken."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace

from odt_stream.agents.base import Actions, Remember, Subscribe, WakeAt
from odt_stream.agents.demand.assigner import FIRST_ALARM, Assigner
from odt_stream.agents.demand.source import Source
from odt_stream.agents.memory import next_number, recalled, remember
from odt_stream.model.lifecycle import Event
from odt_stream.model.request import Booking
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.protocol.demand import Rebooked, assigned_id, booking_id
from odt_stream.protocol.driving import AtStop
from odt_stream.protocol.message import Message
from odt_stream.services.feeder.dispatching.party_state import (
    Leg,
    Offer,
    PartyState,
    ride_of,
    visits_of,
)
from odt_stream.services.feeder.messages import Charter, Chartered

REPEAT = FIRST_ALARM
_ANSWER_MS = 30_000
_PARTY, _OFFER = "party/", "offer/"


class Charters(Assigner, ABC):
    """A party stays one row of demand. It becomes a ride when a taxi has taken its charter."""

    def __init__(self, source: Source, rules: Rules) -> None:
        self.name = source.name
        self._source, self._rules = source, rules
        self._states: dict[str, PartyState] = {}
        self._offers: dict[int, Offer] = {}
        self._number = -NEVER

    @abstractmethod
    def _changed(self, state: PartyState, now_ms: int) -> Actions:
        """The party is new, or has gained or lost a taxi."""

    @abstractmethod
    def _declined(self, states: list[PartyState], now_ms: int) -> Actions:
        """A charter for these parties has come to nothing."""

    @property
    def finished(self) -> bool:
        return not self._states

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._states = dict(recalled(memory, _PARTY, PartyState))
        self._offers = {int(number): offer for number, offer in recalled(memory, _OFFER, Offer)}

    def start(self, now_ms: int) -> Actions:
        return Subscribe(Chartered), WakeAt(now_ms, REPEAT)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Chartered):
            offer = self._offers.get(message.number)
            if offer and offer.charter.vehicle == message.vehicle:
                yield from self._settle(offer, message.taken, now_ms)
        elif isinstance(message, AtStop):  # The taxi may be at the door before its answer comes.
            for offer in list(self._offers.values()):
                if any(request.id == message.request for request in offer.charter.requests):
                    yield from self._settle(offer, True, now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        """Repeat each unanswered charter, for a while.

        A silent taxi may have taken the new rides and dropped the old, so both are then given up.
        """
        for offer in list(self._offers.values()):
            if now_ms < offer.until_ms:
                yield from (offer.charter, WakeAt(now_ms + 2 * self._rules.round_ms, REPEAT))
                continue
            yield self._drop(offer.charter.vehicle, [r.id for r in offer.charter.requests], now_ms)
            for state in filter(None, map(self._states.get, offer.legs)):
                if state.leg and not self._is_aboard(state):
                    yield from self._assign(state, None, now_ms)
            yield from self._settle(offer, False, now_ms)

    def takes(self, booking: Booking) -> bool:
        return booking.feeder is not None

    def book(self, booking: Booking, now_ms: int) -> Actions:
        state = self._states[booking.id] = PartyState(booking)
        return self._changed(state, now_ms)

    def request_of(self, booking_id: str) -> str | None:
        if state := self._states.get(booking_id):
            return state.request if state.leg else None
        return booking_id

    def on_end(self, request_id: str, event: Event, now_ms: int) -> Actions:
        state = self._states.get(booking_id(request_id))
        if state is None or state.request != request_id:
            return
        _, vehicle = self._source.stage_of(state.booking.id)
        yield from self._close(state)
        if event == "cancel" and vehicle:
            yield self._drop(vehicle, [request_id], state.booking.cancel_ms or now_ms)

    def abandon(self) -> list[str]:
        states, self._states = self._states, {}
        return [name for name, state in states.items() if not state.leg]

    def _offer(self, legs: Mapping[str, Leg], now_ms: int) -> Actions:
        """Ask a taxi for a trip. Its parties keep what they have until it has said yes."""
        number = self._next_number(now_ms)
        named, requests, drops = {}, [], []
        for name, leg in legs.items():
            state = self._states[name]
            state.attempts += 1
            named[name] = replace(leg, request=assigned_id(name, state.attempts), charter=number)
            requests.append(
                self._source.promise(ride_of(state.booking, named[name], self._rules))[0]
            )
            drops += [state.request] if state.leg else []
            yield from self._store(state)
        charter = Charter(leg.vehicle, number, tuple(requests), visits_of(requests), tuple(drops))
        offer = self._offers[number] = Offer(charter, named, now_ms + _ANSWER_MS)
        if self._rules.resilient:
            yield remember(f"{_OFFER}{number}", offer)
        yield from (charter, WakeAt(now_ms + 2 * self._rules.round_ms, REPEAT))

    def _settle(self, offer: Offer, taken: bool, now_ms: int) -> Actions:
        del self._offers[offer.charter.number]
        if self._rules.resilient:
            yield Remember(f"{_OFFER}{offer.charter.number}", None)
        if not taken:
            yield from self._declined(list(filter(None, map(self._states.get, offer.legs))), now_ms)
            return
        for name, leg in offer.legs.items():
            if (state := self._states.get(name)) and not self._is_aboard(state):
                yield from self._assign(state, leg, now_ms)
            else:
                yield self._drop(leg.vehicle, [leg.request], now_ms)

    def _assign(self, state: PartyState, leg: Leg | None, now_ms: int) -> Actions:
        """Give a party that is not on board another ride, or none."""
        before = state.request
        if state.leg:
            _, holder = self._source.stage_of(state.booking.id)
            yield from self._source.take_back(before, now_ms)
            if not (leg and leg.vehicle == holder):
                yield self._drop(holder or state.leg.vehicle, [before], now_ms)
        state.leg = leg
        if leg:
            ride = ride_of(state.booking, leg, self._rules)
            yield from self._source.assign(ride, leg.vehicle, before, now_ms)
        else:
            yield Rebooked(self.name, before, state.booking, None, None)
        yield from self._changed(state, now_ms)

    def _close(self, state: PartyState) -> Actions:
        del self._states[state.booking.id]
        return (Remember(_PARTY + state.booking.id, None),) if self._rules.resilient else ()

    def _store(self, state: PartyState) -> Actions:
        return (remember(_PARTY + state.booking.id, state),) if self._rules.resilient else ()

    def _is_aboard(self, state: PartyState) -> bool:
        return self._source.stage_of(state.booking.id)[0] == "aboard"

    def _drop(self, vehicle: str, requests: list[str], now_ms: int) -> Charter:
        return Charter(vehicle, self._next_number(now_ms), (), (), tuple(requests))

    def _next_number(self, now_ms: int) -> int:
        self._number = next_number(self._number, now_ms)
        return self._number
