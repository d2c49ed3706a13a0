"""What a journey can use besides the timetable."""

from dataclasses import dataclass
from pathlib import Path

from odt_stream.model.settings import SettingGroup, setting


@dataclass(frozen=True)
class PlannerSettings(SettingGroup):
    title = "Shared vehicles and fares"

    stations: Path | None = setting(None, "FILE", "A table of sharing stations.")
    gbfs: tuple[str, ...] = setting((), "DIR|URL", "A GBFS folder or gbfs.json.")
    tariff: Path | None = setting(None, "FILE", "Fares and waits, in TOML.")
