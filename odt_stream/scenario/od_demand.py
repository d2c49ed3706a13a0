"""Requests drawn from a table of trips between zones, for a service with no bookings yet."""

import logging
import math
import random
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path

from odt_stream.formats.limits import check_rows
from odt_stream.formats.tables.demand import Demand, Reading
from odt_stream.formats.tables.od import Flow, read_od
from odt_stream.formats.tables.times import Calendar, Window
from odt_stream.model.daily_profile import WEEKDAY, hourly_weights
from odt_stream.model.errors import InputError
from odt_stream.model.request import BadRow, Booking
from odt_stream.model.units import DAY_MS
from odt_stream.network.roads.streets import Streets

_HOUR_MS = 3_600_000

log = logging.getLogger(__name__)


def od_demand(path: Path, profile: str | None, streets: Streets, reading: Reading) -> Demand:
    """Each day is drawn whole and then cut, so a window has the same trips as the day has in it."""
    flows, weights = read_od(path, streets, reading), hourly_weights(profile or WEEKDAY)
    if not profile and not all(flow.clock_ms for flow in flows):
        log.info("%s: trips with no times follow an assumed weekday. See --od-profile.", path)
    bounds = [text for text in (reading.start, reading.end) if text]
    calendar = Calendar.starting_with(bounds, reading.day_first, reading.timezone)
    window = Window.between(reading.start, reading.end, calendar)
    days, daily = _days(window, calendar, flows), sum(flow.trips for flow in flows)
    check_rows(f"The demand of {path}", round(daily * len(days)))
    trips = sorted(
        (time_ms, origin, destination)
        for day in days
        for clock_ms, origin, destination in _day(flows, weights, f"{reading.seed}:od:{day}")
        if (time_ms := calendar.at(day, clock_ms)) >= 0 and window.holds(time_ms)
    )
    if not trips:
        when = " between --start and --end" if bounds else ""
        raise InputError(f"{path} has {daily:,.6g} trips a day, and none was drawn{when}.")
    demand = Demand([], [], calendar)
    for row, (time_ms, origin, destination) in enumerate(trips):
        booking = Booking(row, str(row + 1), time_ms, origin, destination)
        if problem := booking.problem():
            demand.bad_rows.append(BadRow(row, booking.id, problem, time_ms, origin, destination))
        else:
            demand.bookings.append(booking)
    if demand.bad_rows:
        log.warning("%s: trips within a zone of only one node are kept as invalid.", path)
    return demand


def _days(window: Window, calendar: Calendar, flows: Sequence[Flow]) -> range:
    """One day if there is no end. If there is, the day before counts if it runs past midnight."""
    first = calendar.day_of(int(max(window.start_ms, 0)))
    if math.isinf(window.end_ms):
        return range(first, first + 1)
    overnight = any(flow.clock_ms and flow.clock_ms[1] > DAY_MS for flow in flows)
    return range(first - overnight, calendar.day_of(int(window.end_ms) - 1) + 1)


def _day(
    flows: Sequence[Flow], weights: Sequence[float], seed: str
) -> Iterator[tuple[int, str, str]]:
    """Each trip's clock time and nodes.

    Fractions are rounded by systematic sampling: every row keeps its expectation, and the day's
    total is within one trip of the table's.
    """
    rng, cumulative = random.Random(seed), list(accumulate(weights))
    carried = rng.random()
    for flow in rng.sample(flows, len(flows)):
        trips, carried = divmod(carried + flow.trips, 1)
        for _ in range(int(trips)):
            if flow.clock_ms:
                clock_ms = rng.randrange(*flow.clock_ms)
            else:
                (hour,) = rng.choices(range(24), cum_weights=cumulative)
                clock_ms = hour * _HOUR_MS + rng.randrange(_HOUR_MS)
            yield clock_ms, *_ends(flow, rng)


def _ends(flow: Flow, rng: random.Random) -> tuple[str, str]:
    """Two different nodes, unless both zones are the same single node."""
    while True:
        origin, destination = rng.choice(flow.origins), rng.choice(flow.destinations)
        if origin != destination or len(flow.origins) == len(flow.destinations) == 1:
            return origin, destination
