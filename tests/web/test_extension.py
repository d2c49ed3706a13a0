"""The server and the map with no service at all, and with a toy one."""

import os
import sys

import pytest
from playwright.sync_api import expect

from tests.kit import write
from tests.web.kit import live
from tests.web.test_map import browser, click, page  # noqa: F401

TOY = """
from odt_stream.protocol.driving import Boarded
from odt_stream.web.extension import WebExtension

class Tickets(WebExtension):
    follows = (Boarded,)
    layer = "tickets.js"

    def __init__(self, client):
        super().__init__(client)
        self.sold = []

    def receive(self, message):
        self.sold.append(message.request)

    def add_routes(self, api, map_api):
        api.get("/tickets")(lambda: self.sold)

    def frame(self):
        return {"tickets": len(self.sold)}

    def ride_details(self, ride_id):
        return [("Ticket", "sold" if ride_id in self.sold else "none")]
"""
LAYER = "export default { showBoard: ({ frame }) => (document.title = `${frame.tickets} sold`) };"
MAIN = """
import sys
from odt_stream.cli.app import application
from odt_stream.model.services import Services
application(Services({packages}))(standalone_mode=False)
assert not {{"fastapi", "starlette", "uvicorn"}} & set(sys.modules)
"""


@pytest.fixture(scope="module")
def city(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("extension")
    write(folder / "tickets/__init__.py", "")
    write(folder / "tickets/web.py", TOY)
    write(folder / "tickets/static/tickets.js", LAYER)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        program = [sys.executable, "-c", MAIN.format(packages=request.param)]
        with live(folder, program=program) as run:
            yield run


def book(page):  # noqa: F811
    page.get_by_role("button", name="Book a ride").click()
    click(page, 1.1)
    click(page, 2.9)
    expect(page.locator("#card")).to_contain_text("Dropped off")


@pytest.mark.parametrize("city", [()], indirect=True)
def test_the_map_works_with_no_service(city, page):  # noqa: F811
    book(page)
    expect(page.locator("nav button")).to_have_text(["Book a ride", "Slow or close a street"])
    paths = city.http.get("/openapi.json").json()["paths"]
    assert {path.split("/")[2] for path in paths} == {"rides", "delays", "events", "health"}
    assert city.http.get("/static/journeys.js").status_code == 404


@pytest.mark.parametrize("city", [("tickets",)], indirect=True)
def test_a_service_brings_a_route_a_layer_and_a_row_of_the_riders_card(city, page):  # noqa: F811
    book(page)
    expect(page.locator("#card")).to_contain_text("Ticketsold")
    expect(page).to_have_title("1 sold")
    assert city.http.get("/v1/tickets").json() == [page.locator("#card h3").inner_text()]
