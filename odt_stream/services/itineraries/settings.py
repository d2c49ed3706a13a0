"""A run's travellers, what they compete for, and how their plans are kept."""

from dataclasses import dataclass
from pathlib import Path

from odt_stream.model.settings import SettingGroup, setting


@dataclass(frozen=True)
class TravellerSettings(SettingGroup):
    title = "Travellers"

    travellers: Path | None = setting(None, "FILE", "The table of travellers. It needs --gtfs.")
    capacities: Path | None = setting(None, "FILE", "The seats and boardings they compete for.")
    parking: Path | None = setting(None, "FILE", "A table of car parks.")
    stock: Path | None = setting(None, "FILE", "Unannounced changes of the stations' stock.")
    replan: bool = setting(True, "", "Plan again as news comes.")
    replan_period: float = setting(300, "S", "How often all plans are reviewed.", ge=10, le=86_400)

    def is_in_use(self) -> bool:
        return self.travellers is not None
