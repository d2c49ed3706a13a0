"""Real processes. V1 has a Mosquitto on board, whose bridge goes over a link that can be cut."""

import re
import socket
import threading
from contextlib import suppress

import pytest

from odt_stream.runtime.mqtt.embedded_broker import free_port
from tests.runtime.kit import ROOT, Client, metrics, until

pytestmark = pytest.mark.slow

FLEET = "id,start,capacity\nV1,A,4\nV2,K,4"
# Riders wait for a day, so a busy machine can make these tests slow but not wrong.
TERMS = {"auction": 5, "max_wait": 86_400, "max_delay": 86_400, "idle": "stay"}


class Link:
    """Passes TCP on from one loopback port to another. While it is cut, nothing listens."""

    def __init__(self, far_port):
        self.port, self._far_port = free_port(), far_port
        self.restore()

    def restore(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self._sockets = [listener]
        threading.Thread(target=self._accept, args=[listener], daemon=True).start()

    def cut(self):
        for each in self._sockets:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                ends = listener.accept()[0], socket.create_connection(("127.0.0.1", self._far_port))
                self._sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._copy, args=pair, daemon=True).start()

    def _copy(self, source, sink):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            while data := source.recv(65_536):
                sink.sendall(data)


def on_board(port, link):
    """The shipped configuration, with the link in place of its tunnel, and no login."""
    config = (ROOT / "brokers/onboard.conf").read_text().replace("VEHICLE", "V1")
    ports = {"1883": port, "1884": link.port}
    config = re.sub("188[34]", lambda usual: str(ports[usual[0]]), config)
    config = re.sub(r"restart_timeout .*", "restart_timeout 1", config)
    return re.sub(r"(?m)^remote_(username|password) .*$", "", config)


def pickups(client, vehicle):
    stops = client.last(f"display/{vehicle}/stops").get("stops", [])
    return [stop["request"] for stop in stops if stop["action"] == "pickup"]


def test_what_happens_in_a_dead_zone_comes_right_when_the_link_is_back(city):
    city.scenario(FLEET, **TERMS)
    city.broker()
    link, cab_port, metrics_port = Link(city.port), free_port(), free_port()
    city.broker(on_board(cab_port, link), cab_port)
    nodes = [
        city.node("vehicle", "--id=V1", ODT_BROKER=f"mqtt://127.0.0.1:{cab_port}"),
        city.node("vehicle", "--id=V2"),
        city.node("source", "--speed=5", "--metrics", metrics_port),
        city.node("recorder"),
    ]
    for node in nodes:
        node.wait_for("joined")
    with (
        Client(city.port, "booking/+/progress", "display/+/stops") as office,
        Client(cab_port, "display/+/stops") as cab,
    ):

        def ride(key):
            return office.last(f"booking/{key}/progress")

        def give_to_v1(key, *ends):
            office.book(key, *ends, "assigned")
            until(lambda: pickups(cab, "V1") == [key], "V1 to show the ride")

        give_to_v1("cancelled", "E", "F")
        forged = {"vehicle": "V2", "request": "cancelled", "node": "E", "at_ms": 0}
        for kind in ("no-show", "alighted"):
            office.say(f"vehicle/V2/{kind}", forged)
        until(lambda: metrics(metrics_port)["odt_dropped_total"] == 2, "both to be refused")
        assert ride("cancelled")["status"] == "assigned"
        link.cut()
        office.say("booking/cancelled/unbook", {"id": "cancelled"})
        until(lambda: ride("cancelled")["status"] == "cancelled", "the cancellation")
        assert pickups(cab, "V1") == ["cancelled"]
        link.restore()
        until(lambda: pickups(cab, "V1") == [], "V1 to be called off")

        give_to_v1("carried", "E", "F")
        link.cut()
        for event in ("boarded", "alighted"):
            cab.say("telemetry/V1/door", {"vehicle": "V1", "request": "carried", "event": event})
        until(lambda: pickups(office, "V2") == ["carried"], "V2 to be sent")
        link.restore()
        until(lambda: ride("carried")["status"] == "served", "V1 to be heard")
        until(lambda: pickups(office, "V2") == [], "V2 to be called off")
        assert ride("carried")["vehicle"] == "V1"
    until(lambda: city.recorded('"alighted":') and city.recorded('"ended"') == 2, "the journal")
    assert [node.stop()["failures"] for node in nodes] == [0] * 4
    link.cut()

    result = city.result()
    assert [(row["status"], row["vehicle"]) for row in result.rows] == [
        ("cancelled", ""),
        ("served", "V1"),
    ]
    assert result.violations() == []
