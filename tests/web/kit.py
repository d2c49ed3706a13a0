"""A real `odt live` on loopback, and clients of it."""

import json
import os
import queue
import re
import signal
import subprocess
import time
from contextlib import contextmanager

import httpx
from paho.mqtt import client as mqtt

from tests.kit import ODT, Result, street, write

PATIENCE_S = 60


class Live:
    def __init__(self, process, out):
        self.process, self.out = process, out
        said = ""
        while "Running on" not in said:
            line = process.stderr.readline()
            assert line, said
            said += line
        self.broker_port = int(re.search(r"mqtt://127.0.0.1:(\d+)", said)[1])
        self.topics = re.search(r"under (\S+)#", said)[1]
        address = re.search(r"The map is at (\S+)/ ", said)
        self.url = address and address[1]
        self.http = httpx.Client(base_url=self.url or "", trust_env=False, timeout=PATIENCE_S)

    def book(self, key, origin, destination, **more):
        order = {"origin": origin, "destination": destination, **more}
        return self.http.post("/v1/rides", json=order, headers={"Idempotency-Key": key})

    def in_hours(self, hours):
        return self.http.get("/v1/health").json()["time_s"] + hours * 3600

    def stop(self):
        os.killpg(self.process.pid, signal.SIGINT)
        output, errors = self.process.communicate(timeout=PATIENCE_S)
        assert (self.process.returncode, "Traceback" in errors) == (0, False), errors
        return Result(self.out, json.loads(output))


@contextmanager
def live(folder, *flags, network=None, fleet="id,start,capacity\nV1,A,4", token="", program=ODT):
    """Open-ended, on the straight street unless told otherwise, where a minute takes 0.2 s."""
    files = ["--network", network or street(folder / "street"), "--out", folder / "run"]
    files += ["--fleet", write(folder / "fleet.csv", fleet)]
    terms = ["--strategy=insertion", "--idle=stay", "--dwell=0", "--max-wait=900", "--speed=300"]
    process = subprocess.Popen(
        [*program, "live", *files, *terms, "--port=0", "--json", *map(str, flags)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env=os.environ | {"ODT_TOKEN": token},
    )
    try:
        run = Live(process, folder / "run")
        yield run
        run.http.close()
        if process.poll() is None:
            assert run.stop().violations() == []
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def events(response):
    """The name and data of each server-sent event."""
    for line in response.iter_lines():
        if line.startswith("event: "):
            name = line.removeprefix("event: ")
        elif line.startswith("data: "):
            yield name, json.loads(line.removeprefix("data: "))


class Outsider:
    """Any MQTT client. It knows nothing of the package but the documented topics."""

    def __init__(self, run, *filters):
        self._prefix = run.topics
        self._heard = queue.Queue()
        self._client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, message: self._heard.put(message)
        client.on_subscribe = lambda *_: self._heard.put(None)
        client.connect("127.0.0.1", run.broker_port)
        client.subscribe([(run.topics + topic, 0) for topic in filters])
        client.loop_start()
        self._heard.get(timeout=PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def say(self, topic, payload):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        self._client.publish(self._prefix + topic, text).wait_for_publish(PATIENCE_S)

    def hear(self, topic, **fields):
        """The next message on a topic that has these fields."""
        deadline_s = time.monotonic() + PATIENCE_S
        while True:
            heard = self._heard.get(timeout=max(deadline_s - time.monotonic(), 0))
            said = json.loads(heard.payload) if heard.topic == self._prefix + topic else []
            for message in said if isinstance(said, list) else [said]:
                if fields.items() <= message.items():
                    return message
