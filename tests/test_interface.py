"""A program that was written against a release keeps working.

`released/interface-*.jsonl` holds what each release offered. Never change one that is there.
"""

import copy
import json
import os
import socket
import subprocess
from pathlib import Path
from typing import Annotated

import networkx as nx
import pytest
import typer

import odt_stream
from tests.kit import ODT, write
from tests.released import interface

RELEASES = sorted(Path(interface.__file__).parent.glob("interface-*.jsonl"))


@pytest.fixture(scope="module")
def today():
    return interface.installed()


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return interface.read(request.param)


def test_all_that_a_release_offered_is_still_offered(released, today):
    assert list(interface.breaks(released, today)) == []


def test_the_loss_of_any_one_name_is_noticed(released, today):
    assert sum(map(len, released.values())) > 2000
    for owner, members in released.items():
        assert list(interface.breaks({owner: members}, {})) == [f"{owner} is gone"]
        for name in members:
            rest = {other: facts for other, facts in today[owner].items() if other != name}
            found = interface.breaks({owner: members}, {owner: rest})
            assert list(found) == [f"{owner}: {name} is gone"]


@pytest.mark.parametrize(
    ("owner", "name", "facts", "is_a_break"),
    [
        ("odt replay", "--colour", {"required": True}, True),
        ("odt replay", "--colour", {"required": False}, False),
        ("odt replay", "--json", {"takes a value": True}, True),
        ("odt replay", "--gtfs", {"repeatable": False}, True),
        ("odt sweep", "--seeds", {"default": 6}, True),
        ("odt node shard", "--max-wait", {"variables": []}, True),
        ("scenario", "dwell", {"default": 20}, True),
        ("messages", "bid", {"topic": "v2v/<set>/bid"}, True),
        ("message book", "colour", {"required": True}, True),
        ("message book", "seats", {"required": True}, True),
        ("message book", "id", {"maxLength": 99}, True),
        ("message book", "id", {"maxLength": 101}, False),
        ("message book", "seats", {"minimum": 2}, True),
        ("message announce.request", "colour", {"required": True}, True),
        ("POST /v1/rides body", "colour", {"required": True}, True),
        ("POST /v1/rides body", "origin", {"types": ["integer"]}, True),
        ("POST /v1/rides body", "origin", {"required": False}, False),
        ("POST /v1/rides 201", "colour", {"always": True}, False),
        ("POST /v1/rides 201", "status", {"always": False}, True),
        ("replay()", "out", {"position": 2}, True),
        ("Trip()", "colour", {"required": True}, True),
    ],
)
def test_a_change_counts_only_if_it_can_break_a_program(released, owner, name, facts, is_a_break):
    changed = copy.deepcopy(released[owner])
    changed[name] = changed.get(name, {}) | facts
    assert len(list(interface.breaks(released, released | {owner: changed}))) == is_a_break


def test_a_command_that_loses_a_flag_and_gains_an_argument_is_noticed(released):
    app = typer.Typer(add_completion=False)
    app.callback()(lambda: None)

    @app.command()
    def audit(run: Path, other: Annotated[Path, typer.Argument()]): ...

    found = interface.commands(typer.main.get_command(app))
    assert {
        "odt: --version is gone",
        "odt replay is gone",
        "odt audit: --json is gone",
        "odt audit: argument 2 is new and required",
    } <= set(interface.breaks(released, found))


def test_a_scenario_file_takes_every_released_key(released, tmp_path):
    """TOML has no null, so a key with no default is given a table, which none of them can be."""
    scenario = interface.small_scenario(tmp_path)
    files = scenario.read_text()
    defaults = {key: facts["default"] for key, facts in released["scenario"].items() if facts}
    lines = [f"{key} = {json.dumps(value)}" for key, value in defaults.items() if value is not None]
    assert odt_stream.load(write(scenario, files + "\n".join(lines))).drive_s("A", "B") == 60

    def is_known(key):
        with pytest.raises(odt_stream.InputError, match=key) as error:
            odt_stream.load(write(scenario, f"{files}{key} = {{}}"))
        return "is not a setting" not in str(error.value)

    assert not is_known("colour")
    assert [key for key, value in defaults.items() if value is None and not is_known(key)] == []


def test_a_node_takes_its_scenario_broker_and_login_from_the_environment(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as broker:
        broker.settimeout(120)
        variables = {
            "ODT_SCENARIO": str(interface.small_scenario(tmp_path)),
            "ODT_BROKER": f"mqtt://127.0.0.1:{broker.getsockname()[1]}",
            "ODT_STATE": str(tmp_path / "kept"),
            "ODT_USERNAME": "ann",
            "ODT_PASSWORD": "her password",
        }
        with subprocess.Popen([*ODT, "node", "source"], env=os.environ | variables) as node:
            try:
                with broker.accept()[0] as connection:
                    connect_packet = connection.recv(4096)
            finally:
                node.kill()
    # MQTT's CONNECT ends with the user and the password, each after two bytes of length.
    assert connect_packet.endswith(b"\0\x03ann\0\x0cher password")
    assert list((tmp_path / "kept").rglob("*.sqlite"))


@pytest.mark.parametrize(
    ("variable", "within"), [("ODT_CACHE", ""), ("XDG_CACHE_HOME", "odt-stream")]
)
def test_the_environment_names_the_cache(variable, within, tmp_path, monkeypatch):
    scenario = interface.small_scenario(tmp_path)
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([("A", {"x": 8.0, "y": 49.0}), ("B", {"x": 8.01, "y": 49.0})])
    graph.add_edges_from(["AB", "BA"], length=730, travel_time=60)
    nx.write_graphml(graph, tmp_path / "street.graphml")
    odt_stream.load(scenario)  # so that the kernels come from the usual cache
    monkeypatch.delenv("ODT_CACHE", raising=False)
    monkeypatch.setenv(variable, str(tmp_path / "cache"))
    odt_stream.load(scenario, network=tmp_path / "street.graphml")
    assert list((tmp_path / "cache" / within).glob("*/*.npz"))


def test_the_compose_file_takes_its_released_variables():
    compose = (Path(__file__).parents[1] / "docker-compose.yml").read_text()
    for variable in ("ODT_SCENARIO_FOLDER", "ODT_SPEED", "ODT_TOKEN"):
        assert f"${{{variable}:" in compose
