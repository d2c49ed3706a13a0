"""A street on the globe, and GTFS-Flex feeds for it.

Nodes A to K run north from 52°N 13°E, a hundredth of a degree and a minute apart.
"""

import json
from itertools import pairwise

from tests.kit import write

NODES = "ABCDEFGHIJK"
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
TIMES = (
    "trip_id,stop_sequence,location_id,location_group_id,start_pickup_drop_off_window,"
    "end_pickup_drop_off_window,pickup_type,drop_off_type,pickup_booking_rule_id"
)


def lat(node):
    return round(52 + NODES.index(node) / 100, 2)


def road(folder):
    write(folder / "nodes.csv", "\n".join(["id,lat,lon", *(f"{n},{lat(n)},13" for n in NODES)]))
    pairs = [*pairwise(NODES), *pairwise(NODES[::-1])]
    lines = ["from,to,length_m,travel_time_s", *(f"{a},{b},1112,60" for a, b in pairs)]
    write(folder / "edges.csv", "\n".join(lines))
    return folder


def ring(first, last, margin=0.003):
    south, north, west, east = lat(first) - margin, lat(last) + margin, 13 - margin, 13 + margin
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(**zones):
    """Each zone is a list of rings."""
    features = [
        {
            "type": "Feature",
            "id": name,
            "properties": {"stop_name": name.title()},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for name, rings in zones.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def flex_feed(folder, **tables):
    """On weekdays from 8 to 18, rides within the town (A-D), and from there to the hills (F-G).

    From the town to the station's stop at J, with an hour's notice and at most a day's.
    """
    usual = {
        "agency": "agency_name,agency_url,agency_timezone\nRufbus,https://example.org,Europe/Berlin",
        "routes": "route_id,route_long_name,route_type\nr,Rufbus,3",
        "calendar": f"{WEEK}\nweek,1,1,1,1,1,0,0,20260101,20361231",
        "calendar_dates": "service_id,date,exception_type\nweek,20260403,2",
        "stops": f"stop_id,stop_name,stop_lat,stop_lon\nj,Platform,{lat('J')},13.0002",
        "location_groups": "location_group_id,location_group_name\nstation,Station",
        "location_group_stops": "location_group_id,stop_id\nstation,j",
        "booking_rules": "booking_rule_id,booking_type,prior_notice_duration_min,"
        "prior_notice_duration_max\nahead,1,60,1440",
        "trips": "route_id,service_id,trip_id\nr,week,local\nr,week,train",
        "stop_times": f"""{TIMES}
            local,1,town,,08:00:00,18:00:00,2,1,
            local,2,town,,08:00:00,18:00:00,1,2,
            local,3,hills,,08:00:00,18:00:00,1,2,
            train,1,town,,08:00:00,18:00:00,2,1,ahead
            train,2,,station,08:00:00,18:00:00,1,2,""",
        "locations": geojson(town=[ring("A", "D")], hills=[ring("F", "G")]),
    }
    for name, text in (usual | tables).items():
        if text:
            file = "locations.geojson" if name == "locations" else f"{name}.txt"
            write(folder / file, "\n".join(map(str.strip, text.splitlines())))
    return folder
