"""A Mosquitto on loopback, `odt node` processes, and a client that times what it hears."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from paho.mqtt import client as mqtt

from replay.harness.data import ROOT

PREFIX = "odt/v1/main/"


def wait_until(holds: Callable[[], object], patience_s: float = 300) -> None:
    deadline_s = time.monotonic() + patience_s
    while not holds():
        if time.monotonic() > deadline_s:
            sys.exit("A node or the broker did not get ready.")
        time.sleep(0.1)


class NodeProcess:
    def __init__(self, command: list[str], log: Path) -> None:
        self._log = log
        with log.open("w") as lines:
            self.child = subprocess.Popen(command, stderr=lines, cwd=log.parent)

    def event(self, name: str) -> dict[str, Any] | None:
        has_ended, text = self.child.poll() is not None, self._log.read_text()
        lines = [json.loads(line) for line in text.split("\n")[:-1] if line.startswith("{")]
        found = next((line for line in lines if line["event"] == name), None)
        if has_ended and not found:
            sys.exit(text)
        return found

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self.child.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_mb(self) -> float:
        status = Path(f"/proc/{self.child.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    def stop(self) -> dict[str, Any]:
        self.child.terminate()
        self.child.wait()
        return self.event("stopped") or {}


class Rig(ExitStack):
    def __init__(self, **settings: object) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.scenario = self.folder / "scenario.toml"
        lines = (f"{key} = {json.dumps(value, default=str)}\n" for key, value in settings.items())
        self.scenario.write_text("".join(lines))
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        shipped = (ROOT / "brokers" / "local.conf").read_text()
        (self.folder / "broker.conf").write_text(shipped.replace("1883", str(self.port)))
        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        self._started = 0
        self._start([program or sys.exit("Install Mosquitto."), "-c", "broker.conf"])
        self.heard: list[tuple[float, str, bytes]] = []

    def node(self, *arguments: str) -> NodeProcess:
        command = [sys.executable, "-m", "odt_stream", "node", *arguments, str(self.scenario)]
        return self._start([*command, "--broker", self.url])

    def listen(self, *filters: str) -> None:
        """Payloads are parsed only when asked for, so that listening costs little."""
        client = self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe([(PREFIX + f, 0) for f in filters])
        client.on_message = lambda _, __, m: self.heard.append((time.time(), m.topic, m.payload))
        client.connect_async("127.0.0.1", self.port)
        client.loop_start()
        self.callback(client.loop_stop)
        self.callback(client.disconnect)
        wait_until(client.is_connected)

    def say(self, topic: str, **fields: object) -> None:
        self._client.publish(PREFIX + topic, json.dumps(fields))

    def messages(self, kind: str) -> list[tuple[float, dict[str, Any]]]:
        """Each with the Unix time of its arrival."""
        heard = [each for each in list(self.heard) if each[1].split("/")[5] == kind]
        return [(at_s, message) for at_s, _, payload in heard for message in json.loads(payload)]

    def _start(self, command: list[str]) -> NodeProcess:
        self._started += 1
        process = NodeProcess(command, self.folder / f"{self._started}.log")
        self.callback(process.child.wait)
        self.callback(process.child.kill)
        return process
