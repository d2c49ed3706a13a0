"""Simulated drivers. They follow their vehicles' plans, and report as a real vehicle would."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.car import Car
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Stop, Vehicle
from odt_stream.network.router import Path, Router
from odt_stream.protocol.demand import Closed
from odt_stream.protocol.driving import (
    Alighted,
    Arrived,
    Boarded,
    Drove,
    NoShow,
    Passed,
    Plan,
    RiderAnswer,
)
from odt_stream.protocol.message import Message
from odt_stream.protocol.radio import Positions
from odt_stream.protocol.traffic import EdgeTimes

_NEW_TRAFFIC, _BEACON = -2, -1  # Every other alarm is a driver's number.
_ASK_AGAIN_MS = 5_000


@dataclass(slots=True)
class _Driver:
    number: int
    vehicle: str
    car: Car
    plan_number: int = 0
    stops: deque[Stop] = field(default_factory=deque)
    made: set[tuple[str, str | None]] = field(default_factory=set)
    """Stops that a plan may still list because their report had not arrived."""
    aboard: set[str] = field(default_factory=set)
    due_ms: int = NEVER
    at_kerb: tuple[Stop, Arrived] | None = None


class Drivers(Agent):
    """The drivers of one host's vehicles. `party` is that host's name."""

    def __init__(
        self, party: str, fleet: Sequence[Vehicle], router: Router, rules: Rules, by_radio: bool
    ) -> None:
        self.name = f"{party}-drivers"
        self._party = party
        self._router = router
        self._rules = rules
        self._beacons = by_radio
        self._closed = False
        self._news: deque[EdgeTimes] = deque()
        self._news_number = 0
        streets = router.streets
        self._index = streets.index
        self._ids = [streets.ids[node] for node in router.node]
        self._x, self._y = streets.x[router.node].tolist(), streets.y[router.node].tolist()
        self._drivers = [
            _Driver(number, vehicle.id, Car(streets.index[vehicle.start], router.node))
            for number, vehicle in enumerate(fleet)
        ]
        self._by_vehicle = {driver.vehicle: driver for driver in self._drivers}

    @property
    def finished(self) -> bool:
        return self._closed and all(driver.due_ms == NEVER for driver in self._drivers)

    def start(self, now_ms: int) -> Actions:
        address = self._drivers[0].vehicle if len(self._drivers) == 1 else None
        yield from (Subscribe(Plan, address), Subscribe(RiderAnswer, address))
        yield from (Subscribe(EdgeTimes), Subscribe(Closed))
        if self._beacons:
            yield WakeAt(now_ms, _BEACON)

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case Plan() if driver := self._by_vehicle.get(message.vehicle):
                return self._on_plan(driver, message, now_ms)
            case RiderAnswer() if driver := self._by_vehicle.get(message.vehicle):
                return self._on_answer(driver, message, now_ms)
            case EdgeTimes() if message.number > self._news_number:
                self._news_number = message.number
                self._news.append(message)
                return (WakeAt(message.from_ms, _NEW_TRAFFIC),)
            case Closed():
                self._closed = True
        return ()

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _BEACON:
            return self._beacon(now_ms)
        if alarm == _NEW_TRAFFIC:
            return self._meet_new_traffic(now_ms)
        driver = self._drivers[alarm]
        return self._on_due(driver, now_ms) if driver.due_ms <= now_ms else ()

    def stop(self, now_ms: int) -> Actions:
        for driver in self._drivers:
            driver.car.cut_at_next_node(now_ms)
            if driver.car.moving:
                yield self._halt(driver)

    def _on_plan(self, driver: _Driver, plan: Plan, now_ms: int) -> Actions:
        if plan.number <= driver.plan_number:
            return ()
        driver.plan_number = plan.number
        if driver.made:
            driver.made &= {(stop.action, stop.request) for stop in plan.stops}
        driver.stops = deque(s for s in plan.stops if (s.action, s.request) not in driver.made)
        if driver.at_kerb:
            return ()
        first = driver.stops[0] if driver.stops else None
        driver.car.cut_at_next_node(now_ms, first and (self._index[first.node], first.at_ms))
        return self._steer(driver)

    def _steer(self, driver: _Driver) -> Actions:
        """Lay the drive as far as the next standstill, and set the alarm for it."""
        car, stops = driver.car, driver.stops
        free_ms, blocked = car.times_ms[-1], False
        while stops:
            stop = stops[0]
            if stop.action == "via" and stop.at_ms < free_ms:
                stops.popleft()  # The plan came late, and its starting point is behind.
                continue
            node = self._index[stop.node]
            if node == car.last_node:
                path: Path | None = Path(max(free_ms, stop.at_ms), [], [], [])
            else:
                path = self._router.path(car.vertices[-1], node, free_ms, stop.at_ms)
            blocked = path is None
            if path is None or (car.moving and path.leave_ms > free_ms):
                break
            free_ms = car.extend(path)
            if stop.action != "via":
                break
            stops.popleft()
        driver.due_ms = free_ms if car.moving or (stops and not blocked) else NEVER
        return () if driver.due_ms == NEVER else (WakeAt(free_ms, driver.number),)

    def _on_due(self, driver: _Driver, now_ms: int) -> Actions:
        if driver.at_kerb:
            yield from self._ask(driver, driver.at_kerb[1], now_ms)
            return
        car, at_ms = driver.car, driver.due_ms
        if car.moving:
            yield self._halt(driver)
        stop = driver.stops[0] if driver.stops else None
        if stop and self._index[stop.node] == car.last_node and stop.at_ms <= at_ms:
            driver.stops.popleft()
            car.stand_until(at_ms + stop.dwell_ms)
            if stop.request is not None:
                driver.made.add((stop.action, stop.request))
                if stop.action == "pickup":
                    driver.at_kerb = stop, Arrived(driver.vehicle, stop.request, stop.node, at_ms)
                    yield from self._ask(driver, driver.at_kerb[1], now_ms)
                    return
                report = Alighted if stop.request in driver.aboard else Passed
                driver.aboard.discard(stop.request)
                yield report(driver.vehicle, stop.request, stop.node, at_ms)
        yield from self._steer(driver)

    def _meet_new_traffic(self, now_ms: int) -> Actions:
        """Everyone finishes the edge that they are on, and takes the best way from its end."""
        while self._news and self._news[0].from_ms <= now_ms:
            self._router = self._router.under(self._news.popleft().updates)
        for driver in self._drivers:
            if driver.stops and not driver.at_kerb:
                driver.car.cut_at_next_node(now_ms)
                yield from self._steer(driver)

    def _ask(self, driver: _Driver, arrived: Arrived, now_ms: int) -> Actions:
        driver.due_ms = now_ms + _ASK_AGAIN_MS
        return arrived, WakeAt(driver.due_ms, driver.number)

    def _on_answer(self, driver: _Driver, answer: RiderAnswer, now_ms: int) -> Actions:
        if not driver.at_kerb or driver.at_kerb[1].request != answer.request:
            return
        (stop, arrived), driver.at_kerb = driver.at_kerb, None
        # The exchange stands for a look out of the window. Unless it was slow, it takes no time.
        at_ms = max(arrived.at_ms, now_ms - self._rules.round_ms)
        driver.car.stand_until(at_ms + stop.dwell_ms)
        if answer.boards:
            driver.aboard.add(answer.request)
        yield (Boarded if answer.boards else NoShow)(
            driver.vehicle, answer.request, stop.node, at_ms
        )
        yield from self._steer(driver)

    def _halt(self, driver: _Driver) -> Drove:
        car, ids = driver.car, self._ids
        nodes = [ids[vertex] for vertex in car.vertices]
        drove = Drove(driver.vehicle, nodes, car.times_ms, car.odometer_cm[-1], len(driver.aboard))
        car.stand_until(car.times_ms[-1])
        return drove

    def _beacon(self, now_ms: int) -> Actions:
        points = [driver.car.position(self._x, self._y, now_ms) for driver in self._drivers]
        x, y = zip(*points, strict=True)
        yield Positions(self._party, now_ms, list(self._by_vehicle), list(x), list(y))
        yield WakeAt(now_ms + self._rules.radio_ms, _BEACON)
