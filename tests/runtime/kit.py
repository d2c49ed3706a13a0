"""A deployment on loopback: a real Mosquitto, and `odt node` processes whose logs can be read."""

import json
import os
import socket
import subprocess
import threading
import time
from pathlib import Path

import httpx
from paho.mqtt import client as mqtt

from odt_stream.runtime.mqtt.embedded_broker import free_port
from tests.conftest import program
from tests.kit import ODT, Result, street, write

ROOT = Path(__file__).parents[2]
PATIENCE_S = 300
PREFIX = "odt/v1/main/"


def until(holds, what):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := holds()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process:
    def __init__(self, command, log, **options):
        self._command, self._options, self.log = list(map(str, command)), options, log
        self.start()

    def start(self):
        with self.log.open("w") as log:
            self.child = subprocess.Popen(self._command, stdout=log, stderr=log, **self._options)
        return self

    def kill(self):
        self.child.kill()
        self.child.wait()

    def stop(self):
        """SIGTERM. Returns the last line of the log."""
        self.child.terminate()
        assert self.child.wait(PATIENCE_S) == 0, self.log.read_text()
        return self.events("stopped")[-1]

    def error(self):
        assert self.child.wait(PATIENCE_S) == 2, self.log.read_text()
        assert "Traceback" not in self.log.read_text()
        return self.log.read_text().splitlines()[-1]

    def events(self, event):
        whole = self.log.read_text().split("\n")[:-1]
        lines = [json.loads(line) for line in whole if line.startswith("{")]
        return [line for line in lines if line["event"] == event]

    def wait_for(self, event, times=1, **fields):
        def found():
            is_running = self.child.poll() is None
            lines = [line for line in self.events(event) if fields.items() <= line.items()]
            assert is_running or len(lines) >= times, self.log.read_text()
            return lines[times - 1 :]

        return until(found, f"{event} in {self.log}")[0]


class Deployment:
    """On the straight street."""

    def __init__(self, folder):
        self.folder, self.port, self.processes = folder, free_port(), []
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.out = folder / "run"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()

    def scenario(self, fleet, demand=None, **settings):
        street(self.folder / "street")
        write(self.folder / "fleet.csv", fleet)
        values = {"network": "street", "fleet": "fleet.csv", "dwell": 0, "report": False}
        if demand:
            values["demand"] = write(self.folder / "demand.csv", demand).name
        lines = [f"{name} = {json.dumps(value)}" for name, value in (values | settings).items()]
        write(self.folder / "scenario.toml", "\n".join(lines))

    def run(self, command, name, **environment):
        log = self.folder / f"{len(self.processes)}-{name}.log"
        self.processes.append(Process(command, log, cwd=self.folder, env=os.environ | environment))
        return self.processes[-1]

    def broker(self, config=None, port=None):
        config = config or (ROOT / "brokers/local.conf").read_text().replace("1883", str(self.port))
        path = write(self.folder / f"mosquitto-{port or self.port}.conf", config)
        process = self.run([program("mosquitto"), "-c", path], "broker")
        until(lambda: process.child.poll() or is_listening(port or self.port), "the broker")
        assert process.child.poll() is None, process.log.read_text()
        return process

    def node(self, role, *flags, **environment):
        usual = {"ODT_BROKER": self.url, "ODT_SCENARIO": "scenario.toml", "ODT_OUT": str(self.out)}
        return self.run([*ODT, "node", role, *flags], role, **usual | environment)

    def recorded(self, text):
        journal = self.out / "journal.jsonl"
        return journal.read_text().count(text) if journal.exists() else 0

    def result(self):
        return Result(self.out, json.loads((self.out / "summary.json").read_text()))


def metrics(port):
    text = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False, timeout=PATIENCE_S).text
    pairs = (line.split() for line in text.splitlines() if line.startswith("odt_"))
    return {name: float(value) for name, value in pairs}


class Client:
    """Any MQTT client. It reconnects, and keeps all that it hears."""

    def __init__(self, port, *filters, login=None, ca_file=None):
        self.heard, self._subscribed = [], threading.Event()
        self._client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if login:
            client.username_pw_set(*login)
            client.tls_set(str(ca_file))
        client.on_connect = lambda *_: client.subscribe([(PREFIX + f, 0) for f in filters])
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = lambda _, __, message: self.heard.append(message)
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert self._subscribed.wait(PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def say(self, topic, payload, prefix=PREFIX):
        self._client.publish(
            prefix + topic, payload if isinstance(payload, bytes) else json.dumps(payload)
        )

    def catch_up(self):
        """Wait until the broker has dealt with all that was said, and its answers have come."""
        self._subscribed.clear()
        self._client.subscribe("unused")
        assert self._subscribed.wait(PATIENCE_S)

    def last(self, topic):
        payloads = [each.payload for each in list(self.heard) if each.topic == PREFIX + topic]
        return json.loads(payloads[-1])[-1] if payloads else {}

    def book(self, key, origin, destination, *statuses):
        """Repeat a booking until it has one of these statuses."""

        def progress():
            self.say(
                f"booking/{key}/book", {"id": key, "origin": origin, "destination": destination}
            )
            time.sleep(0.05)
            ride = self.last(f"booking/{key}/progress")
            return ride.get("status") in statuses and ride

        return until(progress, f"{key} to be {statuses}")
