"""The feeder over real brokers, where a client books a party and delays its train."""

import pytest

from tests.runtime.kit import Client, Deployment, until
from tests.services.feeder.kit import inputs, to
from tests.web.kit import Outsider, live

pytestmark = pytest.mark.slow

DELAY = {"reporter": "ops", "trip_id": "out2", "delay_s": 120}
PARTY = {"origin": "B", "destination": "airport", "latest_dropoff_s": 31_800}
OPENER = to("near", "E", booked="07:57")


def test_in_a_live_run_a_delay_moves_the_pickup(tmp_path):
    files = inputs(tmp_path / "inputs", OPENER)
    flags = [f"--{name}={files[name]}" for name in ("gtfs", "demand", "date", "airport")]
    with (
        live(tmp_path, *flags, "--speed=100", "--stay-open", network=files["network"]) as run,
        Outsider(run, "party/+/routed", "booking/+/progress", "transit/ops/trip-refusal") as client,
    ):
        client.say("booking/p/book", {"id": "p", **PARTY})
        first = client.hear("party/p/routed", mode="taxi")
        client.say("transit/ops/trip-delay", DELAY)
        moved = client.hear("party/p/routed", door_ms=first["door_ms"] + 120_000)
        assert moved["train"]["station_ms"] == first["train"]["station_ms"] + 120_000
        client.say("transit/ops/trip-delay", DELAY | {"trip_id": "out9"})
        client.hear("transit/ops/trip-refusal", trip_id="out9")
        client.hear("booking/p/progress", status="served", pickup_s=moved["door_ms"] / 1000)
        shown = run.http.get("/v1/rides/p").json()
        result = run.stop()
    assert (shown["status"], shown["vehicle"]) == ("served", "V1")
    assert result.violations() == []
    assert (result.summary["parties_replanned"], result.summary["trains_missed"]) == (1, 0)


def test_as_nodes_the_feeder_outlives_a_kill_and_follows_a_delay(tmp_path):
    files = inputs(tmp_path / "inputs", OPENER, to("p", "B", booked="07:57"))
    terms = {name: str(files[name]) for name in ("network", "gtfs", "date", "airport")}
    with Deployment(tmp_path) as city:
        city.scenario("id,start,capacity\nT1,A,4", files["demand"].read_text(), auction=10, **terms)
        city.broker()
        with Client(city.port, "party/+/routed") as client:
            recorder, _, _ = (city.node(role) for role in ("recorder", "shard", "traffic"))
            awaited = [f"--wait-for={name}" for name in ("recorder", "fleet-0", "traffic")]
            source = city.node("source", "--speed=40", *awaited)
            first = until(lambda: client.last("party/p/routed"), "a taxi")
            source.kill()
            source.start()
            client.say("transit/ops/trip-delay", DELAY)
            moved_ms = first["door_ms"] + 120_000
            until(lambda: client.last("party/p/routed")["door_ms"] == moved_ms, "the move")
            recorder.wait_for("results", open=0)
        result = city.result()
    assert result["p"].startswith(f"T1 {moved_ms // 1000}-")
    assert result.violations() == []
