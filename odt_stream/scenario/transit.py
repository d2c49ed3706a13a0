"""A scenario's scheduled transit."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.demand import Hub
from odt_stream.formats.tables.times import Calendar
from odt_stream.formats.transit.trip_updates import read_trip_updates
from odt_stream.model.errors import InputError
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.timetable import Timetable
from odt_stream.protocol.transit import TripDelay
from odt_stream.scenario.settings import Settings

_DAYS_SEARCHED = 366

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PublicTransport:
    timetable: Timetable
    foot: Streets | None
    """Without them, walks are straight lines."""
    reports: Sequence[tuple[int, TripDelay]] = ()
    """Delays and cancellations, each with the time at which it becomes known."""
    hub: Hub | None = None

    def midnight_unix_ms(self, settings: Settings, calendar: Calendar) -> int:
        """When the run's first midnight is, as far as the timetable is concerned."""
        midnight = datetime.combine(settings.date, time()) if settings.date else calendar.midnight
        assert midnight
        zone = midnight.tzinfo or self.timetable.zone
        return 1000 * int(midnight.replace(tzinfo=zone).timestamp())


def load_transit(
    settings: Settings, streets: Streets, given: PublicTransport | None
) -> PublicTransport | None:
    transit = given
    if settings.gtfs:
        from odt_stream.formats.transit.gtfs.reader import read_gtfs

        if streets.projection is None:
            raise InputError(
                "The network has only x and y. A timetable needs latitude and longitude."
            )
        timetable = read_gtfs(settings.gtfs)
        transit = replace(given, timetable=timetable) if given else PublicTransport(timetable, None)
        if settings.network:
            transit = replace(transit, foot=read_network(settings.network, "foot"))
    if transit is None and settings.trip_updates:
        raise InputError("Trip updates need a timetable. Pass --gtfs.")
    return transit


def on_its_day(
    transit: PublicTransport, settings: Settings, calendar: Calendar
) -> tuple[PublicTransport, Calendar]:
    """With its reports, and with a calendar that has a date."""
    timetable = transit.timetable
    if calendar.midnight is None:
        day = settings.date or _default_day(timetable)
        calendar = replace(calendar, midnight=datetime.combine(day, time(), timetable.zone))
    assert calendar.midnight
    day, (first, last) = settings.date or calendar.midnight.date(), timetable.dates
    if not -1 <= (day - first).days <= (last - first).days + 1:
        raise InputError(
            f"The timetable covers {first} to {last}, and the run is on {day}. Pass --date."
        )
    if settings.trip_updates:
        reports = read_trip_updates(settings.trip_updates, timetable, calendar)
        transit = replace(transit, reports=reports)
    return transit, calendar


def _default_day(timetable: Timetable) -> date:
    """Today, or else the nearest day on which anything runs."""
    today, (first, last) = datetime.now(timetable.zone).date(), timetable.dates
    if first > last:
        raise InputError("The timetable has no day of service.")
    near = min(max(today, first), last)
    days = (near + timedelta(k) for k in sorted(range(-_DAYS_SEARCHED, _DAYS_SEARCHED), key=abs))
    day = next((day for day in days if timetable.running_on(day).any()), near)
    log.info("The demand has no dates, so the timetable of %s is used. See --date.", day)
    return day
