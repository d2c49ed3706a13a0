def test_seconds_with_a_decimal_comma_keep_their_dates(read):
    text = "date;time;origin;destination\n2026-05-04;28800,5;A;B\n2026-05-05;28800,25;A;B"
    assert [booking.time_ms for booking in read(text).bookings] == [28_800_500, 115_200_250]
