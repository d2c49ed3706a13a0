"""The booking gateway opens a source to bookings from outside, and keeps each client informed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.demand.order_times import iso_text, with_times
from odt_stream.agents.demand.source import Source
from odt_stream.agents.memory import recall, recalled, remember
from odt_stream.model.errors import InputError
from odt_stream.model.lifecycle import Stage, after, allows
from odt_stream.model.request import BadRow, Booking
from odt_stream.model.units import NEVER, to_ms
from odt_stream.protocol.booking import (
    ID_TAKEN,
    Book,
    BookingRecord,
    Done,
    Enquiry,
    FromClient,
    Progress,
    Refusal,
    Unbook,
)
from odt_stream.protocol.demand import Closed, Ended, Invalid, Rebooked, Reopened, booking_id
from odt_stream.protocol.driving import Alighted, Arrived, Boarded, Plan, Recall
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.request_list import ListRequests
from odt_stream.protocol.v2v import Claim

MAX_PARTY = 1_000
MAX_OPEN = 10_000
"""How many rides from outside may be under way at once."""

PUT_BACK_S = 15
"""An estimate that passes with no news is put back by this much."""

_OVERDUE = NEVER  # The other alarms are the source's.
_TICKET, _AWAITED = "ticket/", "awaited"

Locate = Callable[[str, str], str]
"""Gives the node for a place and what the place is for, or raises `InputError`."""


@dataclass(slots=True)
class _Ticket:
    order: Book
    progress: Progress
    pickup_s: dict[str, float] = field(default_factory=dict)
    """By vehicle, since a vehicle's plan can be heard before its claim."""
    dropoff_s: dict[str, float] = field(default_factory=dict)


class BookingGateway(Agent):
    """Stands in front of a source, which treats what it lets in like any other row of demand.

    They take the `rows` in turn, and it ignores those of other sources.
    If any services are `awaited`, the source stays open until they are all done.
    """

    def __init__(
        self,
        source: Source,
        taken_ids: set[str],
        rows: range,
        locate: Locate,
        awaited: Iterable[str] = (),
    ) -> None:
        self._awaited = list(awaited)
        self.name = source.name
        self._source = source
        self._taken_ids = taken_ids
        self._rows = rows
        self._locate = locate
        self._tickets: dict[str, _Ticket] = {}
        self._open: dict[str, _Ticket] = {}
        self._closed = False

    @property
    def finished(self) -> bool:
        return self._source.finished

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._source.restore(memory)
        self._tickets = dict(recalled(memory, _TICKET, _Ticket))
        self._open = {key: t for key, t in self._tickets.items() if not t.progress.ended}
        self._awaited = recall(memory, _AWAITED, self._awaited)
        if _AWAITED in memory and not self._awaited:
            self._source.expect_no_more()

    def start(self, now_ms: int) -> Actions:
        yield from map(Subscribe, (Book, Unbook, Enquiry, Done))
        yield Subscribe(ListRequests, self.name)
        if self._open:
            yield from (Subscribe(Plan), WakeAt(now_ms, _OVERDUE))
        yield from self._relay(self._source.start(now_ms), now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _OVERDUE:
            for request_id in list(self._open):
                yield from self._update(request_id, now_ms)
        else:
            yield from self._relay(self._source.wake(alarm, now_ms), now_ms)

    def stop(self, now_ms: int) -> Actions:
        self._closed = True
        return self._relay(self._source.stop(now_ms), now_ms)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, FromClient) and not self._source.owns(message.id):
            return
        if isinstance(message, Book):
            yield from self._on_book(message, now_ms)
        elif isinstance(message, Unbook):
            yield from self._on_unbook(message.id, now_ms)
        elif isinstance(message, Enquiry):
            ticket = self._tickets.get(message.id)
            found = (ticket.order, ticket.progress) if ticket else (None, None)
            yield BookingRecord(message.id, message.token, *found)
        elif isinstance(message, ListRequests):
            yield self._source.list_requests(message)
        elif isinstance(message, Done):
            yield from self._on_done(message.service, now_ms)
        else:
            concerned = self._note_times(message)
            yield from self._relay(self._source.receive(message, now_ms), now_ms)
            for request_id in concerned:
                yield from self._update(request_id, now_ms)

    def _on_done(self, service: str, now_ms: int) -> Actions:
        if service in self._awaited:
            self._awaited.remove(service)
            yield remember(_AWAITED, self._awaited)
            if not self._awaited:
                yield from self._relay(self._source.expect_no_more(), now_ms)

    def _on_book(self, order: Book, now_ms: int) -> Actions:
        ticket = self._tickets.get(order.id)
        if ticket and ticket.order == order:
            yield ticket.progress
        elif ticket or order.id in self._taken_ids:
            yield Refusal(order.id, ID_TAKEN)
        elif self._closed:
            yield Refusal(order.id, "the run takes no more bookings")
        elif len(self._open) >= MAX_OPEN:
            yield Refusal(order.id, f"{MAX_OPEN:,} rides are already under way")
        else:
            yield from self._admit(order, now_ms)

    def _admit(self, order: Book, now_ms: int) -> Actions:
        row = self._rows[len(self._tickets)]
        ticket = _Ticket(order, Progress(order.id, 0, "waiting"))
        self._tickets[order.id] = self._open[order.id] = ticket
        try:
            booking = self._booking(order, row, now_ms)
        except InputError as error:
            cells = order.origin, order.destination, str(order.seats)
            yield Invalid(self.name, BadRow(row, order.id, str(error), now_ms, *cells))
            yield from self._notify(
                ticket, after(ticket.progress.status, "invalidate"), reason=str(error)
            )
            return
        yield Subscribe(Plan)
        yield from self._relay(self._source.book(booking, now_ms), now_ms)
        yield from self._update(order.id, now_ms)

    def _booking(self, order: Book, row: int, now_ms: int) -> Booking:
        for name, count in (("seats", order.seats), ("wheelchairs", order.wheelchairs)):
            if not 0 <= count <= MAX_PARTY:
                raise InputError(f"{name} must be from 0 to {MAX_PARTY:,}")
        assigner = self._source.assigner
        origin, destination = (
            assigner.node_of(place) or self._locate(place, end)
            for place, end in ((order.origin, "origin"), (order.destination, "destination"))
        )
        booking = Booking(
            row,
            order.id,
            now_ms,
            origin,
            destination,
            order.seats,
            order.wheelchairs,
            door_to_door=order.door_to_door,
        )
        booking = assigner.marked(with_times(booking, order, self._source.rules), order)
        if problem := booking.problem():
            raise InputError(problem)
        return booking

    def _on_unbook(self, request_id: str, now_ms: int) -> Actions:
        ticket = self._tickets.get(request_id)
        if ticket is None:
            yield Refusal(request_id, "no booking has this id")
        elif ticket.progress.status == "cancelled":
            yield ticket.progress
        elif ticket.progress.ended:
            yield Refusal(request_id, f"the ride has already ended as {ticket.progress.status}")
        elif not allows(ticket.progress.status, "cancel"):
            yield Refusal(request_id, "the rider is already on board")
        else:
            yield from self._relay(self._source.cancel(request_id, now_ms), now_ms)

    def _note_times(self, message: Message) -> list[str]:
        """Note what a message says of the times of rides, and return the ids of those."""
        concerned = []
        for vehicle, request, is_pickup, at_ms in _times_in(message):
            ticket = self._tickets.get(booking_id(request))
            if ticket is None or ticket.progress.status == "served":
                continue
            concerned.append(ticket.order.id)
            if not (is_pickup and ticket.progress.status == "aboard"):
                (ticket.pickup_s if is_pickup else ticket.dropoff_s)[vehicle] = at_ms / 1000
        return concerned

    def _relay(self, actions: Actions, now_ms: int) -> Actions:
        silent: list[str] = []
        for action in actions:
            yield action
            if isinstance(action, Closed):
                self._closed = True
            elif isinstance(action, Reopened):
                if ticket := self._tickets.get(booking_id(action.request)):
                    self._open[ticket.order.id] = ticket
                    yield from self._update(ticket.order.id, now_ms)
            elif isinstance(action, Recall):  # Its vehicle has fallen silent, and may lose it.
                silent += action.requests
            elif isinstance(action, Rebooked):
                yield from self._update(booking_id(action.replaces), now_ms)
            elif isinstance(action, Ended) and (
                ticket := self._open.get(booking_id(action.request))
            ):
                vehicle = action.vehicle if action.status == "served" else None
                yield from self._notify(ticket, action.status, vehicle, action.reason)
        for request_id in silent:
            yield from self._update(booking_id(request_id), now_ms)

    def _update(self, request_id: str, now_ms: int) -> Actions:
        """Where vehicles can be late or unheard, an estimate is never left in the past."""
        if (ticket := self._open.get(request_id)) is None:
            return
        stage, vehicle = self._source.stage_of(request_id)
        ahead = [ticket.dropoff_s] if stage == "aboard" else [ticket.pickup_s, ticket.dropoff_s]
        ahead = [times for times in ahead if vehicle in times]
        if vehicle and ahead and self._source.is_resilient:
            if (overdue_s := now_ms / 1000 - ahead[0][vehicle]) > 0:
                for times in ahead:
                    times[vehicle] = round(times[vehicle] + overdue_s + PUT_BACK_S, 3)
            yield WakeAt(to_ms(ahead[0][vehicle]) + 1, _OVERDUE)
        yield from self._notify(ticket, stage, vehicle)

    def _notify(
        self, ticket: _Ticket, stage: Stage, vehicle: str | None = None, reason: str = ""
    ) -> Actions:
        """Publish how a ride stands, unless that is what the client last heard."""
        last = ticket.progress
        times = ticket.pickup_s.get(vehicle or ""), ticket.dropoff_s.get(vehicle or "")
        pickup, dropoff = (iso_text(self._source.rules.days, at_s) for at_s in times)
        stops, finder = (last.pickup_stop, last.dropoff_stop), self._source.promises.stop_finder
        if finder and not last.pickup_stop and (told := self._source.stops_of(last.id)):
            stops = finder.describe(told.pickup), finder.describe(told.dropoff)
        progress = Progress(
            last.id, last.number, stage, reason, vehicle, *times, pickup, dropoff, *stops
        )
        if progress != last or last.number == 0:
            ticket.progress = replace(progress, number=last.number + 1)
            yield from (remember(_TICKET + last.id, ticket), ticket.progress)
        if progress.ended:
            del self._open[last.id]


def _times_in(message: Message) -> Iterator[tuple[str, str, bool, int]]:
    """The vehicle, the request, whether it is the pickup, and the time, of each stop."""
    match message:
        case Plan():
            for stop in message.stops:
                yield message.vehicle, stop.request or "", stop.action == "pickup", stop.at_ms
        case Claim():
            yield message.vehicle, message.request, True, message.pickup_ms
        case Arrived() | Boarded() | Alighted():
            yield message.vehicle, message.request, not isinstance(message, Alighted), message.at_ms
        case Heartbeat():
            for ride in message.rides:
                if ride.pickup_ms is not None:
                    yield ride.vehicle, ride.request, True, ride.pickup_ms
                yield ride.vehicle, ride.request, False, ride.dropoff_ms
            for report in message.reports:
                yield from _times_in(report)
