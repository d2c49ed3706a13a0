import pytest


@pytest.mark.parametrize("day", ["1899-12-30", "1899-12-31", "1900-01-01", "12/30/1899"])
def test_the_date_that_a_database_gives_a_clock_time_yields_to_the_rows(read, day):
    rows = f"2026-05-04,{day} 08:00:00,A,B\n2026-05-05,{day} 09:00:00,A,B"
    demand = read(f"date,time,origin,destination\n{rows}")
    assert [booking.time_ms / 3_600_000 for booking in demand.bookings] == [8, 33]
    assert str(demand.calendar.date_of(0)) == "2026-05-04"
