"""Stops, an area, rosters, breaks, batteries and limited range, all in one service."""

import random

import pytest

from odt_stream.protocol.driving import Charged
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.flex_kit import geojson, ring, road
from tests.kit import Result, odt, write

STOPS = "ACEGI"
SHIFTS = """
    vehicle,start,end,break_earliest,break_latest,break_s,start_place,end_place
    V1,08:00,09:00,08:15,08:45,600,A,A
    V2,08:00,09:00,08:15,08:45,600,E,E
    V3,08:30,09:30,,,,E,A
"""


@pytest.fixture
def scenario(tmp_path):
    """Doors are from A to I, and every other node is a stop. K is outside the area."""
    dice, rows = random.Random(1), ["outside,08:20,A,K", "late,09:40,A,E"]
    for number in range(24):
        origin = dice.randrange(5)
        ends = dice.sample(["ABCDEFGHI"[origin], "ABCDEFGHI"[origin + 4]], 2)
        rows.append(f"r{number},{8 + number // 20:02}:{3 * number % 60:02},{','.join(ends)}")
    fleet = [f"V{n},{start},4,8,0.2,0.5" for n, start in enumerate("AEE", 1)]
    tables = {
        "demand": "\n".join(["id,time,origin,destination", *rows]),
        "fleet": "\n".join(["id,start,capacity,battery_kwh,kwh_per_km,charge", *fleet]),
        "shifts": SHIFTS,
        "stops": "\n".join(["id,node", *(f"stop {node},{node}" for node in STOPS)]),
        "chargers": "id,place,plugs,power_kw\ndepot,E,1,60",
        "area": geojson(town=[ring("A", "I")]),
    }
    road(tmp_path / "road")
    lines = [f'{name} = "{write(tmp_path / name, text).name}"' for name, text in tables.items()]
    terms = "max_walk = 1200\nmax_wait = 1200\nmax_delay = 2400\nrange = 4000\nstop_dwell = 20"
    return write(
        tmp_path / "town.toml", "\n".join(['network = "road"', "auction = 5", terms, *lines])
    )


def check(result):
    served = [row for row in result.rows if row["status"] == "served"]
    assert result.violations() == []
    assert {row["vehicle"] for row in served} == {"V1", "V2", "V3"}
    assert {row[end] for row in served for end in ("pickup_node", "dropoff_node")} <= set(STOPS)
    assert any(float(row["walk_m"]) for row in served)
    assert result.said(Charged)
    assert result["outside"] == "rejected: the destination is outside the service area"
    assert result["late"] == "rejected: no vehicle was on duty"


def test_in_replay_on_one_host_or_three_and_from_the_run_folder(run, scenario):
    world = open_world(scenario, {}, SERVICES)
    result = run.world(world)
    check(result)
    assert run.world(world, hosts=3).rows == result.rows
    assert run.world(open_world(result.folder.path, {}, SERVICES)).rows == result.rows


@pytest.mark.slow
def test_live_on_a_broker(scenario, mosquitto, tmp_path):
    flags = "--headless", "--speed=400", f"--broker={mosquitto.url}", f"--out={tmp_path / 'run'}"
    done = odt("live", scenario, *flags)
    assert done.returncode == 0, done.stderr
    check(Result(tmp_path / "run"))
