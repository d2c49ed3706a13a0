"""Carpools in a run: on the straight street, where a bus goes from D to K."""

import csv

import pytest

from odt_stream.evaluation.runs import Watcher, replay
from odt_stream.model.errors import InputError
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from tests.journeys.kit import feed, street
from tests.kit import Result, write
from tests.runtime.kit import Deployment, until

OFFERS = "id,time,origin,destination,max_detour_s\no,08:00,A,D,120\nnight,10:00,A,D,"
REQUESTS = "id,time,origin,destination\n=r,08:00,B,stop:K\nlost,08:00,Z,K"
RIDE = "id,time,origin,destination\nride,07:35,A,B"


def inputs(folder, offers=OFFERS, requests=REQUESTS):
    return {
        "network": street(folder / "street"),
        "gtfs": feed(folder / "gtfs", "bus: D 08:05, K 08:10"),
        "date": "2024-03-25",
        "carpool_offers": write(folder / "offers.csv", offers),
        "carpool_requests": write(folder / "requests.csv", requests),
    }


def table(result):
    with (result.folder.path / "carpools.csv").open(newline="") as rows:
        return {row["id"]: row for row in csv.DictReader(rows)}


def test_each_trip_gets_a_partner_or_a_reason_and_the_recording_replays(run):
    result = run(RIDE, **inputs(run.folder / "in"))
    rows = table(result)
    # The driver passes B after a minute and D after three, in time for the bus.
    gist = [rows["o"][name] for name in ("partner", "pickup", "pickup_time", "dropoff", "detour_s")]
    assert gist == ["'=r", "B", "28860", "D", "0"]
    assert rows["night"]["reason"] == "No rider leaves at about that time."
    assert '"Z"' in rows["lost"]["reason"]
    assert "1 found a driver" in result.folder.report.read_text()
    assert table(run.world(open_world(result.folder.path, {}, SERVICES))) == rows


def test_a_delayed_bus_changes_where_the_rider_is_set_down(run):
    late = write(run.folder / "late.csv", "time,trip_id,delay_s\n07:36,bus,1200")
    files = inputs(run.folder / "in", offers="id,time,origin,destination\no,08:00,A,D")
    assert table(run(RIDE, **files, trip_updates=late))["o"]["dropoff"] == "K"


def test_a_run_that_is_stopped_answers_every_trip(run):
    folder = RunFolder(run.folder / "stopped", SERVICES)
    replay(run.load(RIDE, **inputs(run.folder / "in")), folder, Watcher(should_stop=lambda: True))
    result = Result(folder.path)
    assert {row["reason"] for row in table(result).values()} == {"The run was stopped."}
    assert result.violations() == []


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        ('"detour_ms":0', '"detour_ms":121000', "longer detour"),
        ('"pickup_ms":28860000,"dropoff"', '"pickup_ms":0,"dropoff"', "time that cannot be"),
        ('"unpaired":{"id":"lost"', '"unpaired":{"id":"=r"', "=r is answered 2 times"),
    ],
)
def test_the_audit_catches_a_carpool_that_was_tampered_with(run, old, new, found):
    result = run(RIDE, **inputs(run.folder / "in"))
    result.folder.journal.write_text(result.folder.journal.read_text().replace(old, new))
    assert any(found in violation for violation in result.violations())


@pytest.mark.parametrize(
    ("requests", "problem"),
    [
        ("id,time,origin,destination\nr,08:00,A,B\nr,08:00,A,B", 'row 3: the id "r" is used twice'),
        ("id,time,origin,destination,pickup_area\nr,08:00,A,B,zone.json", "must be MINUTES"),
    ],
)
def test_a_bad_row_is_named(run, requests, problem):
    with pytest.raises(InputError, match=problem):
        run.load(RIDE, **inputs(run.folder / "in", requests=requests))


@pytest.mark.slow
def test_as_a_node_it_answers_each_trip_once_through_a_kill(tmp_path):
    offers = OFFERS.replace("10:00", "08:15")
    terms = {name: str(value) for name, value in inputs(tmp_path / "in", offers).items()}
    with Deployment(tmp_path) as city:
        city.scenario("id,start,capacity\nV1,A,4", RIDE, auction=10, **terms)
        city.broker()
        recorder, _, carpools = (city.node(role) for role in ("recorder", "shard", "carpools"))
        awaited = [f"--wait-for={name}" for name in ("recorder", "fleet-0", "carpools")]
        city.node("source", "--speed=100", "--stay-open", *awaited)
        until(lambda: city.recorded('"paired"'), "a carpool")
        carpools.kill()
        carpools.start()
        until(lambda: city.recorded('"unpaired"') == 2, "the other answers")
        recorder.stop()
        result = city.result()
    assert (result.summary["carpools"], result.summary["carpool_offers"]) == (1, 2)
    assert not [violation for violation in result.violations() if "carpool" in violation]
