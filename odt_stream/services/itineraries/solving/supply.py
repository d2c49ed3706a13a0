"""What operators offer, and how much of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, TypeAlias, TypeVar

from odt_stream.journeys.on_demand import Station
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.tariff import Tariff
from odt_stream.model.kernel import Ints, Ints32
from odt_stream.network.places import Place
from odt_stream.network.transit.runs import Run

_Number = TypeVar("_Number", int, Ints)
_KINDS, _POSITIONS = 8, 1 << 14

Waits: TypeAlias = Ints32
"""How many milliseconds a fleet keeps a rider waiting at each vertex up to START, or AS_TARIFF."""
AS_TARIFF = -1


class Lot(NamedTuple):
    """A car park."""

    id: str
    name: str
    lat: float
    lon: float
    spaces: int | None = None
    fee: float = 0

    @property
    def place(self) -> Place:
        return Place(f"parking:{self.id}", self.name, self.lat, self.lon)


@dataclass(frozen=True)
class Capacities:
    """The room for travellers on scheduled vehicles, by published id. `*` means any."""

    trip_seats: dict[str, int] = field(default_factory=dict)
    route_seats: dict[str, int] = field(default_factory=dict)
    stop_boardings: dict[str, int] = field(default_factory=dict)
    """How many can board any one vehicle there."""

    def seats(self, run: Run) -> int | None:
        routes = self.route_seats
        by_route = routes.get(run.route.id, routes.get(run.route.name, routes.get("*")))
        return self.trip_seats.get(run.trip_id, by_route)

    def boardings(self, stop_id: str) -> int | None:
        return self.stop_boardings.get(stop_id, self.stop_boardings.get("*"))


class Kind(IntEnum):
    """Of a resource. The first two belong to a call of a run, and the others to a site."""

    SEATS, BOARDINGS, VEHICLES, DOCKS, SPACES = range(5)

    def key(self, owner: _Number, position: _Number | int = 0) -> _Number:
        """Names one resource, alike for all travellers."""
        return (owner * _POSITIONS + position) * _KINDS + self.value


def unpacked(key: int) -> tuple[Kind, int, int]:
    rest, kind = divmod(key, _KINDS)
    return Kind(kind), *divmod(rest, _POSITIONS)


@dataclass(frozen=True)
class Terms:
    """All that is on offer beyond the timetable and the streets."""

    tariff: Tariff = field(default_factory=Tariff)
    stations: tuple[Station, ...] = ()
    lots: tuple[Lot, ...] = ()
    capacities: Capacities = field(default_factory=Capacities)


@dataclass(frozen=True)
class Supply:
    planner: Planner
    lots: Sequence[Lot] = ()
    capacities: Capacities = field(default_factory=Capacities)
    stock: Sequence[Station] = ()
    """If given, it stands in for the counts of the planner's stations."""

    def capacity(self, key: int) -> int | None:
        """None is any number."""
        kind, owner, position = unpacked(key)
        if kind == Kind.SPACES:
            return self.lots[owner].spaces
        if kind in (Kind.VEHICLES, Kind.DOCKS):
            station = (self.stock or self.planner.now.stations)[owner]
            return station.vehicles if kind == Kind.VEHICLES else station.docks
        run = self.planner.now.transit.describe(owner)
        if kind == Kind.SEATS:
            return self.capacities.seats(run)
        return self.capacities.boardings(self.planner.timetable.stops[run.stops[position]].id)

    def room(self, key: int) -> int:
        """The capacity of a resource that has one."""
        return self.capacity(key) or 0

    def name(self, key: int) -> str:
        kind, owner, position = unpacked(key)
        if kind == Kind.SPACES:
            return f"spaces at {self.lots[owner].name}"
        if kind in (Kind.VEHICLES, Kind.DOCKS):
            return f"{kind.name.lower()} at {self.planner.now.stations[owner].name}"
        run = self.planner.now.transit.describe(owner)
        stop = self.planner.timetable.stops[run.stops[position]].name
        if kind == Kind.SEATS:
            return f"seats on {run.route.name} from {stop}"
        return f"places to board {run.route.name} at {stop}"
