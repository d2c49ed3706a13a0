import pytest

from odt_stream.model.errors import InputError


def test_a_range_of_times_is_no_time_with_an_offset(read):
    text = "date,time,origin,destination\n2026-05-04,{},A,B\n2026-05-04,{},A,B"
    with pytest.raises(InputError, match="time has ranges such as 08:00-08:30"):
        read(text.format("08:00-08:30", "11:00-11:30"))
    found = read(text.format("04:00-05:00", "11:00-05:00")).bookings
    assert [booking.time_ms / 3_600_000 for booking in found] == [4, 11]
