"""Rosters as people write them."""

from datetime import date

import pytest

from odt_stream.formats.tables.weekdays import parse_weekdays
from odt_stream.model.errors import InputError
from odt_stream.model.shifts import EVERY_DAY, Break, Duty, Shift
from tests.kit import write

H = 3_600_000
DATED = "id,time,origin,destination\nr,2026-03-16 09:00,A,B"
FLEET = "id,start,capacity,shift_start,shift_end"


@pytest.fixture
def read(run, tmp_path):
    def shifts(text, demand=DATED):
        return run.load(demand, shifts=write(tmp_path / "shifts.csv", text)).fleet[0].shifts

    return shifts


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("mon-fri", (0, 1, 2, 3, 4)),
        ("Sat, Sun", (5, 6)),
        ("Fri \N{EN DASH} Mon", (0, 4, 5, 6)),
        ("Tuesdays and Thurs.", (1, 3)),
        ("Mo-We;Sa", (0, 1, 2, 5)),
        ("weekends", (5, 6)),
        ("Every day", EVERY_DAY),
        *((text, None) for text in ("T", "1-5", "mon-", "mon-fri except wed", "")),
    ],
)
def test_days_of_the_week(text, days):
    assert parse_weekdays(text) == days


@pytest.mark.parametrize(
    "row",
    [
        "2026-03-16,22:00,06:00",
        "16.03.2026,10:00 PM,6:00 AM",
        "2026-03-16,22:00,30:00",
        ",2026-03-16 22:00,2026-03-17 06:00",
        ",16/03/2026 22:00,06:00",
        "2026-03-16,2200,0600",
        "2026-03-16,22.00,06.00",
        "2026-03-16,0.9166666667,0.25",
    ],
)
def test_one_night_shift_however_it_is_written(read, row):
    expected = Shift(Duty(22 * H, 30 * H), day=date(2026, 3, 16))
    assert read(f"vehicle,days,start,end\nV1,{row}") == (expected,)


def test_a_break_after_midnight_belongs_to_its_night_shift(read):
    (shift,) = read(
        "vehicle,start,end,break_earliest,break_latest,break_s\nV1,22:00,6:00,1:00,3:00,900"
    )
    assert shift == Shift(Duty(22 * H, 30 * H, Break(25 * H, 27 * H, 900_000)), EVERY_DAY)


@pytest.mark.parametrize(
    ("columns", "rows", "cause"),
    [
        ("", "V9,07:00,19:00", 'row 2: the fleet has no vehicle "V9"'),
        ("", "V1,07:00,", "row 2: end is empty"),
        ("", "V1,07:00,noon", 'end is "noon", which is not seconds, HH:MM'),
        (",days", "V1,07:00,32:00,mon", "at most 24 hours"),
        ("", "V1,07:00,12:00\nV1,11:00,19:00", "row 3: .* still on its shift of row 2"),
        (",days", "V1,22:00,06:00,sun\nV1,05:00,09:00,mon", "still on its shift of row 2"),
        (",days", "V1,07:00,19:00,\nV1,10:00,11:00,2026-09-01", "still on its shift"),
        (",days", "V1,07:00,19:00,lundi", 'days is "lundi", and must be a date or days'),
        (",days", "V1,07:00,19:00,03/04/2026", "could be 3 April or 4 March"),
        (",break_earliest,break_latest", "V1,07:00,19:00,12:00,14:00", "the break has no length"),
        (",break_start,break_end", "V1,07:00,11:00,12:00,13:00", "lie within the shift"),
        (",break_start,break_end,break_s", "V1,7:00,19:00,12:00,12:10,900", "break_s is longer"),
        (",break_s", "V1,07:00,19:00,30", "looks like minutes"),
        (",end_place", "V1,07:00,07:05,K", "too short to drive"),
        (
            ",start_place,end_place",
            "V1,7:00,8:00,A,A\nV1,8:05,9:00,K,A",
            "cannot be reached in time",
        ),
    ],
)
def test_a_roster_that_cannot_be_worked_is_refused_with_its_cause(read, columns, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(f"vehicle,start,end{columns}\n{rows}")


def test_weekdays_need_a_demand_with_dates(read):
    with pytest.raises(InputError, match="the demand's times have no dates"):
        read("vehicle,days,start,end\nV1,sat,07:00,19:00", "id,time,origin,destination\nr,0,A,B")


def test_a_vehicle_with_no_row_and_a_column_that_is_not_read_are_named(run, tmp_path, caplog):
    shifts = write(tmp_path / "shifts.csv", "vehicle,start,end,lunch\nV1,07:00,19:00,12:00")
    run.load(DATED, "id,start,capacity,status\nV1,A,4,in repair\nV2,A,4,", shifts=shifts)
    assert 'no shift for "V2"' in caplog.text
    assert 'the column "lunch" is not read' in caplog.text
    assert 'the column "status" is not read' in caplog.text


def test_two_rows_of_one_van_in_the_fleet_are_a_split_shift(run):
    (van,) = run.load(DATED, f"{FLEET}\nV1,A,4,07:00,11:00\nV1,A,4,15:00,19:00").fleet
    assert [shift.times for shift in van.shifts] == [Duty(7 * H, 11 * H), Duty(15 * H, 19 * H)]
    with pytest.raises(InputError, match=r'"V1" is already used in row 2\. Rows of one vehicle'):
        run.load(DATED, f"{FLEET}\nV1,A,4,07:00,11:00\nV1,A,8,15:00,19:00")


@pytest.mark.parametrize(
    ("cells", "times_ms"),
    [
        ("25200,68400", (7 * H, 19 * H)),
        ("31:00,43:00", (31 * H, 43 * H)),
        ("2026-03-17 07:00,2026-03-17 19:00", (31 * H, 43 * H)),
        ("2026-03-17 07:00,", (31 * H, None)),
        (",2026-03-17 19:00", (None, 43 * H)),
        ("22:00,", (22 * H, None)),
        ("07:00,48:00", (7 * H, 48 * H)),
        ("07:00,2026-03-16 19:00", (7 * H, 19 * H)),
        (",68400", (None, 19 * H)),
    ],
)
def test_a_shift_in_seconds_or_with_dates_comes_once(run, cells, times_ms):
    (van,) = run.load(DATED, f"{FLEET}\nV1,A,4,{cells}").fleet
    assert (van.shift_start_ms, van.shift_end_ms, van.shifts) == (*times_ms, ())
