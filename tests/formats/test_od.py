"""Demand from a table of trips between zones."""

import json
from collections import Counter

import pytest
from scipy import stats

from odt_stream.formats.streets.reader import read_network
from odt_stream.model.errors import InputError
from odt_stream.runtime.opening import open_world
from odt_stream.scenario.od_demand import od_demand
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES
from tests.kit import street, write

HEAD, HOUR = "origin_zone,destination_zone,trips", 3_600_000
ZONE = dict(zip("ABCDEFGHIJK", ["west"] * 4 + ["mid"] + ["east"] * 6, strict=True))


@pytest.fixture
def network(tmp_path):
    nodes = [f"{node},{n}000,0,{zone}" for n, (node, zone) in enumerate(ZONE.items())]
    folder = street(tmp_path / "streets")
    return write(folder / "nodes.csv", "\n".join(["id,x,y,zone", *nodes])).parent


@pytest.fixture
def draw(network, tmp_path):
    streets = read_network(network)

    def draw(text, streets=streets, **values):
        settings, path = Settings.checked(values, SERVICES), write(tmp_path / "od.csv", text)
        return od_demand(path, settings.od_profile, streets, settings.reading())

    return draw


def pairs(demand):
    return Counter((ZONE[b.origin], ZONE[b.destination]) for b in demand.bookings)


def trips(demand):
    return [(b.time_ms, b.origin, b.destination) for b in demand.bookings]


def test_whole_counts_are_exact_and_nodes_are_uniform(draw):
    demand = draw(f"{HEAD}\nwest,east,900\neast,mid,5\nwest,west,1200\nwest,east,100\nx,mid,0")
    assert pairs(demand) == {("west", "east"): 1000, ("east", "mid"): 5, ("west", "west"): 1200}
    within = Counter(trip[1:] for trip in trips(demand) if ZONE[trip[2]] == "west")
    assert len(within) == 4 * 3
    assert stats.chisquare(list(within.values())).pvalue > 0.001


def test_fractions_keep_their_expectation(draw):
    table = f"{HEAD}\nwest,east,0.1\neast,west,2.5\nmid,east,0.7"
    days = [pairs(draw(table, seed=seed)) for seed in range(300)]
    assert {day.total() for day in days} == {3, 4}
    for pair, whole, part in (("west east", 0, 0.1), ("east west", 2, 0.5), ("mid east", 0, 0.7)):
        extra = [day[tuple(pair.split())] - whole for day in days]
        assert set(extra) == {0, 1}
        assert stats.binomtest(sum(extra), len(days), part).pvalue > 0.001


@pytest.mark.parametrize("own", [None, [0.5] * 12 + [0] * 11 + [4]])
def test_trips_with_no_times_follow_the_profile(draw, own):
    weights = own or [0, 0, 0, 0, 0, 1, 3, 8, 9, 6, 5, 5, 6, 5, 6, 8, 9, 9, 7, 5, 3, 2, 2, 1]
    times = [b.time_ms for b in draw(f"{HEAD}\nwest,east,5000", od_profile=own).bookings]
    hours = Counter(ms // HOUR for ms in times)
    expected = {hour: 5000 * w / sum(weights) for hour, w in enumerate(weights) if w}
    assert hours.keys() == expected.keys()
    assert stats.chisquare([hours[h] for h in expected], list(expected.values())).pvalue > 0.001
    assert stats.kstest([ms % HOUR / HOUR for ms in times], "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("cells", "first", "last"),
    [("7:30,09:00", 7.5, 9), ("11 PM,00:00", 23, 24), ("22:00,26:00", 22, 26), ("0,7200", 0, 2)],
)
def test_a_rows_own_times_are_uniform(draw, cells, first, last):
    hours = [b.time_ms / HOUR for b in draw(f"{HEAD},start,end\nwest,east,500,{cells}").bookings]
    assert (len(hours), first <= min(hours), max(hours) < last) == (500, True, True)
    assert stats.kstest(hours, "uniform", (first, last - first)).pvalue > 0.001


def test_a_window_cuts_the_same_day_and_a_seed_draws_another(draw):
    table = f"{HEAD}\nwest,east,300"
    day = trips(draw(table))
    morning = trips(draw(table, start="07:00", end="09:00"))
    assert morning == [trip for trip in day if 7 * HOUR <= trip[0] < 9 * HOUR]
    assert trips(draw(table, seed=1)) != day


def test_it_repeats_each_day_in_local_time_when_the_clocks_change(draw):
    table = f"{HEAD},start,end\nwest,east,20,08:00,09:00\neast,west,3,24:00,25:00"
    demand = draw(table, start="2026-03-28", end="2026-03-31", timezone="Europe/Lisbon")
    local = [demand.calendar.moment(b.time_ms) for b in demand.bookings]
    assert Counter((at.day, at.hour) for at in local) == {
        (day, hour): count for day in (28, 29, 30) for hour, count in ((8, 20), (0, 3))
    }
    assert len({(at.minute, at.second) for at in local}) > 60


def test_a_trip_within_a_zone_of_one_node_is_invalid(draw, caplog):
    demand = draw(f"{HEAD}\nmid,mid,2\nmid,east,1")
    assert (len(demand.bad_rows), len(demand.bookings)) == (2, 1)
    assert "only one node" in caplog.text


def test_columns_can_be_named_and_an_unread_time_is_pointed_out(draw, caplog):
    named = ["origin_zone=From", "destination_zone=To", "trips=Flow"]
    assert pairs(draw("From;To;Flow;Hour\nwest;mid;2,0;7", column=named)) == {("west", "mid"): 2}
    assert 'the column "hour" is not read' in caplog.text
    assert '"from"' not in caplog.text


def test_zones_can_be_shapes(draw, tmp_path):
    folder = street(tmp_path / "globe", "AB")
    write(folder / "nodes.csv", "id,lat,lon\nA,0.005,0.005\nB,0.005,0.014")
    rings = [[[x, 0], [x + 0.01, 0], [x + 0.01, 0.01], [x, 0.01], [x, 0]] for x in (0, 0.01, 0.02)]
    shapes = [
        {"id": n, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for n, ring in enumerate(rings, 1)
    ]
    zones = write(tmp_path / "zones.json", json.dumps({"features": shapes}))
    (trip,) = trips(draw(f"{HEAD}\n2.0,1,1", read_network(folder), zones=zones))
    assert trip[1:] == ("B", "A")
    with pytest.raises(InputError, match='the zone "3" has no street'):
        draw(f"{HEAD}\n1,3,1", read_network(folder), zones=zones)


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        (f"{HEAD}\nwest,north,1", {}, 'row 2: destination_zone is "north", which is not a zone'),
        (f"{HEAD}\nwest,east,1\nwest,All,7", {}, 'row 3: "All" seems to be a total'),
        (f"{HEAD}\nwest,east,1", {"column": "trips=#9"}, "has no column #9"),
        (f"{HEAD}\nwest,east,1\n,,1", {}, "row 3: origin_zone is empty"),
        (f"{HEAD}\nwest,east,-1", {}, "trips is -1, and must be at least 0"),
        (f"{HEAD}\nwest,east,1e12", {}, "must be at most 1,000,000"),
        (f"{HEAD}\nwest,east,1e6", {"start": "2026-01-01", "end": "2027-01-01"}, "over the limit"),
        (f"{HEAD}\nwest,east,0", {}, "has no trips"),
        (f"{HEAD}\nwest,east,9", {"end": "03:00"}, "none was drawn between"),
        (f"{HEAD},start,end\nwest,east,1,7,9", {}, "could be hours or seconds"),
        (f"{HEAD},start,end\nwest,east,1,22:00,02:00", {}, "as 26:00"),
        (f"{HEAD},start\nwest,east,1,22:00", {}, "end is empty"),
        (f"{HEAD},start,end\nwest,east,1,2026-03-01 07:00,8:00", {}, "not a clock time"),
        (",west,east\nwest,0,4\neast,2,0", {}, "whether the rows are origins"),
        ("a,b,c\nwest,east,1", {}, "needs the columns origin_zone,destination_zone,trips"),
        (HEAD, {"od_profile": "1,2"}, "must have 24 numbers"),
        (HEAD, {"od_profile": [0] * 24}, "some must be above 0"),
        (HEAD, {"od_profile": [1] * 23 + ["nan"]}, "some must be above 0"),
        (HEAD, {"od": "a.csv", "demand": "b.csv"}, "either od or other demand"),
    ],
)
def test_a_bad_table_or_setting_is_refused_with_its_cause(draw, text, settings, cause):
    with pytest.raises(InputError, match=cause):
        draw(text, **settings)


def test_a_recorded_run_replays_its_own_demand(run, network, tmp_path):
    table = write(tmp_path / "od.csv", f"{HEAD}\nwest,east,4")
    flags = {"network": network, "od": table, "vehicles": 2, "od_profile": [1] + [0] * 23}
    world = open_world(None, flags, SERVICES)
    recorded = run.world(world).folder.path
    table.unlink()
    assert open_world(recorded, {"seed": 5}, SERVICES).demand == world.demand
    with pytest.raises(InputError, match="Pass that as --od"):
        open_world(recorded, {"od_profile": [1] * 24}, SERVICES)
    other = {"od": write(table, f"{HEAD}\nmid,west,2")}
    assert pairs(open_world(recorded, other, SERVICES).demand) == {("mid", "west"): 2}
