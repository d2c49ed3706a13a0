"""Real brokers over TCP, through the command as a user runs it."""

import json
import os
import signal
import subprocess
import time

import pytest

from odt_stream.demo import town
from odt_stream.evaluation.live_runs import live
from odt_stream.evaluation.runs import Watcher
from odt_stream.model.errors import InputError
from odt_stream.protocol.codec import Topics
from odt_stream.runtime.mqtt import paced_run
from odt_stream.runtime.mqtt.embedded_broker import free_port
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from tests.agents.vehicles.test_hosts import small_town
from tests.conftest import program
from tests.kit import ODT, Result, odt


@pytest.fixture
def recorded(run):
    return run.world(small_town(vehicles=20, seed=3))


def started(*arguments):
    """An `odt` process, once it has said that it is running."""
    process = subprocess.Popen(
        [*ODT, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    wait_for_the_line(process, "Running on")
    return process


def wait_for_the_line(process, text):
    while text not in (line := process.stderr.readline()):
        assert line, f"it ended without saying: {text}"


def wait_for_a_served_request(folder):
    for _ in range(1200):
        if b'"served"' in (folder / "journal.jsonl").read_bytes():
            return
        time.sleep(0.1)
    pytest.fail("nobody was served")


def test_an_impossible_speed_slows_the_clock_and_drops_nobody(recorded, tmp_path):
    done = odt("live", recorded.folder.path, "--speed", 1e5, "--out", tmp_path / "live", "--json")
    summary = json.loads(done.stdout)
    assert "cannot hold 100000 times real time" in done.stderr
    assert summary["messages_dropped"] == 0
    assert abs(summary["served"] - recorded.summary["served"]) <= 4
    assert Result(tmp_path / "live").violations() == []


def test_mosquitto_sub_shows_readable_bids_on_the_topics_of_their_sets(
    recorded, mosquitto, tmp_path
):
    listen = ["-h", "127.0.0.1", "-p", str(mosquitto.port), "-t", "odt/v1/a%2Fb/v2v/+/bid/+", "-v"]
    command = [program("mosquitto_sub"), *listen, "-C", "20", "-W", "200"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as listener:
        flags = ["--broker", mosquitto.url, "--speed", 1e4, "--run-id", "a/b", "--headless"]
        done = odt("live", recorded.folder.path, *flags, "--out", tmp_path / "live")
        heard = [line.split(" ", 1) for line in listener.stdout]
    assert done.returncode == 0
    assert len({topic for topic, _ in heard}) > 1
    for topic, payload in heard:
        bid = json.loads(payload)[0]
        assert topic == f"odt/v1/a%2Fb/v2v/{bid['set']}/bid/{bid['vehicle']}"
        assert bid.keys() == {"set", "round_ms", "vehicle", "cost", "request"}
    assert Result(tmp_path / "live").violations() == []


def test_vehicles_with_connections_of_their_own_follow_their_sets(mosquitto, tmp_path):
    world = small_town(vehicles=6, seed=3)
    broker = BrokerAddress.parse(mosquitto.url)
    summary = live(
        world, RunFolder(tmp_path / "live", SERVICES), broker, Topics("own", SERVICES), 1e4, hosts=6
    )
    assert summary["served"] > 20
    assert summary["messages_dropped"] == 0
    assert Result(tmp_path / "live").violations() == []


def test_ctrl_c_ends_the_run_with_its_results_so_far(tmp_path):
    process = started("demo", "--speed", 200, "--out", tmp_path, "--json", "--headless")
    wait_for_a_served_request(tmp_path)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does, so the broker gets it too
    output, errors = process.communicate(timeout=60)
    summary, result = json.loads(output), Result(tmp_path)
    assert (process.returncode, "Traceback" in errors) == (0, False)
    assert summary["served"] > 0
    assert summary["unfinished"] > 0
    assert len(result.rows) == town.demo_world({}, SERVICES).demand.rows
    assert result.violations() == []


def test_a_broker_that_is_killed_and_restarted_costs_no_rider(recorded, mosquitto, tmp_path):
    out, flags = tmp_path / "live", ["--broker", mosquitto.url, "--headless", "--json"]
    process = started("live", recorded.folder.path, "--speed", 300, "--out", out, *flags)
    wait_for_a_served_request(out)
    for _ in range(2):
        mosquitto.kill()
        wait_for_the_line(process, f"Lost the broker at {mosquitto.url}")
        mosquitto.start()
        wait_for_the_line(process, "The broker is back")
    summary = json.loads(process.communicate(timeout=300)[0])
    assert (process.returncode, summary["unfinished"], summary["messages_dropped"]) == (0, 0, 0)
    assert summary["requests"] == len(Result(out).rows) == recorded.summary["requests"]
    assert abs(summary["served"] - recorded.summary["served"]) <= 4
    assert Result(out).violations() == []


def test_a_broker_that_stays_away_ends_the_run_with_its_results_so_far(
    mosquitto, tmp_path, monkeypatch
):
    monkeypatch.setattr(paced_run, "GIVE_UP_S", 0.5)
    world, folder = small_town(vehicles=6, seed=3), RunFolder(tmp_path / "live", SERVICES)
    watcher = Watcher(on_progress=lambda ended, now_ms: ended == 3 and mosquitto.kill())
    with pytest.raises(InputError, match=f"Lost the broker at {mosquitto.url}"):
        live(world, folder, BrokerAddress.parse(mosquitto.url), Topics("r", SERVICES), 1e3, watcher)
    summary, result = json.loads(folder.summary.read_text()), Result(folder.path)
    assert summary["unfinished"] > 0
    assert summary["requests"] == len(result.rows) == world.demand.rows
    assert result.violations() == []


def test_an_unreachable_broker_gets_one_message_and_no_run_folder(tmp_path):
    url = f"mqtt://127.0.0.1:{free_port()}"
    done = odt("demo", "--broker", url, "--out", tmp_path / "run", "--headless")
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith(f"Error: Cannot connect to the broker at {url}")
    assert not (tmp_path / "run").exists()
