"""Ruin and recreate among neighbours, for rides that are booked ahead."""

from bisect import insort
from collections.abc import Iterable
from typing import NamedTuple

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.consents import HOLD_ROUNDS, Consents
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.agents.vehicles.trading import CLEAR_MS, MIN_GAIN
from odt_stream.dispatch.rebuilder import Rebuilder
from odt_stream.dispatch.records import key
from odt_stream.dispatch.stretches import cut
from odt_stream.model.request import Request
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Schedule
from odt_stream.protocol.message import Message
from odt_stream.protocol.v2v import Bid, Consent, Rebuild, RebuildCall, StretchBid

SETTLE_ROUNDS = 40
"""How long a vehicle waits with a call for a new ride, so that a batch of bookings is in first."""
MAX_CALLS = 64
"""The most that one vehicle keeps waiting."""


class _Call(NamedTuple):
    """A call that is still to be made. The one that has been due longest goes first."""

    due_ms: int
    id: str
    is_unplaced: bool
    request: Request


class Rebuilding(Behaviour):
    """A vehicle calls a rebuild around a ride that it has won, or that fits nowhere.

    A set answers one call in a round. The vehicles that pass nearest to the ride lay open a stretch
    of their schedules, and the caller rebuilds those together. If that gains anything it proposes
    the result, which `Consents` takes from there.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        super().__init__(hosted)
        self._rebuilder = Rebuilder(hosted.router, hosted.rules)
        self._consents = Consents(hosted)
        self._calls: dict[int, list[_Call]] = {}
        """In order, for each vehicle that has any."""
        self._called: dict[int, _Call] = {}
        """Those that were made in this round."""

    @property
    def ahead_ms(self) -> int:
        """A ride that is won further ahead than this is sure of a rebuild."""
        rules = self.hosted.rules
        ahead_ms = self._from_ms(SETTLE_ROUNDS * rules.round_ms) + rules.max_wait_ms
        return ahead_ms if rules.rebuild_steps else NEVER

    def has_time_for(self, request: Request, now_ms: int) -> bool:
        rules = self.hosted.rules
        soon_ms = self._from_ms(now_ms) + rules.max_wait_ms
        return bool(rules.rebuild_steps) and request.earliest_pickup_ms > soon_ms

    def call_for_room(self, vehicle: int, request: Request, now_ms: int) -> WakeAt:
        """It goes before every call that only hopes to save driving."""
        self._queue(vehicle, _Call(-NEVER, request.id, True, request))
        return WakeAt(self.hosted.rounds.after(now_ms), Step.OPEN)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Rebuild):
            return self._consents.on_proposal(message, now_ms)
        return self._consents.on_consent(message, now_ms) if isinstance(message, Consent) else ()

    def open(self, book: BidBook) -> Actions:
        hosted, now_ms = self.hosted, book.round_ms
        yield from self._consents.answer(book)
        self._called = {}
        if not self._calls:
            return
        firsts: dict[int, tuple[int, int]] = {}
        for vehicle in sorted(self._calls):
            queued, set_id = self._next_call(vehicle, now_ms), hosted.sets[vehicle]
            if queued and queued.due_ms <= now_ms and self._consents.is_quiet(vehicle, now_ms):
                firsts[set_id] = min(firsts.get(set_id, (NEVER, 0)), (queued.due_ms, vehicle))
        for set_id, (due_ms, vehicle) in sorted(firsts.items()):
            queued = self._called[vehicle] = self._calls[vehicle][0]
            yield RebuildCall(set_id, now_ms, hosted.ids[vehicle], due_ms, queued.request)
            yield WakeAt(now_ms + hosted.rounds.close_ms, Step.CLOSE)
        if self._calls:
            due_ms = max(min(calls[0].due_ms for calls in self._calls.values()), now_ms + 1)
            yield WakeAt(hosted.rounds.at_or_after(due_ms), Step.OPEN)

    def price(self, book: BidBook) -> Actions:
        yield from self._consents.remind(book)
        for call in book.calls():
            yield from self._lay_open(call)

    def close(self, book: BidBook) -> Actions:
        hosted, now_ms = self.hosted, book.round_ms
        yield from self._consents.settle(book)
        for bid in book.winners(Bid):
            vehicle = hosted.numbers.get(bid.vehicle)
            ride = None if vehicle is None else hosted.schedules.ride(vehicle, bid.request)
            if vehicle is not None and ride and self.has_time_for(ride.request, now_ms):
                due_ms = now_ms + SETTLE_ROUNDS * hosted.rounds.length_ms
                self._queue(vehicle, _Call(due_ms, bid.request, False, ride.request))
                yield WakeAt(due_ms, Step.OPEN)
        for call in book.calls():
            bids = [bid for bid in book.stretches(call) if not book.is_busy(bid.vehicle)]
            book.mark_busy(*(bid.vehicle for bid in bids))
            caller = hosted.numbers.get(call.vehicle)
            if caller is not None and (queued := self._called.pop(caller, None)):
                self._calls[caller] = [each for each in self._calls[caller] if each != queued]
                yield from self._propose(call, queued, (bid.schedule for bid in bids))

    def _from_ms(self, now_ms: int) -> int:
        """By when a rebuild that is called now has been taken on or dropped, with time to spare."""
        return now_ms + (HOLD_ROUNDS + 3) * self.hosted.rounds.length_ms + CLEAR_MS

    def _queue(self, vehicle: int, queued: _Call) -> None:
        calls = self._calls.setdefault(vehicle, [])
        if all((each.id, each.is_unplaced) != (queued.id, queued.is_unplaced) for each in calls):
            insort(calls, queued)
            del calls[MAX_CALLS:]

    def _next_call(self, vehicle: int, now_ms: int) -> _Call | None:
        hosted, calls = self.hosted, self._calls[vehicle]
        is_off = hosted.closed or hosted.is_paused(vehicle) or vehicle in hosted.retiring
        while calls and (is_off or not self.has_time_for(calls[0].request, now_ms)):
            del calls[0]
        if not calls:
            del self._calls[vehicle]
        return calls[0] if calls else None

    def _lay_open(self, call: RebuildCall) -> Actions:
        """The caller comes first, whatever its distance."""
        hosted, count = self.hosted, 0
        ranked = hosted.schedules.by_remoteness(call.request, call.set, self._seed(call))
        caller = hosted.numbers.get(call.vehicle)
        for cost, vehicle in sorted((-1 if v == caller else cost, v) for cost, v in ranked):
            if stretch := cut(
                hosted.schedules, vehicle, call.request, self._from_ms(call.round_ms)
            ):
                self._consents.note_stretch(vehicle, call, stretch)
                name = hosted.ids[vehicle]
                yield StretchBid(
                    call.set, call.round_ms, name, cost, call.vehicle, stretch.schedule
                )
                if (count := count + 1) == StretchBid.winners:
                    return

    def _propose(self, call: RebuildCall, queued: _Call, offered: Iterable[Schedule]) -> Actions:
        hosted, held = self.hosted, set[str]()
        stretches = []
        for stretch in offered:
            rides = {ride.request.id for ride in stretch.rides}
            if held.isdisjoint(rides):  # Two vehicles hold a ride only until they hear of it.
                stretches.append(stretch)
                held |= rides
        if not stretches:
            return
        unplaced = queued.request if queued.is_unplaced and queued.id not in held else None
        steps, seed = hosted.rules.rebuild_steps, self._seed(call)
        rebuilt = self._rebuilder.rebuild(hosted.router, stretches, unplaced, steps, seed)
        if rebuilt.schedules and (rebuilt.has_room or rebuilt.saving > MIN_GAIN):
            room_for = queued.id if rebuilt.has_room else None
            yield Rebuild(call.set, call.round_ms, call.vehicle, rebuilt.schedules, room_for)

    def _seed(self, call: RebuildCall) -> int:
        return key(f"{self.hosted.rules.seed}:{call.round_ms}:{call.request.id}")
