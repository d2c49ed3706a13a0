"""The map in Chromium, on the straight street: nodes A to K, a kilometre apart."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect, sync_playwright

from odt_stream.model.calendar import ServiceDays
from odt_stream.web.views import calendar
from tests.agents.demand.test_meeting_points import lanes
from tests.conftest import program
from tests.web.kit import PATIENCE_S, live

RIDER = '<img src=x onerror="alert(1)"><b>rider</b>'
VEHICLE = "<i>V1</i>"
CLOSED_RED = [210, 31, 53]

expect.set_options(timeout=PATIENCE_S * 1000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"))


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    fleet = f"id,start,capacity\n{VEHICLE},A,4"
    with live(tmp_path_factory.mktemp("map"), "--range=20000", fleet=fleet) as run:
        yield run


@pytest.fixture
def page(browser, city):
    """Every test fails on an error in the console, or on a request to any other server."""
    page, problems = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("console", lambda line: line.type == "error" and problems.append(line))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", lambda sent: sent.url.startswith(city.url) or problems.append(sent.url))
    page.goto(city.url)
    expect(page.locator("#state")).to_contain_text("Live")
    yield page
    page.close()
    assert problems == []


def on_screen(page, km):
    to_screen = "async (x) => (await import('/static/main.js')).page.view.toScreen([x, 0])"
    return dict(zip("xy", page.evaluate(to_screen, km * 1000), strict=True))


def click(page, km):
    page.locator("#movers").click(position=on_screen(page, km))


def colour_at(page, km):
    read = "(canvas, {x, y}) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data]"
    return page.locator("#movers").evaluate(read, on_screen(page, km))[:3]


def test_a_ride_is_booked_with_two_clicks_and_followed_to_its_drop_off(page, city):
    page.get_by_role("button", name="Book a ride").click()
    click(page, 1.1)
    click(page, 2.9)
    card = page.locator("#card")
    expect(card).to_contain_text("Dropped off")
    expect(card).to_contain_text(f"{VEHICLE} bids")
    expect(page.locator("#figures")).to_contain_text("riders served1")
    ride = city.http.get(f"/v1/rides/{card.locator('h3').inner_text()}").json()
    assert ride["dropoff_s"] - ride["pickup_s"] == pytest.approx(120)  # from B to D


def test_a_closed_street_is_marked_until_it_is_opened_again(page):
    closed = page.locator("#layers li", has_text="Closed streets").locator("b")
    page.get_by_role("button", name="Slow or close a street").click()
    click(page, 8.5)
    expect(page.locator("#card")).to_contain_text("I → J")
    page.get_by_role("button", name="Close street").click()
    expect(closed).to_have_text("1")
    page.reload()
    expect(closed).to_have_text("1")
    page.evaluate("new Promise(requestAnimationFrame)")
    assert colour_at(page, 8.25) == CLOSED_RED != colour_at(page, 7.75)

    click(page, 8.5)
    page.get_by_role("button", name="Back to normal").click()
    expect(closed).to_have_text("0")
    page.evaluate("new Promise(requestAnimationFrame)")
    assert colour_at(page, 8.25) != CLOSED_RED


@pytest.mark.slow
def test_a_rider_is_told_the_stops_and_the_map_draws_the_walk(browser, tmp_path):
    flags = "--max-walk=200", "--walk-weight=0"
    with live(tmp_path, *flags, network=lanes(tmp_path / "lanes")) as city:
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(city.url)
        city.book("r", "b", "d", earliest_pickup_s=city.in_hours(20))
        expect(page.locator("#riders")).to_contain_text("Waiting for their vehicle1")
        ride = city.http.get("/v1/rides/r").json()
        assert (ride["pickup_stop"]["node"], ride["dropoff_stop"]["walk_m"]) == ("B", 140)
        page.evaluate("new Promise(requestAnimationFrame)")
        assert colour_at(page, 1) != colour_at(page, 1.5)
        page.evaluate("async () => (await import('/static/main.js')).page.select('rider', 'r')")
        expect(page.locator("#card")).to_contain_text("Walk to stop140 m")
        page.close()


def test_ids_that_contain_html_show_as_text(page, city):
    city.book(RIDER, "G", "H", earliest_pickup_s=city.in_hours(20))
    expect(page.locator("#riders")).to_contain_text("Waiting for their vehicle1")
    card = page.locator("#card")
    click(page, 6)
    expect(card.locator("h3")).to_have_text(RIDER)
    card.get_by_role("button", name=VEHICLE).first.click()
    expect(card.locator("h3")).to_have_text(VEHICLE)
    expect(card).to_contain_text(f"Pick up {RIDER}")
    assert card.locator("img, b, i").count() == 0

    card.get_by_role("button", name=RIDER).first.click()
    card.get_by_role("button", name="Cancel this ride").click()
    expect(card).to_contain_text("The rider cancelled.")


def test_the_api_page_describes_each_route(page):
    page.get_by_role("link", name="HTTP API").click()
    paths = page.request.get(page.url.replace("/docs", "/openapi.json")).json()["paths"]
    expect(page.locator("section")).to_have_count(sum(map(len, paths.values())))
    expect(page.locator("section").first).to_contain_text("earliest_pickup_s")


@pytest.mark.slow
def test_a_server_with_a_token_asks_for_it_and_the_map_outlasts_the_run(browser, tmp_path):
    token = "0123456789abcdef"
    with live(tmp_path, token=token) as city, browser.new_page() as page:
        assert city.book("r", "A", "B").status_code == 401
        page.goto(city.url)
        page.get_by_label("This server needs its token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("#state")).to_contain_text("Live")
        city.stop()
        expect(page.locator("#state")).to_have_text("Run ended")
        expect(page.locator("#fleet-title")).to_have_text("1 vehicle now")


def test_times_are_local_and_name_any_other_day(page):
    show = """async (calendar) => {
        const { clock, setCalendar } = await import('/static/clock.js');
        setCalendar(calendar, 0);
        return [clock(3600), clock(32 * 3600 + 46)];
    }"""
    for midnight, expected in [
        # The clocks go forward that night.
        (datetime(2026, 3, 28, tzinfo=ZoneInfo("Europe/Lisbon")), "09:00:46 on Sun 29 Mar"),
        (datetime.fromisoformat("2026-03-28T00:00+05:30"), "08:00:46 on Sun 29 Mar"),
        (datetime(2026, 3, 28), "08:00:46 on Sun 29 Mar"),
        (None, "08:00:46 on day 2"),
    ]:
        assert page.evaluate(show, calendar(ServiceDays(midnight))) == ["01:00:00", expected]
