"""`odt itinerary`, from flags to what it prints."""

import json

import pytest
from typer.testing import CliRunner

from odt_stream.cli.app import app
from odt_stream.model.errors import InputError
from tests.journeys.kit import feed, lon, street
from tests.kit import odt, write

TRIPS = "train: C 08:10, K 08:20", "bus: A 08:00, C 08:08", "slow: A 08:00, K 08:50"
TARIFF = "[transit]\nbase = 2\n[own-car]\nper_km = 1\n[taxi]\nbase = 9\nwait_s = 60"


@pytest.fixture
def ask(tmp_path):
    inputs = {
        "gtfs": feed(tmp_path / "feed", *TRIPS),
        "network": street(tmp_path / "street"),
        "tariff": write(tmp_path / "tariff.toml", TARIFF),
        "parking": write(tmp_path / "lots.csv", f"id,lat,lon,fee,spaces\nP,0,{lon('C')},0.5,1"),
    }
    usual = [f"--{name}={path}" for name, path in inputs.items()]
    usual += ["--date=2024-03-25", "--max-walk=100", "--json"]

    def lines(*flags, one="--from=stop:A --to=stop:K --at=07:55 --by=09:00"):
        arguments = ["itinerary", *usual, *one.split(), *map(str, flags)]
        printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
        found = [json.loads(line) for line in printed.splitlines()]
        return found[0] if one else found

    return lines


def modes(answer):
    return " ".join(leg.get("trip_id", leg["mode"]) for leg in answer["legs"])


@pytest.mark.parametrize("solver", ["dacsa", "dpop", "mgm2", "greedy", "milp"])
def test_every_solver_keeps_the_contract(ask, solver):
    answer = ask("--solver", solver, "--by=08:30")
    # 25 minutes, two fares of 2, 18 minutes of riding and a change with a wait of 2, and 500 g.
    assert answer["cost"] == pytest.approx(0.5 * 25 + 0.2 * 4 + 0.2 * (5.4 + 5 + 1) + 0.1 * 5)
    assert answer["lower_bound"] <= answer["cost"]
    assert (modes(answer), answer["fare"], answer["co2_g"]) == ("bus train", 4, 500)
    assert (answer["messages"] > 0) == (solver in ("dacsa", "dpop", "mgm2"))


@pytest.mark.parametrize(
    ("flags", "way"),
    [
        ("--weights=money=1", "slow"),
        ("--weights=money=1,time=0.01 --pass=bus --pass=train", "bus train"),
        ("--weights=time --modes=transit,taxi", "taxi"),
        ("--weights=time --car=origin --destination-parking=20", "own-car"),
        (
            "--weights=money --car=origin --destination-parking=20 --by=08:30 --avoid-route=bus",
            "own-car train",
        ),
        ("--weights=time --car=stop:C --destination-parking=0 --avoid-route=train", "bus own-car"),
        ("--weights=time --car=stop:F --destination-parking=0", "bus train"),
        ("--weights=co2 --bike=origin --by=08:30", "own-bike train"),
    ],
)
def test_weights_passes_and_own_vehicles_change_the_way(ask, flags, way):
    assert modes(ask(*flags.split())) == way


def test_a_ride_with_no_timetable_begins_on_the_grid(ask):
    (_, drive) = ask("--car=stop:C", "--destination-parking=0", "--avoid-route=train")["legs"]
    assert drive["departure"] == "2024-03-25T08:10:00+01:00"  # 07:55 and three steps


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--by=08:15", "The latest arrival, 08:15, is too soon. One can be there by 08:20."),
        ("--by=08:30 --max-legs=1", "more rides than 1"),
        ("--by=08:30 --avoid-route=bus", "a route that is to be avoided"),
        ("--by=08:30 --min-transfer=300", "a change of under 300 s"),
        ("--to=stop:J", "a walk of over 100 m"),
        ("--modes=walk", "a mode other than walk"),
        ("--from=stop:F --to=stop:G --max-walk=1500", "The only way is to walk"),
        ("--to=stop:G --car=origin", "nowhere to park"),
        ("--to=stop:G", "Nothing connects"),
    ],
)
def test_an_impossible_wish_names_its_limit(ask, flags, reason):
    answer = ask(*flags.split())
    assert (answer["cost"], answer["legs"]) == (None, [])
    assert reason in answer["reason"]


@pytest.mark.parametrize(
    ("flag", "problem"),
    [
        ("--by=07:00", "must be after the earliest departure"),
        ("--by=23:00", "within 6 hours"),
        ("--solver=cplex", "is not a solver"),
        ("--weights=speed=1", "are neither"),
        ("--weights=time=0", "not all 0"),
        ("--weights=time=nan", "not all 0"),
        ("--pass=tube", "neither a mode nor a route"),
        ("--max-legs=0", "from 1 to 15"),
        ("--date=2030-01-01", "The timetable covers"),
    ],
)
def test_bad_flags_are_refused(ask, flag, problem):
    with pytest.raises(InputError, match=problem):
        ask(flag)


def test_two_drivers_do_not_both_get_the_last_space(ask, tmp_path):
    table = """
        id,time,origin,destination,latest_arrival,car,avoid_routes
        ann,07:55,stop:A,stop:K,09:00,origin,bus
        bob,07:55,stop:A,stop:K,08:30,origin,bus
        cat,07:55,stop:A,stop:Z,08:30,,
    """
    *answers, whole = ask("--travellers", write(tmp_path / "t.csv", table), one="")
    assert [modes(answer) for answer in answers] == ["slow", "own-car train", ""]
    assert "stop:Z" in answers[2]["reason"]
    assert [price["of"] for price in whole["prices"]] == ["spaces at P"]


def test_flags_fill_in_only_what_a_row_leaves_open(ask, tmp_path):
    table = """
        id,time,origin,destination,latest_arrival,weights
        ann,07:55,stop:A,stop:K,09:00,balanced
        bob,07:55,stop:A,stop:K,09:00,
    """
    flags = "--travellers", write(tmp_path / "t.csv", table), "--weights=money=1"
    assert [modes(answer) for answer in ask(*flags, one="")[:2]] == ["bus train", "slow"]


def test_a_spreadsheets_count_of_days_is_not_taken_for_seconds(ask, tmp_path):
    table = "id,time,origin,destination,latest_arrival\nann,45376.326389,stop:A,stop:K,45376.375"
    with pytest.raises(InputError, match="count of days"):
        ask("--travellers", write(tmp_path / "t.csv", table), one="")


def test_a_bad_row_of_queries_spoils_only_its_own_line(ask, tmp_path):
    table = "origin,destination,time,by\nstop:A,stop:K,noon,09:00\nstop:C,stop:K,08:00,09:00"
    bad, good = ask("--queries", write(tmp_path / "q.csv", table), one="")
    assert ("row 2" in bad["reason"], modes(good)) == (True, "train")


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("route,capacity\ntube,3", 'row 2: the route "tube" is not in the timetable'),
        ("route,stop,capacity\nbus,A,3", "row 2: it must name one trip, route or stop"),
        ("trip,capacity\nbus,1\nbus,2", "row 3: the trip .* has a capacity already"),
        ("stop,capacity\nA,-1", "row 2: capacity is -1"),
    ],
)
def test_a_bad_table_of_capacities_names_its_row(ask, tmp_path, rows, problem):
    with pytest.raises(InputError, match=problem):
        ask("--travellers=t.csv", "--capacities", write(tmp_path / "c.csv", rows), one="")


@pytest.mark.slow
def test_the_text_gives_the_legs_and_the_proof(tmp_path):
    ends = "--from=stop:C", "--to=stop:K", "--at=2024-03-25T08:00", "--by=08:30", "--max-walk=0"
    done = odt("itinerary", "--gtfs", feed(tmp_path, *TRIPS), *ends)
    assert done.stdout.splitlines() == [
        "  08:10-08:20  bus train from C to K",
        "  20 min, fare 23.20, 400 g of CO2. Cost 15.64 (proven optimal).",
    ]
