"""What the service knows of the world: the news, and who holds which places."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from odt_stream.agents.transit import as_bulletin
from odt_stream.journeys.on_demand import Station
from odt_stream.journeys.planner import Planner
from odt_stream.model.units import NEVER
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.services.itineraries.messages import Stock
from odt_stream.services.itineraries.solving.course import Course
from odt_stream.services.itineraries.solving.plan import Reason, Step
from odt_stream.services.itineraries.solving.replanning import keys_of
from odt_stream.services.itineraries.solving.supply import Kind, Supply, Terms, unpacked


@dataclass
class Ledger:
    stock: list[Station]
    parked: list[int] = field(default_factory=list)
    """The key of each space that a car has been left in."""


class NetworkState:
    def __init__(self, planner: Planner, terms: Terms) -> None:
        # The planner links all stations, once. What each has just now is a matter of capacity.
        planner = planner.with_stock(s._replace(vehicles=1, docks=None) for s in terms.stations)
        self.supply = Supply(planner, terms.lots, terms.capacities, terms.stations)
        self.ledger = Ledger(list(terms.stations))
        self._numbers = {EdgeTimes: -NEVER, TripTimes: -NEVER}

    def hear(self, news: EdgeTimes | TripTimes) -> bool:
        """Whether it was new."""
        if news.number <= self._numbers[type(news)]:
            return False
        self._numbers[type(news)], planner = news.number, self.supply.planner
        if isinstance(news, EdgeTimes):
            planner = planner.under(news.updates)
        else:
            planner = planner.with_bulletin(as_bulletin(news.runs))
        self.supply = replace(self.supply, planner=planner)
        return True

    def restore(self, ledger: Ledger) -> None:
        self.ledger, self.supply = ledger, replace(self.supply, stock=tuple(ledger.stock))

    def restock(self, report: Stock, courses: Sequence[Course]) -> bool:
        """Those who asked last lose what has gone. Gives whether the station is known."""
        found = [n for n, station in enumerate(self.ledger.stock) if station.id == report.station]
        for number in found:
            self._set(number, report.vehicles, report.docks)
            for key in (Kind.VEHICLES.key(number), Kind.DOCKS.key(number)):
                holders = [course for course in courses if key in keys_of(course.steps)]
                holders.sort(key=lambda course: key not in keys_of(course.steps[: course.begun]))
                room = self.supply.capacity(key)
                for course in () if room is None else holders[room:]:
                    course.block(
                        key, Reason("stock", f"There are no {self.supply.name(key)} left.")
                    )
        return bool(found)

    def apply_rental(self, step: Step, *, has_ended: bool) -> Step:
        """A rental that begins or ends changes the stock, and so no longer holds a place."""
        kinds = (Kind.DOCKS, Kind.SPACES) if has_ended else (Kind.VEHICLES,)
        self.ledger.parked += [k for k in step.uses if has_ended and unpacked(k)[0] == Kind.SPACES]
        if step.stations:
            number, more = step.stations[has_ended], 1 if has_ended else -1
            _, _, _, _, _, _, vehicles, docks = self.ledger.stock[number]
            docks = None if docks is None else max(docks - more, 0)
            self._set(number, max(vehicles + more, 0), docks)
        return step._replace(uses=[key for key in step.uses if unpacked(key)[0] not in kinds])

    def taken(self, courses: Iterable[Course]) -> Counter[int]:
        return Counter([*self.ledger.parked, *(key for c in courses for key in keys_of(c.steps))])

    def _set(self, number: int, vehicles: int, docks: int | None) -> None:
        stock = self.ledger.stock
        stock[number] = stock[number]._replace(vehicles=vehicles, docks=docks)
        self.restore(self.ledger)
