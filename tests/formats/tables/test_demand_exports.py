import json
from dataclasses import replace

import pytest

from odt_stream.formats.streets.reader import read_network
from odt_stream.model.errors import InputError
from odt_stream.network.geometry.projection import Projection
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import street, write


@pytest.mark.parametrize(
    "time",
    [
        *(
            "72300,0",
            "8:05 PM",
            "20h05",
            "20.05.00",
            "2026/03/14 20:05",
            "14/03/2026 20:05",
            "20260314T200500",
        ),
        *("3/14/26 8:05:00 pm", "14.03.2026, 20:05", "14-Mar-2026 20:05", "1773518700"),
        *("March 14th, 2026 at 8:05 p.m.", "Sat, 14 Mar 2026 20:05:00 +0100", "1773518700000"),
        *("2026-03-14 20:05:00 UTC", "2026-03-14T20:05:00+01:00[Europe/Paris]"),
    ],
)
def test_the_usual_spellings_of_five_past_eight_agree(seconds, time):
    assert seconds(time) == [72_300]


def test_a_date_that_reads_both_ways_needs_a_flag_or_another_row(seconds):
    times = "03/04/2026 00:00", "04/04/2026 00:00"
    with pytest.raises(InputError, match=r"row 2: .* could be 3 April or 4 March\. Pass --day-"):
        seconds(*times)
    assert seconds(*times, day_first=True) == [0, 86_400]
    assert seconds(*times, day_first=False) == [0, 31 * 86_400]
    assert seconds(*times, "13/04/2026") == [0, 86_400, 10 * 86_400]


def test_a_spreadsheets_day_counts_are_not_taken_for_seconds(seconds):
    with pytest.raises(InputError, match="count of days"):
        seconds("46095,336806", "46096,75")
    assert seconds("46095,25", "46096") == [46_095.25, 46_096]


def test_a_time_zone_makes_times_local_and_counts_a_clock_change(seconds):
    assert seconds("2026-03-14T07:00Z", timezone="Europe/Paris") == [8 * 3600]
    assert seconds("2026-03-29 01:30", "2026-03-29 03:30", timezone="Europe/Paris") == [5400, 9000]


def test_a_stray_date_does_not_move_the_first_midnight(seconds):
    assert seconds("2009-01-01 00:00", *["2026-03-14 01:00"] * 100) == [3600] * 100


def test_a_window_keeps_its_start_and_not_its_end(seconds):
    times = [f"2026-03-{day} {hour}:00" for day in (13, 14) for hour in (10, 11, 12)]
    assert seconds(*times, start="2026-03-14 11:00", end="12:00") == [11 * 3600]
    assert seconds(*times, end="11:00") == [10 * 3600]
    with pytest.raises(InputError, match="Its times run from 2026-03-13 10:00 to 2026-03-14 12:00"):
        seconds(*times, start="2026-04-01")


def test_columns_can_be_named_and_rows_without_ids_are_numbered(read):
    text = "Export\nBooked At,time,From,destination\n60,1,A,B\n\n90,2,B,C"
    found = read(text, column=["time=booked at", "origin=From"]).bookings
    assert [(b.id, b.time_ms, b.origin) for b in found] == [("1", 60_000, "A"), ("2", 90_000, "B")]
    with pytest.raises(InputError, match=r"needs the columns when.*Check --column"):
        read(text, column="time=when")


def test_the_flags_that_an_error_suggests_read_the_table(read, streets):
    text = "Booking ref,Booked at,Pickup lat,Pickup lon,Dropoff lat,Dropoff lon,Pax\n"
    text += "b1,60,45.76,4.85,45.76,4.88,3"
    with pytest.raises(InputError) as error:
        read(text, column="time=Booked at")
    suggested = str(error.value).partition("adding:")[2].split()[1::2]
    assert len(suggested) == 6
    streets = replace(streets, projection=Projection(45.76, 4.85))
    (found,) = read(text, streets, column=["time=Booked at", *suggested]).bookings
    assert (found.id, found.time_ms, found.seats) == ("b1", 60_000, 3)
    with pytest.raises(InputError, match=r"adding: --column time=YOURS$"):
        read("Zeit,origin,destination\n60,A,B")


def test_a_party_size_under_another_name_is_not_passed_over_in_silence(read, caplog):
    (found,) = read("time,origin,destination,Passengers\n60,A,B,3").bookings
    assert found.seats == 1
    assert "unless you pass --column seats=passengers" in caplog.text


def test_fleetpys_layout_is_known_by_its_header(read):
    (found,) = read(",rq_time,start,end,request_id,earliest_pickup_time\n0,5,A,B,r,60").bookings
    assert (found.id, found.time_ms, found.origin, found.ready_ms) == ("r", 5000, "A", 60_000)


def test_tlc_zones_become_nodes_within_them(read, tmp_path):
    write(street(tmp_path / "g", "ABC") / "nodes.csv", "id,lat,lon\nA,1,1\nB,1,2\nC,1,3")
    streets = read_network(tmp_path / "g")

    def zone(name, *spans):
        rings = [[[w, 0], [e, 0], [e, 2], [w, 2], [w, 0]] for w, e in spans]
        geometry = {"type": "Polygon", "coordinates": rings}
        return {"properties": {"LocationID": name}, "geometry": geometry}

    shapes = [zone(1, (0.5, 3.5), (1.5, 2.5)), zone(2, (1.5, 2.5)), zone(3, (8, 9))]
    zones = write(tmp_path / "zones.geojson", json.dumps({"features": shapes}))
    text = (
        "tpep_pickup_datetime,PULocationID,DOLocationID,passenger_count\n0,1,1,0\n0,2,1,\n0,3,1,1"
    )
    demand = read(text, streets, zones=zones)
    within, across = demand.bookings
    assert ({within.origin, within.destination}, within.seats) == ({"A", "C"}, 1)
    assert across.origin == "B"
    assert demand.bad_rows[0].reason == 'the origin zone "3" has no street of the network'
    with pytest.raises(InputError, match="Pass their shapes as --zones"):
        read(text, streets)


def test_synthetic_demand_follows_its_seed_and_a_recording_keeps_it(run, tmp_path):
    settings = {"network": street(tmp_path / "s"), "vehicles": 2, "synthetic_demand": 12}
    settings |= {"start": "07:00", "end": "07:30", "strategy": "insertion", "idle": "stay"}
    world = open_world(None, settings, SERVICES)
    bookings = world.demand.bookings
    assert [25_200_000 <= booking.time_ms < 27_000_000 for booking in bookings] == [True] * 6
    assert open_world(None, settings, SERVICES).demand.bookings == bookings
    assert open_world(None, settings | {"seed": 1}, SERVICES).demand.bookings != bookings
    recording = run.world(world).folder.path
    assert open_world(recording, {"seed": 1}, SERVICES).demand.bookings == bookings
    assert open_world(recording, {"synthetic_demand": 20}, SERVICES).demand.rows == 10


def test_a_recording_needs_none_of_its_files_and_can_be_cut_further(run, tmp_path):
    text = "at,origin,destination\n13/03/2026 08:00,A,B\n14/03/2026 08:00,A,B\n14/03/2026 09:00,B,C"
    first = run(text, column="time=at", start="14/03/2026", zones=tmp_path / "gone.zip")
    (tmp_path / "demand.csv").unlink()
    assert run.world(open_world(first.folder.path, {}, SERVICES)).rows == first.rows
    later = run.world(open_world(first.folder.path, {"start": "08:30"}, SERVICES))
    assert [row["id"] for row in later.rows] == ["3"]
