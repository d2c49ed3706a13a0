"""What a node refuses, and what it survives."""

import json
import re

import pytest

from odt_stream.cli.schemas import schema_files
from odt_stream.protocol.codec import message_kinds
from odt_stream.runtime.mqtt.driver import MAX_PAYLOAD_BYTES
from odt_stream.runtime.mqtt.embedded_broker import free_port
from odt_stream.services import SERVICES
from tests.runtime.kit import ROOT, Client, metrics, until

FLEET = "id,start,capacity\nV1,A,4\nV2,K,4"


def test_the_published_schemas_are_current():
    published = {path.name: path.read_text("utf-8") for path in (ROOT / "docs/schemas").iterdir()}
    assert published == schema_files(), "run: python -m odt_stream.protocol.schemas docs/schemas"
    assert {f"{kind}.json" for kind in message_kinds(SERVICES)} <= set(published)
    assert "cost" in json.loads(published["bid.json"])["required"]


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["vehicle", "--id=V9"], 'The fleet has no vehicle "V9"'),
        (["shard", "--index=2", "--of=2"], "must be from 0 to 1"),
        (["traffic", "--ca-file=ca.crt"], "must start with mqtts://"),
    ],
)
def test_a_bad_flag_gets_one_message(city, arguments, problem):
    city.scenario(FLEET)
    assert problem in city.node(*arguments).error()


@pytest.mark.slow
def test_an_edge_node_stays_lean_and_outlives_nonsense(city):
    city.scenario(FLEET, auction=10, max_wait=86_400, max_delay=86_400)
    city.broker()
    port = free_port()
    edge = city.node("vehicle", "--id=V1", "--metrics", port, PYTHONPROFILEIMPORTTIME="1")
    city.node("source", "--speed=20")
    edge.wait_for("joined")
    claim = {"set": 0, "round_ms": 0, "vehicle": "V2", "request": "r", "version": 0, "pickup_ms": 0}
    update = {"from_node": "A", "to_node": "K", "closed": True}
    nonsense = [
        ("v2v/0/claim/V2", b"\xff{"),
        ("v2v/0/claim/V2", b" " * (MAX_PAYLOAD_BYTES + 1)),
        ("v2v/0/shout/V2", claim),
        ("v2v/0/claim/V7", claim),
        ("v2v/0/claim/V7", claim | {"vehicle": "V7"}),
        ("v2v/0/claim/V2", claim | {"version": 10**30}),
        ("telemetry/V1/fix", {"vehicle": "V1", "lat": 91, "lon": 0}),
        ("traffic/x/edge-times", {"reporter": "x", "number": 1, "from_ms": 0, "updates": [update]}),
    ]
    with Client(city.port, "booking/+/progress") as client:
        assert client.book("before", "B", "C", "assigned")["vehicle"] == "V1"
        for topic, payload in nonsense:
            client.say(topic, payload)
        client.say("v2v/0/claim/V2", claim, prefix="odt/v2/main/")
        client.say("telemetry/V1/fix", {"vehicle": "V1", "x": 300, "y": 0})
        until(lambda: metrics(port)["odt_dropped_total"] >= 9, "all to be counted")
        assert client.book("after", "B", "C", "assigned")["vehicle"] == "V1"
    last_words = edge.stop()
    assert (last_words["dropped"], last_words["failures"]) == (9, 0)
    loaded = set(re.findall(r"^import time:.*\| +(\w+)", edge.log.read_text(), re.MULTILINE))
    assert "numba" in loaded
    heavy = {"fastapi", "starlette", "uvicorn", "jinja2", "matplotlib", "polars", "pandas"}
    assert loaded & heavy == set()
    assert "scipy.sparse" not in edge.log.read_text()  # With it, a node is over 200 MB.


@pytest.mark.slow
def test_a_node_that_does_not_belong_is_told_why(city):
    city.scenario(FLEET)
    city.broker()
    source, first = city.node("source"), city.node("traffic")
    first.wait_for("joined")
    twin, rival = city.node("traffic"), city.node("traffic", "--state=elsewhere")
    misfit = city.node("radio", "--max-wait=1")
    assert "this node is already running" in twin.error()
    assert 'Another process is running as node "traffic"' in rival.error()
    assert "settings differ from the source's" in misfit.error()
    first.wait_for("clash")

    first.stop(), source.stop()
    city.node("source", "--state=afresh").wait_for("joined")
    assert "belongs to another run of this name" in first.start().error()
