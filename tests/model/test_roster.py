from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.roster import duties_between
from odt_stream.model.shifts import Duty, Shift
from odt_stream.model.vehicle import Vehicle

STEP_MS = 1_800_000
BERLIN = ServiceDays(datetime(2026, 3, 28, tzinfo=ZoneInfo("Europe/Berlin")))
CHANGES = [
    datetime(2026, 3, 27, tzinfo=ZoneInfo("Europe/Berlin")),
    datetime(2026, 10, 30, tzinfo=ZoneInfo("America/New_York")),
    datetime(2026, 4, 3, tzinfo=ZoneInfo("Australia/Lord_Howe")),
]
# The half hours of a day, but for those that one of these zones skips or repeats.
HALF_HOURS = st.integers(0, 47).filter(lambda half: not 2 <= half <= 6)


@settings(max_examples=60)
@given(st.sampled_from(CHANGES), st.sets(st.integers(0, 6), min_size=1), HALF_HOURS, HALF_HOURS)
def test_a_vehicle_is_on_duty_exactly_when_the_local_clock_says(midnight, weekdays, start, end):
    end += 48 * (end <= start)
    shift = Shift(Duty(start * STEP_MS, end * STEP_MS), tuple(weekdays))
    found = duties_between(Vehicle("v", "A", 4, shifts=(shift,)), ServiceDays(midnight), 0, 10**9)
    for step in range(5 * 48):
        now = (midnight.astimezone(UTC) + timedelta(minutes=30 * step)).astimezone(midnight.tzinfo)
        half, yesterday = 2 * now.hour + now.minute // 30, (now.weekday() - 1) % 7
        expected = (now.weekday() in weekdays and start <= half < end) or (
            yesterday in weekdays and half + 48 < end
        )
        assert any(d.start_ms <= step * STEP_MS < d.end_ms for d in found) == expected


def test_times_are_shown_on_the_local_clock_and_never_past_24_hours():
    assert BERLIN.text(26 * 3_600_000) == "03:00:00 on Sun 29 Mar 2026"
    assert ServiceDays().text(86_446_000) == "00:00:46 on day 2"
    assert ServiceDays().text(46_000) == "00:00:46"
