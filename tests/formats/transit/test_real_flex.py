"""Published GTFS-Flex feeds as services, on the data that ODT_DATA names."""

from itertools import pairwise

import pytest

from tests.kit import write

pytestmark = pytest.mark.slow


def outcomes(result):
    return {row["id"]: row["reason"] or row["status"] for row in result.rows}


def test_cobblinc_on_its_own_streets(run, data):
    home, transfer, plaza = "33.85526,-84.61825", "33.85465,-84.60039", "33.88332,-84.62027"
    rides = {
        "served": ("01 06:00", "01 08:35", home, transfer),
        "hurried": ("01 08:00", "01 08:35", home, transfer),
        "eager": ("01 06:00", "02 08:35", home, transfer),
        "night": ("01 06:00", "01 22:00", home, transfer),
        "saturday": ("06 06:00", "06 08:35", home, transfer),
        "across": ("01 06:00", "01 08:35", home, plaza),
    }
    rows = [f"{n},2021-11-{a},2021-11-{b},{o},{d}" for n, (a, b, o, d) in rides.items()]
    header = "id,time,earliest_pickup,origin_lat,origin_lon,destination_lat,destination_lon"
    folder = data / "gtfs-flex"
    files = {"network": folder / "cobb-county.filtered.osm.pbf", "flex": folder / "cobblinc"}
    found = outcomes(run("\n".join([header, *rows]), f'id,start,capacity\nV1,"{home}",4', **files))
    assert found.pop("served") == "served"
    assert {name: reason[:24] for name, reason in found.items()} == {
        "hurried": "too little notice: this ",
        "eager": "too much notice: this ri",
        "night": "a pickup at 22:00:00 on ",
        "saturday": "the service does not run",
        "across": "the service does not run",
    }


def test_c_tran_between_its_zones_and_stop_groups(run, data, tmp_path):
    """Its streets are not among the data, so a chain of places stands in for them."""
    places = {
        "hospital": "45.638275,-122.655548",
        "village": "45.6425,-122.6535",
        "camas": "45.6062,-122.4017",
        "washougal": "45.5826,-122.3534",
        "portland": "45.52,-122.68",
    }
    nodes = [f"{name},{position}" for name, position in places.items()]
    write(tmp_path / "net/nodes.csv", "\n".join(["id,lat,lon", *nodes]))
    edges = [f"{a},{b},1000,60" for way in (places, reversed(places)) for a, b in pairwise(way)]
    write(tmp_path / "net/edges.csv", "\n".join(["from,to,length_m,travel_time_s", *edges]))
    demand = """
        id,time,origin,destination,earliest_pickup
        group,2025-11-12 09:00,village,hospital,
        zone,2025-11-12 10:00,camas,washougal,
        across,2025-11-12 11:00,village,camas,
        outside,2025-11-12 11:00,portland,camas,
        dawn,2025-11-12 05:00,camas,washougal,
        eager,2025-11-12 12:00,camas,washougal,2025-11-17 12:00
        thanksgiving,2025-11-27 07:00,camas,washougal,
    """
    files = {"network": tmp_path / "net", "flex": data / "gtfs-flex/ctran-flex.zip"}
    assert outcomes(run(demand, "id,start,capacity\nV1,village,4", **files)) == {
        "group": "served",
        "zone": "served",
        "across": 'the service does not run from "Rose Village" to "Camas/Washougal"',
        "outside": "the origin is outside the service's zones and stops",
        "dawn": "a pickup at 05:00:00 on Wed 12 Nov 2025 is outside the service hours, "
        "which that day are 05:30-19:00",
        "eager": "too much notice: this ride can be booked from 00:00:00 on Sat 15 Nov 2025",
        "thanksgiving": "a pickup at 07:00:00 on Thu 27 Nov 2025 is outside the service hours, "
        "which that day are 08:00-18:00",
    }
