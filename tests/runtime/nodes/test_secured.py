"""Nodes on real Mosquittos that were set up as the manual says."""

import pytest

from tests.kit import odt, write
from tests.runtime.brokers.kit import Secured, closing_each_connection
from tests.runtime.kit import PREFIX, Client, until
from tests.runtime.planner_kit import CARPOOL, JOURNEY, check_answers, timetable

pytestmark = pytest.mark.slow


@pytest.fixture
def secured(city):
    terms = {"auction": 10, "max_wait": 86_400, "max_delay": 86_400, "idle": "stay"}
    city.scenario("id,start,capacity\nV1,A,4\nV2,K,4", **terms)
    with Secured(city) as secured:
        yield secured.start()


def test_a_wrong_password_and_an_unknown_certificate_are_refused(city, secured):
    wrong = city.node("traffic", **secured.office | {"ODT_PASSWORD": "a-wrong-guess"})
    distrusting = city.node("radio", **secured.office | {"ODT_CA_FILE": ""})
    assert "Not authorized" in wrong.error()
    assert "a-wrong-guess" not in wrong.log.read_text()
    assert "certificate verify failed" in distrusting.error()


def test_a_vehicle_cannot_speak_as_another_or_as_the_office(secured):
    forged = ["v2v/0/claim/V2", "v2v/0/cancel/@rider", "vehicle/V2/alighted", "presence/V2/gone"]
    forged += ["telemetry/V2/door", "journal/V2/entries", "node/demand/clock", "booking/r/unbook"]
    forged += ["node/V2/fleet", "node/map/fleet"]
    with secured.client("office", "#") as office, secured.client("V1", "v2v/#") as vehicle:
        for topic in [*forged, "v2v/0/claim/V1"]:
            vehicle.say(topic, {})
        until(lambda: office.heard, "its own claim")
        assert [message.topic for message in office.heard] == [PREFIX + "v2v/0/claim/V1"]


def test_an_app_asks_the_planner_and_a_vehicle_neither_asks_nor_listens(city, secured):
    city.node("planner", "--gtfs", timetable(city.folder), **secured.office).wait_for("serving")
    with (
        secured.client("office", "journey/#", "booking/#", "vehicle/#") as office,
        secured.client("app", "journey/#") as app,
        secured.client("V1", "journey/#", "v2v/#") as vehicle,
    ):
        for kind, ask in (("ask", JOURNEY), ("carpool", CARPOOL)):
            vehicle.say(f"journey/denied/{kind}", {**ask, "id": "denied"})
        for kind in ("journeys", "matches", "declined"):
            app.say(f"journey/denied/{kind}", {"id": "denied"})
        check_answers(app)
        # The broker keeps each client's order, so these come after all that was let through.
        vehicle.say("v2v/0/claim/V1", {})
        vehicle.say("vehicle/V1/last", {})
        app.say("booking/last/book", {})
        until(lambda: sum("last" in m.topic for m in list(office.heard)) == 2, "the last words")
        until(lambda: vehicle.heard, "its own claim")
        assert [m.topic for m in office.heard if "denied" in m.topic] == []
        assert [m.topic for m in vehicle.heard] == [PREFIX + "v2v/0/claim/V1"]
        assert {m.topic.split("/")[-1] for m in app.heard} == {"journeys", "matches", "declined"}


def test_odt_live_logs_in_and_keeps_the_password_out_of_its_folder(city, secured):
    demand = write(city.folder / "demand.csv", "id,time,origin,destination\nr,0,A,B")
    access = ["--broker", secured.office["ODT_BROKER"], "--ca-file", secured.ca_file]
    access += ["--username=office", "--password-file", secured.password_file("office")]
    flags = ["--demand", demand, "--speed=1000", "--headless", "--out", city.out]
    done = odt("live", city.folder / "scenario.toml", *access, *flags)
    assert (done.returncode, city.result().summary["served"]) == (0, 1)
    written = done.stderr.encode() + b"".join(path.read_bytes() for path in city.out.iterdir())
    assert secured.password("office").encode() not in written


def test_a_real_vehicle_that_is_cut_off_and_killed_finishes_its_ride(city, secured):
    port = secured.on_board("V1").port
    edge = city.node("vehicle", ODT_ID="V1", ODT_BROKER=f"mqtt://127.0.0.1:{port}")
    source = city.node("source", "--speed=20", **secured.office)
    recorder = city.node("recorder", **secured.office)

    def press(event, stops_left):
        def is_taken():
            cab.say("telemetry/V1/door", {"vehicle": "V1", "request": "r", "event": event})
            stops = cab.last("display/V1/stops").get("stops")
            return stops is not None and [stop["action"] for stop in stops] == stops_left

        cab.heard.clear()
        until(is_taken, event)

    with Client(port, "display/V1/stops") as cab, secured.client("app", "booking/#") as app:
        app.book("r", "A", "C", "assigned")
        press("boarded", ["dropoff"])
        app.book("r", "A", "C", "aboard")
        secured.broker.kill()
        with closing_each_connection(city.port) as accepted:
            edge.kill()
            cab.heard.clear()
            edge.start().wait_for("connected")
            until(lambda: len(accepted) >= 2, "the bridge to try twice")
            assert until(lambda: cab.last("display/V1/stops"), "stops")["stops"][0]["node"] == "C"
            press("alighted", [])
        secured.broker.start()
        assert app.book("r", "A", "C", "served")["vehicle"] == "V1"
    until(lambda: city.recorded('"ended"') and city.recorded('"alighted":{'), "the journal")
    assert [node.stop()["dropped"] for node in (edge, source, recorder)] == [0, 0, 0]
    assert city.result().violations() == []
    assert city.result()["r"].startswith("V1 ")
    kept = [*city.out.iterdir(), *city.folder.glob("state/*/*"), *city.folder.glob("*.log")]
    secrets = [secured.password(user).encode() for user in ("office", "V1")]
    assert not any(secret in path.read_bytes() for path in kept for secret in secrets)
