"""The times of a client's order, which come as dates or as seconds, and those of its answers."""

from dataclasses import replace
from datetime import datetime

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.errors import InputError
from odt_stream.model.request import MAX_AHEAD_MS, Booking
from odt_stream.model.rules import Rules
from odt_stream.model.units import DAY_MS, to_ms
from odt_stream.protocol.booking import Book

MAX_DWELL_S = 3_600
PAST_MS = 900_000
"""A pickup that is less far in the past than this, or than the maximum wait, means now."""


def with_times(booking: Booking, order: Book, rules: Rules) -> Booking:
    """Raises `InputError` for a time that cannot be meant."""
    days, now_ms = rules.days, booking.time_ms
    if order.earliest_pickup is not None and order.earliest_pickup_s is not None:
        raise InputError("give earliest_pickup or earliest_pickup_s, but not both")
    if not 0 <= (order.dwell_s or 0) <= MAX_DWELL_S:
        raise InputError(f"dwell_s must be from 0 to {MAX_DWELL_S:,}")
    pickup_ms = _seconds_ms(order.earliest_pickup_s, "earliest_pickup_s", now_ms)
    if order.earliest_pickup is not None:
        pickup_ms = _moment_ms(order.earliest_pickup, "earliest_pickup", days, now_ms)
    if pickup_ms is not None and pickup_ms < now_ms - max(PAST_MS, rules.max_wait_ms):
        raise InputError(
            f"the pickup is for {days.text(pickup_ms)}, and it is now {days.text(now_ms)}"
        )
    arrive_by, dwell_ms = order.arrive_by, None if order.dwell_s is None else to_ms(order.dwell_s)
    return replace(
        booking,
        earliest_pickup_ms=pickup_ms,
        latest_dropoff_ms=_seconds_ms(order.latest_dropoff_s, "latest_dropoff_s", now_ms),
        arrive_by_ms=None
        if arrive_by is None
        else _moment_ms(arrive_by, "arrive_by", days, now_ms),
        pickup_dwell_ms=dwell_ms,
        dropoff_dwell_ms=dwell_ms,
    )


def iso_text(days: ServiceDays, at_s: float | None) -> str | None:
    if at_s is None or days.midnight is None or at_s > 3_660 * 86_400:
        return None
    return days.moment(to_ms(at_s)).isoformat(timespec="seconds")


def _seconds_ms(seconds: float | None, name: str, now_ms: int) -> int | None:
    if seconds is None:
        return None
    if not 0 <= seconds * 1000 <= now_ms + MAX_AHEAD_MS:
        raise InputError(
            f"{name} must be seconds after the first midnight, "
            f"and at most {MAX_AHEAD_MS // DAY_MS} days from now"
        )
    return to_ms(seconds)


def _moment_ms(text: str, name: str, days: ServiceDays, now_ms: int) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or "T" not in text.upper().replace(" ", "T"):
        raise InputError(
            f'{name} is "{text}", and must be a date and time such as 2026-03-16T09:00'
        )
    if days.midnight is None:
        raise InputError(f"{name} has a date, but this run's times have none")
    if abs(moment.year - days.midnight.year) > 100:
        raise InputError(f"{name} is in the year {moment.year}")
    at_ms = days.time_ms(moment)
    if at_ms != days.time_ms(moment.replace(fold=1)):
        raise InputError(f"the clocks change at {name} {text}, so it needs its offset from UTC")
    if at_ms > now_ms + MAX_AHEAD_MS:
        raise InputError(f"{name} is more than {MAX_AHEAD_MS // DAY_MS} days from now")
    return at_ms
