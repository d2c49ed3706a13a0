"""The planner service: answers asks, under the latest predictions, stock and road delays."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

from odt_stream.agents.base import Actions, Agent, Subscribe
from odt_stream.agents.transit import as_bulletin
from odt_stream.journeys.documents import as_json, shortlist
from odt_stream.journeys.journey import Answer
from odt_stream.journeys.local_time import local, parse_moment
from odt_stream.journeys.on_demand import Station
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Query, Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.model.traffic import MAX_EDGE_MS, EdgeUpdate
from odt_stream.model.units import NEVER
from odt_stream.network.roads.splitting import piece_updates
from odt_stream.network.transit.predictions import Bulletin
from odt_stream.protocol.message import Message, message
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.services.planner.messages import AboutJourney, Ask, Declined, Journeys, Question

TRUSTED_MS = 600_000
"""How long predictions hold after they were issued."""


@message
class Polled(Message):
    """What came of reading a live feed. The runtime hands it over; it is never on the broker."""

    address_field = "source"

    source: str
    bulletin: Bulletin | None = None
    stations: Sequence[Station] = ()
    problem: str | None = None


class Answerer(ABC):
    """A service defines a subclass in its module `answers`."""

    question: ClassVar[type[Question]]

    @abstractmethod
    def answer(
        self,
        ask: Any,
        planner: Planner,
        updates: Sequence[EdgeUpdate],
        now_ms: int,
        notices: list[str],
    ) -> AboutJourney:
        """Raises `InputError` to decline."""

    @staticmethod
    @abstractmethod
    def warm_up() -> None:
        """Load or compile the kernels, so that the first question does not wait."""


def answerers_of(services: Services) -> list[type[Answerer]]:
    return services.classes("answers", Answerer)  # type: ignore[type-abstract]


class PlannerAgent(Agent):
    """A search can take a while, so a live runtime gives this agent a thread of its own."""

    name = "planner"

    def __init__(
        self, planner: Planner, first_midnight_ms: int, answerers: Sequence[type[Answerer]] = ()
    ) -> None:
        self._planner, self._midnight_ms = planner, first_midnight_ms
        self._problems: dict[str, str] = {}
        self._edge_times_number = self._trip_times_number = -NEVER
        self._updates: Sequence[EdgeUpdate] = ()
        self._is_router_behind = False
        self._answerers = {kind.question: kind() for kind in answerers}

    def start(self, now_ms: int) -> Actions:
        kinds: list[type[Message]] = [Ask, *self._answerers, EdgeTimes, TripTimes]
        return map(Subscribe, kinds)

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case Question():
                try:
                    yield self._answer(message, self._midnight_ms + now_ms)
                except InputError as error:
                    yield Declined(message.id, str(error))
            case EdgeTimes() if message.number > self._edge_times_number:
                self._edge_times_number, self._is_router_behind = message.number, True
                self._updates = [piece for each in message.updates for piece in self._pieces(each)]
            case TripTimes() if message.number > self._trip_times_number:
                self._trip_times_number = message.number
                self._planner = self._planner.with_bulletin(as_bulletin(message.runs))
            case Polled(problem=str(problem)):
                self._problems[message.source] = f"{problem} What it last said stays in force."
            case Polled():
                self._problems.pop(message.source, None)
                self._planner = self._planner.with_stock(message.stations)
                if message.bulletin:
                    self._planner = self._planner.with_bulletin(message.bulletin)

    def _answer(self, ask: Question, now_ms: int) -> AboutJourney:
        if isinstance(ask, Ask) and self._is_router_behind:
            self._planner, self._is_router_behind = self._planner.under(self._updates), False
        planner = self._planner.without_bulletins_before(now_ms - TRUSTED_MS)
        notices = [*planner.notices, *self._problems.values()]
        if not isinstance(ask, Ask):
            return self._answerers[type(ask)].answer(ask, planner, self._updates, now_ms, notices)
        found, reason, _ = planner.plan(_query(ask, planner, now_ms))
        answer = Answer(shortlist(found, ask.limit), reason, notices)
        return Journeys(ask.id, **as_json(answer, planner, paths=ask.paths), found=len(found))

    def _pieces(self, update: EdgeUpdate) -> list[EdgeUpdate]:
        """The fleet's streets need not be quite the planner's."""
        car = self._planner.now.routers.car
        in_range = update.time_ms is None or 0 < update.time_ms <= MAX_EDGE_MS
        return piece_updates(car.streets, update) if car and in_range else []


def _query(ask: Ask, planner: Planner, now_ms: int) -> Query:
    zone, at_ms = planner.timetable.zone, now_ms // 1000 * 1000
    if ask.at is not None:
        at_ms = parse_moment(ask.at, zone, local(now_ms, zone).date())
    traveller = Traveller().changed_by(ask)
    origin = planner.place(ask.origin, "origin")
    destination = planner.place(ask.destination, "destination")
    query = Query(
        origin, destination, at_ms, ask.arrive_by, traveller, ask.fastest, max_legs=ask.max_legs
    )
    return query if ask.slack_s is None else replace(query, slack_s=ask.slack_s)
