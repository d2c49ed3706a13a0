"""The table of delays and cancellations of scheduled trips."""

from pathlib import Path

from odt_stream.formats.tables.dates import clock_seconds
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.times import Calendar
from odt_stream.network.transit.timetable import Timetable
from odt_stream.protocol.transit import MAX_DELAY_S, TripDelay

_REPORTER = "file"


def read_trip_updates(
    path: Path, timetable: Timetable, calendar: Calendar
) -> list[tuple[int, TripDelay]]:
    """Each report with the time at which it comes. A bad row refuses the file."""
    trips = {trip.id for trip in timetable.trips}

    def timed(row: Row) -> tuple[int, TripDelay]:
        if row.required("trip_id") not in trips:
            raise CellError(f'the trip "{row.text("trip_id")}" is not in the timetable')
        return calendar.parse(row.required("time"), "time"), _report(row)

    return Table(path, ("time", "trip_id", "delay_s")).read(timed)


def _report(row: Row) -> TripDelay:
    cancelled = row.text("delay_s").lower() in ("cancelled", "canceled")
    delay_s = 0 if cancelled else round(row.number("delay_s", -MAX_DELAY_S, MAX_DELAY_S))
    start_s = None
    if text := row.text("start_time"):
        if (seconds := clock_seconds(text)) is None:
            raise CellError(f'start_time is "{text}", which is not HH:MM[:SS]')
        start_s = round(seconds)
    return TripDelay(_REPORTER, row.text("trip_id"), delay_s, cancelled, start_s)
