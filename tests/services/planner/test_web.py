"""The demo town's planner over HTTP and on the map."""

import subprocess

import pytest
from playwright.sync_api import expect

from tests.kit import ODT
from tests.web.kit import Live, live
from tests.web.test_map import browser  # noqa: F401


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    out, pipe = tmp_path_factory.mktemp("town") / "run", subprocess.PIPE
    command = [*ODT, "demo", "--speed=1", "--port=0", "--no-report", "--json", "--out", out]
    with subprocess.Popen(
        command, stdout=pipe, stderr=pipe, text=True, start_new_session=True
    ) as process:
        try:
            run = Live(process, out)
            yield run
            run.http.close()
            run.stop()
        finally:
            process.kill()


def test_http_gives_journeys_from_the_runs_own_time_and_refuses_nonsense(town):
    ends = {"origin": "stop:tannery", "destination": "stop:stadium"}
    [journey] = town.http.post("/v1/journeys", json={**ends, "fastest": True}).json()["journeys"]
    assert [leg["vehicle"] for leg in journey["legs"]] == ["metro"]
    assert "07:30" <= journey["departure"][11:16] <= "07:45"
    refused = town.http.post("/v1/journeys", json={**ends, "modes": ["broom"]})
    assert (refused.status_code, refused.json()["detail"][:21]) == (422, '"broom" is not a mode')


def test_two_clicks_list_journeys_and_draw_the_chosen_one(town, browser):  # noqa: F811
    page, problems = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("pageerror", lambda error: problems.append(error))
    page.goto(town.url)
    page.get_by_role("button", name="Plan a journey").click()
    main = "(await import('/static/main.js')).page"
    for point in ([-1400, 300], [1200, 650]):
        x, y = page.evaluate(f"async (point) => {main}.view.toScreen(point)", point)
        page.locator("#movers").click(position={"x": x, "y": y})
    options = page.locator("#details .journey")
    options.filter(has_text="metro M").first.click(timeout=120_000)
    expect(page.locator("#details table")).to_contain_text("metro M to")
    legs = page.evaluate(f"async () => {main}.marks.legs")
    assert "metro" in [leg["kind"] for leg in legs]
    assert legs[0]["points"][:2] == pytest.approx([-1400, 300], abs=200)
    assert problems == []
    page.close()


@pytest.mark.slow
def test_a_run_without_a_planner_says_so(tmp_path):
    with live(tmp_path) as run:
        answer = run.http.post("/v1/journeys", json={"origin": "A", "destination": "B"})
    assert (answer.status_code, answer.json()["detail"]) == (503, "No planner is serving this run.")


def test_http_matches_many_offers_and_requests(town):
    trip = {"origin": "stop:west-end", "destination": "stop:hospital"}
    offers = [{"id": f"car {number}", **trip, "max_detour_s": 120} for number in range(50)]
    requests = [{"id": "<b>", **trip}, {"id": "lost", **trip, "origin": "5,5"}]
    answer = town.http.post("/v1/carpools", json={"offers": offers, "requests": requests}).json()
    [match] = answer["matches"]
    assert (match["request"], match["detour_s"], len(answer["unmatched_offers"])) == ("<b>", 0, 49)
    assert answer["unmatched_requests"]["lost"].startswith('The rider\'s origin "5,5" is')
    for bad in (requests[:1] * 2, [{**requests[0], "colour": "red"}], []):
        refused = town.http.post("/v1/carpools", json={"offers": offers, "requests": bad})
        assert refused.status_code == 422
    assert town.http.post("/v1/carpools", content=b" " * 65_537).status_code == 413


def test_four_clicks_draw_a_carpool_or_say_that_it_gains_nothing(town, browser):  # noqa: F811
    page, problems = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("pageerror", lambda error: problems.append(error))
    page.goto(town.url)
    main = "(await import('/static/main.js')).page"

    def share(*points):
        page.get_by_role("button", name="Share a car").click()
        for point in points:
            x, y = page.evaluate(f"async (point) => {main}.view.toScreen(point)", point)
            page.locator("#movers").click(position={"x": x, "y": y})

    share([-1400, 300], [700, -700], [-900, 700], [500, -300])
    expect(page.locator("#details")).to_contain_text("Sharing saves", timeout=120_000)
    marks = page.evaluate(f"async () => {main}.marks")
    assert [pin["label"] for pin in marks["pins"]] == list("ABCD12")
    [shared] = [leg["points"] for leg in marks["legs"] if leg["kind"] == "shared"]
    assert shared[:2] + shared[-2:] == marks["pins"][4]["at"] + marks["pins"][5]["at"]
    share([-1400, 300], [-1100, 300], [900, -400], [900, -300])
    expect(page.locator("#details")).to_contain_text("Sharing gains nothing", timeout=120_000)
    assert problems == []
    page.close()
