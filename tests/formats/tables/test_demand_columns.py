import gzip
import logging
import tracemalloc

import pytest
import xlsxwriter

from odt_stream.formats import limits, progress
from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.demand import Reading, read_demand
from odt_stream.formats.tables.table import Table
from odt_stream.formats.tables.unread_columns import name_unread_columns
from odt_stream.model.errors import InputError
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import street, write

HOUR = 3_600_000


@pytest.fixture
def town(tmp_path):
    nodes = "id,lat,lon\nA,45.75,4.85\nB,45.76,4.85\nC,45.77,4.85"
    return read_network(write(street(tmp_path / "town", "ABC") / "nodes.csv", nodes).parent)


def test_a_rider_who_books_by_arrival_is_not_hours_early(run):
    (row,) = run("id,time,origin,destination,arrive_by\nr,06:00,B,D,15:00").rows
    assert 54_000 - 900 <= float(row["dropoff_time"]) <= 54_000


def test_a_deadline_hours_away_points_to_booking_by_arrival(read, caplog):
    caplog.set_level(logging.INFO, "odt_stream")
    text = "time,origin,destination,latest_dropoff\n06:00,A,B,06:30\n06:00,A,B,15:00"
    read(text, column="arrive_by=latest_dropoff")
    assert not caplog.text
    read(text)
    assert "row 3: the ride starts when it is booked" in caplog.text


@pytest.mark.parametrize("column", ["dwell_s", "Dwell"])
def test_a_booking_has_its_own_dwell_at_both_ends(read, column):
    own, usual = read(f"time,origin,destination,{column}\n0,A,B,240\n0,A,B,").bookings
    assert (own.pickup_dwell_ms, own.dropoff_dwell_ms) == (240_000, 240_000)
    assert usual.pickup_dwell_ms is None


@pytest.mark.parametrize("flags", [[], ["time=Request Creation Time", "origin_lon=Origin Lng"]])
def test_vias_export_is_read_with_its_requested_times_and_statuses(read, town, caplog, flags):
    caplog.set_level(logging.INFO, "odt_stream")
    text = (
        "Request ID,Request Creation Time,Request Status,Requested Pickup Time,"
        "Requested Dropoff Time,Cancellation Time,Number of Passengers,"
        "Origin Lat,Origin Lng,Destination Lat,Destination Lng"
    )
    for cells in (
        "a,2026-05-04 06:00,Completed,2026-05-04 10:00,,,3",
        "b,2026-05-04 06:00,No Show,,2026-05-04 11:00,,1",
        "c,2026-05-04 06:00,Cancel,2026-05-04 10:00,,2026-05-04 09:00,1",
        "d,2026-05-04 06:00,Cancelled,,,,1",
        "e,2026-05-04 06:00,Seat Unavailable,,,,1",
    ):
        text += f"\n{cells},45.75,4.85,45.77,4.85"
    a, b, *_ = found = read(text, town, column=flags).bookings
    assert (a.id, a.seats, a.ready_ms, b.arrive_by_ms) == ("a", 3, 10 * HOUR, 11 * HOUR)
    assert [booking.id for booking in found if booking.no_show] == ["b"]
    assert [booking.cancel_ms for booking in found] == [None, None, 9 * HOUR, 6 * HOUR, None]
    assert '"Seat Unavailable" as an ordinary request (1)' in caplog.text


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (
            "Trip ID,Trip Start Timestamp,Pickup Centroid Latitude,Pickup Centroid Longitude,"
            "Dropoff Centroid Latitude,Dropoff Centroid Longitude\n"
            "t,05/04/2026 01:00:00 PM,45.75,4.85,45.77,4.85",
            [],
        ),
        (
            "ride_id,started_at,start_lat,start_lng,end_lat,end_lng\n"
            "t,2026-05-04 13:00:00,45.75,4.85,45.77,4.85",
            [],
        ),
        (
            "id,time,origin,destination\nt,4 May 2026 13:00,POINT (4.85 45.75),POINT(4.85 45.77)",
            [],
        ),
        (
            "id,longitude,latitude,longitude,latitude,time,date\n"
            "t,4.85,45.75,4.85,45.77,13:00:00,2026-05-04",
            [],
        ),
        (
            "id,lat,lon,lat,lon,at,at\nt,45.77,4.85,45.75,4.85,0,2026-05-04 13:00",
            [
                *("time=#7", "origin_lat=#4", "origin_lon=#5"),
                *("destination_lat=#2", "destination_lon=#3"),
            ],
        ),
    ],
)
def test_other_layouts_give_the_same_ride(read, town, text, flags):
    demand = read(text, town, column=flags)
    (b,) = demand.bookings
    assert (b.id, b.time_ms, b.origin, b.destination) == ("t", 13 * HOUR, "A", "C")
    assert str(demand.calendar.date_of(0)) == "2026-05-04"


def test_a_column_number_must_exist_and_needs_a_header(read):
    with pytest.raises(InputError, match=r"needs the columns #4.*Check --column"):
        read("at,origin,destination\n0,A,B", column="time=#4")
    with pytest.raises(InputError, match="seems to have no header"):
        read("08:00,A,B\n09:00,B,C", column=["time=#1", "origin=#2", "destination=#3"])


@pytest.mark.parametrize(
    ("name", "notice"),
    [
        ("Trip Date", "unless you pass --column date=trip_date"),
        ("Desired Pickup", "unless you pass --column earliest_pickup=desired_pickup"),
        ("Appointment Time", "unless you pass --column arrive_by=appointment_time"),
        ("Status", "unless you pass --column booking_status=status"),
        ("Booking Date", 'the column "booking_date" is not read'),
    ],
)
def test_a_column_that_looks_as_if_it_matters_is_named(read, caplog, name, notice):
    read(f"time,origin,destination,{name},fare,actual_pickup_time\n0,A,B,1,2,3")
    assert [notice in record.message for record in caplog.records] == [True]


def test_any_table_can_name_its_unread_columns(tmp_path, caplog):
    table = Table(write(tmp_path / "t.csv", "id,colour,shift_start,Break Start,lunch\nV,red,1,2,3"))
    name_unread_columns(table, ("id", "shift_start"))
    assert 'the columns "break_start", "lunch" are not read.' in caplog.text


def test_a_bad_header_is_refused_before_the_network_is_read(tmp_path):
    demand, network = write(tmp_path / "d.csv", "a,b\n1,2"), write(tmp_path / "n.osm", "<broken")
    with pytest.raises(InputError, match=r"d\.csv needs the columns"):
        open_world(None, {"network": network, "demand": demand, "vehicles": 1}, SERVICES)


def test_totals_and_units_are_no_requests_in_csv_or_xlsx(tmp_path, streets, caplog):
    caplog.set_level(logging.INFO, "odt_stream")
    rows = [["id", "time", "origin", "destination", "seats"], ["", "hh:mm", "", "", "persons"]]
    rows += [["a", "08:00", "A", "B", 2], ["Subtotal", "", "", "", 2]]
    rows += [["Total", "09:00", "B", "C", 1], ["Grand total:", "", "", "", 3]]
    write(tmp_path / "t.csv", "\n".join(",".join(map(str, row)) for row in rows))
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)
    for name in ("t.csv", "t.xlsx"):
        demand = read_demand(tmp_path / name, streets)
        assert ([booking.id for booking in demand.bookings], demand.rows) == (["a", "Total"], 2)
        assert f"{name}, row 4: a row of totals is left out" in caplog.text


def test_a_full_row_is_a_total_only_if_it_shows_a_sum(tmp_path):
    def ids(last):
        path = write(tmp_path / "t.csv", f"id,start,capacity\nV,1,4\nW,5,8\n{last}")
        return [row.text("id") for row in Table(path, ("id", "start", "capacity"))]

    assert ids("Total,6,12") == ids("Total,,9") == ["V", "W"]
    assert ids("Total,7,4") == ["V", "W", "Total"]


def test_dashes_under_the_header_are_no_request(read):
    assert read("time,origin,destination\n-,---,\n0,A,B").rows == 1


def test_units_that_are_not_ours_are_refused(read):
    with pytest.raises(InputError, match=r"row 2: dwell_s is in \[min\], and must be in seconds"):
        read("time,origin,destination,dwell_s\n[s],,,[min]\n0,A,B,5")


def test_an_endless_line_is_refused_before_it_is_held(tmp_path):
    size = 10 * limits.MAX_LINE_BYTES
    block = gzip.compress(b"x" * (size // 100), 1)
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"id,time\n1,") + block * 100)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="has a line of over 10,000,000 bytes"):
            Table(tmp_path / "t.gz")
        assert tracemalloc.get_traced_memory()[1] < size / 4
    finally:
        tracemalloc.stop()


def test_a_long_table_reports_how_far_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "ROWS_BETWEEN_REPORTS", 2)
    reports = []
    token = progress.on_rows_read.set(lambda path, *counts: reports.append(counts))
    list(Table(write(tmp_path / "t.csv", "a,b\n1,2\n3,4\n5,6\n")))
    progress.on_rows_read.reset(token)
    assert [row for row, _ in reports] == [2, 4]


def test_a_month_of_real_trips_reads_as_it_was_found(data):
    streets = read_network(data / "manhattan/network")
    demand = read_demand(
        data / "manhattan/january-2016.csv.gz", streets, Reading(start="2016-01-10", end="24:00")
    )
    with gzip.open(data / "manhattan/january-2016.csv.gz", "rt") as file:
        assert demand.rows == sum(line.rstrip().endswith(",1/10/2016") for line in file)
    assert len(demand.bookings) > 0.9 * demand.rows
