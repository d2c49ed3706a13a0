"""Says what was understood of the input, so that a misreading shows before the run."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.roster import duties_between
from odt_stream.model.vehicle import Vehicle
from odt_stream.scenario.world import World
from odt_stream.terminal.output import notice

_AHEAD_MS = 60_000
_HOUR_MS = 3_600_000


def show_overview(world: World) -> None:
    for line in overview(world):
        notice(line)


def overview(world: World) -> list[str]:
    bookings, days = world.demand.bookings, world.demand.calendar
    if not bookings:
        return []
    wanted_ms = sorted(booking.wanted_ms for booking in bookings)
    ahead = sum(booking.wanted_ms - booking.time_ms >= _AHEAD_MS for booking in bookings)
    first, last = days.text(wanted_ms[0]), days.text(wanted_ms[-1])
    share = _share(ahead, len(bookings))
    invalid = f" Invalid rows: {len(world.demand.bad_rows):,}." if world.demand.bad_rows else ""
    lines = [
        f"Rides are wanted from {first} to {last}.",
        f"{_requests_a_day(wanted_ms, days)}, {share} booked ahead.{invalid}",
        _off_duty(wanted_ms, world.fleet, days),
    ]
    if snapping := world.demand.snapping:
        lines.append(
            f"Places were moved to the streets by {snapping.median_m:,.0f} m (median), "
            f"and by {snapping.most_m:,.0f} m at most."
        )
    return lines


def _requests_a_day(wanted_ms: Sequence[int], days: ServiceDays) -> str:
    by_day = Counter(map(days.day_of, wanted_ms))
    span, total = max(by_day) - min(by_day) + 1, _requests(len(wanted_ms))
    if span == 1:
        return f"{total} on one day"
    fewest = min(by_day.values()) if len(by_day) == span else 0
    mean = f"{len(wanted_ms) / span:,.1f}".removesuffix(".0")
    return f"{total} in {span:,} days: {mean} a day ({fewest:,} to {max(by_day.values()):,})"


def _off_duty(wanted_ms: Sequence[int], fleet: Sequence[Vehicle], days: ServiceDays) -> str:
    gaps = _gaps(fleet, days, wanted_ms[0], wanted_ms[-1] + 1)
    if not gaps:
        return "Some vehicle is on duty all that time."
    hours = sum(end_ms - start_ms for start_ms, end_ms in gaps) / _HOUR_MS
    missed = [bisect_left(wanted_ms, end) - bisect_left(wanted_ms, start) for start, end in gaps]
    text = (
        f"No vehicle is on duty for {hours:,.1f} hours of that time, with {_requests(sum(missed))}"
    )
    for (start_ms, _), requests in zip(gaps, missed, strict=True):
        if requests:
            return f"{text}, the first at {days.text(wanted_ms[bisect_left(wanted_ms, start_ms)])}."
    return f"{text}."


def _gaps(
    fleet: Sequence[Vehicle], days: ServiceDays, from_ms: int, until_ms: int
) -> list[tuple[int, int]]:
    """The intervals between the two in which no vehicle is on duty."""
    rosters = {(v.shifts, v.shift_start_ms, v.shift_end_ms): v for v in fleet}
    duties = [d for v in rosters.values() for d in duties_between(v, days, from_ms, until_ms - 1)]
    gaps = []
    for start_ms, end_ms in [*sorted((d.start_ms, d.end_ms) for d in duties), (until_ms, until_ms)]:
        if start_ms > from_ms:
            gaps.append((from_ms, start_ms))
        from_ms = max(from_ms, end_ms)
    return gaps


def _requests(count: int) -> str:
    return "1 request" if count == 1 else f"{count:,} requests"


def _share(part: int, whole: int) -> str:
    return "under 1%" if 0 < part < whole / 100 else f"{part / whole:.0%}"
