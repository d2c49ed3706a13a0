"""Stands between a real vehicle and its agent, in the place of a simulated driver."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.driving.stop_log import Outcome, StopLog
from odt_stream.agents.driving.track import Track
from odt_stream.agents.memory import next_number, recall, remember
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Stop, Vehicle
from odt_stream.network.roads.map_matching import Match, Matcher
from odt_stream.network.roads.router import Router
from odt_stream.protocol.driving import Instrumented, Plan, Recall, Whereabouts
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import HEARTBEAT_MS
from odt_stream.protocol.radio import Positions
from odt_stream.protocol.telemetry import Door, Fix, NextStop, NextStops

ON_TIME_MS = 10_000
"""While the vehicle is within this of its plan, dead reckoning is not corrected."""
_CORRECT_EVERY_MS = 3_000
_AT_NODE_M = 20
_SEEN_KEPT = 64
_REPEAT, _BEACON = range(2)
_KEY = "telematics"


@dataclass(slots=True)
class _State:
    trail: Track
    logbook: StopLog = field(default_factory=StopLog)
    plan_number: int = -NEVER
    stops: list[Stop] = field(default_factory=list)
    seen: list[Stop] = field(default_factory=list)
    """Stops of recent plans, since the driver may be acting on one of those."""


class Telematics(Agent):
    """Turns fixes and door events into a driver's reports, and plans into a list for a display."""

    def __init__(self, vehicle: Vehicle, router: Router, rules: Rules, beacons: bool) -> None:
        self.name = f"{vehicle.id}-telematics"
        self._vehicle, self._router, self._rules, self._beacons = vehicle.id, router, rules, beacons
        self._streets = streets = router.streets
        self._matcher = Matcher(router)
        self._state = _State(Track([vehicle.start]))
        start = streets.index[vehicle.start]
        self._point = float(streets.x[start]), float(streets.y[start])
        self._ahead: tuple[str, int] | None = None
        """The next node, and how long the vehicle needs to get there."""
        self._reported_node, self._reported_ms, self._shown = vehicle.start, -NEVER, -NEVER

    @property
    def finished(self) -> bool:
        return not self._state.logbook.aboard

    def restore(self, memory: Mapping[str, bytes]) -> None:
        if _KEY in memory:
            self._state, self._reported_node = recall(memory, _KEY, self._state), ""

    def start(self, now_ms: int) -> Actions:
        yield from (Subscribe(kind, self._vehicle) for kind in (Plan, Recall, Fix, Door))
        yield from (Instrumented(self._vehicle), WakeAt(now_ms, _REPEAT))
        if self._beacons:
            yield WakeAt(now_ms, _BEACON)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _BEACON:
            positions = Positions(
                self._vehicle, now_ms, [self._vehicle], *([c] for c in self._point)
            )
            return positions, WakeAt(now_ms + self._rules.radio_ms, _BEACON)
        return self._display(now_ms), WakeAt(now_ms + HEARTBEAT_MS, _REPEAT)

    def receive(self, message: Message, now_ms: int) -> Actions:
        state = self._state
        match message:
            case Fix():
                yield from self._on_fix(message, now_ms)
            case Recall():
                yield from state.logbook.reports(self._vehicle, message.requests)
                if message.by_vehicle:
                    node, needed_ms = self._ahead or (state.trail.nodes[-1], 0)
                    yield Whereabouts(self._vehicle, node, now_ms + needed_ms)
            case Plan() if message.number > state.plan_number:
                state.plan_number = message.number
                state.stops = [stop for stop in message.stops if stop.action != "via"]
                planned = {(stop.action, stop.request): stop for stop in state.seen + state.stops}
                state.seen = [stop for stop in planned.values() if stop.request][-_SEEN_KEPT:]
                yield from (remember(_KEY, state), self._display(now_ms))
            case Door():
                yield from self._on_door(message, now_ms)
                yield from (remember(_KEY, state), self._display(now_ms))

    def _on_door(self, door: Door, now_ms: int) -> Actions:
        """An alighting whose boarding was never reported stands for both."""
        state = self._state
        stops = {s.action: s for s in state.stops + state.seen if s.request == door.request}
        pickup, dropoff = stops.get("pickup"), stops.get("dropoff")
        if pickup and not state.logbook.has(pickup):
            yield from state.trail.end(
                self._vehicle, pickup.node, now_ms, state.logbook, self._router
            )
            outcome: Outcome = "no-show" if door.event == "no-show" else "boarded"
            yield state.logbook.note(self._vehicle, pickup._replace(at_ms=now_ms), outcome)
        if dropoff and door.event == "alighted" and not state.logbook.has(dropoff):
            yield from state.trail.end(
                self._vehicle, dropoff.node, now_ms, state.logbook, self._router
            )
            yield state.logbook.note_dropoff(self._vehicle, dropoff._replace(at_ms=now_ms))

    def _on_fix(self, fix: Fix, now_ms: int) -> Actions:
        projection = self._streets.projection
        if projection and fix.lat is not None and fix.lon is not None:
            point = projection.to_plane(fix.lat, fix.lon)
        elif fix.x is not None and fix.y is not None:
            point = fix.x, fix.y
        else:
            return
        match = self._matcher.match(*point)
        if match is None:
            return
        self._point, state = point, self._state
        behind, self._ahead = self._between(match)
        if state.trail.reach(behind, now_ms, self._router):
            yield remember(_KEY, state)
        node, needed_ms = self._ahead
        if now_ms >= self._reported_ms + _CORRECT_EVERY_MS and self._is_off_plan(
            node, now_ms + needed_ms
        ):
            self._reported_node, self._reported_ms = node, now_ms
            yield Whereabouts(self._vehicle, node, now_ms + needed_ms)

    def _between(self, match: Match) -> tuple[str, tuple[str, int]]:
        """The last node passed, and the next with the time to it. Near a node, both are that."""
        streets = self._streets
        for node in (match.head, match.tail):
            if math.dist(self._point, (streets.x[node], streets.y[node])) <= _AT_NODE_M:
                return streets.ids[node], (streets.ids[node], 0)
        needed_ms = int((1 - match.share) * streets.edges.time_ms[match.edge])
        return streets.ids[match.tail], (streets.ids[match.head], needed_ms)

    def _is_off_plan(self, node: str, at_ms: int) -> bool:
        """Being early counts only from a new place, since a plan may well include a wait."""
        index, stop = self._streets.index, next(iter(self._to_make()), None)
        direct = stop and self._router.direct(index[node], index[stop.node], at_ms)
        late_ms = at_ms + direct[0] - stop.at_ms if stop and direct else -NEVER
        return late_ms > ON_TIME_MS or (late_ms < -ON_TIME_MS and node != self._reported_node)

    def _to_make(self) -> list[Stop]:
        here = self._ahead[0] if self._ahead else None
        stops = [stop for stop in self._state.stops if not self._state.logbook.has(stop)]
        return stops[1:] if stops and stops[0][:2] == ("move", here) else stops

    def _display(self, now_ms: int) -> NextStops:
        streets, stops = self._streets, []
        for action, node, at_ms, request, _ in self._to_make():
            x, y = float(streets.x[streets.index[node]]), float(streets.y[streets.index[node]])
            lat, lon = streets.projection.to_globe(x, y) if streets.projection else (None, None)
            assert action != "via"
            stops.append(NextStop(action, request, node, at_ms / 1000, x, y, lat, lon))
        self._shown = next_number(self._shown, now_ms)
        return NextStops(self._vehicle, self._shown, stops)
