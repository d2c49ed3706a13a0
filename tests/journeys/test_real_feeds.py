import csv
import random
from collections import defaultdict
from datetime import date

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from odt_stream.formats.transit.realtime import read_realtime
from odt_stream.journeys.local_time import local
from odt_stream.services.planner.loading import PlannerInputs, load_planner
from oracles.journeys import plain_connections, plain_scan
from tests.journeys.kit import ask, moment
from tests.journeys.test_searches import check_legs

ON_FOOT = frozenset({"walk", "transit"})


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def clock(planner, time_ms):
    return f"{local(time_ms, planner.timetable.zone):%Y-%m-%dT%H:%M:%S}"


def test_the_mmri_cases_get_the_expected_answers(data):
    cases = rows(data / "mmri/expected.csv")
    assert len(cases) == 20
    for case in cases:
        realtime = [str(data / "mmri" / case["realtime"])] if case["realtime"] else []
        planner = load_planner(
            PlannerInputs([data / f"mmri/{case['feed']}.zip"], realtime=realtime)
        )
        journey = ask(
            *(planner, f"stop:{case['from']}", f"stop:{case['to']}", case["when"]),
            arrive_by=case["arrive_by"] == "1",
            wheelchair=case["wheelchair"] == "1",
            avoided_routes=frozenset({case["banned_route"]}),
            min_transfer_s=0,
        ).journeys[0]
        assert clock(planner, journey.leave_ms) == case["departure"], case
        assert clock(planner, journey.arrive_ms) == case["arrival"], case
        assert [leg.places[-1].id[5:] for leg in journey.legs] == case["alight_stops"].split(), case


@pytest.mark.slow
def test_earliest_arrivals_on_rhein_neckar_equal_a_plain_connection_scan(data):
    path, rng = data / "rhein-neckar/gtfs.zip", random.Random(0)
    planner, connections = (
        load_planner(PlannerInputs([path])),
        plain_connections(path, date(2016, 11, 8)),
    )
    stops, midnight_s = (
        sorted({c[3] for c in connections if c[3]}),
        moment(planner, "2016-11-08") // 1000,
    )
    # With no walking, the planner still joins stops that are in the very same place.
    at_spot = defaultdict(list)
    for stop in planner.timetable.stops:
        at_spot[stop.lat, stop.lon].append(stop.id)
    twins = {name: names[0] for names in at_spot.values() if len(names) > 1 for name in names}
    connections = [(*c[:3], twins.get(c[3], c[3]), twins.get(c[4], c[4])) for c in connections]
    compared = 0
    for origin in rng.sample([stop for stop in stops if stop not in twins], 20):
        hour = rng.randint(6, 17)
        wanted_s = plain_scan(connections, origin, hour * 3600, 60)
        today = sorted(stop for stop, at_s in wanted_s.items() if at_s < 86_400 and stop != origin)
        for stop in rng.sample(today, min(15, len(today))):
            at = f"2016-11-08T{hour:02}:00"
            [journey] = ask(planner, f"stop:{origin}", f"stop:{stop}", at, fastest=True).journeys
            assert journey.arrive_ms // 1000 - midnight_s == wanted_s[stop]
            compared += 1
    assert compared > 250


def first_ride(planner, origin, destination, at):
    [journey] = ask(planner, f"stop:{origin}", f"stop:{destination}", at, fastest=True).journeys
    return journey.legs[0]


@pytest.mark.parametrize(
    ("name", "matched", "added", "unknown"), [("caltrain", 19, 0, 0), ("bart", 65, 7, 19)]
)
def test_captured_updates_move_trains_to_the_predicted_times(data, name, matched, added, unknown):
    captured, feed = data / name / "trip-updates.pb", FeedMessage()
    feed.ParseFromString(captured.read_bytes())
    planned = load_planner(PlannerInputs([data / name / "gtfs.zip"]))
    live = planned.with_bulletin(read_realtime(str(captured)))
    # One of BART's eight added trains has a single call left, and so cannot be ridden.
    [revision] = live.now.transit.revisions
    assert (len(revision.replaced), len(revision.added), revision.unmatched) == (
        matched,
        added,
        unknown,
    )
    checked = moved = 0
    for update in (entity.trip_update for entity in feed.entity):
        if len(calls := update.stop_time_update) > 2 and calls[1].departure.time:
            trip = (calls[1].stop_id, calls[2].stop_id, clock(live, 1000 * calls[1].departure.time))
            leg = first_ride(live, *trip)
            if leg.ride.trip_id == update.trip.trip_id:
                assert (leg.leave_ms, leg.arrive_ms) == (
                    1000 * calls[1].departure.time,
                    1000 * calls[2].arrival.time,
                )
                checked += 1
                moved += leg.arrive_ms != first_ride(planned, *trip).arrive_ms
    assert checked >= 0.8 * matched
    assert moved >= checked / 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "feeds", "origin", "destination", "at"),
    [
        ("helsinki", ["gtfs.zip"], "60.1699,24.9384", "60.1872,24.9530", "2022-02-22T08:30"),
        (
            "porto-alegre",
            ["bus.zip", "rail.zip"],
            "-30.0277,-51.2287",
            "-29.9970,-51.1975",
            "2019-05-13T14:00",
        ),
    ],
)
def test_a_city_loads_and_routes_from_door_to_door(data, name, feeds, origin, destination, at):
    inputs = PlannerInputs([data / name / feed for feed in feeds], data / name / "streets.osm.pbf")
    found = ask(load_planner(inputs, ON_FOOT), origin, destination, at, max_walk_m=800).journeys
    assert found[0].rides >= 1
    assert found[0].arrive_ms - found[0].leave_ms < 30 * 60_000
    for journey in found:
        check_legs(journey)


@pytest.mark.slow
def test_arrivals_agree_with_graphhopper(data):
    folder = data / "rhein-neckar"
    planner = load_planner(
        PlannerInputs([folder / "gtfs.zip"], folder / "streets.osm.pbf"), ON_FOOT
    )
    gaps_s = []
    for case in rows(folder / "expected_graphhopper.csv"):
        ends = [f"{case[f'{end}_lat']},{case[f'{end}_lon']}" for end in ("from", "to")]
        [journey] = ask(planner, *ends, case["when"], fastest=True, max_walk_m=2000).journeys
        gaps_s.append((journey.arrive_ms - moment(planner, case["arrival"])) / 1000)
    assert max(map(abs, gaps_s[:7])) <= 180
    # In the last case, long walks save over half an hour. With shorter ones the two agree.
    assert gaps_s[7] < -1800
    [journey] = ask(planner, *ends, case["when"], fastest=True, max_walk_m=1300).journeys
    assert abs(journey.arrive_ms - moment(planner, case["arrival"])) < 30_000
