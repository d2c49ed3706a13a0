"""A van joins and leaves a service of real processes, under the shipped access rules."""

import getpass
import subprocess

import httpx
import pytest

from odt_stream.protocol.membership import FleetChange
from odt_stream.runtime.mqtt.embedded_broker import free_port
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.conftest import program
from tests.kit import write
from tests.runtime.kit import PATIENCE_S, ROOT, Client, is_listening, until

pytestmark = pytest.mark.slow

OLD = "id,start,capacity\nV1,A,4"
NEW = OLD + "\nV3,F,8"
# Riders wait for a day, so a busy machine can make this test slow but not wrong.
TERMS = {"auction": 20, "retry": 20, "max_wait": 86_400, "max_delay": 86_400, "idle": "stay"}


def broker(city):
    """The back office uses the usual port. Returns the one on which vehicles log in."""
    port, passwords = free_port(), write(city.folder / "passwords", "V1:secret\nV3:secret")
    subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
    city.broker(f"""
        user {getpass.getuser()}
        per_listener_settings true
        set_tcp_nodelay true
        listener {city.port} 127.0.0.1
        allow_anonymous true
        listener {port} 127.0.0.1
        password_file {passwords}
        acl_file {ROOT / "brokers/secured.acl"}
    """)
    until(lambda: is_listening(port), "the vehicles' listener")
    return port


def test_a_van_is_added_to_the_fleet_file_and_later_retired(city, run):
    city.scenario(OLD, range=20_000, report=True, **TERMS)
    login = {"ODT_BROKER": f"mqtt://127.0.0.1:{broker(city)}", "ODT_PASSWORD": "secret"}
    source, radio = city.node("source", "--speed=50"), city.node("radio")
    recorder, web = city.node("recorder"), city.node("map", "--port=0")
    first = city.node("vehicle", "--id=V1", "--simulate", **login)
    for node in (radio, recorder, first):
        node.wait_for("joined")
    url = web.wait_for("serving")["url"]

    def on_the_map():
        return httpx.get(f"{url}/map/scene", trust_env=False, timeout=PATIENCE_S).json()["vehicles"]

    def book(key, origin, destination, status, **more):
        def progress():
            order = {"id": key, "origin": origin, "destination": destination} | more
            client.say(f"booking/{key}/book", order)
            ride = client.last(f"booking/{key}/progress")
            assert ride.get("status") not in ("rejected", "no_show", "cancelled"), ride
            return ride.get("status") == status and ride["vehicle"]

        return until(progress, f"{key} to be {status}")

    with Client(city.port, "booking/+/progress") as client:
        assert on_the_map() == ["V1"]
        write(city.folder / "fleet.csv", NEW)
        van = city.node("vehicle", "--id=V3", "--simulate", **login)
        until(lambda: on_the_map() == ["V1", "V3"], "the map to show the van")
        assert book("large", "F", "E", "served", seats=8) == "V3"
        book("either", "E", "D", "served")
        until(lambda: city.recorded('"ended"') == 2, "the journal")

        # The recorder comes back with the new file, while the van's rider is on board.
        assert book("last", "D", "K", "aboard", seats=8) == "V3"
        van.kill(), recorder.kill()
        recorder.start()
        van = city.node("vehicle", "--id=V3", "--simulate", "--retire", **login)
        van.wait_for("left", vehicle="V3")
        assert book("last", "D", "K", "served", seats=8) == "V3"
        until(lambda: on_the_map() == ["V1"], "the map to drop the van")
        assert book("after", "J", "I", "served") == "V1"
    until(lambda: city.recorded('"ended"') == 4, "the journal")
    last_words = [node.stop() for node in (van, first, source, radio, web, recorder)]
    assert [(line["dropped"], line["failures"]) for line in last_words] == [(0, 0)] * 6

    result = city.result()
    changes = [(said.vehicle, said.kind) for _, said in result.folder.entries(FleetChange)]
    assert changes == [("V3", "joined"), ("V3", "left")]
    assert [result.summary[name] for name in ("requests", "served", "vehicles")] == [4, 4, 2]
    assert result.violations() == []
    assert result.folder.report.exists()
    assert run.world(open_world(city.out, {}, SERVICES))["large"].startswith("V3 ")
