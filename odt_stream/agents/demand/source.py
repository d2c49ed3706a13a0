"""A source acts for riders: it announces their requests, and decides how each one ends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.demand.assigner import FIRST_ALARM, Assigner
from odt_stream.agents.demand.availability import Availability
from odt_stream.agents.demand.promise_maker import PromiseMaker
from odt_stream.agents.demand.reconciler import NOT_THERE, Reconciler
from odt_stream.agents.demand.rider import Rider
from odt_stream.agents.demand.riders import Riders
from odt_stream.agents.memory import recall, remember
from odt_stream.model.lifecycle import (
    CUT_SHORT,
    REOPENED_BY_BOARDING,
    Event,
    Stage,
    allows,
    outcome,
)
from odt_stream.model.request import BadRow, Booking, Request
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.protocol.demand import (
    STOPPED,
    Booked,
    Closed,
    Ended,
    Invalid,
    Rebooked,
    Reopened,
    StopsChosen,
)
from odt_stream.protocol.driving import (
    Alighted,
    Arrived,
    AtStop,
    Boarded,
    NoShow,
    RiderAnswer,
)
from odt_stream.protocol.membership import Joined
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import Gone, Heartbeat
from odt_stream.protocol.radio import Sets, Waiting
from odt_stream.protocol.request_list import ListRequests, OpenRequest, RequestList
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
    Rebuild,
    RoomBid,
    Withdrawal,
)

_CHECK, _RELEASE = -2, -1  # An alarm from 0 up is a rider's row.
_RELEASED = "released"
_CANCELLED = "the rider cancelled"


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
        """It is given the whole demand, and stays open until the last row is due."""
        self.name, self.rules = name, rules
        self.assigner = Assigner()
        """A service may put its own here before the start."""
        self.answers_drivers = True
        """Whether it plays its riders at the kerb. If not, `SimulatedRiders` does."""
        self.is_resilient = rules.resilient
        self._stays_open = stays_open
        self._bookings = sorted(bookings, key=lambda booking: (booking.time_ms, booking.id))
        self._released = 0
        self._bad_rows = [row for row in bad_rows if self.owns(row.id)]
        self._availability = Availability(fleet, rules.days)
        self.promises = PromiseMaker(rules, self._availability)
        self.router = router
        self._edge_times_number = -NEVER
        self._rounds = Rounds(rules.round_ms)
        self._first_set = NO_SET if by_radio else EVERYONE
        self._sets_until_ms = NEVER
        self._riders = Riders(durable=rules.resilient)
        self._reconciler = Reconciler(self, self._riders, wary=rules.resilient)

    @property
    def finished(self) -> bool:
        is_open = self._riders or self._released < len(self._bookings) or self._stays_open
        return not is_open and self.assigner.finished

    def owns(self, request_id: str) -> bool:
        return self.rules.source_of(request_id) == self.name

    def restore(self, memory: Mapping[str, bytes]) -> None:
        if _RELEASED in memory:
            self._released, self._bad_rows = recall(memory, _RELEASED, 0), []
        self._riders.restore(memory)
        self.assigner.restore(memory)

    def start(self, now_ms: int) -> Actions:
        for kind in (Claim, Clear, Late, Withdrawal, Boarded, NoShow, Alighted, EdgeTimes):
            yield Subscribe(kind)
        yield from (Subscribe(RoomBid), Subscribe(Rebuild))
        if self.answers_drivers:
            yield Subscribe(Arrived)
        yield from (Subscribe(Sets, self.name), WakeAt(now_ms, _RELEASE))
        yield from (Invalid(self.name, row) for row in self._bad_rows)
        for rider in self._riders:
            rider.set, rider.vouched_ms = self._first_set, now_ms
            rider.announce_ms = self._rounds.after(now_ms)
            yield WakeAt(now_ms, rider.booking.row)
            if rider.told:  # It may have been stored just before a crash, and never sent.
                yield rider.told
        if self.rules.resilient:
            yield from (Subscribe(Heartbeat), Subscribe(Gone), WakeAt(now_ms, _CHECK))
            yield from (Subscribe(Joined), remember(_RELEASED, self._released))
        yield from self.assigner.start(now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _RELEASE:
            return self._release(now_ms)
        if alarm == _CHECK:
            return self._check_riders(now_ms)
        if alarm <= FIRST_ALARM:
            return self.assigner.wake(alarm, now_ms)
        rider = self._riders.in_row(alarm)
        return self._on_due(rider, now_ms) if rider and allows(rider.stage, "board") else ()

    def receive(self, message: Message, now_ms: int) -> Actions:
        yield from self.assigner.receive(message, now_ms)
        match message:
            case Claim() | Late() | Withdrawal():
                if rider := self._riders.get(message.request):
                    yield from self._on_broadcast(rider, message, now_ms)
            case RoomBid(request=request_id) | Rebuild(room_for=str(request_id)):
                yield from self._on_room(request_id, message)
            case Arrived():
                if self.owns(message.request):
                    yield from self._on_arrival(message, now_ms)
            case AtStop():
                yield from self._reconciler.on_report(message, now_ms)
            case Sets():
                yield from self._on_sets(message, now_ms)
            case Heartbeat():
                yield from self._reconciler.on_heartbeat(message, now_ms)
            case Gone():
                self._reconciler.on_last_will(message.party, now_ms)
            case Joined():
                self._availability.add(message.row)
            case EdgeTimes() if message.number > self._edge_times_number:
                self._edge_times_number = message.number
                self.router = self.router.under(message.updates)

    def stop(self, now_ms: int) -> Actions:
        unreleased = [each for each in self._bookings[self._released :] if self.owns(each.id)]
        yield from (Booked(self.name, booking, None, None) for booking in unreleased)
        stages = {rider.booking.id: rider.stage for rider in self._riders}
        for request_id in [*stages, *(b.id for b in unreleased), *self.assigner.abandon()]:
            status = outcome(stages.get(request_id, "waiting"), "stop")
            yield Ended(self.name, request_id, status, STOPPED, cut_short=True)
        self._released = len(self._bookings)
        self._riders.clear()

    def book(self, booking: Booking, now_ms: int) -> Actions:
        if self.assigner.takes(booking):
            yield Booked(self.name, booking, None, None)
            yield from self.assigner.book(booking, now_ms)
            return
        booking, request, direct, refusal = self.promises.make(booking, self.router)
        yield Booked(self.name, booking, *(direct or (None, None)))
        if refusal:
            yield Ended(self.name, booking.id, outcome("waiting", "reject"), refusal)
            return
        rider = Rider(booking, request, self._first_set, self._rounds.at_or_after(now_ms))
        yield from self._riders.add(rider)
        yield from self._on_due(rider, now_ms)

    def promise(self, booking: Booking) -> tuple[Request, tuple[int, int] | None]:
        """The request for a booking, and the time and length of a direct ride if there is one."""
        return self.promises.door_to_door(booking, self.router)

    def assign(self, ride: Booking, vehicle: str, replaces: str, now_ms: int) -> Actions:
        """Look after a ride that a vehicle has agreed to, in place of the request `replaces`."""
        request, direct = self.promise(ride)
        rider = Rider(ride, request, self._first_set, now_ms, attempts=1)
        rider.claim(vehicle, rider.version, now_ms)
        yield from self._riders.add(rider)
        yield Rebooked(self.name, replaces, ride, *(direct or (0, 0)))
        yield WakeAt(self._rounds.after(now_ms), ride.row)

    def take_back(self, request_id: str, now_ms: int) -> Actions:
        """Call off an assigned ride that has not begun, and leave its booking to the assigner."""
        rider = self._riders[request_id]
        rider.unassign()
        yield from self._riders.remove(rider)
        yield Cancellation(rider.set, self._rounds.start(now_ms), request_id)

    def cancel(self, booking_id: str, now_ms: int) -> Actions:
        """Call off the booking of a rider who is not yet on board."""
        rider = self._rider_of(booking_id)
        if rider is None:
            return self.end(booking_id, "cancel", _CANCELLED, now_ms)
        rider.booking = replace(rider.booking, cancel_ms=now_ms)
        return self._on_due(rider, now_ms)

    def end(self, request_id: str, event: Event, reason: str, now_ms: int) -> Actions:
        """End a ride, or a booking for which the assigner has none."""
        rider = self._rider_of(request_id)
        status = outcome(rider.stage if rider else "waiting", event)
        yield from self.assigner.on_end(request_id, event, now_ms)
        if rider:
            # Even with no attempt on record: one that came just before a crash was not stored.
            yield from self._riders.remove(rider, may_reopen=status in REOPENED_BY_BOARDING)
        vehicle = rider.aboard if rider else None
        yield Ended(self.name, request_id, status, reason, event in CUT_SHORT, vehicle)
        if self.finished:
            yield Closed(self.name)

    def unserved_stage(self, request_id: str) -> Stage | None:
        """How a ride stood when it ended unserved, as long as it can be reopened."""
        rider = self._riders.unserved(request_id)
        return rider.stage if rider else None

    def reopen(self, request_id: str, now_ms: int) -> Actions:
        """Undo the ending of a ride, or of a booking for which the assigner had none."""
        yield from self.assigner.on_reopen(request_id)
        if rider := self._riders.unserved(request_id):
            rider.vouched_ms = now_ms
            yield from self._riders.add(rider)
        yield Reopened(self.name, request_id)

    def expect_no_more(self) -> Actions:
        """Close when the last request has ended."""
        self._stays_open = False
        return (Closed(self.name),) if self.finished else ()

    def stage_of(self, booking_id: str) -> tuple[Stage, str | None]:
        """How a booking that has not ended stands, and its vehicle."""
        rider = self._rider_of(booking_id)
        return (rider.stage, rider.vehicle) if rider else ("waiting", None)

    def stops_of(self, booking_id: str) -> StopsChosen | None:
        rider = self._riders.get(booking_id)
        return rider.told if rider else None

    def list_requests(self, asked: ListRequests) -> RequestList:
        """A booking that waits for its assigner is in neither list."""
        still_open = [
            OpenRequest(r.booking, r.vehicle, r.stage == "aboard", r.told) for r in self._riders
        ]
        unlisted = (name for name in asked.shown if not self._riders.get(name))
        ended = [name for name in unlisted if self.assigner.request_of(name)]
        return RequestList(self.name, asked.token, still_open, ended)

    def _rider_of(self, booking_id: str) -> Rider | None:
        """None while the booking waits for its assigner. One that has ended is a `KeyError`."""
        request_id = self.assigner.request_of(booking_id)
        return None if request_id is None else self._riders[request_id]

    def _release(self, now_ms: int) -> Actions:
        for position in range(self._released, len(self._bookings)):
            booking = self._bookings[position]
            if booking.time_ms > now_ms:
                yield WakeAt(booking.time_ms, _RELEASE)
                break
            self._released += 1
            if self.owns(booking.id):
                yield from self.book(booking, now_ms)
        if self.rules.resilient:
            yield remember(_RELEASED, self._released)
        if self.finished:
            yield Closed(self.name)

    def _on_due(self, rider: Rider, now_ms: int) -> Actions:
        """Do whatever is due for a waiting rider, and set the alarm for what is due next."""
        booking, give_up_ms = rider.booking, rider.give_up_ms(self.rules)
        cancel_ms = NEVER if booking.cancel_ms is None else booking.cancel_ms
        if now_ms >= cancel_ms:
            if rider.attempts:
                yield Cancellation(rider.set, self._rounds.start(now_ms), booking.id)
            yield from self.end(booking.id, "cancel", _CANCELLED, now_ms)
        elif now_ms >= give_up_ms and rider.missed:
            yield from self.end(booking.id, "miss", NOT_THERE, now_ms)
        elif now_ms >= give_up_ms:
            if rider.attempts and now_ms < rider.request.latest_pickup_ms:
                yield Cancellation(rider.set, self._rounds.start(now_ms), booking.id)
            yield from self.end(booking.id, "reject", self._why_unserved(rider), now_ms)
        else:
            if rider.stage == "waiting" and now_ms >= rider.announce_ms:
                yield from self._announce(rider, now_ms)
            announce_ms = rider.announce_ms if rider.stage == "waiting" else NEVER
            yield WakeAt(min(announce_ms, give_up_ms, cancel_ms), booking.row)

    def _why_unserved(self, rider: Rider) -> str:
        if rider.stage == "waiting":
            availability, request = self._availability, rider.request
            too_far = availability.why_too_far(request, self.router, self.rules.chargers)
            return too_far or availability.why_untaken(request)
        router, request = self.router, rider.request
        ends = [router.streets.index[node] for node in (request.origin, request.destination)]
        return "the vehicle never came" if router.in_core[ends].all() else "a closure cut it off"

    def _announce(self, rider: Rider, now_ms: int) -> Actions:
        if rider.set == NO_SET or now_ms >= self._sets_until_ms or rider.missed:
            rider.set, rider.announce_ms = NO_SET, NEVER
            return
        rider.attempts += 1
        rider.announce_ms = self._rounds.at_or_after(now_ms + rider.retry_ms(self.rules, now_ms))
        round_ms = self._rounds.start(now_ms)
        yield Announcement(rider.set, round_ms, rider.request, rider.version, rider.attempts)

    def announce_soon(self, rider: Rider, now_ms: int) -> Actions:
        if rider.stage == "waiting":
            rider.announce_ms = min(rider.announce_ms, self._rounds.at_or_after(now_ms))
            yield WakeAt(rider.announce_ms, rider.booking.row)

    def _on_sets(self, sets: Sets, now_ms: int) -> Actions:
        self._sets_until_ms = sets.until_ms or NEVER
        for request_id, set_id in sets.members.items():
            rider = self._riders.get(request_id)
            if rider and rider.set != set_id:
                rider.set = set_id
                yield from self.announce_soon(rider, now_ms)

    def _on_broadcast(
        self, rider: Rider, message: Claim | Late | Withdrawal, now_ms: int
    ) -> Actions:
        if rider.set != message.set:
            # The rider cannot hear it. It still shows that the vehicle may report on the ride.
            is_news = isinstance(message, Claim) and rider.note_claim(message)
            yield from self._riders.store(rider) if is_news else ()
            return
        if isinstance(message, Withdrawal):
            yield from self.announce_soon(rider, now_ms)
            return
        if isinstance(message, Claim):
            rider.note_claim(message)
            yield from self._reconciler.settle_stops(rider, message, now_ms)
            if rider.accepts(message):
                rider.claim(message.vehicle, message.version, now_ms)
        elif message.pickup_ms is not None:
            rider.expected_ms = message.pickup_ms
        yield from self._riders.store(rider)

    def _on_room(self, request_id: str, message: RoomBid | Rebuild) -> Actions:
        """The round after it is for moving others out of the way, and the next for the auction."""
        rider = self._riders.get(request_id)
        if rider and rider.set == message.set and rider.stage == "waiting":
            rider.announce_ms = message.round_ms + 2 * self.rules.round_ms
            yield WakeAt(rider.announce_ms, rider.booking.row)

    def _on_arrival(self, arrived: Arrived, now_ms: int) -> Actions:
        """A simulated driver asks whether the rider is there."""
        vehicle, rider = arrived.vehicle, self._riders.get(arrived.request)
        if rider and self.rules.resilient and vehicle not in rider.held_by:
            return  # It asks again, and by then its heartbeat has made up for its lost claim.
        if rider and allows(rider.stage, "board") and not rider.shuns(arrived):
            if rider.is_walking(max(arrived.at_ms, now_ms - self.rules.round_ms)):
                return  # The rider was told late. The driver waits, and asks again.
            if rider.booking.no_show:
                yield from self.end(arrived.request, "miss", NOT_THERE, now_ms)
            else:
                yield from self._reconciler.board(rider, vehicle, now_ms)
        yield RiderAnswer(vehicle, arrived.request, rider is not None and rider.aboard == vehicle)

    def _check_riders(self, now_ms: int) -> Actions:
        """Repeat what others may have missed, and look after rides that no heartbeat lists."""
        yield WakeAt(now_ms + self.rules.radio_ms, _CHECK)
        if self.finished:
            yield Closed(self.name)
        riders = sorted(self._riders, key=lambda rider: rider.booking.id)
        if self._first_set == NO_SET:
            waiting = (rider.booking for rider in riders if allows(rider.stage, "board"))
            yield Waiting(self.name, {booking.id: booking.origin for booking in waiting})
        for rider in riders:
            yield from self._reconciler.check(rider, now_ms)
        yield from self._riders.expire(now_ms)
