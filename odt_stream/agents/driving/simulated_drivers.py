"""The agent that runs the simulated drivers of one host's vehicles."""

from collections import deque
from collections.abc import Mapping, Sequence

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.driving.battery import SimulatedBattery
from odt_stream.agents.driving.driver import Driver, DriverState
from odt_stream.agents.driving.motion import Drive
from odt_stream.agents.memory import recall, recalled, remember
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.protocol.demand import Closed, OpenSources
from odt_stream.protocol.disruptions import Outage
from odt_stream.protocol.driving import Plan, Recall, RiderAnswer, ToDriver
from odt_stream.protocol.message import Message
from odt_stream.protocol.radio import Positions
from odt_stream.protocol.traffic import EdgeTimes

_NEW_TRAFFIC, _BEACON = -2, -1  # Every other alarm is a driver's number.
_DRIVER, _EDGE_TIMES = "driver/", "edge-times"


class SimulatedDrivers(Agent):
    """`party` is the host's name. With `beacons`, positions go out each period from `start_ms`."""

    def __init__(
        self,
        party: str,
        fleet: Sequence[Vehicle],
        router: Router,
        rules: Rules,
        beacons: bool,
        start_ms: int,
    ) -> None:
        self.name = f"{party}-drivers"
        self._party = party
        self._router = router
        self._rules = rules
        self._beacons, self._start_ms = beacons, start_ms
        self._open_sources = OpenSources(rules.sources)
        self._edge_times: deque[EdgeTimes] = deque()
        self._edge_times_number = self._running_since_ms = -NEVER
        self._numbers = {vehicle.id: number for number, vehicle in enumerate(fleet)}
        self._batteries = {
            v.id: SimulatedBattery(v.id, v.battery, rules.chargers) for v in fleet if v.battery
        }
        self._drivers = [
            self._driver(vehicle.id, DriverState(Drive([router.streets.index[vehicle.start]])))
            for vehicle in fleet
        ]

    @property
    def finished(self) -> bool:
        return not self._open_sources and all(
            driver.state.due_ms == NEVER for driver in self._drivers
        )

    def restore(self, memory: Mapping[str, bytes]) -> None:
        times = recall(memory, _EDGE_TIMES, EdgeTimes("", -NEVER, -NEVER, ()))
        self._router, self._edge_times_number = self._router.under(times.updates), times.number
        for vehicle, state in recalled(memory, _DRIVER, DriverState):
            if vehicle in self._numbers:
                self._drivers[self._numbers[vehicle]] = self._driver(vehicle, state)

    def start(self, now_ms: int) -> Actions:
        self._running_since_ms = now_ms
        address = self._drivers[0].vehicle if len(self._drivers) == 1 else None
        yield from (Subscribe(kind, address) for kind in (Plan, RiderAnswer, Recall))
        yield from (Subscribe(EdgeTimes), Subscribe(Closed))
        for number, driver in enumerate(self._drivers):
            if driver.state.due_ms != NEVER:
                yield WakeAt(driver.state.due_ms, number)
        if self._beacons:
            yield WakeAt(self._next_beacon_ms(now_ms), _BEACON)

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case ToDriver() if message.vehicle in self._numbers:
                driver = self._drivers[self._numbers[message.vehicle]]
                if isinstance(message, Plan):
                    return self._stored(driver, driver.on_plan(message, now_ms))
                if isinstance(message, RiderAnswer):
                    return self._stored(driver, driver.on_answer(message, now_ms))
                if isinstance(message, Recall):
                    return driver.on_recall(message, now_ms)
            case EdgeTimes() if message.number > self._edge_times_number:
                self._edge_times_number = message.number
                self._edge_times.append(message)
                since_ms = max(message.from_ms, self._running_since_ms)
                late = [Outage(self._party, "late update", since_ms, now_ms)] * (since_ms < now_ms)
                return *late, WakeAt(message.from_ms, _NEW_TRAFFIC)
            case Closed():
                self._open_sources.hear(message)
        return ()

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _BEACON:
            return self._beacon(now_ms)
        if alarm == _NEW_TRAFFIC:
            return self._apply_edge_times(now_ms)
        return self._stored(self._drivers[alarm], self._drivers[alarm].on_due(now_ms))

    def stop(self, now_ms: int) -> Actions:
        for driver in self._drivers:
            yield from driver.pull_over(now_ms)

    def _driver(self, vehicle: str, state: DriverState) -> Driver:
        number, battery = self._numbers[vehicle], self._batteries.get(vehicle)
        return Driver(number, vehicle, state, self._router, self._rules.round_ms, battery)

    def _stored(self, driver: Driver, actions: Actions) -> Actions:
        if not self._rules.resilient:
            return actions
        return [*actions, remember(_DRIVER + driver.vehicle, driver.state)]

    def _apply_edge_times(self, now_ms: int) -> Actions:
        while self._edge_times and self._edge_times[0].from_ms <= now_ms:
            times = self._edge_times.popleft()
            self._router = self._router.under(times.updates)
            if self._rules.resilient:
                yield remember(_EDGE_TIMES, times)
        for driver in self._drivers:
            yield from self._stored(driver, driver.on_new_traffic(self._router, now_ms))

    def _beacon(self, now_ms: int) -> Actions:
        """All hosts report at the same moments, so one that wakes late waits for the next."""
        if now_ms == self._next_beacon_ms(now_ms):
            x, y = self._router.coordinates
            xs, ys = zip(*(each.car.position(x, y, now_ms) for each in self._drivers), strict=True)
            yield Positions(self._party, now_ms, list(self._numbers), list(xs), list(ys))
        yield WakeAt(self._next_beacon_ms(now_ms + 1), _BEACON)

    def _next_beacon_ms(self, now_ms: int) -> int:
        return now_ms + (self._start_ms - now_ms) % self._rules.radio_ms
