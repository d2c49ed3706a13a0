"""Random days on which much goes wrong, and journals that were tampered with."""

import random

import pytest

from odt_stream.evaluation.audit import audit
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from tests.journeys.kit import LETTERS, lon
from tests.services.itineraries.runs import Day, traveller
from tests.services.itineraries.test_rolling import CHANGE, LAST_MILE

FAULTS = {"loss": 0.1, "duplication": 0.1, "latency": 0.3, "crashes": 2}


def clock(minute):
    return f"{8 + minute // 60:02}:{minute % 60:02}"


def disrupted_run(folder, seed, **more):
    dice, trips, delays, people = random.Random(seed), [], [], []
    for number in range(24):
        name, minute = f"{'wxyz'[number % 4]}{number}", dice.randrange(10, 80)
        stops = sorted(dice.sample(LETTERS, 4), reverse=dice.random() < 0.5)
        trips.append(
            f"{name}: " + ", ".join(f"{s} {clock(minute + 4 * k)}" for k, s in enumerate(stops))
        )
        for _ in range(dice.randrange(3)):
            delay = dice.choice(["cancelled", 0, 90, 300, 600])
            delays.append(f"{clock(minute + dice.randrange(-8, 10))},{name},{delay}")
    for number in range(12):
        minute, weights = dice.randrange(30), dice.choice(["time", "money", "balanced"])
        ends, car = dice.sample(LETTERS, 2), dice.choice(["", "", "origin"])
        row = traveller(f"t{number}", *ends, clock(minute + 60), clock(minute), "all", weights, car)
        people.append(row.replace(",all,0,", ",all,1100,"))
    sites = [f"{s},0,{lon(s)}" for s in "BEH"]
    tables = {
        "capacities": "route,capacity\n*,2",
        "stations": "\n".join(["id,lat,lon,capacity,mode", *(f"{s},2,bike-share" for s in sites)]),
        "parking": "\n".join(["id,lat,lon,spaces", *(f"{s},1" for s in sites)]),
        "stock": f"time,station,vehicles,docks\n{clock(dice.randrange(40))},E,0,2",
    }
    return Day(
        folder, trips, people, delays, "V1,A,2\nV2,K,2", strategy="insertion", **tables | more
    )


@pytest.mark.parametrize("more", [{}, {"replan": False}, FAULTS], ids=["rolling", "kept", "faults"])
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 5))]
)
def test_every_traveller_ends_and_the_audit_is_clean(tmp_path, seed, more):
    rows = disrupted_run(tmp_path, seed, **more).rows.values()
    assert {row["status"] for row in rows} <= {"arrived", "impossible", "stranded"}
    assert (len(rows), max(int(row["plans"]) for row in rows) < 12) == (12, True)


@pytest.mark.parametrize(
    ("old", "new", "check", "problem"),
    [
        ('"arrival_delay_s":300', '"arrival_delay_s":400', "itineraries", "did not make those"),
        ('"status":"arrived"', '"status":"planned"', "itineraries", "ends 0 times"),
        ('"route_seats":{"*":1}', '"route_seats":{"*":0}', "places", "room for 0"),
        ('"booking":"@travellers/ann/2"', '"booking":null', "bookings", "is no leg of"),
    ],
)
def test_the_audit_finds_what_did_not_happen(tmp_path, old, new, check, problem):
    more = {"fleet": "V1,K,4", "capacities": "route,capacity\n*,1"}
    folder = Day(tmp_path, *LAST_MILE, ["08:05,train,300"], **more).result.folder
    folder.journal.write_text(folder.journal.read_text().replace(old, new))
    assert problem in audit(RunFolder(folder.path, SERVICES))[check][0]


def test_the_report_tells_of_travellers_in_plain_text(tmp_path):
    people = [traveller("ann", "A", "F", "08:45"), traveller("<b>bob", "A", "F", "08:10")]
    day = Day(tmp_path, CHANGE, people, ["08:02,red,480"], report=True)
    page = day.result.folder.report.read_text()
    assert all(text in page for text in ("could not be caught", "&lt;b&gt;bob", "is too soon"))
