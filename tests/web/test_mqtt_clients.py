"""An open-ended run that is fed only by an MQTT client."""

import pytest

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.web.kit import Outsider, live


def test_a_headless_run_serves_an_mqtt_client_until_ctrl_c_and_can_be_replayed(tmp_path, run):
    with live(tmp_path, "--headless") as city, Outsider(city, "booking/#") as client:
        assert city.url is None
        client.say("booking/r1/book", {"id": "r1", "origin": "B", "destination": "C"})
        promised = client.hear("booking/r1/progress", status="assigned")
        served = client.hear("booking/r1/progress", status="served")
        assert (served["vehicle"], served["pickup_s"]) == ("V1", promised["pickup_s"])

        client.say("booking/r2/book", {"id": "r2", "origin": "B", "destinaton": "C"})
        assert "destination: Field required" in client.hear("booking/r2/refusal")["reason"]
        client.say("booking/r2/book", "B to C, please")
        assert "Invalid JSON" in client.hear("booking/r2/refusal")["reason"]
        client.say("booking/r2/book", {"id": "r2", "origin": 7, "destination": "C"})
        client.hear("booking/r2/progress", reason='origin "7" is not a node of the network')
        result = city.stop()

    assert [row["status"] for row in result.rows] == ["served", "invalid"]
    assert result.violations() == []
    replayed = run.world(open_world(result.folder.path, {}, SERVICES))
    assert [row["status"] for row in replayed.rows] == ["served", "invalid"]
    assert float(replayed.rows[0]["pickup_time"]) == pytest.approx(served["pickup_s"], abs=1)


@pytest.mark.slow
def test_those_who_follow_a_ride_hear_that_the_run_was_stopped(tmp_path, mosquitto):
    with live(tmp_path, "--broker", mosquitto.url) as city, Outsider(city, "booking/#") as client:
        city.book("r", "B", "C", earliest_pickup_s=city.in_hours(20))
        with city.http.stream("GET", "/v1/events?ride=r") as response:
            city.stop()
            streamed = response.read().decode()
        client.hear("booking/r/progress", status="cancelled", reason="the run was stopped")
    assert "the run was stopped" in streamed
    assert streamed.endswith("event: end\ndata: {}\n\n")
