"""Checks that a vehicle acted only on messages that were sent within its radio range."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter

from odt_stream.evaluation.announcements import Announced
from odt_stream.evaluation.audit.connectivity import Connectivity, Party
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.units import NEVER, to_ms
from odt_stream.protocol import v2v

_Said = Announced | v2v.Broadcast


def check_radio_range(evidence: Evidence) -> Iterator[str]:
    """A boarding needs a claim, a claim a bid or an assignment, and a bid a sender in range."""
    checker = _AuctionChecker(evidence)
    round_of = attrgetter("round_ms")
    others = sorted(evidence.broadcasts, key=round_of)
    said: Iterable[_Said] = heapq.merge(evidence.announcements, others, key=round_of)
    for round_ms, messages in groupby(said, key=round_of):
        yield from checker.check_round(round_ms, list(messages))
    for request, boardings in evidence.boardings.items():
        for boarded in boardings:
            if checker.claimed_ms.get((boarded.vehicle, request), NEVER) > boarded.at_ms:
                yield f"{boarded.vehicle} picks up request {request} without having claimed it"


class _AuctionChecker:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._connectivity = Connectivity(evidence)
        self._round_ms = to_ms(evidence.settings.auction)
        self._senders: dict[tuple[int, int, str], list[Party]] = defaultdict(list)
        self._callers: set[tuple[int, str]] = set()
        self._proposed: set[tuple[str, str]] = set()
        """What each vehicle may claim by a rebuild, which can take some rounds to be agreed."""
        self.claimed_ms: dict[tuple[str, str], int] = {}

    def check_round(self, round_ms: int, messages: list[_Said]) -> Iterator[str]:
        """Rounds come in order, and no bid answers one that is before the last."""
        for old in [key for key in self._senders if key[0] < round_ms - self._round_ms]:
            del self._senders[old]
        entitled: set[tuple[str, str]] = set()
        self._callers.clear()
        for message in messages:
            if isinstance(message, Announced):
                yield from self._check_announcement(message)
            elif isinstance(message, v2v.RebuildCall):
                self._callers.add((message.set, message.vehicle))
        for message in messages:
            if isinstance(message, v2v.AnyBid):
                yield from self._check_bid(message)
                entitled.update(_claims_if_won(message))
            elif isinstance(message, v2v.Allocation | v2v.Rebuild):
                yield from self._check_allocation(message)
                (self._proposed if isinstance(message, v2v.Rebuild) else entitled).update(
                    (s.vehicle, r.request.id) for s in message.schedules for r in s.rides
                )
        for claim in messages:
            if (
                isinstance(claim, v2v.Claim)
                and (claim.vehicle, claim.request) not in self.claimed_ms
            ):
                pair = claim.vehicle, claim.request
                grounds = entitled, self._proposed, self._evidence.assignments
                if not any(pair in each for each in grounds):
                    yield f"{claim.vehicle} claims request {claim.request} without a bid for it"
                self.claimed_ms[claim.vehicle, claim.request] = claim.round_ms

    def _check_announcement(self, announcement: Announced) -> Iterator[str]:
        request, vehicle = announcement.request, announcement.vehicle
        booking = self._evidence.bookings.get(request)
        if booking is None or announcement.round_ms < booking.time_ms:
            yield f"request {request} is announced before it was made"
        if vehicle is not None and (vehicle, request) not in self.claimed_ms:
            yield f"{vehicle} announces request {request}, which it never held"
        sender = ("rider", request) if vehicle is None else ("vehicle", vehicle)
        self._senders[announcement.round_ms, announcement.set, request].append(sender)

    def _check_bid(self, bid: v2v.AnyBid) -> Iterator[str]:
        sent_ms = bid.round_ms - self._round_ms * isinstance(bid, v2v.CoverBid | v2v.RoomBid)
        if isinstance(bid, v2v.TradeBid):
            lot = f"the offer of {bid.offerer}"
            offered = (sent_ms, bid.set, bid.offerer) in self._evidence.offers
            senders = [("vehicle", bid.offerer)] if offered else []
        elif isinstance(bid, v2v.StretchBid):
            lot = f"the call of {bid.caller}"
            senders = [("vehicle", bid.caller)] if (bid.set, bid.caller) in self._callers else []
        else:
            request = getattr(bid, bid.lot_field)
            lot = f"request {request}"
            senders = self._senders.get((sent_ms, bid.set, request), [])
        if not self._could_hear(bid.vehicle, senders, sent_ms):
            when = self._evidence.days.text(bid.round_ms)
            problem = f"{bid.vehicle} bids for {lot} at {when}, but cannot have heard it"
            yield self._out_of_range(problem) if senders else problem

    def _check_allocation(self, allocation: v2v.Allocation | v2v.Rebuild) -> Iterator[str]:
        solver, round_ms = allocation.vehicle, allocation.round_ms
        members = [schedule.vehicle for schedule in allocation.schedules]
        for schedule in allocation.schedules:
            if not self._could_hear(schedule.vehicle, [("vehicle", solver)], round_ms):
                yield self._out_of_range(
                    f"{solver} plans for {schedule.vehicle}, which is out of its range"
                )
            for request in (ride.request.id for ride in schedule.rides):
                senders = self._senders.get((round_ms, allocation.set, request), [])
                held = any((member, request) in self.claimed_ms for member in members)
                if not held and not self._could_hear(solver, senders, round_ms):
                    problem = f"{solver} allocates request {request}, but cannot have heard of it"
                    yield self._out_of_range(problem) if senders else problem

    def _out_of_range(self, problem: str) -> str:
        """A real vehicle's fixes are not journalled, and it may have been the one to relay."""
        if self._evidence.instrumented:
            return Unchecked(f"{problem}, unless a real vehicle was off its estimated path")
        return problem

    def _could_hear(self, vehicle: str, senders: list[Party], round_ms: int) -> bool:
        return any(self._connectivity.connected(("vehicle", vehicle), s, round_ms) for s in senders)


def _claims_if_won(bid: v2v.AnyBid) -> Iterator[tuple[str, str]]:
    """Who may claim what if a bid wins."""
    if isinstance(bid, v2v.Bid):
        yield bid.vehicle, bid.request
    elif isinstance(bid, v2v.TradeBid):
        yield from ((bid.vehicle, ride.request.id) for ride in bid.takes)
        yield from ((bid.offerer, ride.request.id) for ride in bid.gives)
