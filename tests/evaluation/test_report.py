import json
import random
import shutil
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from odt_stream.evaluation.report.accumulators import MAX_BINS, SetSizes, Timeline
from odt_stream.evaluation.report.page import write_report
from odt_stream.evaluation.report.run_view import RunView
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.formats.streets.reader import read_network
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.codec import encode
from odt_stream.protocol.journal import FORMAT, Header
from odt_stream.protocol.v2v import Broadcast
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES
from tests.agents.vehicles.test_hosts import small_town
from tests.conftest import program
from tests.kit import odt, street

HEAD = "id,time,origin,destination,seats\n"
MARKUP = "<img src=x onerror=document.title=1><b id=bold>"


def test_a_run_writes_the_report_that_its_journal_gives(run):
    result = run.world(small_town())
    folder = result.folder
    written = folder.report.read_text()
    folder.report.unlink()
    (figures,) = json.loads(odt("report", folder.path, "--json").stdout)["runs"].values()
    assert folder.report.read_text() == written
    assert figures.items() >= result.summary.items()
    assert figures["message_bytes"] == sum(len(encode(m)) for _, m in folder.entries(Broadcast))
    assert 1 < figures["mean_set_size"] < figures["vehicles"]


def test_the_report_can_be_turned_off(run):
    assert not run(HEAD + "r,0,B,C,1", report=False).folder.report.exists()


def test_occupancy_counts_bookings_on_board(run):
    # Empty from A to B, one booking to C, two to E, and one to F, at a minute and a km each.
    stats = RunStatistics.read(run(HEAD + "r,0,B,F,1\ns,0,C,E,2").folder)
    assert [sum(stats.loads.mean_levels(load)) for load in range(4)] == pytest.approx([1, 2, 2, 0])
    assert stats.driven_cm == {0: 100_000, 1: 200_000, 2: 200_000}
    # Two base fares of 1.5 and 6 direct km at 2, less 5 km at 1.
    assert [stats.measures()[name] for name in ("income", "cost", "profit")] == [15, 5, 10]


def test_refusals_are_counted_by_place_and_like_reasons_together(run):
    stats = RunStatistics.read(run(HEAD + "a,0,C,D,9\nb,0,B,B,1\nc,0,D,D,1\nd,0,A,B,1").folder)
    assert stats.rejected_at == {"C": 1}
    reasons = {(r.status, r.requests, r.example) for r in stats.reasons.values()}
    assert reasons == {("rejected", 1, "a"), ("invalid", 2, "b")}


def test_the_share_served_is_given_by_trip_length(run):
    # Of the two long trips, one has too many riders for the vehicle.
    result = run(HEAD + "a,0,A,B,1\nb,0,B,H,1\nc,0,B,K,9\nd,0,B,B,1")
    rows = RunView("run", RunStatistics.read(result.folder)).trip_lengths
    assert [row.cells for row in rows] == [
        ("1 to 2 km", "1", "100.0%"),
        ("5 to 10 km", "2", "50.0%"),
    ]
    assert "5 to 10 km" in result.folder.report.read_text()


def test_the_report_tells_bad_rows_from_riders_whom_the_fleet_failed(run):
    page = run(HEAD + "a,0,C,D,9\nb,0,B,B,1\nc,0,D,D,1\nd,0,A,B,1").folder.report.read_text()
    assert "served 1 of 4 requests (25.0%)" in page
    assert "include 2 invalid rows. Of the other 2, the fleet served 50.0%." in page


def test_a_run_of_many_days_is_charted_by_day(run):
    rows = "a,2026-03-01 08:00,A,B,1\nb,2026-03-09 08:00,B,C,1"
    page = run(HEAD + rows).folder.report.read_text()
    assert "From 1 March 2026" in page
    assert ">Day<" in page
    assert "Time of day" not in page


def test_a_timeline_stays_small_and_exact_however_long_the_run():
    dice, timeline, level = random.Random(0), Timeline(), np.zeros(400_000)
    for _ in range(500):
        start_s, end_s = sorted(dice.sample(range(300_000), 2))
        level[start_s:end_s] += 1
        timeline.add("busy", end_s * 1000, -1)
        timeline.add("busy", start_s * 1000, 1)
    starts_s, width_s = np.array(timeline.edges_ms[:-1]) // 1000, timeline.width_ms // 1000
    assert len(starts_s) <= MAX_BINS
    expected = [level[start : start + width_s].mean() for start in starts_s]
    assert timeline.mean_levels("busy") == pytest.approx(expected)


def test_set_sizes_are_weighted_by_vehicle_time():
    sets = SetSizes()
    sets.move({"a": 1, "b": 1, "c": 1}, 0)
    sets.move({"c": 2}, 10)
    assert sets.vehicle_ms(15) == {3: 3 * 10, 2: 2 * 5, 1: 5}


def test_a_journal_that_breaks_off_is_reported_with_a_warning(run):
    folder = run(HEAD + "r,0,B,C,1").folder
    text = folder.journal.read_text()
    folder.journal.write_text(text[: text.index('"boarded"')])
    write_report(folder.report, {"cut": RunStatistics.read(folder)})
    assert "leaves out 1 unfinished" in folder.report.read_text()


def test_the_report_says_when_its_times_are_free_flow(tmp_path):
    def says_so(streets, **settings):
        header = Header(FORMAT, 0, None, {}, [Vehicle("V1", "A", 4)])
        stats = RunStatistics(header, Settings.checked(settings, SERVICES), streets)
        write_report(tmp_path / "report.html", {"run": stats})
        return "are free-flow" in (tmp_path / "report.html").read_text()

    measured = read_network(street(tmp_path / "street"))
    at_the_limit = replace(measured, is_free_flow=True)
    assert says_so(at_the_limit)
    assert not says_so(measured)
    assert not says_so(at_the_limit.scaled(1.4))
    assert not says_so(at_the_limit, traffic="traffic.csv")


def test_the_report_never_replaces_a_journal(run):
    folder = run(HEAD + "r,0,B,C,1").folder
    done = odt("report", folder.path, "--out", folder.journal)
    assert (done.returncode, "ends in .html" in done.stderr) == (2, True)


def test_users_text_stays_text_in_a_browser(run, tmp_path):
    first = run(f"{HEAD}{MARKUP},0,B,C,9\nbad,0,<i id=slanted>,C,1").folder
    second = shutil.copytree(run(HEAD + "r,0,B,C,1").folder.path, tmp_path / "<u id=lined>")
    assert odt("report", first.path, second, cwd=tmp_path).returncode == 0
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        complaints, fetched = [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda request: fetched.append(request.url))
        pages = [first.report.as_uri(), (tmp_path / "comparison.html").as_uri()]
        for address in pages:
            page.goto(address)
            text = page.inner_text("body")
            assert MARKUP in text
            assert "<i id=slanted>" in text
            assert page.locator("img, script, #bold, #slanted, #lined").count() == 0
        assert "<u id=lined>" in text
        assert "+100.0 points" in text
    assert (complaints, fetched) == ([], pages)
