"""A world is everything that a run starts from."""

from collections.abc import Sequence
from dataclasses import dataclass

from odt_stream.agents.base import Agent
from odt_stream.agents.drivers import Drivers
from odt_stream.agents.front_desk import FrontDesk
from odt_stream.agents.radio import Radio
from odt_stream.agents.recorder import Recorder
from odt_stream.agents.source import Source
from odt_stream.agents.vehicles.host import VehicleHost
from odt_stream.formats.demand import Demand
from odt_stream.formats.places import find_node
from odt_stream.formats.table import CellError
from odt_stream.model.errors import InputError
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.router import Router
from odt_stream.protocol.rounds import Rounds
from odt_stream.scenario.settings import Settings


@dataclass(frozen=True)
class Doors:
    """How a live run is open to the outside. Any such run takes bookings while it lasts."""

    watched: bool = False
    """Whether a map needs the vehicles' positions."""
    stay_open: bool = False
    """Whether it goes on when every request has ended."""
    opens_ms: int = 0
    """When it starts if no request says so."""


@dataclass(frozen=True)
class World:
    settings: Settings
    router: Router
    demand: Demand
    fleet: Sequence[Vehicle]
    doors: Doors | None = None

    @property
    def start_ms(self) -> int:
        """A round before the first request or shift, so that the radio has named the sets."""
        rounds = Rounds(self.settings.rules().round_ms)
        times = [booking.time_ms for booking in self.demand.bookings]
        if self.doors and not times:
            return rounds.start(self.doors.opens_ms)
        times += [v.shift_start_ms or 0 for v in self.fleet if v.end and v.shift_end_ms]
        return rounds.start(min(times, default=0)) - rounds.length_ms

    def agents(self, hosts: int = 1) -> list[Agent]:
        """All services, with the vehicles dealt out over `hosts`, in the order in which to stop."""
        rules, router, start_ms = self.settings.rules(), self.router, self.start_ms
        by_radio = rules.needs_radio(self.fleet)
        beacons = by_radio or bool(self.doors and self.doors.watched)
        agents: list[Agent] = []
        for number in range(min(hosts, len(self.fleet))):
            name, fleet = f"fleet-{number}", self.fleet[number::hosts]
            agents.append(VehicleHost(name, fleet, router, rules, by_radio, start_ms))
            agents.append(Drivers(name, fleet, router, rules, beacons))
        agents.append(self._source(by_radio))
        if by_radio:
            agents.append(Radio(self.fleet, router.streets, rules))
        return [*agents, Recorder()]

    def _source(self, by_radio: bool) -> Agent:
        bookings, bad_rows = self.demand.bookings, self.demand.bad_rows
        rules, stays_open = self.settings.rules(), bool(self.doors and self.doors.stay_open)
        source = Source(
            "demand", bookings, bad_rows, self.fleet, self.router, rules, by_radio, stays_open
        )
        if self.doors is None:
            return source
        ids = {booking.id for booking in bookings} | {row.id for row in bad_rows}
        return FrontDesk(source, ids, self.demand.rows, self._locate)

    def _locate(self, place: str, name: str) -> str:
        try:
            return find_node(self.router.streets, place, name)
        except CellError as error:
            raise InputError(str(error)) from None
