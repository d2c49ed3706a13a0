"""Travellers on a real broker: in `odt live`, over HTTP, on the map, and as nodes."""

import json

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import program
from tests.kit import write
from tests.runtime.kit import Client, Deployment, until
from tests.services.itineraries.runs import settings, traveller
from tests.web.kit import PATIENCE_S, live

pytestmark = pytest.mark.slow

TRAIN = "train: A 08:15, C 08:18, H 08:25"
ASK = {
    "origin": "stop:A",
    "destination": "stop:K",
    "latest_arrival_s": 9 * 3600,
    "weights": "money",
}
ANN = traveller("ann", "A", "K", "09:00", "08:00", "transit shared-ride", "money")


def flags(folder, people):
    files = settings(folder, [TRAIN], people)
    named = (f"--{name}={files[name]}" for name in ("travellers", "tariff", "date"))
    return [*named, f"--gtfs={files['gtfs'][0]}", "--run-id=main"], files["network"]


def itinerary(client, name, holds):
    """Over MQTT, as a client hears it."""
    return until(lambda: holds(told := client.last(f"traveller/{name}/itinerary")) and told, name)


def delay_the_train_and_follow(client):
    def booking(told):
        return told and told["legs"][-1]["booking"]

    def ask_again():
        ask = {"id": "bob", **ASK}
        client.say("traveller/bob/travel", ask)
        return booking(client.last("traveller/bob/itinerary"))

    first = until(ask_again, "the first booking")
    client.say("transit/ops/trip-delay", {"reporter": "ops", "trip_id": "train", "delay_s": 420})
    moved = itinerary(client, "bob", lambda told: booking(told) != first)
    train, ride = moved["legs"]
    assert train["arrival_s"] == 8 * 3600 + 32 * 60 <= ride["departure_s"]
    return first, ride["booking"]


def check_rides(result, cancelled, moved):
    assert result[f"'{cancelled}"].startswith("cancelled")
    assert int(result[f"'{moved}"].split()[1].split("-")[0].split(".")[0]) >= 8 * 3600 + 32 * 60
    assert result.violations() == []


def test_a_train_is_delayed_over_mqtt_and_the_pickup_is_moved(tmp_path):
    more, network = flags(tmp_path, [ANN])
    with live(
        tmp_path,
        *more,
        "--stay-open",
        "--speed=120",
        network=network,
        fleet="id,start,capacity\nV1,K,4",
    ) as run:
        with Client(run.broker_port, "traveller/#") as client:
            bookings = delay_the_train_and_follow(client)
            said = [
                each
                for m in client.heard
                if m.topic.endswith("bob/itinerary")
                for each in json.loads(m.payload)
            ]
            news = next(told for told in said if "is moved to" in told["change"])
            assert news["reason"] == "The bus train is 7 min late."
            client.say("traveller/eve/travel", {"id": "eve", "origin": "stop:A"})
            assert (
                "destination"
                in until(lambda: client.last("traveller/eve/unheeded"), "eve")["reason"]
            )
            assert itinerary(client, "bob", lambda told: told["status"] == "arrived")["late_s"] == 0
        check_rides(run.stop(), *bookings)


def test_a_traveller_is_asked_for_over_http_and_shown_on_the_map(tmp_path):
    more, network = flags(tmp_path, [ANN])
    name = "<b>bob</b>"
    with (
        live(tmp_path, *more, "--speed=5", network=network) as run,
        sync_playwright() as playwright,
    ):

        def post(key, **changes):
            return run.http.post(
                "/v1/travellers", json=ASK | changes, headers={"Idempotency-Key": key}
            )

        made = post(name, origin="stop:C")
        assert (made.status_code, made.json()["legs"][0]["trip_id"]) == (201, "train")
        assert [post(name).status_code, post("x", origin="stop:Z").status_code] == [409, 422]
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        problems = []
        page.on("pageerror", problems.append)
        page.goto(run.url)
        expect(page.locator("#travellers")).to_contain_text("On time", timeout=PATIENCE_S * 1000)
        where = """async (name) => {
            const { page } = await import('/static/main.js');
            return page.view.toScreen(page.frame.travellers.find(([id]) => id === name).slice(1));
        }"""
        page.locator("#movers").click(
            position=dict(zip("xy", page.evaluate(where, name), strict=True))
        )
        expect(page.locator("#card")).to_contain_text(
            f"{name}Arrives at 08:", timeout=PATIENCE_S * 1000
        )
        expect(page.locator("#card")).to_contain_text("line train to H")
        assert run.http.delete(made.headers["Location"]).json()["status"] == "cancelled"
        assert (run.http.get("/v1/travellers/nobody").status_code, problems) == (404, [])


def test_a_travellers_node_that_is_killed_carries_on_where_it_was(tmp_path):
    files = settings(tmp_path, [TRAIN], [ANN], fleet="V1,K,4", auction=10)
    lines = (f"{name} = {json.dumps(value, default=str)}" for name, value in files.items())
    write(tmp_path / "scenario.toml", "\n".join(lines))
    with Deployment(tmp_path) as city:
        city.broker()
        service, recorder = city.node("travellers"), city.node("recorder")
        city.node("shard"), city.node("traffic")
        with Client(city.port, "traveller/#") as client:
            awaited = (f"--wait-for={name}" for name in ("travellers", "traffic", "fleet-0"))
            city.node("source", "--speed=60", *awaited)
            bookings = delay_the_train_and_follow(client)
            service.kill()
            service.start()
            recorder.wait_for("results")
        result = city.result()
    assert result.summary["travellers_arrived"] == 2
    check_rides(result, *bookings)
