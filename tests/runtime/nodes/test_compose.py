"""Runs the commands and health checks of docker-compose.yml as local processes."""

import re
import shlex
import subprocess
import sys

import httpx
import pytest
import yaml

from odt_stream.runtime.mqtt.embedded_broker import free_port
from tests.conftest import program
from tests.kit import ODT
from tests.runtime.kit import PATIENCE_S, ROOT, Client, until
from tests.runtime.planner_kit import check_answers, timetable
from tests.test_docs import blocks

VARIABLES = {"ODT_TOKEN": "a-token-for-this-test", "ODT_SPEED": "20"}


def services(**variables):
    def value(variable):
        return (VARIABLES | variables).get(variable[1], variable[2])

    text = re.sub(r"\$\{(\w+):[-?]([^}]*)\}", value, (ROOT / "docker-compose.yml").read_text())
    return yaml.safe_load(text)["services"]


def test_no_service_is_root_unchecked_or_open_to_other_machines():
    for service in services().values():
        assert int(service["user"]) > 0
        assert service["healthcheck"]["test"][0] == "CMD"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))


def up(city, found, map_port=0):
    """Start the broker and these services, and wait until all are healthy."""

    def localiser(service):
        """Containers have folders and ports of their own, which processes must be given."""
        scenario = ROOT / service["volumes"][0].split(":")[0]
        places = {"/scenario/": f"{scenario}/", "/data/": f"{city.folder}/", "0.0.0.0": "127.0.0.1"}
        places |= {"/mosquitto/config/": f"{scenario}/", "//broker": "//127.0.0.1"}
        places |= {"1883": city.port, "9100": free_port(), "8642": map_port}
        pattern = re.compile("|".join(map(re.escape, places)))
        return lambda text: pattern.sub(lambda old: str(places[old[0]]), text)

    broker = found.pop("broker")
    local = localiser(broker)
    with open(local(broker["command"][-1])) as config:  # noqa: PTH123
        city.broker(local(config.read()))
    _, check, *arguments = map(local, broker["healthcheck"]["test"])
    checks, nodes = [[program(check), *arguments]], {}
    for name, service in found.items():
        local = localiser(service)
        environment = {key: local(text) for key, text in service["environment"].items()}
        nodes[name] = city.run([*ODT, *map(local, service["command"])], name, **environment)
        checks.append([sys.executable, *map(local, service["healthcheck"]["test"][2:])])
    for check in checks:
        until(lambda: not subprocess.run(check, capture_output=True).returncode, check)  # noqa: B023
    return nodes


@pytest.mark.slow
def test_the_planner_profile_answers_journeys_and_carpools(city):
    city.scenario("id,start,capacity\nV1,A,4")
    timetable(city.folder)
    found = services(ODT_SCENARIO_FOLDER=str(city.folder))
    assert found["planner"]["profiles"] == ["planner"]
    planner = up(city, {name: found[name] for name in ("broker", "planner")})["planner"]
    planner.wait_for("serving")
    with Client(city.port, "journey/#") as client:
        check_answers(client)
    assert planner.stop()["failures"] == 0


@pytest.mark.slow
def test_its_commands_serve_riders_and_pass_their_health_checks(city):
    usual = {name: service for name, service in services().items() if "profiles" not in service}
    nodes = up(city, usual, free_port())
    for node in nodes.values():
        node.wait_for("joined")
    health = httpx.get(
        nodes["map"].wait_for("serving")["url"] + "/v1/health",
        headers={"Authorization": f"Bearer {VARIABLES['ODT_TOKEN']}"},
        trust_env=False,
        timeout=PATIENCE_S,
    )
    assert health.json()["vehicles"] == 20
    until(lambda: city.recorded('"served"') and city.recorded('"alighted"'), "a served rider")

    recorder = nodes.pop("recorder")
    last_words = [node.stop() for node in (*nodes.values(), recorder)]
    assert {(line["dropped"], line["failures"]) for line in last_words} == {(0, 0)}
    assert city.result().summary["served"] > 0
    assert city.recorded("the run was stopped") == 0
    assert (city.out / "report.html").exists()


@pytest.mark.slow
def test_the_manuals_laptop_example(city):
    (city.folder / "replay").symlink_to(ROOT / "replay")
    broker, *nodes = map(shlex.split, blocks(ROOT / "docs/deployment.md", "sh")[0].splitlines())
    assert broker == ["mosquitto", "-c", "brokers/local.conf"]
    city.broker()
    started = {command[2]: city.node(*command[2:], ODT_PORT="0") for command in nodes}
    until(lambda: min(map(city.recorded, ('"served"', '"alighted"'))) > 2, "served requests")
    started["map"].wait_for("serving")
    started["recorder"].stop()
    assert city.result().summary["served"] > 0
