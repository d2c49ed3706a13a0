"""A world is everything that a run starts from."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odt_stream.agents.base import Agent
from odt_stream.agents.drivers import Drivers
from odt_stream.agents.radio import Radio
from odt_stream.agents.recorder import Recorder
from odt_stream.agents.source import Source
from odt_stream.agents.vehicles.host import VehicleHost
from odt_stream.formats.demand import Demand, read_demand
from odt_stream.formats.fleet import read_fleet
from odt_stream.formats.network import read_network
from odt_stream.model.errors import InputError
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.router import Router
from odt_stream.network.streets import Streets
from odt_stream.protocol.rounds import Rounds
from odt_stream.scenario.settings import Settings

DEFAULT_CAPACITY = 4


@dataclass(frozen=True)
class World:
    settings: Settings
    router: Router
    demand: Demand
    fleet: Sequence[Vehicle]

    @property
    def start_ms(self) -> int:
        """A round before the first request or shift, so that the radio has named the sets."""
        rounds = Rounds(self.settings.rules().round_ms)
        times = [booking.time_ms for booking in self.demand.bookings]
        times += [v.shift_start_ms or 0 for v in self.fleet if v.end and v.shift_end_ms]
        return rounds.start(min(times, default=0)) - rounds.length_ms

    def agents(self, hosts: int = 1) -> list[Agent]:
        """All services, with the vehicles dealt out over `hosts`, in the order in which to stop."""
        rules, router, start_ms = self.settings.rules(), self.router, self.start_ms
        by_radio = rules.needs_radio(self.fleet)
        agents: list[Agent] = []
        for number in range(min(hosts, len(self.fleet))):
            name, fleet = f"fleet-{number}", self.fleet[number::hosts]
            agents.append(VehicleHost(name, fleet, router, rules, by_radio, start_ms))
            agents.append(Drivers(name, fleet, router, rules, by_radio))
        bookings, bad_rows = self.demand.bookings, self.demand.bad_rows
        agents.append(Source("demand", bookings, bad_rows, self.fleet, router, rules, by_radio))
        if by_radio:
            agents.append(Radio(self.fleet, router.streets, rules))
        return [*agents, Recorder()]


def load_world(
    settings: Settings,
    streets: Streets | None = None,
    demand: Demand | None = None,
    fleet: Sequence[Vehicle] | None = None,
) -> World:
    """Read what the settings name. The other arguments stand in for what they do not."""
    if settings.network:
        streets = read_network(settings.network)
    if streets is None:
        raise InputError("There is no network. Pass --network, a scenario file or a run folder.")
    if settings.demand:
        demand = read_demand(settings.demand, streets)
    if demand is None:
        raise InputError("There is no demand. Pass --demand FILE.")
    if not (settings.fleet or settings.vehicles or fleet):
        raise InputError("There is no fleet. Pass --fleet FILE, or --vehicles N.")
    router = Router(streets)
    if settings.fleet:
        fleet = read_fleet(settings.fleet, router, demand.calendar)
    elif settings.vehicles:
        capacity = settings.capacity or DEFAULT_CAPACITY
        fleet = scatter_fleet(streets, settings.vehicles, capacity, settings.seed)
    assert fleet
    return World(settings, router, demand, fleet)


def scatter_fleet(streets: Streets, vehicles: int, capacity: int, seed: int) -> list[Vehicle]:
    """Vehicles at random nodes. With one seed, a larger fleet contains every smaller one."""
    dice = random.Random(f"{seed}:fleet")
    core = np.flatnonzero(streets.in_core).tolist()
    return [Vehicle(f"v{n}", streets.ids[dice.choice(core)], capacity) for n in range(vehicles)]
