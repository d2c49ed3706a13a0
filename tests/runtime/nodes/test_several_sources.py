"""Two sources as real processes on a real Mosquitto."""

import pytest

from odt_stream.protocol.demand import Ended
from odt_stream.protocol.driving import Boarded
from tests.runtime.kit import Client, until

pytestmark = pytest.mark.slow

FLEET = "id,start,capacity\nV1,A,4\nV2,K,4"
# Riders wait for a day, so a busy machine can make these tests slow but not wrong.
TERMS = {"auction": 20, "retry": 20, "max_wait": 86_400, "max_delay": 86_400, "idle": "stay"}
OFFERING = "Nobody has the run's clock, so this source offers one."


def book(client, key, origin, destination, **more):
    """`Client.book`, for an id with a slash. Returns when the source has accepted it."""
    topic = f"booking/{key.replace('/', '%2F')}/"
    order = {"id": key, "origin": origin, "destination": destination} | more

    def progress():
        client.say(topic + "book", order)
        return client.last(topic + "progress")

    until(progress, f"{key} to be accepted")
    return progress


def test_with_one_source_killed_for_five_minutes_boardings_go_on_and_nothing_is_lost(city):
    """The one that is killed is `demand`, and it alone has set the clock."""
    city.scenario(FLEET, sources=["north"], **TERMS)
    city.broker()
    first, recorder = city.node("shard", "--of=2"), city.node("recorder")
    riders, demand = city.node("riders"), city.node("source", "--speed=50")
    for node in (first, recorder, riders):
        node.wait_for("joined")
    with Client(city.port, "booking/+/progress", "radio/+/positions", "vehicle/+/+") as client:

        def now_ms():
            return client.last("radio/fleet-0/positions").get("at_ms", 0)

        ready_s = until(now_ms, "the run's time") / 1000 + 400
        held = book(client, "held", "B", "C", earliest_pickup_s=ready_s)
        until(lambda: held()["status"] == "assigned", "a vehicle")
        book(client, "waiting", "D", "E", earliest_pickup_s=ready_s + 600)
        demand.kill()
        killed_ms = now_ms()

        # A source and a shard that have never been there join the run without it.
        north = city.node("source", "--name=north", "--speed=50")
        second = city.node("shard", "--of=2", "--index=1")
        second.wait_for("joined")
        new = book(client, "north/new", "J", "I")
        until(lambda: new()["status"] == "served", "the other source's rider")
        until(lambda: client.last("vehicle/V1/alighted"), "the dead source's rider")
        until(lambda: now_ms() > killed_ms + 320_000, "five minutes")
        back_ms = now_ms()
        demand.start()
        until(lambda: held()["status"] == "served", "the source to catch up")
    until(lambda: city.recorded('"ended"') >= 3, "every request to end")
    until(lambda: city.recorded('"alighted"') >= 3, "the vehicles' entries")
    last_words = [node.stop() for node in (first, second, riders, demand, north, recorder)]

    result = city.result()
    statuses = {row["id"]: row["status"] for row in result.rows}
    assert statuses == dict.fromkeys(["held", "waiting", "north/new"], "served")
    boarded_ms = {each.request: each.at_ms for each in result.said(Boarded)}
    assert killed_ms < boarded_ms["held"] < back_ms
    assert sorted(each.source for each in result.said(Ended)) == ["demand", "demand", "north"]
    assert result.violations() == []
    assert [line["failures"] for line in last_words] == [0] * 6
