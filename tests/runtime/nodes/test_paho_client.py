import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.runtime.kit import PATIENCE_S, Deployment, until


@pytest.mark.slow
def test_a_plain_mqtt_client_books_a_ride_and_drives_it_to_the_drop_off(tmp_path):
    with Deployment(tmp_path) as city:
        city.scenario("id,start,capacity\nV1,A,4", retry=2)
        city.broker()
        recorder = city.node("recorder")
        city.node("source")
        city.node("vehicle", "--id", "V1")
        client = [sys.executable, Path(__file__).with_name("paho_client.py")]
        output = subprocess.check_output(
            [*client, str(city.port), "V1", "B", "D"], timeout=PATIENCE_S
        )
        until(lambda: city.recorded('"ended"') and city.recorded('"alighted"'), "the journal")
        recorder.stop()
        ride, result = json.loads(output), city.result()
    assert (ride["status"], ride["vehicle"]) == ("served", "V1")
    assert (result.summary["vehicle_km"], result.summary["empty_km"]) == (3, 1)
    assert result.violations() == []
