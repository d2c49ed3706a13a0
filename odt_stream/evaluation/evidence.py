"""What the audit's checks read: the journal, sorted by request and by vehicle."""

import sys
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import TypeVar, cast

from odt_stream.evaluation.announcements import Announcements
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.request import Booking, Request
from odt_stream.model.units import to_ms
from odt_stream.network.roads.router import Router
from odt_stream.protocol.demand import (
    Booked,
    Closed,
    Ended,
    Invalid,
    OpenSources,
    Rebooked,
    Reopened,
    StopsChosen,
)
from odt_stream.protocol.driving import Alighted, AtStop, Boarded, Drove, Instrumented, Passed
from odt_stream.protocol.message import Message
from odt_stream.protocol.radio import Sets
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.v2v import Announcement, Broadcast, Claim, Offer
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.transit import PublicTransport

_REPLACED = "it was replaced"
_Kind = TypeVar("_Kind", bound=Message)
_Assigner = Callable[[Message], Iterable[tuple[str, Request]]]


class Unchecked(str):
    """A check yields this in place of a violation where the journal gives no ground to judge."""


class Evidence:
    def __init__(self, folder: RunFolder, assigners: Iterable[_Assigner] = ()) -> None:
        self.settings = folder.settings
        self.streets = folder.streets
        self.profile, self.coverage = folder.profile, folder.coverage
        self.start_ms, self.days = folder.header.start_ms, folder.header.days
        fleet = folder.fleet()
        self.fleet = {vehicle.id: vehicle for vehicle in fleet.vehicles}
        self.in_fleet_ms = {v.id: (v.shift_start_ms, v.shift_end_ms) for v in fleet.on_duty()}
        """From when to when each was in the fleet, where that is not all the time."""
        self.rows: list[int] = []
        self.bookings: dict[str, Booking] = {}
        self.endings: dict[str, list[tuple[int, Ended]]] = defaultdict(list)
        self.reopenings: dict[str, list[Ended | None]] = defaultdict(list)
        """The ending that each has undone, which is no longer among `endings`."""
        self.sources: set[str] = set()
        self.claimed_ms: dict[str, dict[str, int]] = defaultdict(dict)
        """By vehicle and request, the round of the first claim."""
        self.boardings: dict[str, list[Boarded]] = defaultdict(list)
        self.alightings: dict[str, list[Alighted]] = defaultdict(list)
        self.stops: dict[str, list[AtStop]] = defaultdict(list)
        self._reports: dict[tuple[str, str], list[AtStop]] = defaultdict(list)
        self.drives: dict[str, list[Drove]] = defaultdict(list)
        self.announcements = Announcements()
        self.broadcasts: list[Broadcast] = []
        """All but announcements and offers."""
        self.offers: set[tuple[int, int, str]] = set()
        """The round, set and vehicle of each."""
        self.edge_times: list[EdgeTimes] = []
        self.direct_ms: dict[str, int | None] = {}
        """As the source quoted it."""
        self.instrumented: set[str] = set()
        """Vehicles whose reports are measurements."""
        self.as_booked: dict[str, Booking] = {}
        """Unlike `bookings`, these stay as they were when a request is rebooked."""
        self.told: dict[str, list[StopsChosen]] = {}
        self._others: list[tuple[int, Message]] = []
        self._folder = folder
        self.closed_ms = self.start_ms
        self.closed = False
        """Whether the run came to its own end."""
        open_sources = OpenSources(self.settings.rules().sources)
        for at_ms, message in folder.entries():
            match message:
                case Offer():
                    self.offers.add((message.round_ms, message.set, message.schedule.vehicle))
                case Announcement():
                    self.announcements.add(message)
                case Broadcast():
                    self.broadcasts.append(message)
                    if isinstance(message, Claim):
                        claims = self.claimed_ms[message.vehicle]
                        claims.setdefault(message.request, message.round_ms)
                case Drove():
                    self.drives[message.vehicle].append(_compact(message))
                case AtStop():
                    self._add_stop(message)
                case Booked():
                    self.rows.append(message.booking.row)
                    self.as_booked[message.booking.id] = message.booking
                    self.sources.add(message.source)
                    self._add_booking(message)
                case Rebooked():
                    self._add_rebooking(at_ms, message)
                case StopsChosen():
                    self.told.setdefault(message.request, []).append(message)
                case Invalid():
                    self.rows.append(message.row.row)
                case Ended():
                    self.endings[message.request].append((at_ms, message))
                case Reopened():
                    endings = self.endings.get(message.request)
                    self.reopenings[message.request].append(endings.pop()[1] if endings else None)
                case EdgeTimes() if message not in self.edge_times[-1:]:
                    self.edge_times.append(message)
                case Instrumented():
                    self.instrumented.add(message.vehicle)
                case Closed():
                    open_sources.hear(message)
                    self.closed_ms = self.closed_ms if self.closed else at_ms
                    self.closed = not open_sources
                case _ if not isinstance(message, Sets):
                    self._others.append((at_ms, message))
        assigned = [ride for of in assigners for _, said in self._others for ride in of(said)]
        self.assignments = {(vehicle, request.id) for vehicle, request in assigned}
        """The vehicle and the request of each ride that was given out with no auction."""
        self._assigned = {request.id: request for _, request in assigned}
        self.edge_times.sort(key=lambda state: state.number)
        for drives in self.drives.values():
            drives.sort(key=lambda drive: list(drive.times_ms[:1]))
        for stops in self.stops.values():
            stops.sort(key=lambda s: (s.at_ms, self.dwell_ms(s), not isinstance(s, Alighted)))

    @cached_property
    def router(self) -> Router:
        ends_ms = [ms for each in self.drives.values() if each for ms in each[-1].times_ms[-1:]]
        return Router(self.streets, self.profile, (self.start_ms, max([self.start_ms, *ends_ms])))

    @property
    def transit(self) -> PublicTransport:
        assert self._folder.transit
        return self._folder.transit

    @cached_property
    def midnight_unix_s(self) -> int:
        calendar = Calendar(self.days.midnight)
        return self.transit.midnight_unix_ms(self.settings, calendar) // 1000

    def ends_of(self, booking: Booking) -> tuple[str, str]:
        """Where the rider was to get in and out."""
        told = self.told.get(booking.id)
        return told[0].nodes if told else (booking.origin, booking.destination)

    def dwell_ms(self, stop: AtStop) -> int:
        own = None
        # An assigned ride has no booking if the vehicle's acceptance was lost.
        if booking := self.bookings.get(stop.request) or self._assigned.get(stop.request):
            is_dropoff = isinstance(stop, Alighted | Passed)
            own = booking.dropoff_dwell_ms if is_dropoff else booking.pickup_dwell_ms
        return to_ms(self.settings.dwell) if own is None else own

    def entries(self, kind: type[_Kind]) -> list[tuple[int, _Kind]]:
        """Those of a kind that the fleet's own checks do not read, each with its time."""
        return [(at_ms, said) for at_ms, said in self._others if isinstance(said, kind)]

    def _add_booking(self, said: Booked | Rebooked) -> None:
        self.bookings[said.booking.id] = said.booking
        self.direct_ms[said.booking.id] = said.direct_ms

    def _add_rebooking(self, at_ms: int, said: Rebooked) -> None:
        # A booking that loses its assigned vehicle goes on under its own id again.
        request = said.booking.id
        self.endings[request] = [e for e in self.endings[request] if e[1].reason != _REPLACED]
        # A booking is reopened under its last request, whichever its rider turns out to have made.
        if undone := self.reopenings.pop(said.replaces, None):
            self.reopenings[request] += undone
        ended = Ended(said.source, said.replaces, "cancelled", _REPLACED)
        self.endings[said.replaces].append((at_ms, ended))
        self._add_booking(said)

    def _add_stop(self, stop: AtStop) -> None:
        """A driver may repeat a report on request, and it counts once."""
        reports = self._reports[stop.vehicle, stop.request]
        if stop in reports:
            return
        reports.append(stop)
        self.stops[stop.vehicle].append(stop)
        if isinstance(stop, Boarded):
            self.boardings[stop.request].append(stop)
        elif isinstance(stop, Alighted):
            self.alightings[stop.request].append(stop)


def _compact(drive: Drove) -> Drove:
    """A month has millions of nodes and times, and an array holds those in a fifth of the space."""
    drive.nodes = list(map(sys.intern, drive.nodes))
    with suppress(OverflowError):
        drive.times_ms = cast(list[int], array("q", drive.times_ms))
    return drive
