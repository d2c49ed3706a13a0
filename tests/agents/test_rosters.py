"""Shifts and breaks over several days, on the straight street: a minute between neighbours."""

import pytest

from odt_stream.protocol.driving import Drove
from odt_stream.protocol.v2v import Announcement
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import write

HOUR, DAY = 3600, 86_400
HEADER = "id,time,origin,destination,earliest_pickup"
DAILY = "id,start,capacity,shift_start,shift_end\nV1,A,4,07:00,19:00"


@pytest.fixture
def rostered(run, tmp_path):
    def play(shifts, *rows, **settings):
        table = write(tmp_path / "shifts.csv", shifts)
        return run("\n".join([HEADER, *rows]), shifts=table, **settings)

    return play


def served(pickup_s, minutes, vehicle="V1"):
    return f"{vehicle} {pickup_s}-{pickup_s + 60 * minutes}"


def test_a_shift_with_no_date_is_worked_on_every_day(run):
    rows = [f"r{day},2026-03-{16 + day} 09:00,{a},{b}," for day, (a, b) in enumerate(["AB", "BC"])]
    result = run("\n".join([HEADER, *rows, "night,2026-03-17 22:00,C,D,"]), DAILY)
    assert result["r0"] == served(9 * HOUR + 1, 1)
    assert result["r1"] == served(DAY + 9 * HOUR + 1, 1)
    assert result["night"] == "rejected: no vehicle was on duty"


@pytest.mark.parametrize("strategy", ["insertion", "ornina", "milp", "greedy"])
def test_a_ride_that_is_booked_on_friday_for_monday_is_served_on_monday(run, strategy):
    demand = f"{HEADER}\nr,2026-03-13 20:00,B,D,2026-03-16 09:00"
    assert run(demand, DAILY, strategy=strategy)["r"] == served(3 * DAY + 9 * HOUR, 2)


def test_weekdays_a_split_shift_and_a_night_shift_are_kept(rostered):
    result = rostered(
        """
        vehicle,days,start,end
        V1,mon-fri,07:00,11:00
        V1,mon-fri,15:00,19:00
        V1,sat,22:00,02:00
        """,
        "morning,2026-03-13 10:00,A,B,",
        "noon,2026-03-13 13:00,B,C,",
        "evening,2026-03-13 18:00,B,C,",
        "too_long,2026-03-13 18:55,C,K,",
        "saturday,2026-03-14 10:00,C,D,",
        "midnight,2026-03-14 23:59,C,E,",
        "sunday,2026-03-15 01:30,E,F,",
    )
    assert result["morning"] == served(10 * HOUR + 1, 1)
    assert result["evening"] == served(18 * HOUR + 1, 1)
    assert result["midnight"] == served(2 * DAY - 59, 2)
    assert result["sunday"] == served(2 * DAY + 5401, 1)
    assert result["noon"] == result["saturday"] == "rejected: no vehicle was on duty"
    assert result["too_long"] == "rejected: the ride would have ended after the last shift"


def test_a_whole_day_runs_on_into_the_next_with_its_rider_on_board(rostered):
    result = rostered("vehicle,start,end\nV1,00:00,23:59", "r,23:58,A,F,")
    assert result["r"] == served(DAY - 119, 5)


def test_a_fixed_break_turns_a_rider_away_and_says_so(run):
    fleet = """
        id,start,capacity,shift_start,shift_end,break_start,break_end
        V1,A,4,07:00,19:00,12:00,13:00
    """
    result = run(f"{HEADER}\nbefore,11:30,A,B,\nduring,12:20,B,C,\nafter,12:55,B,C,", fleet)
    assert result["before"] == served(41_401, 1)
    assert result["during"] == "rejected: every vehicle that was on duty had a break then"
    assert result["after"] == served(13 * HOUR, 1)


def test_a_break_floats_to_make_room_until_its_window_is_used_up(rostered):
    result = rostered(
        "vehicle,start,end,break_earliest,break_latest,break_s\nV1,07:00,19:00,12:00,13:00,1800",
        "first,08:00,A,B,12:10",
        "second,08:01,B,C,12:25",
        "third,08:02,C,D,12:40",
        "fourth,08:03,C,D,12:56",
        max_wait=60,
        delay_weight=0.1,
    )
    # The only half hour that is left is from 12:26 to 12:56.
    assert result["first"] == served(43_800, 1)
    assert result["second"] == served(44_700, 1)
    assert result["third"].startswith("rejected")
    assert result["fourth"] == served(46_560, 1)


def test_a_vehicle_starts_and_ends_each_shift_at_its_places(rostered):
    result = rostered(
        "vehicle,start,end,start_place,end_place\nV1,07:00,08:00,C,K",
        "r,07:30,D,E,",
        "s,31:30,D,E,",
    )
    arrivals = [(drive.nodes[-1], drive.times_ms[-1] // 1000) for drive in result.said(Drove)]
    assert [each for each in arrivals if each[0] in "CK"][:3] == [
        ("C", 7 * HOUR),
        ("K", 8 * HOUR),
        ("C", DAY + 7 * HOUR),
    ]
    assert arrivals[-1][0] == "K"


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_a_shift_keeps_its_local_time_when_the_clocks_change(run, day, hours):
    eve = day[:-1] + str(int(day[-1]) - 1)
    demand = f"{HEADER}\nr,{eve} 06:55,A,B,\ns,{day} 06:55,B,C,"
    result = run(demand, DAILY, timezone="Europe/Berlin")
    assert result["r"] == served(7 * HOUR, 1)
    assert result["s"] == served((7 + hours) * HOUR, 1)
    assert run.world(open_world(result.folder.path, {}, SERVICES)).rows == result.rows


def test_a_ride_booked_weeks_ahead_keeps_its_promise_through_later_bookings(rostered):
    later = [f"x{n},2026-03-30 08:5{n},{'ABCDE'[n]},K," for n in range(5)]
    result = rostered(
        "vehicle,days,start,end,break_s\nV1,mon-fri,07:00,19:00,1800",
        "early,2026-03-02 10:00,A,B,2026-03-30 09:00",
        *later,
        strategy="ornina",
    )
    (row,) = [row for row in result.rows if row["id"] == "early"]
    assert 0 <= int(row["pickup_time"]) - (28 * DAY + 9 * HOUR) <= 600
    assert 1 < result.summary["served"] < 6


def test_rides_that_are_weeks_away_are_still_traded(run):
    demand = f"""
        {HEADER}
        r,2026-03-02 10:00,E,F,2026-03-30 09:00
        s,2026-03-02 10:01,K,E,2026-03-30 08:45
        t,2026-03-02 10:02,A,B,2026-03-30 09:00
    """
    fleet = f"{DAILY}\nV2,K,4,07:00,19:00"
    plain, traded = (run(demand, fleet, strategy=name) for name in ("insertion", "ornina"))
    assert (plain["r"][:2], traded["r"][:2]) == ("V1", "V2")
    assert traded.summary["vehicle_km"] < plain.summary["vehicle_km"]


def test_a_booking_that_nobody_can_take_for_weeks_is_not_auctioned_all_that_time(rostered):
    result = rostered(
        "vehicle,days,start,end\nV1,mon-fri,07:00,19:00", "r,2026-03-02 10:00,A,B,2026-03-29 09:00"
    )
    assert result["r"] == "rejected: no vehicle was on duty"
    assert len(result.said(Announcement)) < 300  # Every 15 s would be 155,000.


def test_a_fleet_does_not_take_its_breaks_all_at_once(run, tmp_path):
    rows = [f"v{n},07:00,19:00,11:00,14:00,1800" for n in range(6)]
    header = "vehicle,start,end,break_earliest,break_latest,break_s"
    shifts = write(tmp_path / "shifts.csv", "\n".join([header, *rows]))
    calls = [f"r{n},{11 + n // 4}:{15 * (n % 4):02},E,F," for n in range(12)]
    result = run(
        "\n".join([HEADER, *calls]),
        "\n".join(["id,start,capacity", *(f"v{n},E,4" for n in range(6))]),
        shifts=shifts,
    )
    assert result.summary["served"] == 12


def test_a_ride_may_not_leave_a_van_too_far_from_where_its_next_shift_starts(rostered):
    shifts = "vehicle,start,end,start_place\nV1,07:00,12:00,A\nV1,12:00,18:00,A"
    result = rostered(shifts, "r,11:48,A,K,", "later,13:00,A,B,")
    assert result["r"].startswith("rejected")
    assert result["later"].startswith("V1")


def test_the_solver_does_not_serve_a_rider_before_the_shift(run):
    result = run(f"{HEADER}\nr,05:00,A,B,33:00\nearly,06:00,A,B,", DAILY, strategy="milp")
    assert result["early"] == "rejected: no vehicle was on duty"


def test_a_recorded_fleet_of_random_vehicles_keeps_its_rosters_at_another_size(run, tmp_path):
    world = run.load(f"{HEADER}\nr,09:00,A,B,\nnight,22:00,B,C,")
    shifts = write(tmp_path / "shifts.csv", "vehicle,start,end\nv0,07:00,19:00")
    changes = world.settings.values() | {"fleet": None, "vehicles": 1, "shifts": shifts}
    recorded = run.world(open_world(None, changes, SERVICES)).folder.path
    for again in ({}, {"vehicles": 3}):
        result = run.world(open_world(recorded, again, SERVICES))
        assert result["night"] == "rejected: no vehicle was on duty"
