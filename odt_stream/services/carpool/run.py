"""Carpools in a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from odt_stream.agents.base import Agent
from odt_stream.model.errors import InputError
from odt_stream.protocol.message import Message
from odt_stream.scenario.extension import CoreInputs, Extension
from odt_stream.scenario.world import World
from odt_stream.services.carpool.messages import NOTICE_MS, SERVICE, Posted, Side
from odt_stream.services.carpool.settings import CarpoolSettings

_SIDES: tuple[Side, Side] = "offer", "request"


@dataclass(frozen=True)
class CarpoolTrips(Extension):
    name = node = SERVICE
    recorded_in = (Posted,)

    trips: Sequence[Posted]

    @classmethod
    def load(cls, core: CoreInputs, given: Self | None) -> Self | None:
        settings, transit, calendar = core
        own, trips = settings.of(CarpoolSettings), given.trips if given else []
        for side, path in zip(_SIDES, (own.carpool_offers, own.carpool_requests), strict=True):
            if path:
                from odt_stream.services.carpool.tables import read_carpools

                trips = [t for t in trips if t.side != side] + read_carpools(path, side, calendar)
        if trips and transit is None:
            raise InputError("Carpools in a run need a timetable. Pass --gtfs, or use odt carpool.")
        return cls(trips) if trips else None

    @classmethod
    def recorded(cls, entries: Sequence[tuple[int, Message]]) -> Self:
        return cls([trip for _, trip in entries if isinstance(trip, Posted)])

    def inputs(self) -> object:
        return self.trips

    def request_times_ms(self) -> list[int]:
        return [max(trip.leaves_ms - NOTICE_MS, 0) for trip in self.trips]

    def agents(self, world: World) -> list[Agent]:
        from odt_stream.services.carpool.agent import CarpoolAgent

        return [CarpoolAgent(self.trips, world)]

    def warm_up(self, world: World, node: str | None) -> None:
        if node in (None, self.node):
            from odt_stream.services.carpool.planner import warm_up

            warm_up()
