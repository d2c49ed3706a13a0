"""A simulated person in a real vehicle, who has only its display, its buttons and its GPS."""

from dataclasses import dataclass
from typing import Literal

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.driving.mishaps import Mishaps
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER, to_ms
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.protocol.demand import Closed, OpenSources
from odt_stream.protocol.driving import Arrived, RiderAnswer
from odt_stream.protocol.message import Message
from odt_stream.protocol.telemetry import Door, Fix, NextStop, NextStops, Ready
from odt_stream.protocol.traffic import EdgeTimes

FIX_MS = 10_000
NOTICES_MS = 60_000
"""How long it takes to notice that a stop which was made is still on the display."""

_SLOWER = 2.5
_DECIDE, _FIX = range(2)

Button = Literal["boarded", "alighted", "no-show"]


@dataclass(slots=True)
class _Edge:
    tail: int
    head: int
    enter_ms: int
    leave_ms: int


class HumanDriver(Agent):
    """It knows nothing of the broker, so it works on through a dead zone or a crash.

    It drives to the first stop on the display, and always delivers whoever is on board. The display
    answers each press, so it presses again until the vehicle's computer has taken one.
    """

    def __init__(self, vehicle: Vehicle, router: Router, rules: Rules, mishaps: Mishaps) -> None:
        self.name, self.vehicle, self.mishaps = f"{vehicle.id}-driver", vehicle.id, mishaps
        self.aboard: dict[str, str] = {}
        """Each rider's destination."""
        self.outcomes: dict[str, Button] = {}
        """The last thing that really happened to each rider that it came for."""
        self.display = NextStops(vehicle.id, -NEVER, [])
        self._router, self._dwell_ms = router, rules.dwell_ms
        self._halt_ms, self._leave_ms = rules.stop_dwell_ms, -NEVER
        start = router.streets.index[vehicle.start]
        self._edge = _Edge(start, start, -NEVER, -NEVER)
        self._due_ms: dict[tuple[str, str | None], int] = {}
        """The earliest time shown for each stop. A later one only means that it is late."""
        self._destinations: dict[str, str] = {}
        self._to_press: dict[str, int] = {}
        """When to press the button for each rider's outcome, if it has not been taken yet."""
        self._pressed: list[Door] = []
        self._pressed_ms = self._free_ms = -NEVER
        self._open_sources = OpenSources(rules.sources)

    @property
    def finished(self) -> bool:
        return not (self._open_sources or self.aboard or self._to_press or self._next_stop())

    @property
    def node(self) -> int:
        """Where it stands, or the next that it will reach."""
        return self._edge.head

    @property
    def arrives_ms(self) -> int:
        """When it has reached that node, or will."""
        return self._edge.leave_ms

    def sends_fixes(self, now_ms: int) -> bool:
        is_off = self.mishaps.has("away", now_ms) or self.mishaps.has("no GPS", now_ms)
        return self.mishaps.has_gps and not is_off

    def start(self, now_ms: int) -> Actions:
        yield from (Subscribe(kind, self.vehicle) for kind in (NextStops, RiderAnswer))
        yield from (Subscribe(EdgeTimes), Subscribe(Closed), WakeAt(now_ms, _FIX))

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case NextStops():
                self._read(message, now_ms)
                yield WakeAt(max(now_ms, self._free_ms), _DECIDE)
            case RiderAnswer():
                if message.boards:
                    self.aboard[message.request] = self._destinations[message.request]
                button: Button = "boarded" if message.boards else "no-show"
                yield from self._note(message.request, button, now_ms)
            case EdgeTimes():
                self._router = self._router.under(message.updates)
            case Closed():
                self._open_sources.hear(message)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _FIX:
            yield WakeAt(now_ms + FIX_MS, _FIX)
            if self.sends_fixes(now_ms):
                yield self._fix(now_ms)
        if self.mishaps.has("away", now_ms) or self.mishaps.has("stall", now_ms):
            return
        yield from self._press(now_ms)
        if alarm == _FIX and self.display.paused:
            yield Ready(self.vehicle)
        if now_ms >= self._free_ms:
            yield from self._work(now_ms)

    def _read(self, display: NextStops, now_ms: int) -> None:
        self.display = display
        for door in self._pressed if now_ms == self._pressed_ms else ():
            if door.event == self.outcomes[door.request]:  # If not, there is a newer one to press.
                self._to_press.pop(door.request, None)
        self._pressed.clear()
        shown = {(stop.action, stop.request): to_ms(stop.at_s) for stop in display.stops[::-1]}
        known_ms = {key: ms for key, ms in self._due_ms.items() if key[1]}
        self._due_ms = {key: min(ms, known_ms.get(key, ms)) for key, ms in shown.items()}
        self._destinations |= {s.request: s.node for s in display.stops if s.request}

    def _work(self, now_ms: int) -> Actions:
        here, stop = self._edge.head, self._next_stop()
        if stop is None:
            return
        action, request, node = stop
        target, due_ms = self._router.streets.index[node], self._due_ms.get(stop[:2], now_ms)
        path = self._router.path(here, target, now_ms) if target != here else None
        spare_ms = due_ms - (path.times_ms[-1] if path else now_ms)
        if (spare_ms := max(spare_ms, self._leave_ms - now_ms if path else 0)) > 0:
            yield WakeAt(now_ms + spare_ms, _DECIDE)
        elif path:
            head = self._router.node[path.vertices[0]]
            yield self._drive(head, path.times_ms[0] - now_ms, now_ms)
        elif target == here and request and action == "pickup":
            yield Arrived(self.vehicle, request, node, now_ms)
        elif target == here and request:
            del self.aboard[request]
            yield from self._note(request, "alighted", now_ms)

    def _next_stop(self) -> tuple[str, str | None, str] | None:
        shown = {stop.request for stop in self.display.stops}
        for request, node in self.aboard.items():
            if request not in shown:
                return "dropoff", request, node
        stops = filter(self._is_to_make, self.display.stops)
        return next(((stop.action, stop.request, stop.node) for stop in stops), None)

    def _is_to_make(self, stop: NextStop) -> bool:
        if stop.action == "move":
            here, target = self._edge.head, self._router.streets.index[stop.node]
            return target != here and self._router.direct(here, target) is not None
        if stop.until_s is not None:
            return True
        if stop.action == "pickup":
            return stop.request not in self.outcomes
        return stop.request in self.aboard

    def _drive(self, head: int, time_ms: int, now_ms: int) -> WakeAt:
        tail, streets, rng = self._edge.head, self._router.streets, self.mishaps.rng
        if self.mishaps.has("wrong turns", now_ms):
            edge = rng.randrange(streets.edges.first[tail], streets.edges.first[tail + 1])
            if self._router.in_core[streets.edges.head[edge]]:
                head, time_ms = int(streets.edges.head[edge]), int(streets.edges.time_ms[edge])
        if self.mishaps.has("slow", now_ms):
            time_ms = int(time_ms * _SLOWER)
        self._free_ms = now_ms + time_ms
        self._edge = _Edge(tail, head, now_ms, self._free_ms)
        return WakeAt(self._free_ms, _DECIDE)

    def _note(self, request: str, outcome: Button, now_ms: int) -> Actions:
        self.outcomes[request] = outcome
        self._to_press[request] = now_ms + NOTICES_MS * self.mishaps.has("forgets", now_ms)
        self._free_ms = now_ms + self._dwell_ms
        self._leave_ms = self._free_ms + self._halt_ms
        return *self._press(now_ms), WakeAt(self._free_ms, _DECIDE)

    def _press(self, now_ms: int) -> Actions:
        for request, at_ms in list(self._to_press.items()):
            if at_ms <= now_ms:
                door = Door(self.vehicle, request, self.outcomes[request])
                yield from [door] * (1 + self.mishaps.has("presses twice", now_ms))
                self._pressed, self._pressed_ms = [*self._pressed, door], now_ms

    def _fix(self, now_ms: int) -> Fix:
        edge, (x, y) = self._edge, self._router.coordinates
        share = min((now_ms - edge.enter_ms) / max(edge.leave_ms - edge.enter_ms, 1), 1)
        tail, head = edge.tail, edge.head
        return Fix(
            self.vehicle,
            x=x[tail] + (x[head] - x[tail]) * share,
            y=y[tail] + (y[head] - y[tail]) * share,
        )
