"""A source that can give a party's ride to a taxi of its own choosing, and take it back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from odt_stream.agents.base import Actions, Remember, Subscribe, WakeAt
from odt_stream.agents.demand.rider import Rider
from odt_stream.agents.demand.source import Source
from odt_stream.agents.memory import next_number, recalled, remember
from odt_stream.model.request import Booking, Request, Status
from odt_stream.model.units import NEVER
from odt_stream.protocol.demand import (
    STOPPED,
    Booked,
    Closed,
    Ended,
    Rebooked,
    assigned_id,
    booking_id,
)
from odt_stream.protocol.driving import AtStop
from odt_stream.protocol.message import Message
from odt_stream.protocol.v2v import Cancellation
from odt_stream.services.feeder.dispatching.cases import Case, Leg, Offer, ride_of, visits_of
from odt_stream.services.feeder.messages import Charter, Chartered

CHASE = -3
_ANSWER_MS = 30_000
_CASE, _OFFER = "party/", "offer/"


class Seating(Source, ABC):
    """A party stays one row of demand. It becomes a rider when a taxi has taken its charter, and
    from then on the source looks after it as after any other."""

    def __init__(self, *of_the_source: Any) -> None:
        super().__init__(*of_the_source)
        self._cases: dict[str, Case] = {}
        self._offers: dict[int, Offer] = {}
        self._number = -NEVER

    @abstractmethod
    def _changed(self, case: Case, now_ms: int) -> Actions:
        """The party is new, or has gained or lost a taxi."""

    @abstractmethod
    def _declined(self, cases: list[Case], now_ms: int) -> Actions:
        """A charter for these parties has come to nothing."""

    @property
    def finished(self) -> bool:
        return super().finished and not self._cases

    def restore(self, memory: Mapping[str, bytes]) -> None:
        super().restore(memory)
        self._cases = dict(recalled(memory, _CASE, Case))
        self._offers = {int(number): offer for number, offer in recalled(memory, _OFFER, Offer)}

    def start(self, now_ms: int) -> Actions:
        yield from super().start(now_ms)
        yield from (Subscribe(Chartered), WakeAt(now_ms, CHASE))

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Chartered):
            offer = self._offers.get(message.number)
            if offer and offer.charter.vehicle == message.vehicle:
                yield from self._settle(offer, message.taken, now_ms)
            return
        if isinstance(message, AtStop):  # The taxi may be at the door before its answer has come.
            for offer in list(self._offers.values()):
                if any(request.id == message.request for request in offer.charter.requests):
                    yield from self._settle(offer, True, now_ms)
        yield from super().receive(message, now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        return self._chase(now_ms) if alarm == CHASE else super().wake(alarm, now_ms)

    def stop(self, now_ms: int) -> Actions:
        yield from super().stop(now_ms)
        for name in [name for name, case in self._cases.items() if not case.leg]:
            yield Ended(self.name, name, "cancelled", STOPPED, cut_short=True)
        self._cases = {}

    def book(self, booking: Booking, now_ms: int) -> Actions:
        if not booking.feeder:
            yield from super().book(booking, now_ms)
            return
        case = self._cases[booking.id] = Case(booking)
        yield Booked(self.name, booking, None, None)
        yield from self._changed(case, now_ms)

    def cancel(self, request_id: str, now_ms: int) -> Actions:
        case = self._cases.get(request_id)
        if case and not case.leg:
            return self._dismiss(case, "cancelled", "the rider cancelled")
        return super().cancel(case.request if case else request_id, now_ms)

    def vehicle_of(self, request_id: str) -> tuple[str | None, bool]:
        case = self._cases.get(request_id)
        if case and not case.leg:
            return None, False
        return super().vehicle_of(case.request if case else request_id)

    def _offer(self, legs: Mapping[str, Leg], now_ms: int) -> Actions:
        """Ask a taxi for a trip. Its parties keep what they have until it has said yes."""
        number = self._next_number(now_ms)
        named, requests, drops = {}, [], []
        for name, leg in legs.items():
            case = self._cases[name]
            case.attempts += 1
            named[name] = replace(leg, request=assigned_id(name, case.attempts), charter=number)
            requests.append(self._promise(ride_of(case.booking, named[name], self._rules))[0])
            drops += [case.request] if case.leg else []
            yield from self._store(case)
        charter = Charter(leg.vehicle, number, tuple(requests), visits_of(requests), tuple(drops))
        offer = self._offers[number] = Offer(charter, named, now_ms + _ANSWER_MS)
        if self._rules.resilient:
            yield remember(f"{_OFFER}{number}", offer)
        yield from (charter, WakeAt(now_ms + 2 * self._rules.round_ms, CHASE))

    def _chase(self, now_ms: int) -> Actions:
        """A silent taxi may have taken the new rides and dropped the old, so both are given up."""
        for offer in list(self._offers.values()):
            if now_ms < offer.until_ms:
                yield from (offer.charter, WakeAt(now_ms + 2 * self._rules.round_ms, CHASE))
                continue
            yield self._drop(offer.charter.vehicle, [r.id for r in offer.charter.requests], now_ms)
            for case in filter(None, map(self._cases.get, offer.legs)):
                if case.leg and not self._is_aboard(case):
                    yield from self._seat(case, None, now_ms)
            yield from self._settle(offer, False, now_ms)

    def _settle(self, offer: Offer, taken: bool, now_ms: int) -> Actions:
        del self._offers[offer.charter.number]
        if self._rules.resilient:
            yield Remember(f"{_OFFER}{offer.charter.number}", None)
        if not taken:
            yield from self._declined(list(filter(None, map(self._cases.get, offer.legs))), now_ms)
            return
        for name, leg in offer.legs.items():
            if (case := self._cases.get(name)) and not self._is_aboard(case):
                yield from self._seat(case, leg, now_ms)
            else:
                yield self._drop(leg.vehicle, [leg.request], now_ms)

    def _seat(self, case: Case, leg: Leg | None, now_ms: int) -> Actions:
        """Give a party that is not on board another ride, or none."""
        before = case.request
        if case.leg:
            old = self._riders.pop(before)
            del self._by_row[case.booking.row]
            yield from self._forgotten(before)
            yield Cancellation(old.set, self._rounds.start(now_ms), before)
            if not (leg and leg.vehicle == old.holder):
                yield self._drop(old.holder or case.leg.vehicle, [before], now_ms)
        case.leg = leg
        if leg is None:
            yield Rebooked(self.name, before, case.booking, None, None)
            yield from self._changed(case, now_ms)
            return
        ride = ride_of(case.booking, leg, self._rules)
        request, direct = self._promise(ride)
        rider = Rider(ride, request, self._first_set, now_ms, attempts=1, holder=leg.vehicle)
        rider.vouched_ms = now_ms
        self._riders[ride.id] = self._by_row[ride.row] = rider
        yield Rebooked(self.name, before, ride, *direct)
        yield from self._changed(case, now_ms)
        yield from (*self._stored(rider), WakeAt(self._rounds.after(now_ms), ride.row))

    def _dismiss(self, case: Case, status: Status, reason: str) -> Actions:
        """End a party that has no taxi."""
        yield from self._close(case)
        yield Ended(self.name, case.booking.id, status, reason)
        if self.finished:
            yield Closed(self.name)

    def _end(self, rider: Rider, status: Status, reason: str, cut_short: bool = False) -> Actions:
        if (case := self._cases.get(booking_id(rider.booking.id))) and case.leg:
            yield from self._close(case)
            if status == "cancelled" and rider.holder and not rider.aboard:
                yield self._drop(rider.holder, [case.request], rider.booking.cancel_ms or 0)
        yield from super()._end(rider, status, reason, cut_short)

    def _close(self, case: Case) -> Actions:
        del self._cases[case.booking.id]
        return (Remember(_CASE + case.booking.id, None),) if self._rules.resilient else ()

    def _store(self, case: Case) -> Actions:
        return (remember(_CASE + case.booking.id, case),) if self._rules.resilient else ()

    def _is_aboard(self, case: Case) -> bool:
        return case.leg is not None and self._riders[case.request].aboard is not None

    def _drop(self, vehicle: str, requests: list[str], now_ms: int) -> Charter:
        return Charter(vehicle, self._next_number(now_ms), (), (), tuple(requests))

    def _next_number(self, now_ms: int) -> int:
        self._number = next_number(self._number, now_ms)
        return self._number

    def _promise(self, ride: Booking) -> tuple[Request, tuple[int, int]]:
        index = self._router.streets.index
        ends = index[ride.origin], index[ride.destination]
        direct = self._router.direct(*ends, ride.ready_ms) or (0, 0)
        return self._rules.promise(ride, direct[0]), direct
