"""One run of real processes on Mosquitto, whose journal is then forged to fail each check."""

import json
import shutil

import pytest

from odt_stream.protocol.journal import FORMAT
from tests.evaluation.kit import Journal
from tests.runtime.kit import Deployment, until
from tests.services.itineraries.runs import settings, traveller

pytestmark = pytest.mark.slow

# Only V1 can carry `near`, and only V2 `far`. V1 is on the shard, and V2 is a node of its own.
FLEET = "id,start,capacity,wheelchairs,end\nV1,A,4,1,A\nV2,K,6,0,"
DEMAND = """
    id,time,origin,destination,seats,wheelchairs,latest_dropoff
    near,07:55,F,B,1,1,
    far,07:55,H,A,6,0,
"""
TRAINS = [f"t{m}: C 08:{m:02}, K 08:{m + 4:02}" for m in range(0, 56, 5)]
# Riders wait for a day, so a busy machine can make the run slow but not wrong.
TERMS = {"auction": 30, "retry": 30, "max_wait": 86_400, "max_delay": 86_400}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """On the way, V2 and the broker are killed, and the recorder resumes a journal of format 1."""
    folder = tmp_path_factory.mktemp("deployed")
    inputs = settings(
        folder / "in",
        TRAINS,
        [traveller("ann", "C", "K", "10:00", at="07:55")],
        capacities="route,capacity\n*,1",
        carpool_offers="id,time,origin,destination,max_detour_s\no,08:05,A,D,120",
        carpool_requests="id,time,origin,destination\nc,08:05,B,D",
    )
    del inputs["fleet"]
    with Deployment(folder) as city:
        city.scenario(FLEET, DEMAND, **json.loads(json.dumps(inputs, default=str)), **TERMS)
        broker = city.broker()
        recorder, edge = city.node("recorder"), city.node("vehicle", "--id=V2", "--simulate")
        others = [city.node("shard", "--without=V2"), *map(city.node, ("travellers", "carpools"))]
        names = "recorder", "V2", "fleet-0", "travellers", "carpools"
        source = city.node("source", "--speed=100", *(f"--wait-for={name}" for name in names))
        until(lambda: city.recorded('"boarded"'), "a rider on board")
        for process in (edge, recorder, broker):
            process.kill()
        with (city.out / "journal.jsonl").open("r+b") as journal:
            journal.write(b'{"format":1,')
        for process in (broker, edge, recorder):
            process.start()
        for text, times in (('"ended"', 2), ('"started"', 3), ('"closed":{', 1), ('paired"', 1)):
            until(lambda text=text, times=times: city.recorded(text) >= times, text)
        until(lambda: city.recorded('"B","A"],') >= 2, "V1 to be back at its depot")
        for node in (edge, *others, source, recorder):
            node.stop()
        return city.out


@pytest.fixture
def journal(recorded, tmp_path):
    return Journal(shutil.copytree(recorded, tmp_path / "run") / "journal.jsonl")


def test_it_passes_every_check_and_has_its_outages(journal):
    found = journal.audit()
    assert (any(found.values()), found.not_checked) == (False, {})
    assert set(found) == {check for check, _, _ in FORGERIES}
    assert journal.header["format"] == FORMAT
    crash = journal.all("outage", party="V2", cause="down")
    _, restart = (e for e in journal.entries if e.get("started", {}).get("party") == "V2")
    assert any(each["since_ms"] < (each["until_ms"] or 0) <= restart["at_ms"] for each in crash)
    assert journal.all("outage", party="fleet-0", cause="no link")


def give_a_train(journal):
    train = {"trip_id": "t0", "station": "C", "station_ms": 0, "hub_stop": "K", "hub_ms": 0}
    told = {"party": "near", "number": 1, "direction": "to_hub", "people": 1, "mode": "taxi"}
    told |= {"late_ms": 0, "first_mile_ms": 0, "baseline_first_mile_ms": 0}
    journal.add(0, "routed", **told, train=train, request="near")


def book_for_ann(journal):
    journal.entries = json.loads(
        json.dumps(journal.entries).replace('"near"', '"@travellers/ann/9"')
    )


def take_the_seats(journal):
    for offered in journal.all("offered"):
        offered["terms"]["capacities"]["route_seats"] = {"*": 0}


def drive_too_fast(journal):
    times_ms = journal.first("drove")["times_ms"]
    times_ms[1] = times_ms[0] + 1000


FORGERIES = [
    ("endings", "ends 2 times", lambda j: j.repeat("ended")),
    ("rides", "boards 2", lambda j: j.repeat("boarded", at_ms=0)),
    ("rides", "was not there", lambda j: j.booking("near").update(cancel_ms=28_500_001)),
    ("capacity", "6 seated", lambda j: j.header["fleet"][1].update(capacity=5)),
    ("promises", "picked up late", lambda j: j.header["settings"].update(max_wait=1, max_delay=1)),
    ("promises", "picked up early", lambda j: j.booking("far").update(earliest_pickup_ms=10**8)),
    ("motion", "where the street takes 60 s", drive_too_fast),
    ("shifts", "after its shift", lambda j: j.header["fleet"][0].update(shift_end_ms=28_500_001)),
    ("shifts", "not at its depot", lambda j: j.header["fleet"][0].update(end="K")),
    ("hearing", "without a bid", lambda j: j.drop("bid")),
    ("hearing", "cannot have heard", lambda j: j.header["settings"].update(range=100)),
    ("trains", "does not run so", give_a_train),
    ("trains", "too little time", give_a_train),
    ("itineraries", "ends 0 times", lambda j: j.drop("itinerary")),
    ("places", "room for 0", take_the_seats),
    ("bookings", "is no leg of", book_for_ann),
    ("carpools", "never posted", lambda j: j.drop("posted")),
]


@pytest.mark.parametrize(("check", "words", "forge"), FORGERIES, ids=[f[1] for f in FORGERIES])
def test_the_audit_catches(journal, check, words, forge):
    forge(journal)
    assert any(words in violation for violation in journal.audit()[check])


def test_the_outage_of_another_vehicle_excuses_nothing(journal):
    journal.drop("outage", "off-plan")
    at_ms = journal.make_late("near", 100_000)
    journal.add_outage("V2", at_ms - 200_000, at_ms)
    assert journal.audit()["promises"] == ["request near is dropped off late, by 100 s"]
    journal.add_outage("fleet-0", at_ms - 200_000, at_ms)
    assert (journal.audit()["promises"], journal.audit().excused_late) == ([], 1)


def test_as_format_1_its_forged_limits_are_not_checked(journal):
    journal.as_format_1()
    journal.header["settings"].update(max_wait=1, max_delay=1)
    assert list(journal.audit().not_checked) == ["promises"]
