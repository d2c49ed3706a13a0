import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from odt_stream.runtime.mqtt.embedded_broker import free_port
from tests.kit import Runner

# The first example of a test may have to compile a kernel.
settings.register_profile(
    "odt", deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("odt")


def missing(what):
    """CI must have everything. Elsewhere a test does without."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(what)


def program(name):
    found = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return found or missing(f"{name} is not installed")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("ODT_DATA")
    if not folder or not Path(folder).is_dir():
        missing("ODT_DATA does not name the folder of real data")
    return Path(folder).resolve()


@pytest.fixture
def run(tmp_path):
    return Runner(tmp_path)


class Mosquitto:
    def __init__(self, config, port):
        self._config, self.port, self.url = config, port, f"mqtt://127.0.0.1:{port}"
        self.start()

    def start(self):
        command = [program("mosquitto"), "-c", self._config]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        for _ in range(1200):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.05)
        pytest.fail("Mosquitto did not start")

    def kill(self):
        self._process.kill()
        self._process.wait()


@pytest.fixture
def mosquitto(tmp_path):
    """A real Mosquitto with the shipped local configuration, on a free port."""
    port = free_port()
    shipped = (Path(__file__).parents[1] / "brokers" / "local.conf").read_text()
    config = tmp_path / "mosquitto.conf"
    config.write_text(shipped.replace("1883", str(port)))
    broker = Mosquitto(config, port)
    yield broker
    broker.kill()
