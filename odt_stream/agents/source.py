"""A source speaks for riders: it announces their requests and has the last word on each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.model.request import BadRow, Booking, Request, Status
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.router import Router
from odt_stream.protocol.demand import Booked, Closed, Ended, Invalid
from odt_stream.protocol.driving import Alighted, Arrived, RiderAnswer
from odt_stream.protocol.message import Message
from odt_stream.protocol.radio import Sets
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.v2v import (
    EVERYONE,
    NO_SET,
    Announcement,
    Cancellation,
    Claim,
    Clear,
    Withdrawal,
)

PATIENCE_MS = 600_000
"""How long past the promised pickup a rider with a vehicle on its way keeps waiting."""

_RELEASE = -1  # The alarm for the next booking. Every other alarm is a rider's row.


@dataclass(slots=True)
class _Rider:
    booking: Booking
    request: Request
    set: int
    announce_ms: int
    attempts: int = 0
    version: int = 1
    holder: str | None = None
    aboard: str | None = None


class Source(Agent):
    def __init__(
        self,
        name: str,
        bookings: Sequence[Booking],
        bad_rows: Sequence[BadRow],
        fleet: Sequence[Vehicle],
        router: Router,
        rules: Rules,
        by_radio: bool,
        stays_open: bool = False,
    ) -> None:
        self.name = name
        self._stays_open = stays_open
        self._to_come = sorted(bookings, key=lambda b: (b.time_ms, b.id), reverse=True)
        self._bad_rows = bad_rows
        self._sizes = {(vehicle.capacity, vehicle.wheelchairs) for vehicle in fleet}
        self._router = router
        self._rules = rules
        self._rounds = Rounds(rules.round_ms)
        self._first_set = NO_SET if by_radio else EVERYONE
        self._riders: dict[str, _Rider] = {}
        self._by_row: dict[int, _Rider] = {}

    def start(self, now_ms: int) -> Actions:
        for kind in (Claim, Clear, Withdrawal, Arrived, Alighted):
            yield Subscribe(kind)
        yield Subscribe(Sets, self.name)
        for row in self._bad_rows:
            yield Invalid(self.name, row)
        yield WakeAt(now_ms, _RELEASE)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _RELEASE:
            return self._release(now_ms)
        rider = self._by_row.get(alarm)
        return self._attend(rider, now_ms) if rider and not rider.aboard else ()

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case Claim():
                self._on_claim(message)
            case Arrived():
                yield from self._on_arrived(message)
            case Alighted():
                rider = self._riders.get(message.request)
                if rider and rider.aboard == message.vehicle:
                    yield from self._end(rider, "served")
            case Withdrawal():
                rider = self._riders.get(message.request)
                if rider and rider.set == message.set:
                    yield from self._announce_soon(rider, now_ms)
            case Sets():
                for request_id, set_id in message.members.items():
                    if rider := self._riders.get(request_id):
                        rider.set = set_id
                        yield from self._announce_soon(rider, now_ms)

    def stop(self, now_ms: int) -> Actions:
        unfinished = list(self._riders)
        for booking in reversed(self._to_come):
            yield Booked(self.name, booking, None, None)
            unfinished.append(booking.id)
        for request_id in unfinished:
            yield Ended(self.name, request_id, "cancelled", "the run was stopped", cut_short=True)
        self._to_come, self._riders, self._by_row = [], {}, {}

    def _release(self, now_ms: int) -> Actions:
        while self._to_come and self._to_come[-1].time_ms <= now_ms:
            yield from self.book(self._to_come.pop(), now_ms)
        if self._to_come:
            yield WakeAt(self._to_come[-1].time_ms, _RELEASE)
        yield from self._close_if_done()

    def book(self, booking: Booking, now_ms: int) -> Actions:
        index = self._router.streets.index
        direct = self._router.direct(index[booking.origin], index[booking.destination])
        yield Booked(self.name, booking, *(direct or (None, None)))
        if direct is None:
            reason = "no street leads from the origin to the destination"
            yield Ended(self.name, booking.id, "rejected", reason)
            return
        request = self._rules.promise(booking, direct[0])
        if reason := self._hopeless(request, direct[0]):
            yield Ended(self.name, booking.id, "rejected", reason)
            return
        rider = _Rider(booking, request, self._first_set, self._rounds.at_or_after(now_ms))
        self._riders[booking.id] = self._by_row[booking.row] = rider
        if booking.cancel_ms is not None:
            yield WakeAt(booking.cancel_ms, booking.row)
        yield from self._attend(rider, now_ms)

    def cancel(self, request_id: str, now_ms: int) -> Actions:
        """Call off the ride of a rider who is still waiting."""
        rider = self._riders[request_id]
        rider.booking = replace(rider.booking, cancel_ms=now_ms)
        return self._attend(rider, now_ms)

    def vehicle_of(self, request_id: str) -> tuple[str | None, bool]:
        """The vehicle of a ride that has not ended, and whether the rider is on board."""
        rider = self._riders[request_id]
        return rider.aboard or rider.holder, rider.aboard is not None

    def _hopeless(self, request: Request, direct_ms: int) -> str:
        if not any(request.seats <= s and request.wheelchairs <= w for s, w in self._sizes):
            return "the party is larger than any vehicle"
        ride_ms = request.pickup_dwell_ms + direct_ms
        if request.earliest_pickup_ms + ride_ms > request.latest_dropoff_ms:
            return "even a direct ride would arrive after the latest drop-off"
        if request.max_ride_ms is not None and ride_ms > request.max_ride_ms:
            return "even a direct ride would take longer than the maximum ride time"
        return ""

    def _attend(self, rider: _Rider, now_ms: int) -> Actions:
        """Do whatever is due for a waiting rider, and set the alarm for what is due next."""
        booking, request = rider.booking, rider.request
        # A claim may have gone unheard, so even a rider with no vehicle waits out the window.
        give_up_ms = min(request.latest_pickup_ms, request.latest_dropoff_ms) + self._rules.round_ms
        if rider.holder:
            give_up_ms += PATIENCE_MS
        if booking.cancel_ms is not None and now_ms >= booking.cancel_ms:
            if rider.attempts:
                yield Cancellation(rider.set, self._rounds.start(now_ms), booking.id)
            yield from self._end(rider, "cancelled", "the rider cancelled")
        elif now_ms >= give_up_ms:
            reason = "the vehicle never came" if rider.holder else "no vehicle could come in time"
            yield from self._end(rider, "rejected", reason)
        elif rider.holder:
            yield WakeAt(give_up_ms, booking.row)
        else:
            if now_ms >= rider.announce_ms:
                yield from self._announce(rider, now_ms)
            yield WakeAt(min(rider.announce_ms, give_up_ms), booking.row)

    def _announce(self, rider: _Rider, now_ms: int) -> Actions:
        if rider.set == NO_SET:
            rider.announce_ms = NEVER
            return
        rider.attempts += 1
        rider.announce_ms = self._rounds.at_or_after(now_ms + self._rules.retry_ms)
        round_ms = self._rounds.start(now_ms)
        yield Announcement(rider.set, round_ms, rider.request, rider.version, rider.attempts)

    def _announce_soon(self, rider: _Rider, now_ms: int) -> Actions:
        if not rider.holder:
            rider.announce_ms = min(rider.announce_ms, self._rounds.at_or_after(now_ms))
            yield WakeAt(rider.announce_ms, rider.booking.row)

    def _on_claim(self, claim: Claim) -> None:
        rider = self._riders.get(claim.request)
        if rider is None or rider.set != claim.set:
            return
        if rider.holder is None or claim.beats(rider.version, rider.holder):
            rider.version, rider.holder = claim.version, claim.vehicle

    def _on_arrived(self, arrived: Arrived) -> Actions:
        """The rider takes the first vehicle that stops, whichever it was expecting."""
        rider = self._riders.get(arrived.request)
        if rider and rider.booking.no_show:
            yield from self._end(rider, "no_show", "the rider was not there")
        elif rider and not rider.aboard:
            rider.aboard = arrived.vehicle
        boards = rider is not None and rider.aboard == arrived.vehicle
        yield RiderAnswer(arrived.vehicle, arrived.request, boards)

    def _end(self, rider: _Rider, status: Status, reason: str = "") -> Actions:
        del self._riders[rider.booking.id], self._by_row[rider.booking.row]
        yield Ended(self.name, rider.booking.id, status, reason)
        yield from self._close_if_done()

    def _close_if_done(self) -> Actions:
        if not (self._riders or self._to_come or self._stays_open):
            yield Closed(self.name)
