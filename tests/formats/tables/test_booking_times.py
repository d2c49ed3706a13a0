import logging

import pytest

from odt_stream.formats.tables.table import Table
from odt_stream.formats.tables.time_numbers import settle_time_numbers
from odt_stream.model.errors import InputError
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import write

HOUR, DAY = 3_600_000, 86_400_000
BERLIN = {"timezone": "Europe/Berlin"}


def table(header, *rows):
    return f"origin,destination,{header}" + "".join(f"\nA,B,{row}" for row in rows)


@pytest.mark.parametrize(
    "times",
    [
        ("0710", "1330", "2100"),
        ("071000", "133000", "210000"),
        ("07.10", "13.30", "21.00"),
        ("07,10", "13,3", "21"),
        ("0.2986", "0.5625", "0.875"),
        ("0,298611111111111", "0,5625", "0,875"),
        ("20260504071000", "202605041330", "20260504 2100"),
    ],
)
def test_numbers_that_nobody_writes_for_seconds_are_times_of_day(seconds, times):
    assert seconds(*times) == [25_800, 48_600, 75_600]


@pytest.mark.parametrize(
    ("times", "time_format"),
    [
        (("600", "1330"), "clock"),
        (("60000", "133000"), "clock"),
        (("6", "13.3"), "clock"),
        (("0.25", "0.562"), "days"),
    ],
)
def test_numbers_that_could_be_either_stay_seconds_with_a_way_out(
    seconds, caplog, times, time_format
):
    assert seconds(*times, time_format="seconds") == list(map(float, times))
    assert seconds(*times, time_format=time_format) == pytest.approx([21_600, 48_600], abs=60)
    assert not caplog.text
    assert seconds(*times) == list(map(float, times))
    assert f"If that is wrong, pass --time-format {time_format}." in caplog.text


@pytest.mark.parametrize("times", [("0", "30"), ("600", "1380"), ("28800", "30000"), ("0.5", "70")])
def test_plain_seconds_get_no_notice(seconds, caplog, times):
    assert (seconds(*times), caplog.text) == (list(map(float, times)), "")


def test_a_typing_error_spoils_only_its_row_among_many_clock_times(read, seconds, caplog):
    demand = read(table("time", *["0710"] * 10, "0775"))
    assert {booking.time_ms for booking in demand.bookings} == {25_800_000}
    assert demand.bad_rows[0].reason.startswith('time is "07:75"')
    assert seconds("0060", "0120") == [60, 120]
    assert "read as seconds after midnight, since other rows" in caplog.text


def test_one_column_settles_the_next_and_a_date_column_settles_both(read):
    (first,) = read(table("time,earliest_pickup", "0900,1015")).bookings
    (second,) = read(table("date,time,earliest_pickup", "2026-05-04,900,1015")).bookings
    assert first == second
    assert (first.time_ms, first.ready_ms) == (9 * HOUR, 10.25 * HOUR)


def test_day_counts_are_read_when_that_is_said(read):
    demand = read(table("time", "46146.298611", "46147.75"), time_format="days")
    assert str(demand.calendar.date_of(0)) == "2026-05-04"
    assert [booking.time_ms for booking in demand.bookings] == [25_800_000, DAY + 18 * HOUR]


def test_any_table_can_have_its_numbers_settled(tmp_path):
    def shifts(text, **options):
        found = Table(write(tmp_path / "t.csv", f"start,end\n{text}"))
        settle_time_numbers(found, ("start", "end", "absent"), **options)
        return [row.text(column) for row in found for column in ("start", "end")]

    assert shifts("0700,1900") == shifts("700,1900", expect_clock=True) == ["07:00", "19:00"]
    assert shifts("700,1900") == ["700", "1900"]
    assert shifts("700,68400", expect_clock=True) == ["700", "68400"]


@pytest.mark.parametrize(
    "days",
    [
        ("2026-05-14", "2026-05-12"),
        ("5/14/2026", "5/12/2026"),
        ("14.05.2026", "12.05.2026"),
        ("20260514", "20260512"),
        ("46156", "46154"),
        ("2026-05-14 00:00:00", "Tue 12 May 2026"),
    ],
)
@pytest.mark.parametrize("clock", ["06:00", "6 AM", "0600", "21600", "06:00+02:00"])
def test_a_date_column_gives_the_day_of_a_rows_times(read, days, clock):
    demand = read(table("date,time", *(f"{day},{clock}" for day in days)))
    assert [booking.time_ms for booking in demand.bookings] == [2 * DAY + 6 * HOUR, 6 * HOUR]
    assert str(demand.calendar.date_of(0)) == "2026-05-12"


def test_a_date_is_for_the_clock_times_and_leaves_a_dated_time_alone(read):
    (found,) = read(table("date,time,arrive_by", "2026-05-14,2026-05-12 16:00,09:00")).bookings
    assert (found.time_ms, found.arrive_by_ms) == (16 * HOUR, 2 * DAY + 9 * HOUR)


def test_dates_that_cannot_be_used_are_named(read, caplog):
    with pytest.raises(InputError, match=r"row 2: .*could be 3 April or 4 March"):
        read(table("date,time", "03/04/2026,08:00"))
    rows = "2026-05-14,08:00,", ",08:00,", "soon,08:00,", "2026-05-14,23:50,00:10"
    reasons = [row.reason for row in read(table("date,time,earliest_pickup", *rows)).bad_rows]
    assert reasons[:2] == ["date is empty", 'date is "soon", which is not a date']
    assert "write 00:10 of the next day as 24:10" in reasons[2]
    running = read(table("date,time", "2026-05-14,28800", "2026-05-15,115200")).bookings
    assert [booking.time_ms for booking in running] == [8 * HOUR, DAY + 8 * HOUR]
    assert 'the column "date" is not read, since time counts' in caplog.text
    assert read(table("date,time", "Monday,08:00")).bookings[0].time_ms == 8 * HOUR
    assert 'no dates, only such as "Monday"' in caplog.text


@pytest.mark.parametrize(
    ("cells", "pickup_h", "latest_h"),
    [
        ("2026-05-06 07:00,09:00,09:30", 57, 57.5),
        ("2026-05-06 18:00,09:00,09:30", 81, 81.5),
        ("2026-05-06 07:00,23:30,00:30", 71.5, 72.5),
        ("2026-05-06 07:00,2026-05-08 09:00,09:30", 105, 105.5),
        ("2026-05-06 09:00:36,09:00,09:30", 57.01, 57.5),
        ("25:00,26:00,02:30", 26, 26.5),
    ],
)
def test_without_a_date_a_clock_time_is_at_or_after_the_rows_time(read, cells, pickup_h, latest_h):
    found = read(table("time,earliest_pickup,latest_pickup", "2026-05-04 06:00,,", cells))
    booking = found.bookings[1]
    assert (booking.ready_ms, booking.latest_pickup_ms) == (round(pickup_h * HOUR), latest_h * HOUR)


def test_a_clock_time_that_goes_to_the_next_day_is_named(read, caplog):
    caplog.set_level(logging.INFO, "odt_stream")
    read(table("time,earliest_pickup", "07:00,09:00", "18:00,09:00"))
    assert "row 3: earliest_pickup has no date, and is read as on a later day" in caplog.text


@pytest.mark.parametrize(("header", "mark"), [("time", " "), ("date,time", ",")])
def test_a_time_that_the_clocks_repeat_or_skip_is_refused(read, header, mark):
    times = "2026-03-29 02:30", "2026-03-29 04:00", "2026-10-25 02:30", "2026-10-25 02:30+01:00"
    text = table(header, *(time.replace(" ", mark) for time in times))
    demand = read(text, **BERLIN)
    skipped, repeated = (row.reason for row in demand.bad_rows)
    assert "the clocks of Europe/Berlin skip" in skipped
    assert "show twice that night. Add its offset, +0200 or +0100" in repeated
    # The hour that is lost in March comes back before the second 02:30 in October.
    assert [b.time_ms for b in demand.bookings] == [3 * HOUR, 210 * DAY + 2.5 * HOUR]
    assert read(text, start="2026-03-29 03:45", end="04:15", **BERLIN).rows == 1


AHEAD = table(
    "id,time,earliest_pickup,arrive_by",
    "friday,2026-05-01 15:00,2026-05-04 08:00,",
    "clinic,2026-05-03 15:00,,2026-05-04 08:10",
    "early,2026-05-04 06:00,2026-05-04 09:30,",
    "now,2026-05-04 09:00,,",
    "afternoon,2026-05-04 09:00,2026-05-04 15:00,",
    "sunday,2026-05-03 09:00,,",
)


def test_a_window_keeps_the_rides_that_are_wanted_in_it_and_they_are_reached(run):
    result = run(AHEAD, start="2026-05-04 08:00", end="10:00")
    found = [(row["id"], row["status"], int(row["time"]) / 3600) for row in result.rows]
    made = {"friday": 7, "clinic": 5 + 1 / 6, "early": 8, "now": 9}
    assert found == [(name, "served", pytest.approx(hour)) for name, hour in made.items()]
    assert result.rows[0]["pickup_time"] == "28800"
    assert 28_200 < float(result.rows[1]["dropoff_time"]) <= 29_400


def test_a_recording_is_cut_by_the_same_rule(run):
    window = {"start": "2026-05-04 08:00", "end": "2026-05-04 10:00"}
    bookings = open_world(run(AHEAD).folder.path, window, SERVICES).demand.bookings
    assert [booking.id for booking in bookings] == ["friday", "clinic", "early", "now"]
    assert bookings[0].time_ms == 3 * DAY + 7 * HOUR


def test_a_ride_booked_months_ahead_is_no_stray(read):
    rows = "2026-01-05 10:00,2026-05-04 12:00", *["2026-05-04 09:00,"] * 100
    demand = read(table("time,earliest_pickup", *rows))
    assert (demand.bookings[0].ready_ms, demand.bad_rows) == (12 * HOUR, [])
