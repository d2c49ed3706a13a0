import json
import os
import shutil
from importlib.metadata import version

import pytest

from tests.agents.vehicles.test_hosts import small_town
from tests.kit import Result, odt, street, write


@pytest.fixture
def scenario(tmp_path):
    street(tmp_path / "in/streets")
    write(tmp_path / "in/demand.csv", "id,time,origin,destination\nr,0,F,G\n=1+1,0,B,B\ns,9,B,C")
    text = 'network = "streets"\ndemand = "demand.csv"\nvehicles = 1\nmax-wait = 1\ndwell = 0'
    return write(tmp_path / "in/scenario.toml", text)


def test_flags_override_a_scenario_file_and_json_is_alone_on_stdout(scenario, tmp_path):
    done = odt("replay", scenario, "--max-wait", 2000, "--out", tmp_path / "run", "--json")
    summary = json.loads(done.stdout)
    assert summary == json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["requests"], summary["served"], summary["invalid"]) == (3, 2, 1)
    assert "demand.csv, row 3" in done.stderr
    assert "2 requests on one day, 0% booked ahead. Invalid rows: 1." in done.stderr


def test_a_formula_in_an_id_stays_text_in_a_spreadsheet(scenario, tmp_path):
    odt("replay", scenario, "--out", tmp_path / "run")
    assert [row["id"] for row in Result(tmp_path / "run").rows] == ["r", "'=1+1", "s"]


def test_a_run_is_not_overwritten_unasked(scenario, tmp_path):
    out = tmp_path / "run"
    assert "Served" in odt("replay", scenario, "--out", out).stdout
    notes, before = write(out / "notes.txt", "mine"), (out / "journal.jsonl").read_bytes()
    refused = odt("replay", scenario, "--out", out, "--max-wait", 2000)
    assert (refused.returncode, (out / "journal.jsonl").read_bytes()) == (2, before)
    assert "--overwrite" in refused.stderr
    assert odt("replay", scenario, "--out", out, "--max-wait", 2000, "--overwrite").returncode == 0
    assert (out / "journal.jsonl").read_bytes() != before
    assert notes.exists()


def test_a_recorded_run_replays_without_its_inputs_and_under_other_settings(scenario, tmp_path):
    odt("replay", scenario, "--out", tmp_path / "first")
    shutil.rmtree(scenario.parent)
    odt("replay", tmp_path / "first", "--out", tmp_path / "same")
    flags = ["--strategy", "greedy", "--max-wait", 2000, "--max-delay", 2000]
    odt("replay", tmp_path / "first", *flags, "--out", tmp_path / "other")
    assert Result(tmp_path / "same").rows == Result(tmp_path / "first").rows
    assert [row["status"] for row in Result(tmp_path / "other").rows] == [
        "served",
        "invalid",
        "served",
    ]


def test_a_replay_is_the_same_whatever_the_hash_seed(run, tmp_path):
    recorded = run.world(small_town()).folder
    for seed in ("1", "2"):
        odt(
            "replay",
            recorded.path,
            "--out",
            tmp_path / seed,
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        assert (tmp_path / seed / "journal.jsonl").read_bytes() == recorded.journal.read_bytes()


def test_the_audit_exits_with_1_when_it_fails(scenario, tmp_path):
    odt("replay", scenario, "--out", tmp_path / "run")
    assert json.loads(odt("audit", tmp_path / "run", "--json").stdout)["passed"]
    journal = tmp_path / "run/journal.jsonl"
    journal.write_text("".join(line for line in journal.open() if '"ended"' not in line))
    done = odt("audit", tmp_path / "run")
    assert done.returncode == 1
    assert "request r ends 0 times" in done.stdout
    assert "carpool" not in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["replay"], "There is no network"),
        (["replay", "nowhere.toml"], "nowhere.toml does not exist"),
        (["replay", "in"], "in is not a run folder"),
        (["replay", "typo.toml"], '"max_wiat" is not a setting; the nearest is "max_wait"'),
        (["replay", "in/scenario.toml", "--demand", "lost.csv"], "lost.csv cannot be read"),
        (
            ["replay", "in/scenario.toml", "--dwell", "-1"],
            "dwell is -1.0, but it should be greater",
        ),
        (
            ["replay", "in/scenario.toml", "--strategy", "best"],
            "it should be 'ornina', 'insertion'",
        ),
        (["replay", "--fleet", "f.csv", "--vehicles", "2"], "but not both"),
        (["demo", "--broker", "localhost"], "--broker must look like mqtt://host:1883"),
        (["demo", "--speed", "0"], "--speed is 0"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(scenario, tmp_path, arguments, message):
    write(tmp_path / "typo.toml", "max_wiat = 3")
    done = odt(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "runs").exists()


def test_the_version_is_the_distributions():
    assert odt("--version").stdout == f"odt-stream {version('odt-stream')}\n"
