"""The agent that runs vehicles: it hears their messages, and takes them through each round."""

from collections.abc import Callable, Mapping, Sequence

from odt_stream.agents.base import Action, Actions, Agent, Subscribe, Unsubscribe, WakeAt
from odt_stream.agents.memory import recall, recalled, remember
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook, Heard
from odt_stream.agents.vehicles.commitments import VEHICLE_KEY, Commitments
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.agents.vehicles.strategies import behaviours_for
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.protocol.demand import Closed, OpenSources
from odt_stream.protocol.disruptions import Started
from odt_stream.protocol.driving import (
    Alighted,
    AtStop,
    Boarded,
    CabStatus,
    Instrumented,
    NoShow,
    Passed,
    Reconciliation,
    Whereabouts,
)
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import HEARTBEAT_MS
from odt_stream.protocol.radio import Sets
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.v2v import (
    EVERYONE,
    NO_SET,
    Allocation,
    Announcement,
    AnyBid,
    Bid,
    Broadcast,
    Cancellation,
    Claim,
    Clear,
    Consent,
    CoverBid,
    Offer,
    Rebuild,
    RebuildCall,
    RoomBid,
    StretchBid,
    TradeBid,
)

_BROADCASTS = (
    *(Announcement, Offer, Bid, TradeBid, CoverBid, Claim, Clear, Cancellation, Allocation),
    *(RoomBid, RebuildCall, StretchBid, Rebuild, Consent),
)
_FOR_ONE_VEHICLE = (
    *(Boarded, Alighted, NoShow, Passed),
    *(Whereabouts, Instrumented, CabStatus, Reconciliation),
)
_FOR_THE_BOOK = (AnyBid, Offer, Announcement, Allocation, RebuildCall)
_OUTCOMES = (AnyBid, Allocation)
_TYPICAL_COST = 300_000
_REPORT_MS = 2_000
"""The time between a real vehicle's heartbeats while a report is unacknowledged."""
_HEARTBEAT = -1  # Every other alarm is a `Step`.
_EDGE_TIMES = "edge-times"


class VehicleHost(Agent):
    """A host of one vehicle subscribes to that vehicle's set. A host of many subscribes to every
    set, so that it need not resubscribe, and passes each vehicle only what its own set said.
    """

    def __init__(
        self,
        name: str,
        fleet: Sequence[Vehicle],
        router: Router,
        rules: Rules,
        by_radio: bool,
        start_ms: int,
    ) -> None:
        self.name = name
        self._hosted = HostedVehicles(
            fleet, router, rules, start_ms, NO_SET if by_radio else EVERYONE
        )
        self._rounds = self._hosted.rounds
        self._behaviours = behaviours_for(self._hosted)
        self._books: dict[int, BidBook] = {}
        self._by_radio = by_radio
        self._open_sources = OpenSources(rules.sources)
        self._heartbeat_ms = NEVER
        self._alone = len(fleet) == 1
        self._sets_number = self._opens_ms = -NEVER
        self._sets_until_ms = NEVER
        self._stored: list[tuple[str, Commitments]] = []
        self._edge_times = EdgeTimes("", -NEVER, -NEVER, ())

    @property
    def finished(self) -> bool:
        return self._hosted.closed and not self._hosted.has_reports

    def add_behaviour(self, make: Callable[[HostedVehicles], Behaviour]) -> None:
        """Before the start, give the vehicles one more behaviour. It acts after their own."""
        self._behaviours.append(make(self._hosted))

    def restore(self, memory: Mapping[str, bytes]) -> None:
        if _EDGE_TIMES in memory:
            self._edge_times = recall(memory, _EDGE_TIMES, self._edge_times)
            self._hosted.on_edge_times(self._edge_times)
        stored = recalled(memory, VEHICLE_KEY, Commitments)
        self._stored = [(name, record) for name, record in stored if name in self._hosted.numbers]

    def start(self, now_ms: int) -> Actions:
        hosted = self._hosted
        for broadcast in _BROADCASTS:
            yield Subscribe(broadcast, hosted.sets[0] if self._alone else None)
        for report in _FOR_ONE_VEHICLE:
            yield Subscribe(report, hosted.address)
        yield from (Subscribe(Sets, self.name), Subscribe(EdgeTimes), Subscribe(Closed))
        for behaviour in self._behaviours:
            yield from behaviour.subscriptions()
        yield WakeAt(self._rounds.after(now_ms), Step.OPEN)
        hosted.schedules.advance(self._rounds.horizon(now_ms))
        recalls = [hosted.restore(name, commitments) for name, commitments in self._stored]
        yield from (*self._follow_up(now_ms), *recalls)
        self._stored.clear()
        if hosted.rules.resilient:
            yield from (Started(self.name, list(hosted.ids)), self._beat_at(now_ms))

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Broadcast):
            if message.set == NO_SET:
                return ()
            if isinstance(message, _FOR_THE_BOOK):
                return self._hear(message, now_ms)
        hosted = self._hosted
        answers: list[Action] = []
        hosted.schedules.advance(self._rounds.horizon(now_ms))
        match message:
            case Claim():
                self._settle(message, now_ms)
                answers += hosted.on_claim(message, now_ms)
            case AtStop():
                hosted.on_report(message)
                if hosted.is_real and hosted.rules.resilient:
                    answers.append(self._beat_at(min(self._heartbeat_ms, now_ms + _REPORT_MS)))
            case Reconciliation():
                hosted.on_reconciliation(message, self._by_radio)
            case Instrumented() | CabStatus():
                hosted.on_cab(message, now_ms)
            case Whereabouts():
                hosted.on_whereabouts(message)
            case Cancellation():
                self._settle(message, now_ms)
                hosted.cancel(message.request, message.set)
            case Sets() if message.number > self._sets_number:
                answers += self._on_sets(message, now_ms)
            case EdgeTimes() if message.number > self._edge_times.number:
                self._edge_times = message
                hosted.on_edge_times(message)
                if hosted.rules.resilient:
                    answers.append(remember(_EDGE_TIMES, message))
            case Closed():
                self._open_sources.hear(message)
                if not self._open_sources:
                    hosted.close()
            case _:
                for behaviour in self._behaviours:
                    answers += behaviour.receive(message, now_ms)
        return answers + self._follow_up(now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        self._hosted.schedules.advance(self._rounds.horizon(now_ms))
        book = self._book(self._rounds.start(now_ms), now_ms)
        assert book
        match alarm:
            case _ if alarm == _HEARTBEAT:
                if now_ms >= self._heartbeat_ms:
                    is_urgent = self._hosted.is_real and self._hosted.has_reports
                    yield self._hosted.heartbeat(self.name)
                    yield self._beat_at(now_ms + (_REPORT_MS if is_urgent else HEARTBEAT_MS))
            case Step.OPEN | Step.PRICE | Step.PRICE_LATE if now_ms >= self._sets_until_ms:
                pass  # Its sets are out of date, so it is silent until the radio is heard again.
            case Step.OPEN:
                for behaviour in self._behaviours:
                    yield from behaviour.open(book)
                self._hosted.news.clear()
            case Step.PRICE:
                for behaviour in self._behaviours:
                    yield from self._answer(book, behaviour.price(book), now_ms)
            case Step.PRICE_LATE if self._is_bidding_time(book, now_ms):
                for behaviour in self._behaviours:
                    yield from self._answer(book, behaviour.price_late(book), now_ms)
            case Step.BID:
                yield from book.release(now_ms)
            case Step.SOLVE:
                for behaviour in self._behaviours:
                    yield from behaviour.solve(book)
            case Step.CLOSE:
                for behaviour in self._behaviours:
                    yield from behaviour.close(book)
        yield from self._follow_up(now_ms)

    def _beat_at(self, at_ms: int) -> WakeAt:
        self._heartbeat_ms = at_ms
        return WakeAt(at_ms, _HEARTBEAT)

    def _is_bidding_time(self, book: BidBook, now_ms: int) -> bool:
        return self._rounds.price_ms <= now_ms - book.round_ms <= self._rounds.last_bid_ms

    def _answer(self, book: BidBook, actions: Actions, now_ms: int) -> Actions:
        for action in actions:
            if isinstance(action, AnyBid):
                yield from self._bid(book, action, now_ms)
            else:
                yield action

    def _bid(self, book: BidBook, bid: AnyBid, now_ms: int) -> Actions:
        """The higher a bid, the longer it waits, so that most hear a better one and stay silent.

        A host of many has already kept all but its best bid silent, and so waits less. The wait
        counts from the pricing step, so that a bid which is priced late is not sent late too.
        """
        share = 0.5 + 0.5 * bid.cost / (abs(bid.cost) + _TYPICAL_COST)
        window_ms = self._rounds.last_bid_ms - self._rounds.price_ms
        wait_ms = int(share * window_ms) // len(self._hosted.ids)
        if (due_ms := book.round_ms + self._rounds.price_ms + wait_ms) > now_ms:
            book.hold(bid, due_ms)
            yield WakeAt(due_ms, Step.BID)
        elif book.hear(bid):
            yield bid
        yield WakeAt(book.round_ms + self._rounds.close_ms, Step.CLOSE)

    def _hear(self, message: Heard, now_ms: int) -> Actions:
        book = self._book(message.round_ms, now_ms)
        if book is None:
            return ()
        if not book.hear(message):
            return self._outbid(book, message, now_ms) if isinstance(message, AnyBid) else ()
        if isinstance(message, Announcement) and self._is_bidding_time(book, now_ms):
            return (WakeAt(now_ms, Step.PRICE_LATE),)
        step, at_ms = Step.PRICE, book.round_ms + self._rounds.price_ms
        if isinstance(message, _OUTCOMES):
            step, at_ms = Step.CLOSE, book.round_ms + self._rounds.close_ms
        return (WakeAt(at_ms, step),) if now_ms < at_ms else ()

    def _outbid(self, book: BidBook, bid: AnyBid, now_ms: int) -> Actions:
        """A worse bid shows that its sender missed the best, and would act as a second winner."""
        best, hosted = book.best_for(bid), self._hosted
        is_own = best and best.vehicle in hosted.numbers and bid.vehicle not in hosted.numbers
        is_open = now_ms < book.round_ms + self._rounds.close_ms
        return (best,) if best and is_own and is_open and hosted.rules.resilient else ()

    def _settle(self, message: Claim | Cancellation, now_ms: int) -> None:
        if book := self._books.get(self._rounds.start(now_ms)):
            book.settle(message)

    def _book(self, round_ms: int, now_ms: int) -> BidBook | None:
        """The bid book of this round, or of the next if a sender's clock is a little ahead."""
        current_ms = self._rounds.start(now_ms)
        if round_ms not in (current_ms, current_ms + self._rounds.length_ms):
            return None
        if round_ms not in self._books:
            self._books = {at: book for at, book in self._books.items() if at >= current_ms}
            self._books[round_ms] = BidBook(round_ms)
        return self._books[round_ms]

    def _on_sets(self, sets: Sets, now_ms: int) -> Actions:
        if now_ms >= self._sets_until_ms:
            yield WakeAt(self._rounds.after(now_ms), Step.OPEN)
        self._sets_number, self._sets_until_ms = sets.number, sets.until_ms or NEVER
        hosted = self._hosted
        for name, set_id in sets.members.items():
            vehicle = hosted.numbers.get(name)
            if vehicle is None or hosted.sets[vehicle] == set_id:
                continue
            if self._alone:
                for broadcast in _BROADCASTS:
                    yield Unsubscribe(broadcast, hosted.sets[vehicle])
                    yield Subscribe(broadcast, set_id)
            hosted.join(vehicle, set_id, now_ms)

    def _follow_up(self, now_ms: int) -> list[Action]:
        actions = self._hosted.flush(now_ms)
        if self._opens_ms <= now_ms and self._hosted.news:
            self._opens_ms = self._rounds.after(now_ms)
            actions.append(WakeAt(self._opens_ms, Step.OPEN))
        return actions
