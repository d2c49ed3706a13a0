import json
import subprocess
import sys

import pytest

from tests.journeys.kit import feed, lon, street
from tests.kit import odt, write


@pytest.fixture
def gtfs(tmp_path):
    return feed(tmp_path / "feed", "bus: B 08:15, F 08:25, J 08:30")


def test_json_has_times_with_offsets_a_cost_and_legs(gtfs):
    done = odt(
        "plan",
        "--gtfs",
        gtfs,
        "--from",
        f"0,{lon('A')}",
        "--to",
        "stop:J",
        "--at",
        "2024-07-01T08:00",
        "--json",
    )
    [journey] = json.loads(done.stdout)["journeys"]
    # 1 km on foot takes 715 s, and 8 km at the peak rate cost 23.20.
    assert journey["departure"] == "2024-07-01T08:03:05+02:00"
    assert (journey["arrival"], journey["cost"]) == ("2024-07-01T08:30:00+02:00", 23.2)
    assert [(leg["mode"], leg.get("via")) for leg in journey["legs"]] == [
        ("walk", None),
        ("transit", ["stop:F"]),
    ]


def test_a_batch_answers_each_row_and_a_bad_row_says_why(gtfs, tmp_path):
    rows = "origin,destination,time\nB,J,08:00\nB,nowhere,08:00\nstop:B,node:F,"
    flags = ["--network", street(tmp_path / "streets"), "--date", "2024-07-01", "--at", 28_800]
    done = odt(
        "plan", "--gtfs", gtfs, *flags, "--queries", write(tmp_path / "q.csv", rows), "--json"
    )
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    assert [len(answer["journeys"]) for answer in answers] == [1, 0, 1]
    assert 'row 3: The destination "nowhere"' in answers[1]["reason"]


def test_geojson_follows_the_streets(gtfs, tmp_path):
    ends = ["--from", "node:D", "--to", "node:F", "--at", "2024-07-01T12:00", "--max-walk", 2100]
    done = odt(
        "plan", "--gtfs", gtfs, "--network", street(tmp_path / "streets"), *ends, "--geojson"
    )
    [walk] = json.loads(done.stdout)["features"]
    assert {x for x, _ in walk["geometry"]["coordinates"]} == {round(lon(n), 6) for n in "DEF"}


def test_the_table_gives_directions(gtfs):
    done = odt(
        "plan",
        "--gtfs",
        gtfs,
        "--from",
        "stop:B",
        "--to",
        "stop:J",
        "--at",
        "2024-07-01T09:00",
        "--arrive-by",
    )
    assert "08:15-08:30  bus bus from B to J" in done.stdout


def test_bad_input_exits_with_2_and_one_message(gtfs):
    done = odt("plan", "--gtfs", gtfs, "--from", "stop:B", "--to", "stop:J", "--modes", "taxi")
    assert (done.returncode, done.stderr) == (2, "Error: taxi needs streets. Pass --network.\n")


def test_other_commands_do_not_import_the_planner():
    check = "import sys, odt_stream.cli.app, odt_stream.evaluation.runs; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", check], capture_output=True, text=True, check=True
    )
    assert "odt_stream.journeys" not in loaded.stdout
