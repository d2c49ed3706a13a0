"""Where and when a run takes riders."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from odt_stream.model.flex import FlexFeed, Zone

AREA = "area"


@dataclass(frozen=True)
class Coverage:
    """With no area and no feed, it is everywhere and always."""

    area: tuple[Zone, ...] = ()
    flex: FlexFeed | None = None

    def __bool__(self) -> bool:
        return bool(self.area or self.flex)

    @property
    def zones(self) -> list[Zone]:
        return [*self.area, *(self.flex.zones.values() if self.flex else ())]


@dataclass(frozen=True)
class PlacedCoverage(Coverage):
    nodes: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """The node ids of `AREA`, and of each place at which the feed's trips call."""
