"""What outages and drivers explain, and what they do not. All of it runs in virtual time."""

import json
import re
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from odt_stream.agents.driving.mishaps import Mishaps
from odt_stream.agents.faults import Outages
from odt_stream.cli.app import application
from odt_stream.evaluation.audit import audit
from odt_stream.protocol.demand import Reopened
from odt_stream.protocol.disruptions import OffPlan, Outage
from odt_stream.services import SERVICES
from replay.faults import real_vehicles
from tests.evaluation.kit import Journal
from tests.kit import write

TWO = "id,start,capacity,end\nV1,A,4,A\nV2,K,4,"
RIDE = "id,time,origin,destination\nr,0,C,F"
LATE = "request r is dropped off late, by 100 s"


def odt(*arguments):
    return CliRunner().invoke(application(SERVICES), list(map(str, arguments)))


@pytest.fixture
def journal(run):
    """V1, on the host fleet-0, claims r at 0 s and carries it from 121 s to 301 s."""
    return Journal(run(RIDE, TWO, hosts=2, resilient=True).folder.journal)


@pytest.mark.parametrize(
    ("outage", "findings"),
    [
        (("fleet-0", 150_000, 250_000), []),
        # Two rounds are added for the restart.
        (("fleet-0", 150_000, 200_000), [f"{LATE}, of which its vehicle's delays explain 52 s"]),
        (("fleet-0", 291_000, 900_000), [f"{LATE}, of which its vehicle's delays explain 10 s"]),
        (("fleet-0", 302_000, 900_000), [LATE]),
        (("fleet-0", 150_000, 250_000, "no link"), [LATE]),
        (("fleet-1", 150_000, 250_000), [LATE]),
        (("demand", 150_000, 250_000), [LATE]),
    ],
)
def test_an_outage_explains_its_own_length_for_its_own_rides(journal, outage, findings):
    journal.make_late("r", 100_000)
    journal.add_outage(*outage)
    found = journal.audit()
    assert (found["promises"], found.excused_late) == (findings, int(not findings))


def test_a_wait_during_an_outage_counts_once(journal):
    journal.make_late("r", 100_000)
    journal.add_outage("fleet-0", 61_000, 119_000)
    journal.add(121_000, "off-plan", vehicle="V1", cause="no answer", at_ms=121_000, by_ms=60_000)
    assert journal.audit()["promises"] == [f"{LATE}, of which its vehicle's delays explain 60 s"]


def test_an_outage_is_made_up_while_the_vehicle_has_time_to_stand(run):
    demand = "id,time,origin,destination,earliest_pickup\nr,0,C,F,3000"
    journal = Journal(run(demand, resilient=True).folder.journal)
    journal.make_late("r", 100_000)
    journal.add_outage("fleet-0", 100_000, 700_000)
    assert journal.audit()["promises"] == [LATE]


@pytest.mark.parametrize(
    ("party", "lost_ms", "is_excused"),
    [("fleet-0", 400_000, True), ("fleet-0", 2_000_000, False), ("fleet-1", 400_000, False)],
)
def test_a_vehicle_may_be_away_only_if_lost_before_it_could_be_back(
    journal, party, lost_ms, is_excused
):
    journal.entries.remove([entry for entry in journal.entries if "drove" in entry][-1])
    journal.add_outage(party, lost_ms, None)
    away = ["V1 ends at node F, and not at its depot A"]
    assert journal.audit()["shifts"] == ([] if is_excused else away)


def test_a_journal_with_no_record_of_outages_is_not_checked(journal):
    journal.as_format_1()
    assert journal.audit().not_checked == {}  # Every ride kept its limits, so it needs none.
    journal.header["settings"].update(max_wait=1, max_delay=1)
    journal.header["fleet"][0]["end"] = "B"
    journal.audit()
    answer = json.loads(odt("audit", journal.path.parent, "--json").stdout)
    assert (answer["not_checked"], answer["excused_late"]) == (["promises", "shifts"], 0)
    table = odt("audit", journal.path.parent).stdout
    assert "not checked  No promise is broken\n" in table
    assert "request r is picked up late, by 120 s, and the journal has no record" in table


def test_a_resumed_journal_is_checked_from_when_the_vehicle_records_its_outages(run):
    journal = Journal(run(RIDE + "\ns,500,F,H", resilient=True).folder.journal)
    journal.entry("started")["at_ms"] = 400_000
    journal.make_late("r", 100_000), journal.make_late("s", 100_000)
    found = journal.audit()
    assert found["promises"] == ["request s is dropped off late, by 100 s"]
    assert [text.startswith(LATE) for text in found.not_checked["promises"]] == [True]


@pytest.fixture
def outages(monkeypatch):
    def draw(node, cut_off=(), down=()):
        monkeypatch.setattr(
            "odt_stream.scenario.agents.draw_outages",
            lambda faults, seed, name, span, is_host: (
                Outages(list(cut_off), list(down), [], 0)
                if name == node
                else Outages([], [], [], 0)
            ),
        )

    return draw


def test_a_driver_who_waits_for_a_source_that_is_down_is_journalled(run, outages):
    outages("demand", down=[(100_000, 400_000)])
    result = run(RIDE, crashes=1, max_wait=200)
    assert result.said(Outage) == [Outage("demand", "down", 100_000, 400_000)]
    (held,) = result.said(OffPlan)
    assert (held.cause, held.at_ms - held.by_ms) == ("no answer", 121_000)
    assert result.summary["max_late_s"] == held.at_ms / 1000 - 200 > 190
    assert audit(result.folder).excused_late == 1


@pytest.fixture
def mishaps(monkeypatch):
    def draw(has_gps=True, **intervals):
        def make(*arguments):
            drawn = Mishaps(*arguments)
            drawn.has_gps = has_gps
            drawn.intervals = {name: intervals.get(name, []) for name in drawn.intervals}
            return drawn

        monkeypatch.setattr("odt_stream.scenario.agents.Mishaps", make)

    return draw


@pytest.mark.parametrize("has_gps", [True, False])
def test_a_real_vehicle_is_excused_for_about_the_time_that_it_lost(run, mishaps, has_gps):
    mishaps(has_gps, stall=[(181_000, 480_000)])
    result = run(RIDE, driver_faults=1, max_delay=200)
    lost_ms = int(float(result.rows[0]["dropoff_time"]) * 1000) - 301_000
    measured_ms = sum(entry.by_ms for entry in result.said(OffPlan) if entry.cause == "slow")
    assert 290_000 < lost_ms <= measured_ms <= lost_ms + 15_000
    found = audit(result.folder)
    assert (found.excused_late, list(found.not_checked)) == (1, ["motion"])
    journal = Journal(result.folder.journal)
    journal.make_late("r", lost_ms + 20_000)
    assert "of which its vehicle's delays explain" in journal.audit()["promises"][0]


def test_a_real_vehicle_that_keeps_to_its_plan_has_no_excuse(run, mishaps):
    mishaps()
    journal = Journal(run(RIDE, driver_faults=1).folder.journal)
    journal.header["settings"].update(max_wait=1, max_delay=1)
    journal.first("drove")["length_cm"] = 100
    found = journal.audit()
    assert (len(found["promises"]), "reports 1.0 m" in found["motion"][0]) == (2, True)


def test_a_rider_who_got_in_unheard_and_then_cancelled_is_reopened(run, mishaps):
    mishaps(False, forgets=[(0, 200_000)])
    demand = "id,time,origin,destination,cancel_time\nr,0,C,F,130\ns,500,F,G,"
    result = run(demand, driver_faults=1)
    assert (result.said(Reopened), result["r"][:2]) == ([Reopened("demand", "r")], "V1")
    journal = Journal(result.folder.journal)
    journal.drop("reopened")
    found = journal.audit()
    assert found["endings"] == ["request r ends 2 times"]
    assert found["rides"] == ["request r boards, although the rider was not there"]


@pytest.mark.slow
def test_real_vehicles_in_trouble_pass_the_audit(run):
    """With limits so tight that many riders are late."""
    late = 0
    for world in map(real_vehicles.scenario, range(20)):
        settings = world.settings.overridden({"max_wait": 240, "max_delay": 260})
        late += run.world(replace(world, settings=settings, live=None)).summary["late"]
    assert late > 3


def test_lateness_stands_out_in_the_summary(run, tmp_path):
    updates = write(tmp_path / "jam.csv", "time,from,to,travel_time_s\n30,B,C,1500")
    folder = run(RIDE, updates=updates).folder.path
    printed = odt("replay", folder, "--out", tmp_path / "again", "--no-report").stdout
    assert re.search(r"^LATE +1 of the served \(100.0%\), by up to 961 s", printed, re.MULTILINE)
