"""`stop_times.txt` and `frequencies.txt`."""

import logging

import numpy as np

from odt_stream.formats.transit.gtfs.files import BLANK, Feed, FeedTable
from odt_stream.model.kernel import Floats, Ints, Records
from odt_stream.network.geometry.great_circle import apart_m
from odt_stream.network.ragged import spread
from odt_stream.network.transit.timetable import CALL

_NOT_SERVED = 1
_DAY_S = 86_400
_MAX_STARTS = 5_000_000

log = logging.getLogger(__name__)


def read_calls(
    feed: Feed, trips: dict[str, int], stops: dict[str, int], points: Floats
) -> tuple[Ints, Records]:
    """The calls in order, and the trip of each. Trips that cannot be ridden are left out."""
    sheet = feed.sheet("stop_times.txt", ["trip_id", "stop_sequence"])
    trip = sheet.lookup("trip_id", trips, "trips.txt")
    on_demand = sheet.filled("start_pickup_drop_off_window")
    fixed = ~np.isin(trip, trip[on_demand])
    _report(sheet, np.flatnonzero(on_demand), trip[on_demand], "runs on demand")
    sheet, trip = sheet.only(fixed), trip[fixed]

    calls = np.zeros(len(sheet), CALL)
    calls["stop"] = sheet.lookup("stop_id", stops, "stops.txt as a stop or station")
    calls["sequence"] = sheet.integers("stop_sequence", 0, 2**32)
    calls["boards"] = sheet.integers("pickup_type", 0, 3, blank=0) != _NOT_SERVED
    calls["alights"] = sheet.integers("drop_off_type", 0, 3, blank=0) != _NOT_SERVED
    arrive_s, leave_s = sheet.seconds("arrival_time"), sheet.seconds("departure_time")
    times_s = np.column_stack([arrive_s, leave_s])
    times_s = np.where(times_s == BLANK, times_s[:, ::-1], times_s)
    along = sheet.numbers("shape_dist_traveled", 0, 1e12, blank=np.nan)

    row = np.argsort(trip << 33 | calls["sequence"], kind="stable")
    trip, calls, times_s, along = trip[row], calls.take(row), times_s[row], along[row]
    is_first, is_last = np.diff(trip, prepend=-1) != 0, np.diff(trip, append=-1) != 0
    repeated = np.zeros(len(row), bool)
    repeated[row] = ~is_first & (np.diff(calls["sequence"], prepend=-1) == 0)
    sheet.check(repeated, "stop_sequence", "which its trip uses twice")

    timed = times_s[:, 0] != BLANK
    times_s[timed] = _past_midnight(trip[timed], times_s[timed])
    backwards = np.zeros(len(row), bool)
    backwards[timed] = (_steps_s(trip[timed], times_s[timed]) < 0).reshape(-1, 2).any(axis=1)
    open_ended = (is_first | is_last) & ~timed
    _report(sheet, row[backwards], trip[backwards], "goes back in time")
    _report(sheet, row[open_ended], trip[open_ended], "has no time at its first or last stop")
    kept = ~np.isin(trip, trip[backwards | open_ended | (is_first & is_last)])
    trip, calls, times_s = trip[kept], calls.compress(kept), times_s[kept]
    _interpolate(times_s, along[kept], points, calls["stop"])
    calls["arrive_s"], calls["leave_s"] = times_s.T
    return trip, calls


def read_starts(feed: Feed, trips: dict[str, int], leave_s: Ints) -> tuple[Ints, Ints]:
    """The trip and shift of each start. `leave_s` is each trip's first time, or BLANK."""
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    sheet = feed.sheet("frequencies.txt", columns, optional=True)
    once = np.flatnonzero(leave_s != BLANK)
    if not len(sheet):
        return once, np.zeros_like(once)
    trip = sheet.lookup("trip_id", trips, "trips.txt")
    from_s, until_s = sheet.seconds("start_time"), sheet.seconds("end_time")
    headway_s = sheet.integers("headway_secs", 1, _DAY_S)
    sheet.check(from_s == BLANK, "start_time", "")
    sheet.check(until_s < from_s, "end_time", "which is before start_time")
    counts = np.where(leave_s[trip] == BLANK, 0, -((from_s - until_s) // headway_s))
    too_many = f"which brings the feed to over {_MAX_STARTS:,} trips"
    sheet.check(np.cumsum(counts) > _MAX_STARTS, "headway_secs", too_many)
    repeat, row = spread(np.zeros_like(counts), counts)
    once = np.setdiff1d(once, trip)
    start_trip = np.concatenate([once, trip[row]])
    shift_s = from_s[row] + repeat * headway_s[row] - leave_s[trip[row]]
    shift_s = np.concatenate([np.zeros_like(once), shift_s])
    order = np.lexsort((shift_s, start_trip))
    return start_trip[order], shift_s[order]


def _steps_s(trip: Ints, times_s: Ints) -> Ints:
    """From each arrival or departure to the next, with 0 where a trip begins."""
    steps_s = np.diff(times_s.ravel(), prepend=0)
    steps_s[::2][np.diff(trip, prepend=-1) != 0] = 0
    return steps_s


def _past_midnight(trip: Ints, times_s: Ints) -> Ints:
    """Some publishers follow 23:58 with 00:03 where they mean 24:03."""
    wraps = np.cumsum(_steps_s(trip, times_s) < -_DAY_S // 2).reshape(-1, 2)
    before = np.maximum.accumulate(np.where(np.diff(trip, prepend=-1) != 0, wraps[:, 0], 0))
    return np.asarray(times_s + _DAY_S * (wraps - before[:, None]))


def _interpolate(times_s: Ints, along: Floats, points: Floats, stop: Ints) -> None:
    """Fill blanks in by distance: the published one if there is one, or else in straight lines."""
    timed = times_s[:, 0] != BLANK
    if timed.all():
        return
    blank, known = np.flatnonzero(~timed), np.flatnonzero(timed)
    following = np.searchsorted(known, blank)
    before, after = known[following - 1], known[following]
    # The extra centimetre spaces out stops that are all in one place.
    straight_m = np.cumsum(np.append(0, apart_m(points[stop[:-1]], points[stop[1:]]) + 0.01))
    flaws = np.cumsum(np.append(0, ~(np.diff(along) > 0)))
    published = flaws[before] == flaws[after]
    start, here, end = (
        np.where(published, along[k], straight_m[k]) for k in (before, blank, after)
    )
    span_s = times_s[after, 0] - times_s[before, 1]
    filled_s = times_s[before, 1] + np.rint(span_s * (here - start) / (end - start))
    times_s[blank] = filled_s[:, None]


def _report(sheet: FeedTable, rows: Ints, trips: Ints, problem: str) -> None:
    if len(rows):
        others = len(np.unique(trips)) - 1
        name = sheet.column("trip_id")[int(rows[0])]
        more = f", as are {others:,} more like it" if others else ""
        log.warning("%s", sheet.error(rows[0], f'trip "{name}" {problem} and is left out{more}'))
