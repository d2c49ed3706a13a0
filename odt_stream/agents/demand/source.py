"""A source speaks for riders: it announces their requests and has the last word on each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from odt_stream.agents.base import Actions, Agent, Remember, Subscribe, WakeAt
from odt_stream.agents.demand.rider import PATIENCE_MS, Rider
from odt_stream.agents.memory import recall, recalled, remember
from odt_stream.model.request import BadRow, Booking, Request, Status
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.protocol.demand import STOPPED, Booked, Closed, Ended, Invalid
from odt_stream.protocol.driving import (
    Alighted,
    Arrived,
    AtStop,
    Boarded,
    NoShow,
    Recall,
    RiderAnswer,
)
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import HEARTBEAT_MS, Gone, Heartbeat
from odt_stream.protocol.radio import Sets, Waiting
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.v2v import (
    EVERYONE,
    NO_SET,
    Announcement,
    Cancellation,
    Claim,
    Clear,
    Late,
    Withdrawal,
)

SILENCE_MS = 3 * HEARTBEAT_MS + HEARTBEAT_MS // 2
"""A ride that no heartbeat has listed for this long has lost its vehicle."""

_ROLL_CALL, _RELEASE = -2, -1  # Every other alarm is a rider's row.
_RIDER, _RELEASED = "rider/", "released"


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
        self._bookings = sorted(bookings, key=lambda booking: (booking.time_ms, booking.id))
        self._released = 0
        self._bad_rows = bad_rows
        self._sizes = {(vehicle.capacity, vehicle.wheelchairs) for vehicle in fleet}
        self._router = router
        self._news_number = -NEVER
        self._rules = rules
        self._rounds = Rounds(rules.round_ms)
        self._first_set = NO_SET if by_radio else EVERYONE
        self._sets_until_ms = NEVER
        self._riders: dict[str, Rider] = {}
        self._by_row: dict[int, Rider] = {}

    @property
    def finished(self) -> bool:
        return not (self._riders or self._released < len(self._bookings) or self._stays_open)

    def restore(self, memory: Mapping[str, bytes]) -> None:
        if _RELEASED in memory:
            self._released, self._bad_rows = recall(memory, _RELEASED, 0), ()
        for _, rider in recalled(memory, _RIDER, Rider):
            self._riders[rider.booking.id] = self._by_row[rider.booking.row] = rider

    def start(self, now_ms: int) -> Actions:
        for kind in (Claim, Clear, Late, Withdrawal, Arrived, Boarded, NoShow, Alighted, EdgeTimes):
            yield Subscribe(kind)
        yield from (Subscribe(Sets, self.name), WakeAt(now_ms, _RELEASE))
        yield from (Invalid(self.name, row) for row in self._bad_rows)
        for rider in self._riders.values():
            rider.set, rider.vouched_ms = self._first_set, now_ms
            rider.announce_ms = self._rounds.after(now_ms)
            yield WakeAt(now_ms, rider.booking.row)
        if self._rules.resilient:
            yield from (Subscribe(Heartbeat), Subscribe(Gone), WakeAt(now_ms, _ROLL_CALL))
            yield remember(_RELEASED, self._released)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _RELEASE:
            return self._release(now_ms)
        if alarm == _ROLL_CALL:
            return self._call_roll(now_ms)
        rider = self._by_row.get(alarm)
        return self._attend(rider, now_ms) if rider and not rider.aboard else ()

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case Claim() | Late() | Withdrawal():
                rider = self._riders.get(message.request)
                if rider and rider.set == message.set:
                    return self._on_broadcast(rider, message, now_ms)
            case AtStop():
                return self._on_report(self._riders.get(message.request), message, now_ms)
            case Sets():
                return self._retune(message, now_ms)
            case Heartbeat() | Gone():
                self._on_presence(message, now_ms)
            case EdgeTimes() if message.number > self._news_number:
                self._news_number = message.number
                self._router = self._router.under(message.updates)
        return ()

    def stop(self, now_ms: int) -> Actions:
        unfinished = list(self._riders)
        for booking in self._bookings[self._released :]:
            yield Booked(self.name, booking, None, None)
            unfinished.append(booking.id)
        for request_id in unfinished:
            yield Ended(self.name, request_id, "cancelled", STOPPED, cut_short=True)
        self._released, self._riders, self._by_row = len(self._bookings), {}, {}

    def book(self, booking: Booking, now_ms: int) -> Actions:
        index = self._router.streets.index
        ends = index[booking.origin], index[booking.destination]
        direct = self._router.direct(*ends, booking.ready_ms)
        yield Booked(self.name, booking, *(direct or (None, None)))
        request = self._rules.promise(booking, direct[0] if direct else 0)
        no_way = "no street leads from the origin to the destination"
        if reason := self._hopeless(request) if direct else no_way:
            yield Ended(self.name, booking.id, "rejected", reason)
            return
        rider = Rider(booking, request, self._first_set, self._rounds.at_or_after(now_ms))
        self._riders[booking.id] = self._by_row[booking.row] = rider
        yield from self._stored(rider)
        yield from self._attend(rider, now_ms)

    def cancel(self, request_id: str, now_ms: int) -> Actions:
        """Call off the ride of a rider who is still waiting."""
        rider = self._riders[request_id]
        rider.booking = replace(rider.booking, cancel_ms=now_ms)
        return self._attend(rider, now_ms)

    def expect_no_more(self) -> Actions:
        """Close when the last request has ended."""
        self._stays_open = False
        return (Closed(self.name),) if self.finished else ()

    def vehicle_of(self, request_id: str) -> tuple[str | None, bool]:
        """The vehicle of a ride that has not ended, and whether the rider is on board."""
        rider = self._riders[request_id]
        return rider.aboard or rider.holder, rider.aboard is not None

    def _release(self, now_ms: int) -> Actions:
        for position in range(self._released, len(self._bookings)):
            booking = self._bookings[position]
            if booking.time_ms > now_ms:
                yield WakeAt(booking.time_ms, _RELEASE)
                break
            self._released += 1
            yield from self.book(booking, now_ms)
        if self._rules.resilient:
            yield remember(_RELEASED, self._released)
        if self.finished:
            yield Closed(self.name)

    def _hopeless(self, request: Request) -> str:
        if not any(request.seats <= s and request.wheelchairs <= w for s, w in self._sizes):
            return "the party is larger than any vehicle"
        ride_ms = request.pickup_dwell_ms + request.direct_ms
        if request.earliest_pickup_ms + ride_ms > request.latest_dropoff_ms:
            return "even a direct ride would arrive after the latest drop-off"
        if request.max_ride_ms is not None and ride_ms > request.max_ride_ms:
            return "even a direct ride would take longer than the maximum ride time"
        return ""

    def _attend(self, rider: Rider, now_ms: int) -> Actions:
        """Do whatever is due for a waiting rider, and set the alarm for what is due next."""
        booking, give_up_ms = rider.booking, rider.give_up_ms(self._rules.round_ms)
        cancel_ms = NEVER if booking.cancel_ms is None else booking.cancel_ms
        if now_ms >= cancel_ms:
            if rider.attempts:
                yield Cancellation(rider.set, self._rounds.start(now_ms), booking.id)
            yield from self._end(rider, "cancelled", "the rider cancelled")
        elif now_ms >= give_up_ms:
            yield from self._end(rider, "rejected", self._why_unserved(rider))
        else:
            if not rider.holder and now_ms >= rider.announce_ms:
                yield from self._announce(rider, now_ms)
            announce_ms = NEVER if rider.holder else rider.announce_ms
            yield WakeAt(min(announce_ms, give_up_ms, cancel_ms), booking.row)

    def _why_unserved(self, rider: Rider) -> str:
        if not rider.holder:
            return "no vehicle could come in time"
        router, booking = self._router, rider.booking
        ends = [router.streets.index[node] for node in (booking.origin, booking.destination)]
        return "the vehicle never came" if router.in_core[ends].all() else "a closure cut it off"

    def _announce(self, rider: Rider, now_ms: int) -> Actions:
        if rider.set == NO_SET or now_ms >= self._sets_until_ms:
            rider.set, rider.announce_ms = NO_SET, NEVER
            return
        rider.attempts += 1
        rider.announce_ms = self._rounds.at_or_after(now_ms + self._rules.retry_ms)
        round_ms = self._rounds.start(now_ms)
        yield Announcement(rider.set, round_ms, rider.request, rider.version, rider.attempts)

    def _announce_soon(self, rider: Rider, now_ms: int) -> Actions:
        if not rider.holder:
            rider.announce_ms = min(rider.announce_ms, self._rounds.at_or_after(now_ms))
            yield WakeAt(rider.announce_ms, rider.booking.row)

    def _retune(self, sets: Sets, now_ms: int) -> Actions:
        self._sets_until_ms = sets.until_ms or NEVER
        for request_id, set_id in sets.members.items():
            rider = self._riders.get(request_id)
            if rider and rider.set != set_id:
                rider.set = set_id
                yield from self._announce_soon(rider, now_ms)

    def _on_broadcast(self, rider: Rider, said: Claim | Late | Withdrawal, now_ms: int) -> Actions:
        if isinstance(said, Withdrawal):
            return self._announce_soon(rider, now_ms)
        if isinstance(said, Claim):
            rider.hear(said, now_ms)
        elif said.pickup_ms is not None:
            rider.expected_ms = said.pickup_ms
        return self._stored(rider)

    def _on_report(self, rider: Rider | None, report: AtStop, now_ms: int) -> Actions:
        """The rider takes the first vehicle that stops, whichever it was expecting.

        A simulated driver asks whether the rider is there. A real one just says what happened.
        """
        if rider and not rider.aboard:
            absent = (
                rider.booking.no_show if isinstance(report, Arrived) else isinstance(report, NoShow)
            )
            if not absent:
                rider.aboard, rider.vouched_ms = report.vehicle, now_ms
                yield from self._stored(rider)
            elif isinstance(report, Arrived) or not rider.abandoned:
                yield from self._end(rider, "no_show", "the rider was not there")
        is_aboard = rider is not None and rider.aboard == report.vehicle
        if isinstance(report, Arrived):
            yield RiderAnswer(report.vehicle, report.request, is_aboard)
        elif rider and is_aboard and isinstance(report, Alighted):
            elsewhere = report.node != rider.booking.destination
            reason = (
                f'set down at node "{report.node}", short of the destination' if elsewhere else ""
            )
            yield from self._end(rider, "served", reason)

    def _on_presence(self, sign: Heartbeat | Gone, now_ms: int) -> None:
        if isinstance(sign, Heartbeat):
            for rider in filter(None, map(self._riders.get, sign.requests)):
                rider.voucher, rider.vouched_ms = sign.party, now_ms
            return
        # A last will leaves the host one heartbeat in which to come back.
        for rider in self._riders.values():
            if rider.voucher == sign.party:
                rider.vouched_ms = min(rider.vouched_ms, now_ms + HEARTBEAT_MS - SILENCE_MS)

    def _call_roll(self, now_ms: int) -> Actions:
        """Repeat what others may have missed, and look after the rides that nobody vouches for."""
        yield WakeAt(now_ms + self._rules.radio_ms, _ROLL_CALL)
        if self.finished:
            yield Closed(self.name)
        riders = [self._riders[request_id] for request_id in sorted(self._riders)]
        if self._first_set == NO_SET:
            yield Waiting(
                self.name, {r.booking.id: r.booking.origin for r in riders if not r.aboard}
            )
        for rider in riders:
            vehicle = rider.aboard or rider.holder
            if vehicle is None or now_ms - rider.vouched_ms < SILENCE_MS:
                continue
            yield Recall(vehicle, [rider.booking.id])
            if not rider.aboard:
                rider.holder, rider.abandoned, rider.version = None, True, rider.version + 1
                yield from self._stored(rider)
                yield from self._announce_soon(rider, now_ms)
            elif now_ms > max(rider.vouched_ms, rider.request.latest_dropoff_ms) + PATIENCE_MS:
                reason = f"contact with {vehicle} was lost with the rider on board"
                yield from self._end(rider, "cancelled", reason, cut_short=True)

    def _stored(self, rider: Rider) -> Actions:
        return (remember(_RIDER + rider.booking.id, rider),) if self._rules.resilient else ()

    def _forgotten(self, request_id: str) -> Actions:
        return (Remember(_RIDER + request_id, None),) if self._rules.resilient else ()

    def _end(self, rider: Rider, status: Status, reason: str, cut_short: bool = False) -> Actions:
        del self._riders[rider.booking.id], self._by_row[rider.booking.row]
        yield Ended(self.name, rider.booking.id, status, reason, cut_short)
        yield from self._forgotten(rider.booking.id)
        if self.finished:
            yield Closed(self.name)
