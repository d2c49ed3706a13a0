"""Times pynigiri and cafein on the queries of speed.py, in their own environment.

Reads a job as JSON on stdin. Prints, for each router, every query's CPU seconds and arrival.
"""

import json
import sys
import time
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import cafein
import pynigiri as ng


def timed(ask, queries):
    ask(*queries[0])
    results = []
    for query in queries:
        before_s = time.process_time()
        arrival_s = ask(*query)
        results.append((time.process_time() - before_s, arrival_s))
    return results


def nigiri(job):
    day = datetime.fromisoformat(job["day"])
    dates = [f"{day + timedelta(days):%Y-%m-%d}" for days in (-1, 2)]
    timetable = ng.load_timetable([ng.TimetableSource("gtfs", job["gtfs"])], *dates)

    def ask(origin, destination, at_s):
        query = ng.Query()
        query.start_time = at_s // 60
        query.start = [ng.Offset(timetable.find_location(origin), 0, 0)]
        query.destination = [ng.Offset(timetable.find_location(destination), 0, 0)]
        query.start_match_mode = query.dest_match_mode = ng.LocationMatchMode.EXACT
        arrivals = [60 * journey.legs[-1].arr_time for journey in ng.route(timetable, query)]
        return min(arrivals, default=None)

    return timed(ask, job["stop_to_stop"])


def door_to_door(job):
    walking = {
        "walking_speed_kmph": 3.6 * job["walk_mps"],
        "max_walking_time": job["walk_m"] / job["walk_mps"] / 60,
    }
    network = cafein.TransportNetwork.from_gtfs(
        job["gtfs"], osm_pbf=job["streets"], leg_geometries=False, **walking
    )

    def ask(origin, destination, at_s):
        at = datetime.fromtimestamp(at_s, ZoneInfo(job["zone"])).replace(tzinfo=None)
        found = network.route_between_coordinates(
            tuple(origin), tuple(destination), at, geometries=False, **walking
        )
        midnight_s = at_s - at.hour * 3600 - at.minute * 60 - at.second
        return min((midnight_s + journey["arrival_s"] for journey in found), default=None)

    return timed(ask, job["door_to_door"])


if __name__ == "__main__":
    wanted = json.load(sys.stdin)
    print("\n" + json.dumps({"pynigiri": nigiri(wanted), "cafein": door_to_door(wanted)}))
