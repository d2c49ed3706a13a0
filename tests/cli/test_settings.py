"""Each declaration of a setting gives a flag and a key of the scenario file."""

import json
import re
from datetime import date
from typing import get_args

import pytest
from typer.testing import CliRunner

from odt_stream.cli.app import app
from odt_stream.model.errors import InputError
from odt_stream.scenario.setting_groups import EVERYDAY, declared_settings
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES
from tests.kit import write

DECLARED = declared_settings(SERVICES)
SET_BY_NODES = "resilient"
TEXTS = {"column": "time=booked_at", "timezone": "Europe/Lisbon", "sources": "north"}
TEXTS["agency_url"] = "https://example.org"
TEXTS["od_profile"] = ",".join("1" * 24)
TEXTS["time_format"] = "clock"


def unusual_value(setting):
    """A valid value that is not the default."""
    kind = next(iter(get_args(setting.annotation)), setting.annotation)
    if setting.choices:
        return next(choice for choice in setting.choices if choice != setting.default)
    if kind is bool:
        return not setting.default
    if kind in (int, float):
        return min(kind(setting.default or 0) + 1, setting.limits.get("le", float("inf")))
    return "2024-10-15" if kind is date else TEXTS.get(setting.name, "/some/thing")


def from_toml(folder, setting):
    line = f"{setting.name} = {json.dumps(unusual_value(setting))}"
    return Settings.from_toml(write(folder / "scenario.toml", line), SERVICES)


@pytest.mark.parametrize("name", DECLARED)
def test_its_key_changes_that_setting_alone(name, tmp_path):
    values = from_toml(tmp_path, DECLARED[name]).values()
    implied = ["cost"] if name in ("time_weight", "distance_weight", "delay_weight") else []
    changed = [key for key, each in DECLARED.items() if values[key] != each.default]
    assert changed == [*implied, name]


@pytest.mark.parametrize("name", [name for name in DECLARED if name != SET_BY_NODES])
def test_its_flag_means_the_same_as_its_key(name, tmp_path, monkeypatch):
    passed = []

    def stop_before_loading(scenario, changes, services):
        passed.append(Settings.checked(changes, services).values())
        raise InputError("Enough.")

    monkeypatch.setattr("odt_stream.runtime.opening.open_world", stop_before_loading)
    value, flag = unusual_value(DECLARED[name]), name.replace("_", "-")
    switch = f"--{flag}" if value else f"--no-{flag}"
    CliRunner().invoke(app, ["replay", switch if isinstance(value, bool) else f"--{flag}={value}"])
    assert passed == [from_toml(tmp_path, DECLARED[name]).values()]


def test_help_shows_each_flag_in_its_group_and_the_everyday_groups_first():
    text = CliRunner().invoke(app, ["replay", "--help"], env={"COLUMNS": "200"}).stdout
    plain = re.sub(r"\x1b\[[\d;]*m", "", text)
    panels = dict(re.findall(r"╭─ (.*?) ─+╮(.*?)╰", plain, re.DOTALL))
    titles = {each.group.title for each in DECLARED.values()}
    assert [title for title in panels if title in titles][:2] == [g.title for g in EVERYDAY]
    assert all(
        flag in panels[EVERYDAY[0].title] for flag in ("--network", "--demand", "--vehicles")
    )
    for name in DECLARED.keys() - {SET_BY_NODES}:
        assert f"│ --{name.replace('_', '-')} " in panels[DECLARED[name].group.title]
