"""The journal, sorted by request and by vehicle."""

from collections import defaultdict
from functools import cached_property

from odt_stream.formats.tables.times import Calendar
from odt_stream.model.request import Booking, Request
from odt_stream.model.units import to_ms
from odt_stream.network.roads.router import Router
from odt_stream.protocol.demand import Booked, Closed, Ended, Invalid, Rebooked
from odt_stream.protocol.driving import Alighted, AtStop, Boarded, Drove, Instrumented, Passed
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.protocol.v2v import Broadcast, Offer
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.transit import PublicTransport
from odt_stream.services.feeder.messages import Charter, Routed

_REPLACED = "it was replaced"


class Evidence:
    def __init__(self, folder: RunFolder) -> None:
        self.settings = folder.settings
        self.streets = folder.streets
        self.fallible = self.settings.rules().resilient
        """Whether messages and nodes could fail, which may make anything late."""
        self.profile = folder.profile
        self.start_ms = folder.header.start_ms
        self.fleet = {vehicle.id: vehicle for vehicle in folder.header.fleet}
        self.rows: list[int] = []
        self.bookings: dict[str, Booking] = {}
        self.endings: dict[str, list[tuple[int, Ended]]] = defaultdict(list)
        self.boardings: dict[str, list[Boarded]] = defaultdict(list)
        self.alightings: dict[str, list[Alighted]] = defaultdict(list)
        self.stops: dict[str, list[AtStop]] = defaultdict(list)
        self._reports: dict[tuple[str, str], list[AtStop]] = defaultdict(list)
        self.drives: dict[str, list[Drove]] = defaultdict(list)
        self.broadcasts: list[Broadcast] = []
        self.offers: set[tuple[int, int, str]] = set()
        """The round, set and vehicle of each."""
        self.news: list[EdgeTimes] = []
        self.direct_ms: dict[str, int | None] = {}
        """As the source said."""
        self.real: set[str] = set()
        """Vehicles whose reports are measurements."""
        self.parties: dict[str, Booking] = {}
        """A feeder's, as they were booked."""
        self.routings: dict[str, Routed] = {}
        """What each was last told."""
        self.charters: set[tuple[str, str]] = set()
        """The vehicle and the request of each ride that a feeder asked for."""
        self._chartered: dict[str, Request] = {}
        self.late_trips: set[str] = set()
        self._folder = folder
        self.closed = False
        """Whether the run came to its own end."""
        for at_ms, message in folder.entries():
            match message:
                case Offer():
                    self.offers.add((message.round_ms, message.set, message.schedule.vehicle))
                case Broadcast():
                    self.broadcasts.append(message)
                case Drove():
                    self.drives[message.vehicle].append(message)
                case AtStop():
                    self._add_stop(message)
                case Booked():
                    self.rows.append(message.booking.row)
                    self.bookings[message.booking.id] = message.booking
                    self.direct_ms[message.booking.id] = message.direct_ms
                    if message.booking.feeder:
                        self.parties[message.booking.id] = message.booking
                case Rebooked() | Charter() | Routed() | TripTimes():
                    self._add_feeder_news(at_ms, message)
                case Invalid():
                    self.rows.append(message.row.row)
                case Ended():
                    self.endings[message.request].append((at_ms, message))
                case EdgeTimes() if message not in self.news[-1:]:
                    self.news.append(message)
                case Instrumented():
                    self.real.add(message.vehicle)
                case Closed():
                    self.closed = True
        self.news.sort(key=lambda news: news.number)
        for drives in self.drives.values():
            drives.sort(key=lambda drive: drive.times_ms[:1])
        for stops in self.stops.values():
            stops.sort(key=lambda s: (s.at_ms, self.dwell_ms(s), not isinstance(s, Alighted)))

    @cached_property
    def router(self) -> Router:
        last_ms = max(
            (drives[-1].times_ms[-1:] for drives in self.drives.values() if drives), default=[]
        )
        return Router(self.streets, self.profile, (self.start_ms, max([self.start_ms, *last_ms])))

    @property
    def transit(self) -> PublicTransport:
        assert self._folder.transit
        return self._folder.transit

    @cached_property
    def midnight_unix_s(self) -> int:
        calendar = Calendar(self._folder.header.midnight)
        return self.transit.midnight_unix_ms(self.settings, calendar) // 1000

    def dwell_ms(self, stop: AtStop) -> int:
        own = None
        # A feeder that never heard a taxi's answer has no booking for the ride.
        if booking := self.bookings.get(stop.request) or self._chartered.get(stop.request):
            is_dropoff = isinstance(stop, Alighted | Passed)
            own = booking.dropoff_dwell_ms if is_dropoff else booking.pickup_dwell_ms
        return to_ms(self.settings.dwell) if own is None else own

    def _add_feeder_news(self, at_ms: int, news: Rebooked | Charter | Routed | TripTimes) -> None:
        match news:
            case Rebooked():
                ride = news.booking
                # A party that loses its taxi goes on under its own id again.
                self.endings[ride.id] = [
                    e for e in self.endings[ride.id] if e[1].reason != _REPLACED
                ]
                ended = Ended(news.source, news.replaces, "cancelled", _REPLACED)
                self.endings[news.replaces].append((at_ms, ended))
                self.bookings[ride.id], self.direct_ms[ride.id] = ride, news.direct_ms
            case Charter():
                self.charters.update((news.vehicle, request.id) for request in news.requests)
                self._chartered |= {request.id: request for request in news.requests}
            case Routed():
                if news.number >= self.routings.setdefault(news.party, news).number:
                    self.routings[news.party] = news
            case TripTimes():
                self.late_trips.update(run.trip_id for run in news.runs)

    def _add_stop(self, stop: AtStop) -> None:
        """A driver who is asked repeats a report word for word."""
        reports = self._reports[stop.vehicle, stop.request]
        if stop in reports:
            return
        reports.append(stop)
        self.stops[stop.vehicle].append(stop)
        if isinstance(stop, Boarded):
            self.boardings[stop.request].append(stop)
        elif isinstance(stop, Alighted):
            self.alightings[stop.request].append(stop)
