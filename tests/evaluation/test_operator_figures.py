import math
import random
import statistics
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from odt_stream.evaluation.operator_figures import OperatorFigures
from odt_stream.evaluation.pages.charts import clock_axis
from odt_stream.evaluation.report.periods import breakdowns
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.evaluation.report.vehicle_days import MAX_ROWS, VehicleDays
from odt_stream.evaluation.runs import header_of, summarise
from odt_stream.evaluation.vehicle_hours import VehicleHours
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.shifts import EVERY_DAY, Break, Duty, Shift
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.demand import STOPPED, Closed, Ended
from odt_stream.protocol.journal import FORMAT, Header
from odt_stream.protocol.membership import Joined, Left
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import LiveAccess
from odt_stream.services import SERVICES

HOUR = 3_600_000
HEAD = "id,time,origin,destination,seats,earliest_pickup\n"
# Lisbon's clocks go from 01:00 to 02:00 on 29 March 2026, and back on 25 October.
LISBON = ZoneInfo("Europe/Lisbon")
SPRING = ServiceDays(datetime(2026, 3, 28, tzinfo=LISBON))
AUTUMN = ServiceDays(datetime(2026, 10, 24, tzinfo=LISBON))
LUNCH = Break(12 * HOUR, 14 * HOUR, HOUR // 2)
ALWAYS = Vehicle("V1", "A", 4)


def van(start, end, rest=None, weekdays=EVERY_DAY):
    return replace(ALWAYS, shifts=(Shift(Duty(start * HOUR, end * HOUR, rest), weekdays),))


def hours_of(fleet, ready, days=SPRING, entries=(), open_ended=False, **settings):
    """`ready` has the day and the hour of each request."""
    header = Header(FORMAT, 0, days.midnight, {}, fleet, days.zone_name, open_ended)
    hours = VehicleHours(header, Settings.checked(settings, SERVICES))
    for day, hour in ready:
        hours.add_request(days.at(day, hour * HOUR))
    for hour, message in entries:
        hours.add(hour * HOUR, message)
    return hours.total()


def table(result, title):
    figures = RunStatistics.read(result.folder).figures
    (found,) = [b for b in breakdowns(figures.by_hour(), figures.days) if b.title == title]
    return {row[0]: dict(zip(found.heads, row, strict=True)) for row in found.rows}


def test_the_summary_agrees_with_requests_csv(run):
    dice = random.Random(1)
    trips = (",".join(dice.sample("ABCDEFGHIJK", 2)) for _ in range(80))
    rows = (f"r{n},{30_000 + 70 * n},{trip},{dice.randint(1, 3)}," for n, trip in enumerate(trips))
    fleet = "id,start,capacity\nV1,A,4\nV2,F,4\nV3,K,4"
    result = run(HEAD + "\n".join(rows), fleet, cost_per_hour=40, cost_per_km=0.5)
    served = [row for row in result.rows if row["status"] == "served"]
    rides = [(r["vehicle"], float(r["pickup_time"]), float(r["dropoff_time"])) for r in served]
    shared = [
        sum(v == w and max(start, since) < min(end, until) for w, since, until in rides) > 1
        for v, start, end in rides
    ]
    waits = sorted(float(row["pickup_time"]) - float(row["time"]) for row in served)
    hours = 3 * (max(end for _, _, end in rides) - 30_000) / 3600
    riders = sum(int(row["seats"]) for row in served)
    cost = 40 * hours + 0.5 * result.summary["vehicle_km"]
    km = sum(abs(ord(row["origin"]) - ord(row["destination"])) for row in served)
    expected = {
        "riders": riders,
        "vehicle_hours": hours,
        "riders_per_vehicle_hour": riders / hours,
        "cost_per_rider": cost / riders,
        "shared_share": statistics.fmean(shared),
        "median_wait_s": statistics.median(waits),
        "p95_wait_s": waits[math.ceil(0.95 * len(waits)) - 1],
        "profit": 1.5 * len(served) + 2 * km - cost,
    }
    assert 0 < sum(shared) < len(served) < 80
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected, abs=1e-4)
    hourly = RunStatistics.read(result.folder).figures.by_hour().values()
    assert sum(tally.cost for tally in hourly) == pytest.approx(cost)


def test_a_party_or_a_rider_who_gets_in_as_another_gets_out_shares_nothing(run):
    summary = run(HEAD + "a,0,B,D,2,\nb,0,D,F,1,").summary
    assert (summary["served"], summary["riders"], summary["shared_share"]) == (2, 3, 0)


def test_with_nobody_served_there_is_no_cost_per_rider(run):
    summary = run(HEAD + "a,0,B,D,9,").summary
    names = "riders_per_vehicle_hour", "cost_per_rider", "shared_share", "p95_wait_s"
    assert [summary[name] for name in names] == [None] * 4


@pytest.mark.parametrize(
    ("vehicle", "ready", "settings", "expected"),
    [
        (van(7, 19), [(0, 9), (3, 10)], {}, 4 * 12),
        (van(7, 19, LUNCH), [(0, 9), (3, 10)], {}, 4 * 11.5),
        # 28 March is a Saturday.
        (van(7, 19, weekdays=(0, 1, 2, 3, 4)), [(0, 9), (3, 10)], {}, 2 * 12),
        # One night's riders count one night's shift, and this night is an hour short.
        (van(22, 30), [(0, 23), (1, 5)], {}, 7),
        (van(22, 30), [(2, 1), (3, 23)], {}, 2 * 8),
        (van(7, 19), [(0, 9), (0, 10)], {"start": "08:30", "end": "11:00"}, 2.5),
        # Half of the break's window is before the end.
        (van(7, 19, LUNCH), [(0, 9)], {"end": "13:00"}, 6 - 0.25),
        (van(7, 19), [(0, 9)], {"start": "2026-03-28", "end": "2030-01-01"}, 12),
        # That is 1 April, as the demand shows, and not 4 January.
        (van(7, 19), [(0, 9), (4, 9)], {"end": "01/04/2026 10:00"}, 4 * 12 + 3),
        (ALWAYS, [(0, 9), (1, 9)], {}, 23),
        (ALWAYS, [(0, 9)], {"start": "08:00", "end": "10:00"}, 2),
        (replace(ALWAYS, shift_start_ms=7 * HOUR), [(0, 9), (0, 10)], {}, 3),
        (replace(ALWAYS, shift_end_ms=12 * HOUR), [(0, 9), (0, 10)], {}, 3),
        (van(7, 19), [], {}, 0),
    ],
)
def test_vehicle_hours_follow_the_roster_and_the_period(vehicle, ready, settings, expected):
    assert hours_of([vehicle], ready, **settings) == pytest.approx(expected)


def test_a_vehicle_counts_until_its_last_dropoff_after_the_end(run):
    # V1 takes the rider from A to K in ten minutes. V2 has nothing to do.
    fleet = "id,start,capacity\nV1,A,4\nV2,K,4"
    result = run(HEAD + "r,08:59,A,K,1,", fleet, start="08:00", end="09:00")
    after_s = float(result.rows[0]["dropoff_time"]) - 9 * 3600
    assert result.summary["vehicle_hours"] == pytest.approx(2 + after_s / 3600)
    assert after_s > 500


def test_a_run_that_is_stopped_counts_until_then():
    stopped = [(10, Ended("demand", "r", "cancelled", STOPPED, cut_short=True))]
    assert hours_of([van(7, 19)], [(0, 9)], entries=stopped) == 3


def test_a_deployment_counts_vehicles_while_they_belong_and_never_the_future(run):
    second = replace(ALWAYS, id="V2")
    entries = [
        (2, Joined("V2", 2 * HOUR, second)),
        (5, Left("V2", 5 * HOUR)),
        (8, Joined("V2", 8 * HOUR, second)),
        (9, Joined("V1", 9 * HOUR, van(12, 19))),
        (10, Closed("demand")),
    ]
    assert hours_of([ALWAYS], [(20, 9)], entries=entries, open_ended=True) == 9 + 3 + 2
    world = run.load(HEAD + "r,0,A,B,1,", resilient=True)
    assert not header_of(world).open_ended
    assert header_of(replace(world, live=LiveAccess())).open_ended


def test_days_of_bookings_made_ahead_are_local_and_start_with_the_first_ride(run):
    rows = [
        "a,2026-03-20 15:00,B,C,1,2026-03-28 09:10",
        "b,2026-03-20 15:00,C,D,2,2026-03-30 09:20",
        "c,2026-03-30 16:00,D,E,1,",
    ]
    world = run.load(HEAD + "\n".join(rows), timezone="Europe/Lisbon", cost_per_hour=10)
    world = replace(world, fleet=[van(7, 19, LUNCH)])
    result = run.world(world)
    assert result.summary == summarise(world)
    assert result.summary["vehicle_hours"] == 3 * 11.5
    # A day costs 115 in hours. There are 2 km on the first day and 2 on the last.
    daily = table(result, "Day")
    assert {day: (r["Riders"], r["Cost per rider"]) for day, r in daily.items()} == {
        "Sat 28 Mar 2026": ("1", "117"),
        "Sun 29 Mar 2026": ("0", "n/a"),
        "Mon 30 Mar 2026": ("3", "39.00"),
    }
    hourly = table(result, "Hour of the day")
    assert [row["Vehicle hours"] for row in hourly.values()] == ["3.0"] * 5 + ["2.2"] * 2 + [
        "3.0"
    ] * 5
    assert (hourly["09:00 to 09:59"]["Served"], hourly["16:00 to 16:59"]["Served"]) == ("2", "1")
    page = result.folder.report.read_text()
    assert "From 28 March 2026 to 30 March 2026" in page
    assert page.count("<details") == 3


@pytest.mark.parametrize(("days", "hours"), [(SPRING, 0), (AUTUMN, 2)])
def test_the_hour_when_the_clocks_change_is_missing_or_doubled(days, hours):
    header = Header(FORMAT, 0, days.midnight, {}, [van(0, 6)], days.zone_name)
    figures = OperatorFigures(header, Settings.checked({}, SERVICES))
    figures.hours.add_request(days.at(1, 4 * HOUR))
    found = {hour: tally.vehicle_hours for (_, hour), tally in figures.by_hour().items()}
    assert (found.pop(1, 0), found) == (hours, dict.fromkeys((0, 2, 3, 4, 5), 1))


def test_a_long_run_is_given_by_month(run):
    result = run(HEAD + "a,2026-01-31 08:00,A,B,1,\nb,2026-05-01 08:00,B,C,1,")
    months = table(result, "Month")
    assert [row["Served"] for row in months.values()] == ["1", "0", "0", "0", "1"]
    assert months["February 2026"]["Vehicle hours"] == f"{28 * 24}.0"


def test_an_axis_shows_local_times_and_dates():
    def labels(start, end, days):
        return {ms / HOUR: text for ms, text in clock_axis(start * HOUR, end * HOUR, days).ticks}

    assert labels(23, 27, SPRING) == {
        23: "23:00",
        24: "29 Mar",
        25: "02:00",
        26: "03:00",
        27: "04:00",
    }
    assert labels(5, 100, SPRING) == {24: "29 Mar", 47: "30 Mar", 71: "31 Mar", 95: "1 Apr"}
    assert labels(18, 48, ServiceDays())[30] == "06:00"


def test_a_break_is_drawn_at_the_first_standstill_that_is_long_enough():
    def breaks(*busy_min):
        days = VehicleDays(["V1"])
        for number, (start, end) in enumerate(busy_min):
            days.add("V1", start * 60_000, end * 60_000, number % 2 == 0)
        duties = [("V1", Duty(7 * HOUR, 19 * HOUR, LUNCH))]
        found = days.states(duties, (0, 24 * HOUR))["V1"]["Break"]
        return [(start // 60_000, end // 60_000) for start, end in found]

    assert breaks() == breaks((750, 800)) == [(720, 750)]
    assert breaks((700, 725), (754, 760), (790, 800)) == [(760, 790)]
    assert breaks((700, 811)) == []


def test_timelines_are_bounded_and_show_the_busiest_days():
    fleet, days = [f"<v{n}>" for n in range(20)], ServiceDays()
    vehicles = VehicleDays(fleet)
    for start_ms in range(0, 31 * 24 * HOUR, 40_000):
        vehicles.add("<v0>", start_ms, start_ms + 10_000, True)
    charts = vehicles.charts([], days, {day: day for day in range(31)})
    assert [chart.title for chart in charts] == [f"day {n}" for n in range(32 - MAX_ROWS // 20, 32)]
    assert all(len(chart.svg) < 10_000 and "&lt;v0&gt;" in chart.svg for chart in charts)
