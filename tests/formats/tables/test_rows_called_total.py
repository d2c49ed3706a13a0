def test_a_request_is_no_total_because_an_optional_cell_equals_a_sum(read):
    rows = "a,08:00,A,B,1\nb,08:10,A,B,0\nSoma,09:00,A,B,1"
    found = read(f"id,time,origin,destination,wheelchairs\n{rows}").bookings
    assert [booking.id for booking in found] == ["a", "b", "Soma"]
