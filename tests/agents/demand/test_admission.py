"""Areas, hours and notice, with the street and the feed of `flex_kit`. 16 March is a Monday."""

import json
import random
import shutil
from datetime import date, datetime, timedelta
from itertools import combinations
from zoneinfo import ZoneInfo

import pytest

from odt_stream.agents.demand.admission import Admission
from odt_stream.evaluation.sweep.fingerprint import input_digests, non_empty
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.coverage import PlacedCoverage
from odt_stream.model.errors import InputError
from odt_stream.model.flex import Agency, Call, FlexFeed, FlexTrip, ServiceDates, Zone
from odt_stream.model.request import Booking, Request
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.evaluation.kit import Journal
from tests.flex_kit import TIMES, flex_feed, geojson, ring, road
from tests.kit import write

HEADER = "id,time,origin,destination,earliest_pickup\n"
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def flex(run, tmp_path):
    def play(rows, tables=None, **settings):
        feed = flex_feed(tmp_path / "feed", **tables or {})
        return run(HEADER + rows, network=road(tmp_path / "road"), flex=feed, **settings)

    return play


def outcomes(result):
    return {row["id"]: row["reason"] or row["status"] for row in result.rows}


def test_a_ride_must_start_and_end_in_the_area(run, tmp_path):
    # B is on the border and C is in a hole. The last two shapes overlap at H.
    shapes = {"one": [ring("B", "E"), ring("C", "C", 0.001)], "two": [ring("G", "H")]}
    shapes["one"][0][0][1] = shapes["one"][0][1][1] = shapes["one"][0][4][1] = 52.01
    area = write(tmp_path / "area.geojson", geojson(**shapes, three=[ring("H", "I")]))
    rows = "border,0,B,H\nfrom,0,A,B\nto,0,B,F\nhole,0,C,D"
    result = run(HEADER + rows, network=road(tmp_path / "road"), area=area)
    assert outcomes(result) == {
        "border": "served",
        "from": "the origin is outside the service area",
        "to": "the destination is outside the service area",
        "hole": "the origin is outside the service area",
    }
    assert "<title>Service area</title>" in result.folder.report.read_text()
    journal = Journal(result.folder.journal)
    journal.booking("border")["origin"] = "C"
    assert journal.audit()["coverage"] == [
        "request border is carried to or from node C, outside the area"
    ]


def test_on_a_network_of_x_and_y_the_area_has_those_too(run, tmp_path):
    square = [[-5, -5], [2500, -5], [2500, 5], [-5, 5]]
    result = run(HEADER + "in,0,A,C\nout,0,A,D", area=write(tmp_path / "a", geojson(a=[square])))
    assert [row["status"] for row in result.rows] == ["served", "rejected"]
    with pytest.raises(InputError, match="holds no node of the network, whose x and y it must use"):
        run.load(HEADER + "r,0,A,C", area=write(tmp_path / "b", geojson(b=[ring("A", "K")])))


def test_each_refusal_has_its_reason_and_the_folder_replays_alone(flex, run, tmp_path):
    result = flex("""\
early,2026-03-16 07:59,A,C,
opening,2026-03-16 07:00,A,C,2026-03-16 08:00
hills,2026-03-16 09:00,B,G,
back,2026-03-16 10:00,G,B,
nowhere,2026-03-16 10:00,A,E,
train,2026-03-16 11:00,A,J,2026-03-16 12:00
hurried,2026-03-16 11:01,A,J,2026-03-16 12:00
eager,2026-03-16 11:00,A,J,2026-03-17 12:00
closing,2026-03-16 17:58,A,D,
sunday,2026-03-22 10:00,A,C,
holiday,2026-04-03 10:00,A,C,""")
    monday = "on Mon 16 Mar 2026"
    assert outcomes(result) == {
        "early": f"a pickup at 07:59:00 {monday} is outside the service hours, "
        "which that day are 08:00-18:00",
        "opening": "served",
        "hills": "served",
        "back": 'the service does not run from "Hills" to "Town"',
        "nowhere": "the destination is outside the service's zones and stops",
        "train": "served",
        "hurried": f"too little notice: this ride had to be booked by 11:00:00 {monday}",
        "eager": f"too much notice: this ride can be booked from 12:00:00 {monday}",
        "closing": f"the ride would end after the service hours, which end at 18:00:00 {monday}",
        "sunday": "the service does not run between these places on Sun 22 Mar 2026",
        "holiday": "the service does not run between these places on Fri 3 Apr 2026",
    }
    shutil.rmtree(tmp_path / "feed")
    again = run.world(open_world(result.folder.path, {}, SERVICES))
    assert again.folder.requests.read_bytes() == result.folder.requests.read_bytes()


def test_no_vehicle_takes_a_ride_that_it_would_end_after_hours(flex):
    # The ride takes a minute, but V1 needs three to come.
    rows = "late,17:57,D,C,"
    assert flex(rows, date="2026-03-16")["late"] == "rejected: no vehicle could come in time"
    evening = f"""{TIMES}
        local,1,town,,8:00,18:00,2,1,
        local,2,town,,8:00,18:00,1,2,
        train,1,town,,18:00,20:00,2,1,
        train,2,town,,18:00,20:00,1,2,"""
    assert flex(rows, {"stop_times": evening}, date="2026-03-16")["late"] == "V1 64801-64861"


def test_times_in_utc_are_judged_in_the_feeds_zone_and_date_moves_the_day(flex):
    rows = "shut,2026-03-16T06:30Z,A,C,\nopen,2026-03-16T07:30Z,A,C,"
    assert [row["status"] for row in flex(rows).rows] == ["rejected", "served"]
    assert flex(rows, date="2026-03-15")["open"].endswith("on Sun 15 Mar 2026")


def test_notice_in_working_days_skips_the_holiday_and_the_weekend(flex):
    columns = "last_day", "last_time", "start_day", "start_time", "service_id"
    header = ",".join(["booking_rule_id,booking_type", *(f"prior_notice_{c}" for c in columns)])
    booked = {"soon": "04-01 07:59", "first": "04-01 08:00", "last": "04-02 17:00"}
    booked["late"] = "04-02 17:01"
    rows = "\n".join(f"{name},2026-{at},A,J,2026-04-06 12:00" for name, at in booked.items())
    result = flex(rows, {"booking_rules": f"{header}\nahead,2,1,17:00:00,2,08:00:00,week"})
    assert outcomes(result) == {
        "soon": "too much notice: this ride can be booked from 08:00:00 on Wed 1 Apr 2026",
        "first": "served",
        "last": "served",
        "late": "too little notice: this ride had to be booked by 17:00:00 on Thu 2 Apr 2026",
    }
    for forged in (-1, 33 * 3_600_000 + 1):
        journal = Journal(result.folder.journal)
        journal.booking("first")["time_ms"] = 8 * 3_600_000 + forged
        assert "too little or too much notice" in journal.audit()["coverage"][0]


def test_a_rider_who_books_by_arrival_is_fetched_once_the_hours_and_notice_allow(run, tmp_path):
    files = {"network": road(tmp_path / "road"), "flex": flex_feed(tmp_path / "feed")}
    demand = """
        id,time,origin,destination,arrive_by
        opening,2026-03-16 06:00,A,C,08:10
        notice,2026-03-16 09:00,A,J,10:15
    """
    result = run(demand, **files)
    assert (result["opening"], result["notice"]) == ("V1 28800-28920", "V1 36000-36540")


def test_a_walk_that_is_not_taken_does_not_delay_a_ride_at_opening_time(flex):
    result = flex("r,2026-03-16 06:00,A,B,2026-03-16 08:00", max_walk=1200)
    assert result["r"] == "V1 28800-28860"


def test_the_audit_fails_a_served_ride_that_broke_the_feeds_terms(flex):
    path = flex("r,2026-03-16 11:00,A,J,2026-03-16 12:00").folder.journal
    true = path.read_bytes()
    for problem, forge in {
        "no service at 2026-03-16 12:00:00": lambda j: j.booking("r").update(destination="I"),
        "from node J to node A": lambda j: j.booking("r").update(origin="J", destination="A"),
        "no service at 2026-03-15": lambda j: j.header.update(midnight="2026-03-15T00:00+01:00"),
        "too little or too much": lambda j: j.booking("r").update(time_ms=11 * 3_600_000 + 1),
        "picked up at 2026-03-16 07:59:59": lambda j: j.first("boarded").update(at_ms=28_799_000),
        "dropped off at 2026-03-16 18:00:01": lambda j: j.first("alighted").update(
            at_ms=64_801_000
        ),
    }.items():
        path.write_bytes(true)
        forge(journal := Journal(path))
        (found,) = journal.audit()["coverage"]
        assert problem in found


def test_a_damaged_copy_of_the_feed_is_named(flex):
    folder = flex("r,2026-03-16 11:00,A,C,").folder
    stored = json.loads(folder.coverage_file.read_text())
    del stored["flex"]["zones"]["town"]
    folder.coverage_file.write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"service-coverage\.json is damaged: 'town' is named"):
        open_world(folder.path, {}, SERVICES)


def test_a_sweep_knows_its_area_and_feed_by_content(run, tmp_path):
    def inputs(**files):
        world = run.load(HEADER + "r,2026-03-16 09:00,A,C,", network=road(tmp_path / "r"), **files)
        return non_empty(input_digests(world))

    def design(name, last, holiday):
        dates = f"service_id,date,exception_type\nweek,{holiday},2"
        area = write(tmp_path / f"{name}.json", geojson(a=[ring("A", last)]))
        return inputs(area=area, flex=flex_feed(tmp_path / name, calendar_dates=dates))

    one = design("one", "D", 20260403)
    assert design("copy", "D", 20260403) == one
    for other in (design("wider", "E", 20260403), design("other", "D", 20260406)):
        assert {name for name in one if one[name] != other[name]} == {"coverage"}
    assert one.keys() - inputs().keys() == {"coverage"}


def random_feed(rng):
    def call():
        start_s = rng.randrange(26) * 3600
        end_s = start_s + rng.randrange(1, 12) * 3600
        return Call(f"zone:{rng.choice('xy')}", start_s, end_s, *rng.choices((1, 2, 2), k=2))

    calendars = {
        name: ServiceDates(frozenset(rng.sample(range(7), 5)), date(2026, 1, 1), date(2027, 1, 1))
        for name in "pq"
    }
    trips = [FlexTrip(str(n), "r", rng.choice("pq"), (call(), call(), call())) for n in range(5)]
    zones = {name: Zone(name, name, ()) for name in "xy"}
    return FlexFeed(Agency("", "", BERLIN.key), zones, {}, {}, calendars, {}, {"r": ""}, (*trips,))


def plainly_possible(feed, origin, destination, ready_s, ride_s):
    """In Unix time. From a trip's drop-off window, it tries each minute up to the arrival."""
    ways = []
    for trip in feed.trips:
        for on, off in combinations(trip.calls, 2):
            for day in (date(2026, 3, 24) + timedelta(n) for n in range(10)):
                zero_s = datetime(2026, day.month, day.day, 12, tzinfo=BERLIN).timestamp() - 43_200
                if (
                    (on.place, off.place) == (f"zone:{origin}", f"zone:{destination}")
                    and 1 not in (on.pickup_type, off.drop_off_type)
                    and day.weekday() in feed.calendars[trip.calendar].weekdays
                ):
                    ways.append([int(zero_s + s) for c in (on, off) for s in (c.start_s, c.end_s)])
    return any(
        all(any(w[2] <= s <= w[3] for w in ways) for s in range(end_s, ready_s + ride_s + 1, 60))
        for first_s, last_s, _, end_s in ways
        if first_s <= ready_s <= last_s
    )


def test_it_admits_just_what_a_plain_search_finds_possible_while_the_clocks_change():
    days, answers = ServiceDays(datetime(2026, 3, 27, tzinfo=BERLIN)), []
    nodes = {"zone:x": frozenset("x"), "zone:y": frozenset("y")}
    for seed in range(20):
        rng = random.Random(seed)
        feed = random_feed(rng)
        admission = Admission(PlacedCoverage((), feed, nodes), days)
        for _ in range(40):
            ends, ready_ms = rng.choices("xy", k=2), rng.randrange(4 * 48) * 1_800_000
            ride_ms, limits = rng.randrange(1, 6) * 1_800_000, (ready_ms, 10**12)
            request = Request("r", *ends, 1, 0, *limits, *limits, None, 0, 0, ride_ms)
            _, refusal = admission.admit(Booking(0, "r", ready_ms, *ends), request)
            ready_s = int(days.moment(ready_ms).timestamp())
            answers.append(plainly_possible(feed, *ends, ready_s, ride_ms // 1000))
            assert answers[-1] == (not refusal), (seed, ends, ready_ms, refusal)
    assert 100 < sum(answers) < 700
