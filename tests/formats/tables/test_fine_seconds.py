def test_a_lone_time_near_noon_is_seconds_where_the_requests_times_are(read):
    text = "time,cancel_time,origin,destination\n28800.1234,,A,B\n43000.6543,43210.1234,A,B"
    assert [booking.cancel_ms for booking in read(text).bookings] == [None, 43_210_123]
