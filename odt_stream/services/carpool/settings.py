"""A run's carpool tables."""

from dataclasses import dataclass
from pathlib import Path

from odt_stream.model.settings import SettingGroup, setting


@dataclass(frozen=True)
class CarpoolSettings(SettingGroup):
    title = "Carpools"

    carpool_offers: Path | None = setting(None, "FILE", "The table of drivers. It needs --gtfs.")
    carpool_requests: Path | None = setting(None, "FILE", "The table of riders who want a seat.")
