"""The examples of docs/live.md, as written but on free ports."""

import json
import os
import re
import shlex
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from odt_stream.runtime.mqtt.embedded_broker import free_port
from tests.conftest import program
from tests.kit import ODT
from tests.web.kit import PATIENCE_S, Live

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs" / "live.md").read_text("utf-8")


def examples(old_port, new_port):
    blocks = re.findall(r"```sh\n(.*?)```", PAGE.replace(old_port, str(new_port)), re.DOTALL)
    return [list(map(shlex.split, block.replace("\\\n", "").splitlines())) for block in blocks]


@contextmanager
def running(command, folder):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [*ODT, *command[1:], "--speed=300", "--out", folder, "--json"]
    process = subprocess.Popen(command, start_new_session=True, **pipes)
    try:
        yield Live(process, folder)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


def test_the_http_examples(tmp_path):
    (demo,), calls, _ = examples("8642", free_port())
    with running(demo, tmp_path) as city:
        curl = [program("curl"), "--noproxy", "*", "--fail"]
        booked, followed, delayed = (
            subprocess.check_output([*curl, *call[1:]], text=True, timeout=PATIENCE_S)
            for call in calls
        )
        result = city.stop()
    assert json.loads(booked).keys() == json.loads(re.search(r"```json\n(.*)", PAGE)[1]).keys()
    assert '"status":"served"' in followed
    assert json.loads(delayed)["closed"]
    assert result["ride-1"].startswith("v")


def test_the_mqtt_example(tmp_path, mosquitto):
    _, demo, listen, book = examples("1883", mosquitto.port)[-1]
    listen, book = ([program(c[0]), *c[1:], "-p", str(mosquitto.port)] for c in (listen, book))
    listen += ["-W", str(PATIENCE_S * 2)]
    with (
        subprocess.Popen(listen, stdout=subprocess.PIPE, text=True) as listener,
        running(demo, tmp_path / "run") as city,
    ):
        subprocess.run(book, check=True)
        assert any('"status":"served"' in line for line in listener.stdout)
        listener.terminate()
        assert city.stop()["ride-2"].startswith("v")
