"""A scenario's travellers, and what is on offer to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from odt_stream.agents.base import Agent
from odt_stream.formats.tables.times import Calendar
from odt_stream.formats.transit.stations import read_gbfs, read_station_table
from odt_stream.formats.transit.tariff import read_tariff
from odt_stream.journeys.on_demand import RoadRouters
from odt_stream.journeys.planner import Planner
from odt_stream.model.errors import InputError
from odt_stream.model.units import to_ms
from odt_stream.protocol.codec import adapter
from odt_stream.protocol.message import Message
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.transit import PublicTransport
from odt_stream.services.itineraries.messages import (
    QUIT,
    Asked,
    Itinerary,
    Offered,
    Quit,
    Restocked,
    Stock,
    Travel,
)
from odt_stream.services.itineraries.solving.supply import Terms
from odt_stream.services.itineraries.tables import (
    read_capacities,
    read_parking,
    read_stock,
    read_travellers,
)
from odt_stream.services.itineraries.tracking.agent import TravellerService
from odt_stream.services.itineraries.tracking.reviews import Policy

if TYPE_CHECKING:
    from odt_stream.scenario.world import World


@dataclass(frozen=True)
class Travelling:
    """Each message has the time at which it is sent."""

    terms: Terms
    wishes: Sequence[tuple[int, Travel | Quit]] = ()
    stock: Sequence[tuple[int, Stock]] = ()

    @classmethod
    def recorded(cls, entries: Sequence[tuple[int, Message]]) -> "Travelling":
        """From a journal's entries. Those of other kinds are passed over."""
        terms, wishes, stock = Terms(), dict[tuple[type, str], tuple[int, Travel | Quit]](), []
        for at_ms, said in entries:
            match said:
                case Offered():
                    terms = adapter(Terms).validate_python(said.terms)
                case Asked():
                    wishes[Travel, said.id] = said.at_ms, said.travel
                case Itinerary() if said.reason == QUIT:
                    wishes.setdefault((Quit, said.id), (at_ms, Quit(said.id)))
                case Restocked():
                    stock.append((said.at_ms, said.stock))
        return cls(terms, list(wishes.values()), stock)

    def span_ms(self) -> list[int]:
        """When each wish is made, and when it is due."""
        wishes = [(at_ms, wish) for at_ms, wish in self.wishes if isinstance(wish, Travel)]
        return [ms for at_ms, wish in wishes for ms in (at_ms, to_ms(wish.latest_arrival_s))]

    def service(self, world: "World") -> Agent:
        assert world.transit
        planner = Planner(
            world.transit.timetable,
            world.transit.foot,
            RoadRouters(world.router),
            self.terms.stations,
            self.terms.tariff,
            world.midnight_unix_ms,
        )
        settings, stays_open = world.settings, bool(world.doors and world.doors.stay_open)
        policy = Policy(settings.replan, to_ms(settings.replan_period), stays_open)
        script = [*self.stock, *self.wishes]
        return TravellerService(script, planner, self.terms, world.rules, policy)


def load_travelling(
    settings: Settings,
    transit: PublicTransport | None,
    calendar: Calendar,
    given: Travelling | None,
) -> Travelling:
    """What the settings name replaces that part of what is `given`."""
    if transit is None:
        raise InputError("Travellers need a timetable. Pass --gtfs.")
    found = given or Travelling(Terms())
    terms = found.terms
    if settings.tariff:
        terms = replace(terms, tariff=read_tariff(settings.tariff))
    if settings.gbfs or settings.stations:
        stations = [station for source in settings.gbfs for station in read_gbfs(source)]
        stations += read_station_table(settings.stations) if settings.stations else []
        terms = replace(terms, stations=tuple(stations))
    if settings.parking:
        terms = replace(terms, lots=tuple(read_parking(settings.parking)))
    if settings.capacities:
        terms = replace(terms, capacities=read_capacities(settings.capacities, transit.timetable))
    ids = {station.id for station in terms.stations}
    return Travelling(
        terms,
        read_travellers(settings.travellers, calendar) if settings.travellers else found.wishes,
        read_stock(settings.stock, ids, calendar) if settings.stock else found.stock,
    )
