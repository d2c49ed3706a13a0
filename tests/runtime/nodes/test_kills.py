"""Real processes on a real Mosquitto, killed or frozen without warning."""

import signal
import time

import pytest

from odt_stream.runtime.mqtt.embedded_broker import free_port
from tests.runtime.kit import Client, metrics, until

pytestmark = pytest.mark.slow

FLEET = "id,start,capacity\nV1,A,4\nV2,F,4\nV3,K,4"
# Riders wait for a day, so a busy machine can make these tests slow but not wrong.
TERMS = {"auction": 30, "retry": 30, "max_wait": 86_400, "max_delay": 86_400, "idle": "stay"}


def test_every_request_ends_once_whichever_process_is_killed(city):
    demand = "\n".join(["id,time,origin,destination", *(f"d{n},{n * 200},E,G" for n in range(5))])
    city.scenario(FLEET, demand, **TERMS)
    ports = [free_port() for _ in range(3)]
    nodes = {
        "edge": city.node("vehicle", "--id=V3", "--simulate", "--metrics", ports[0]),
        "shard": city.node("shard", "--without=V3", "--metrics", ports[1]),
        "source": city.node("source", "--speed=100", "--stay-open", "--metrics", ports[2]),
        "recorder": city.node("recorder"),
    }
    nodes["edge"].wait_for("unreachable")
    broker = city.broker()
    for node in nodes.values():
        node.wait_for("joined")
    rides = {"edge": "KH", "shard": "AD", "source": "DA", "recorder": "HK", "broker": "AD"}
    with Client(city.port, "booking/+/progress") as client:
        for name, ends in rides.items():
            client.book(name, *ends, "aboard", "served")
            client.book(f"{name}-next", "F", "E", "waiting", "assigned", "aboard", "served")
            victim = nodes.get(name, broker)
            victim.kill()
            if name == "recorder":
                with (city.out / "journal.jsonl").open("ab") as journal:
                    journal.write(b'{"at_ms":1,"end')
            victim.start()
            if name in nodes:
                victim.wait_for("connected")
    until(lambda: city.recorded('"ended"') >= 15, "every request to end")
    until(lambda: not any(metrics(port)["odt_outbox"] for port in ports), "every receipt")
    last_words = [node.stop() for node in nodes.values()]

    result = city.result()
    assert result.violations() == []
    assert [row["status"] for row in result.rows] == ["served"] * 15
    assert [(line["dropped"], line["failures"]) for line in last_words] == [(0, 0)] * 4


def test_a_node_that_was_frozen_skips_ahead_and_loses_nobody(city):
    city.scenario(FLEET, **TERMS)
    city.broker()
    shard, recorder = city.node("shard"), city.node("recorder")
    source = city.node("source", "--speed=100", "--wait-for=recorder")
    shard.wait_for("joined")
    with Client(city.port, "booking/+/progress") as client:
        for name, node in {"shard": shard, "source": source}.items():
            client.book(name, "A", "K", "aboard", "served")
            client.book(f"{name}-next", "F", "E", "waiting", "assigned", "aboard", "served")
            node.child.send_signal(signal.SIGSTOP)
            time.sleep(3)
            node.child.send_signal(signal.SIGCONT)
            node.wait_for("behind")
    until(lambda: city.recorded('"ended"') >= 4, "every request to end")
    last_words = [node.stop() for node in (shard, source, recorder)]

    result = city.result()
    assert result.violations() == []
    assert [row["status"] for row in result.rows] == ["served"] * 4
    assert [line["failures"] for line in last_words] == [0] * 3


def test_the_riders_of_a_vehicle_that_is_gone_for_good_go_to_another(city):
    city.scenario(FLEET, **TERMS)
    city.broker()
    edge, source = city.node("vehicle", "--id=V3"), city.node("source", "--speed=100")
    edge.wait_for("joined")
    with Client(city.port, "booking/+/progress", "presence/+/gone") as client:
        assert client.book("r", "J", "I", "assigned")["vehicle"] == "V3"
        edge.kill()
        assert until(lambda: client.last("presence/V3/gone"), "its will") == {"party": "V3"}
        city.node("shard", "--without=V3")
        assert client.book("r", "J", "I", "served")["vehicle"] == "V2"
    assert source.stop()["failures"] == 0
