"""A server and vehicles that are set up by the commands of docs/deployment.md."""

import grp
import os
import re
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

from odt_stream.runtime.mqtt.embedded_broker import free_port
from tests.conftest import program
from tests.runtime.kit import ROOT, Client, is_listening, until

_FOLDERS = ("etc/mosquitto/conf.d", "etc/systemd/system", "root", "checkout/brokers")
_NOT_RUN = re.compile(r"^(apt-get|systemctl|python3 -m venv) .*\n", re.MULTILINE)


def steps(heading):
    """The shell blocks under a heading of the manual."""
    page = (ROOT / "docs/deployment.md").read_text("utf-8")
    section = re.search(rf"^#+ {heading}\n(.*?)^##", page, re.DOTALL | re.MULTILINE)[1]
    return re.findall(r"```sh\n(.*?)```", section, re.DOTALL)


def free_ports(*usual, but=()):
    found = set()
    while len(found) < len(usual):
        found |= {free_port()} - set(but)
    return dict(zip(usual, found, strict=True))


class Machine:
    """A folder stands for its disk, and free ports on loopback for its own.

    Under root, Mosquitto becomes its own user as it does on Debian, so file modes are tested too.
    """

    def __init__(self, exits, ports):
        self.root, self.ports = Path(exits.enter_context(tempfile.TemporaryDirectory())), ports
        self.root.chmod(0o755)
        for folder in _FOLDERS:
            (self.root / folder).mkdir(parents=True)
        self._places = {f"/{top}/": f"{self.root}/{top}/" for top in ("etc", "root")}
        self._places |= {"0.0.0.0": "127.0.0.1", "broker.example.org": "localhost"}
        self._places |= {str(usual): str(port) for usual, port in ports.items()}
        if os.geteuid():
            group = grp.getgrgid(os.getegid()).gr_name
            self._places |= {f"{how} mosquitto": f"{how} {group}" for how in ("-g", "chgrp")}
        for path in (ROOT / "brokers").iterdir():
            (self.root / "checkout/brokers" / path.name).write_text(self._local(path.read_text()))

    def paste(self, *blocks):
        script = self._local(_NOT_RUN.sub("", "".join(blocks)))
        outside = re.findall(r"(?<![\w/}])/(?:opt|usr|var|srv|home|run)/", script)
        assert not outside, "the manual names a folder that this machine does not stand in for"
        for needed in ("openssl", "mosquitto_passwd"):
            program(needed)
        command = [program("bash"), "-euo", "pipefail", "-c", script]
        done = subprocess.run(command, cwd=self.root / "checkout", capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    def mosquitto(self, city, *ports):
        """Debian's own configuration reads that folder."""
        broker = city.broker(f"include_dir {self.root}/etc/mosquitto/conf.d", self.ports[ports[0]])
        until(lambda: all(is_listening(self.ports[port]) for port in ports), "every listener")
        return broker

    def _local(self, text):
        pattern = "|".join(map(re.escape, self._places))
        return re.sub(pattern, lambda old: self._places[old[0]], text)


class Secured(ExitStack):
    """The fleet's broker. The city's port is that of the vehicles."""

    def __init__(self, city):
        super().__init__()
        self._city = city
        self.ports = {8883: city.port} | free_ports(8884, 8885, but=[city.port])
        self.server = Machine(self, self.ports)
        self.ca_file = self.server.root / "etc/odt/ca.crt"

    def start(self, blocks=None):
        self.server.paste(*blocks or steps("Setting up the broker"))
        self.broker = self.server.mosquitto(self._city, *self.ports)
        return self

    @property
    def office(self):
        """The environment of a node of the back office."""
        return {
            "ODT_BROKER": f"mqtts://127.0.0.1:{self.ports[8884]}",
            "ODT_CA_FILE": str(self.ca_file),
            "ODT_USERNAME": "office",
            "ODT_PASSWORD": self.password("office"),
        }

    def password_file(self, user):
        return self.server.root / f"root/odt/{user}.password"

    def password(self, user):
        return self.password_file(user).read_text().strip()

    def client(self, user, *filters, port=None):
        port = self.ports[port or {"office": 8884, "app": 8885}.get(user, 8883)]
        return Client(port, *filters, login=(user, self.password(user)), ca_file=self.ca_file)

    def on_board(self, vehicle, host="broker.example.org", ca_file=None):
        """Set up a vehicle, and start its tunnel and its Mosquitto."""
        machine = Machine(self, self.ports | free_ports(1883, 1884, but=self.ports.values()))
        copies = machine.root / "root/odt"
        copies.mkdir()
        shutil.copy(ca_file or self.ca_file, copies / "ca.crt")
        shutil.copy(self.password_file(vehicle), copies)
        (block,) = steps("On board")
        machine.paste(block.replace("=V1", f"={vehicle}").replace("broker.example.org", host))
        unit = (machine.root / "etc/systemd/system/odt-tunnel.service").read_text()
        path, *arguments = re.search(r"ExecStart=(.*)", unit)[1].split()
        tunnel = self._city.run([program(Path(path).name), *arguments], "tunnel")
        broker = machine.mosquitto(self._city, 1883)
        return SimpleNamespace(port=machine.ports[1883], tunnel=tunnel, broker=broker)


@contextmanager
def closing_each_connection(port):
    """As a proxy does whose broker is down. Gives a list with an item for each connection."""
    accepted, ended = [], threading.Event()

    def serve():
        while not ended.is_set():
            with suppress(TimeoutError):
                connection, address = listener.accept()
                connection.close()
                accepted.append(address)

    with socket.create_server(("127.0.0.1", port)) as listener:
        listener.settimeout(0.05)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield accepted
        finally:
            ended.set()
            thread.join()
