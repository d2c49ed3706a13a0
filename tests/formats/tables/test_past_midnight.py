def test_hours_past_24_stay_in_the_night_of_a_dated_booking(read):
    rows = "2026-05-04 22:00,26:00", "2026-05-05 01:00,26:00", "2026-05-05 22:00,26:00"
    text = "origin,destination,time,earliest_pickup" + "".join(f"\nA,B,{row}" for row in rows)
    assert [booking.ready_ms / 3_600_000 for booking in read(text).bookings] == [26, 26, 50]
