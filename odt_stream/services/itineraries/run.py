"""Travellers in a run, and what is on offer to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Self

from odt_stream.agents.base import Agent
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.model.units import to_ms
from odt_stream.protocol.codec import adapter
from odt_stream.protocol.message import Message
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.extension import CoreInputs, Extension
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World
from odt_stream.services.itineraries import messages
from odt_stream.services.itineraries.messages import Quit, Stock, Travel
from odt_stream.services.itineraries.settings import TravellerSettings
from odt_stream.services.planner.settings import PlannerSettings

if TYPE_CHECKING:
    from odt_stream.services.itineraries.solving.supply import Terms

_WARM_UP_STOPS, _WARM_UP_MS = 5, 60_000


@dataclass(frozen=True)
class Travelling(Extension):
    """Each message has the time at which it is sent."""

    name, node, books_rides = "travelling", messages.SERVICE, True
    recorded_in = messages.Offered, messages.Asked, messages.Itinerary, messages.Restocked

    terms: "Terms"
    requests: Sequence[tuple[int, Travel | Quit]] = ()
    stock: Sequence[tuple[int, Stock]] = ()

    @classmethod
    def calendar(cls, settings: Settings) -> Calendar | None:
        if path := settings.of(TravellerSettings).travellers:
            from odt_stream.services.itineraries.tables import travellers_calendar

            return travellers_calendar(path, settings.day_first)
        return None

    @classmethod
    def load(cls, core: CoreInputs, given: Self | None) -> Self | None:
        settings, transit, calendar = core
        own, shared = settings.of(TravellerSettings), settings.of(PlannerSettings)
        if not (own.travellers or given):
            if unused := [name for name in ("capacities", "parking", "stock") if vars(own)[name]]:
                raise InputError(f"--{unused[0]} is for travellers. Pass --travellers.")
            return None
        if transit is None:
            raise InputError("Travellers need a timetable. Pass --gtfs.")
        from odt_stream.formats.transit.tariff import read_tariff
        from odt_stream.services.itineraries import tables
        from odt_stream.services.itineraries.solving.supply import Terms
        from odt_stream.services.planner.loading import read_stations

        found = given or cls(Terms())
        terms = found.terms
        if shared.tariff:
            terms = replace(terms, tariff=read_tariff(shared.tariff))
        if shared.gbfs or shared.stations:
            terms = replace(terms, stations=tuple(read_stations(shared.gbfs, shared.stations)))
        if own.parking:
            terms = replace(terms, lots=tuple(tables.read_parking(own.parking)))
        if own.capacities:
            capacities = tables.read_capacities(own.capacities, transit.timetable)
            terms = replace(terms, capacities=capacities)
        ids = {station.id for station in terms.stations}
        return cls(
            terms,
            tables.read_travellers(own.travellers, calendar) if own.travellers else found.requests,
            tables.read_stock(own.stock, ids, calendar) if own.stock else found.stock,
        )

    @classmethod
    def recorded(cls, entries: Sequence[tuple[int, Message]]) -> Self | None:
        from odt_stream.services.itineraries.solving.supply import Terms

        terms, requests, stock = None, dict[tuple[type, str], tuple[int, Travel | Quit]](), []
        for at_ms, entry in entries:
            match entry:
                case messages.Offered():
                    terms = adapter(Terms).validate_python(entry.terms)
                case messages.Asked():
                    requests[Travel, entry.id] = entry.at_ms, entry.travel
                case messages.Itinerary() if entry.reason == messages.QUIT:
                    requests.setdefault((Quit, entry.id), (at_ms, Quit(entry.id)))
                case messages.Restocked():
                    stock.append((entry.at_ms, entry.stock))
        return cls(terms, list(requests.values()), stock) if terms else None

    def request_times_ms(self) -> list[int]:
        return [at_ms for at_ms, _ in self.requests]

    def driving_times_ms(self) -> list[int]:
        travels = [(at_ms, each) for at_ms, each in self.requests if isinstance(each, Travel)]
        return [ms for at_ms, each in travels for ms in (at_ms, to_ms(each.latest_arrival_s))]

    def agents(self, world: World) -> list[Agent]:
        from odt_stream.services.itineraries.tracking.agent import TravellerService

        return [TravellerService([*self.stock, *self.requests], self.terms, world)]

    def warm_up(self, world: World, node: str | None) -> None:
        """Plan a few made-up travellers between the timetable's first stops, for a minute."""
        if node not in (None, self.node) or world.transit is None:
            return
        timetable, start_ms = world.transit.timetable, max(world.start_ms, 0)
        stops = [f"stop:{timetable.stops[n].id}" for n in timetable.calls["stop"][:_WARM_UP_STOPS]]
        requests = [
            (start_ms, Travel(str(n), *ends, latest_arrival_s=start_ms / 1000 + 3600))
            for n, ends in enumerate(combinations(stops, 2))
        ]
        made_up = replace(self, requests=requests, stock=())
        scheduler = EventScheduler(made_up.agents(world), start_ms)
        run_virtual(scheduler, lambda: scheduler.now_ms > start_ms + _WARM_UP_MS)
