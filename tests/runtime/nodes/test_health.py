"""The HTTP API of real processes on a real Mosquitto, while each of them fails in turn."""

import os
import signal
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import program
from tests.runtime.kit import PATIENCE_S, Client, Deployment, until
from tests.web.kit import events

pytestmark = pytest.mark.slow

# Riders wait for a day, so a busy machine can make these tests slow but not wrong.
TERMS = {"auction": 20, "retry": 20, "max_wait": 86_400, "max_delay": 86_400, "idle": "stay"}
STREET = {"from_node": "J", "to_node": "K", "closed": True}


class Service:
    """V2 never starts."""

    def __init__(self, city):
        city.scenario("id,start,capacity\nV1,A,4\nV2,K,4", range=20_000, radio_period=20, **TERMS)
        self.city, self.broker = city, city.broker()
        self.map = city.node("map", "--port=0")
        self.nodes = {role: city.node(role) for role in ("radio", "traffic", "recorder")}
        self.nodes["V1"] = city.node("vehicle", "--id=V1", "--simulate")
        self.nodes["demand"] = city.node("source", "--speed=50")
        self.connect()

    def connect(self):
        url = self.map.wait_for("serving")["url"]
        self.http = httpx.Client(base_url=url, trust_env=False, timeout=PATIENCE_S)

    def health(self, *missing):
        """Waits until just these are missing."""

        def answer():
            got = self.http.get("/v1/health")
            return {each["name"] for each in got.json()["missing"]} == {*missing} and got

        return until(answer, f"health to name {missing}")

    def book(self, key, origin, destination, **more):
        order = {"origin": origin, "destination": destination} | more
        return self.http.post("/v1/rides", json=order, headers={"Idempotency-Key": key})

    def answer(self, method, key):
        """The first that is not 503, which only asks for patience."""

        def answer():
            got = self.http.request(method, f"/v1/rides/{key}")
            return got.status_code != 503 and got

        return until(answer, f"an answer about {key}")

    def hold(self, key, in_s):
        """Books a ride for later, and waits until a van has it."""
        ready_s = self.health("V2").json()["time_s"] + in_s
        until(lambda: self.book(key, "B", "C", earliest_pickup_s=ready_s).is_success, "a booking")
        until(lambda: self.answer("GET", key).json()["status"] == "assigned", "a vehicle")

    def web_process(self):
        tasks = Path(f"/proc/{self.map.child.pid}/task").glob("*/children")
        (pid,) = [int(each) for task in tasks for each in task.read_text().split()]
        return pid

    def frame(self):
        with self.http.stream("GET", "/map/frames") as response:
            return next(events(response))[1]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("health")) as city:
        yield Service(city)


def test_a_van_that_never_started_is_named_and_is_not_idle(service):
    health = service.health("V2")
    assert (health.status_code, health.json()["status"]) == (200, "degraded")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        page.goto(str(service.http.base_url))
        for label in ("Not in contact", "Idle"):
            count = page.locator("#fleet li", has_text=label).locator("b")
            expect(count).to_have_text("1", timeout=PATIENCE_S * 1000)


def test_after_a_restart_of_the_map_a_ride_that_a_van_holds_is_shown_and_can_be_cancelled(service):
    service.hold("held", 50_000)
    service.map.kill()
    service.map.start()
    service.connect()
    assert service.answer("GET", "held").json()["vehicle"] == "V1"
    assert service.answer("GET", "never").status_code == 404
    until(lambda: service.frame()["busy"] == [1, 0], "the van's schedule")
    assert [rider[0] for rider in service.frame()["riders"]] == ["held"]
    assert service.answer("DELETE", "held").json()["status"] == "cancelled"


def test_a_web_process_that_dies_is_started_again_at_the_same_address(service):
    service.hold("kept", 50_000)
    first = service.map.wait_for("serving")
    os.kill(service.web_process(), signal.SIGKILL)
    assert "ended with status -9" in service.map.wait_for("failed")["message"]
    assert service.map.wait_for("serving", times=2)["url"] == first["url"]
    assert service.answer("DELETE", "kept").json()["status"] == "cancelled"


def test_a_ride_that_ends_while_the_map_has_no_broker_is_not_left_waiting(service):
    """The web process is held back, so that it is the last to reach the new broker."""
    until(lambda: service.book("missed", "B", "G").is_success, "a booking")
    service.broker.kill()
    assert service.health("broker").status_code == 503
    assert service.http.get("/v1/rides/any").json() == {"detail": "The broker is lost."}
    os.kill(child := service.web_process(), signal.SIGSTOP)
    try:
        service.broker = service.city.broker()
        until(lambda: service.city.recorded('"request":"missed","status":"served"'), "the ending")
    finally:
        os.kill(child, signal.SIGCONT)
    assert service.answer("GET", "missed").json()["status"] == "served"
    assert service.answer("DELETE", "missed").status_code == 409
    until(lambda: not (service.frame()["riders"] or service.frame()["aboard"]), "an empty map")


def test_dead_nodes_are_named_and_what_needs_them_is_refused_until_they_are_back(service):
    nodes = service.nodes
    service.hold("open", 50_000)
    nodes["traffic"].kill()
    nodes["radio"].kill()
    for refusal, node in (
        (service.http.post("/v1/delays", json=STREET), "traffic"),
        (service.book("refused", "B", "C"), "radio"),
    ):
        assert refusal.status_code == 503
        assert f'Node "{node}" does not answer' in refusal.json()["detail"]
    nodes["demand"].kill()
    for refusal in (service.book("refused", "B", "C"), service.http.get("/v1/rides/open")):
        assert refusal.status_code == 503
        assert 'The source "demand" does not answer' in refusal.json()["detail"]
    health = service.health("V2", "traffic", "radio", "demand")
    assert (health.status_code, health.json()["status"]) == (503, "down")

    for name in ("traffic", "radio", "demand"):
        nodes[name].start()
    assert service.health("V2").status_code == 200
    assert service.answer("GET", "refused").status_code == 404
    assert service.answer("DELETE", "open").json()["status"] == "cancelled"
    with Client(service.city.port, "traffic/traffic/edge-times") as client:
        until(lambda: service.http.post("/v1/delays", json=STREET).status_code == 202, "a delay")
        until(lambda: client.last("traffic/traffic/edge-times").get("updates"), "the closure")
