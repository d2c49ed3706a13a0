"""Networks like the paper's, cut from Rhein-Neckar: a few connected lines of up to 20 stops."""

import random
from dataclasses import replace
from datetime import date

import numpy as np

from odt_stream.journeys.local_time import midnight_ms
from odt_stream.journeys.planner import Planner
from odt_stream.network.transit.timetable import Timetable

DAY = date(2016, 11, 8)
MAX_STOPS = 20


def at(timetable: Timetable, hours: float) -> int:
    return midnight_ms(DAY, timetable.zone) + round(hours * 60) * 60_000


def cut(timetable: Timetable, lines: int, seed: int) -> Planner:
    """Lines with 60 or more trips that day, each of which meets one that was taken before it."""
    dice, trips_of = random.Random(seed), {}
    for trip in np.unique(timetable.start_trip[timetable.running_on(DAY)]).tolist():
        trips_of.setdefault(timetable.trips[trip].route, []).append(trip)
    names = np.array([stop.name for stop in timetable.stops])
    courses = {
        route: list(dict.fromkeys(names[max(map(timetable.calls_of, trips), key=len)["stop"]]))
        for route, trips in sorted(trips_of.items())
        if len(trips) >= 60
    }
    hub = dice.choice([name for course in courses.values() for name in course])
    kept, reached = {}, {hub}
    while len(kept) < lines:
        meeting = [r for r in courses if r not in kept and not reached.isdisjoint(courses[r])]
        route = dice.choice(meeting or [r for r in courses if r not in kept])
        course = courses[route]
        middle = course.index(dice.choice([n for n in course if n in reached] or course))
        first = max(min(middle - MAX_STOPS // 2, len(course) - MAX_STOPS), 0)
        kept[route] = course[first : first + MAX_STOPS]
        reached.update(kept[route])
    calls = {}
    for route, course in kept.items():
        for trip in trips_of[route]:
            own = timetable.calls_of(trip)
            if len(own := own[np.isin(names[own["stop"]], course)]) > 1:
                calls[trip] = own
    return Planner(
        replace(
            timetable,
            trips=[timetable.trips[trip] for trip in calls],
            first_call=np.cumsum([0, *map(len, calls.values())]),
            calls=np.concatenate(list(calls.values())).astype(timetable.calls.dtype),
            start_trip=np.arange(len(calls)),
            start_shift_s=np.zeros(len(calls), np.int64),
            rules=(),
        )
    )


def served_stops(planner: Planner) -> list:
    return [planner.network.sites[stop] for stop in np.unique(planner.timetable.calls["stop"])]
