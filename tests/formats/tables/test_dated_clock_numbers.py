def test_beside_a_date_a_typing_error_does_not_make_seconds_of_the_rest(read):
    rows = "".join(f"\n2026-05-04,{time},A,B" for time in [*range(700, 1900, 100), 1375])
    demand = read(f"date,time,origin,destination{rows}")
    assert [booking.time_ms / 3_600_000 for booking in demand.bookings] == list(range(7, 19))
    assert len(demand.bad_rows) == 1


def test_beside_a_date_five_digits_that_could_be_a_clock_get_a_notice(read, caplog):
    read("date,time,origin,destination\n2026-05-04,71500,A,B\n2026-05-04,80500,A,B")
    assert "71500 is read as seconds after midnight. If that is wrong" in caplog.text
