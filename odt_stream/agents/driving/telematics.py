"""Stands between a real vehicle and its agent, in the place of a simulated driver."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import takewhile

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.driving.cab_monitor import CabMonitor
from odt_stream.agents.driving.position import Position
from odt_stream.agents.driving.stop_log import Outcome, StopLog
from odt_stream.agents.driving.track import Track
from odt_stream.agents.memory import next_number, recall, remember
from odt_stream.model.rules import Rules
from odt_stream.model.slots import Slot
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Stop, Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.protocol.driving import (
    BatteryLevel,
    CabStatus,
    Instrumented,
    Plan,
    Recall,
    Whereabouts,
)
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import HEARTBEAT_MS
from odt_stream.protocol.radio import Positions
from odt_stream.protocol.telemetry import Door, Fix, NextStop, NextStops, Ready

ON_TIME_MS = 10_000
"""While the vehicle is within this of its plan, dead reckoning is not corrected."""
_CORRECT_EVERY_MS = 3_000
_CHARGE_STEP, _CHARGE_EVERY_MS = 0.01, 300_000
"""The battery's share is passed on when it has changed by this much, or after this long."""
_SEEN_KEPT = 256
_REPEAT, _BEACON, _STOP_ENDS = range(3)
_KEY = "telematics"


@dataclass(slots=True)
class _State:
    trail: Track
    logbook: StopLog = field(default_factory=StopLog)
    plan_number: int = -NEVER
    stops: list[Stop] = field(default_factory=list)
    seen: list[Stop] = field(default_factory=list)
    """Stops of recent plans, since the driver may be acting on one of those."""
    reached_ms: dict[str, int] = field(default_factory=dict)
    """When the vehicle last stood at the nodes of those stops, since a button may come late."""
    stood_for: list[str] = field(default_factory=list)
    """The riders whose drop-off was next on the display while the vehicle stood at it."""
    planned_ms: dict[str, int] = field(default_factory=dict)
    """When each request of `seen` first came. A stand at its stop before that was not for it."""
    slots: tuple[Slot, ...] = ()


class Telematics(Agent):
    """Turns fixes and door events into a driver's reports, and plans into a list for a display."""

    def __init__(self, vehicle: Vehicle, router: Router, rules: Rules, beacons: bool) -> None:
        self.name = f"{vehicle.id}-telematics"
        self._vehicle, self._router, self._rules, self._beacons = vehicle.id, router, rules, beacons
        self._streets = router.streets
        self._state = _State(Track([vehicle.start]))
        self._position = Position(router, vehicle.start)
        self._cab, self._status = CabMonitor(), "working"
        self._reported_node, self._reported_ms, self._shown = vehicle.start, -NEVER, -NEVER
        self._level = BatteryLevel(vehicle.id, 0, -NEVER)

    @property
    def finished(self) -> bool:
        return not self._state.logbook.aboard

    def restore(self, memory: Mapping[str, bytes]) -> None:
        if _KEY in memory:
            self._state, self._reported_node = recall(memory, _KEY, self._state), ""
            self._position.put_at(self._state.trail.nodes[-1])

    def start(self, now_ms: int) -> Actions:
        yield from (Subscribe(kind, self._vehicle) for kind in (Plan, Recall, Fix, Door, Ready))
        yield from (Instrumented(self._vehicle), WakeAt(now_ms, _REPEAT))
        if self._beacons:
            yield WakeAt(now_ms, _BEACON)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _BEACON:
            x, y = self._position.point
            yield Positions(self._vehicle, now_ms, [self._vehicle], [x], [y])
            yield WakeAt(now_ms + self._rules.radio_ms, _BEACON)
        elif alarm == _STOP_ENDS:
            yield self._display(now_ms)
        else:
            yield from (*self._put_back_overdue_stop(now_ms), *self._cab_status())
            yield from (self._display(now_ms), WakeAt(now_ms + HEARTBEAT_MS, _REPEAT))

    def receive(self, message: Message, now_ms: int) -> Actions:
        state = self._state
        match message:
            case Fix():
                yield from self._on_fix(message, now_ms)
                yield from self._on_charge(message.charge, now_ms)
                if changed := self._cab_status():
                    yield from (*changed, self._display(now_ms))
            case Recall():
                yield from state.logbook.reports(self._vehicle, message.requests)
                if message.by_vehicle:
                    yield self._whereabouts(now_ms)
            case Plan() if message.number > state.plan_number:
                state.plan_number, state.slots = message.number, message.slots
                state.stops = [stop for stop in message.stops if stop.action != "via"]
                planned = {(stop.action, stop.request) for stop in state.stops}
                earlier = [s for s in state.seen if (s.action, s.request) not in planned]
                kept = [s for s in earlier[-_SEEN_KEPT:] if not state.logbook.is_over(s.request)]
                state.seen = kept + [stop for stop in state.stops if stop.request]
                names = filter(None, (stop.request for stop in state.seen))
                state.planned_ms = {name: state.planned_ms.get(name, now_ms) for name in names}
                yield from (remember(_KEY, state), self._display(now_ms))
                ends_ms = (s.at_ms + s.dwell_ms for s in state.stops if s.is_pause)
                yield from (WakeAt(at_ms, _STOP_ENDS) for at_ms in ends_ms)
            case Door() | Ready():
                was_silent = self._cab.status == "silent"
                self._cab.on_button(now_ms)
                if isinstance(message, Door):
                    yield from self._on_door(message.request, message.event, now_ms)
                elif was_silent:
                    yield self._whereabouts(now_ms)
                yield from self._cab_status()
                yield from (remember(_KEY, state), self._display(now_ms))

    def _on_door(self, request: str, event: str, now_ms: int) -> Actions:
        """An alighting whose boarding was never reported stands for both."""
        log = self._state.logbook
        stops = {stop.action: stop for stop in self._state.seen if stop.request == request}
        pickup, dropoff = stops.get("pickup"), stops.get("dropoff")
        if pickup and not log.has(pickup):
            outcome: Outcome = "no-show" if event == "no-show" else "boarded"
            yield from self._make_stop(pickup, outcome, now_ms)
        if dropoff and event == "alighted" and not log.has(dropoff):
            yield from self._make_stop(dropoff, "alighted", now_ms)

    def _make_stop(self, stop: Stop, outcome: Outcome, now_ms: int) -> Actions:
        """If the vehicle has stood there and has driven on, the stop was made back then."""
        state, log = self._state, self._state.logbook
        has_stood = state.reached_ms.get(stop.node, -NEVER) >= state.planned_ms.get(
            stop.request or "", 0
        )
        is_behind = has_stood and self._position.has_left(stop.node)
        node, at_ms = stop.node, now_ms
        if is_behind:
            node = state.trail.nodes[-1]
            at_ms = max(state.reached_ms[stop.node], log.pickup_ms(stop.request))
        yield from state.trail.end(self._vehicle, node, now_ms, log, self._router)
        made = stop._replace(at_ms=at_ms)
        if stop in state.stops:  # A driver with no GPS has then made the moves before it.
            before = state.stops[: state.stops.index(stop)]
            state.stops = [s for s in state.stops if s.action != "move" or s not in before]
        if outcome == "alighted":
            yield log.note_dropoff(self._vehicle, made)
        else:
            yield log.note(self._vehicle, made, outcome)
        if is_behind:
            yield self._whereabouts(now_ms)
        else:
            self._position.put_at(stop.node)

    def _on_fix(self, fix: Fix, now_ms: int) -> Actions:
        state, position, was_silent = self._state, self._position, self._cab.status == "silent"
        if not (position.follow(fix) and position.ahead):
            return
        node, needed_ms = position.ahead
        if position.stands_at in (known := {stop.node for stop in state.seen}):
            state.reached_ms = {at: ms for at, ms in state.reached_ms.items() if at in known}
            state.reached_ms[node] = now_ms
            here = takewhile(lambda stop: stop.node == node, self._to_make())
            stood_for = {*state.stood_for, *(s.request for s in here if s.action == "dropoff")}
            state.stood_for = [rider for rider in state.logbook.aboard if rider in stood_for]
        ahead = self._all_to_make()
        if len(ahead) > 1 and ahead[0][:2] == ("move", node) and ahead[0].at_ms <= now_ms:
            state.stops.remove(ahead[0])
        if state.trail.reach(position.behind, now_ms, self._router):
            yield remember(_KEY, state)
        yield from self._infer_alightings(now_ms)
        late_ms = self._late_ms(node, now_ms + needed_ms)
        self._cab.on_fix(position.point, late_ms > ON_TIME_MS, now_ms)
        # Being early counts only from a new place, since a plan may well include a wait.
        is_early = late_ms < -ON_TIME_MS and node != self._reported_node
        is_off_plan = late_ms > ON_TIME_MS or is_early
        if was_silent or (is_off_plan and now_ms >= self._reported_ms + _CORRECT_EVERY_MS):
            yield self._whereabouts(now_ms)

    def _on_charge(self, charge: float | None, now_ms: int) -> Actions:
        if charge is None:
            return
        has_changed = round(abs(charge - self._level.charge), 6) >= _CHARGE_STEP
        if has_changed or now_ms >= self._level.at_ms + _CHARGE_EVERY_MS:
            self._level = BatteryLevel(self._vehicle, charge, now_ms)
            yield self._level

    def _infer_alightings(self, now_ms: int) -> Actions:
        """A vehicle that stood at a rider's drop-off, and has driven on, has set them down."""
        state, log = self._state, self._state.logbook
        for stop in state.stops:
            is_aboard = stop.action == "dropoff" and stop.request in log.aboard
            if is_aboard and stop.request in state.stood_for and self._position.has_left(stop.node):
                yield from self._make_stop(stop, "alighted", now_ms)
                yield remember(_KEY, state)

    def _put_back_overdue_stop(self, now_ms: int) -> Actions:
        """With no fixes, a vehicle that is overdue is taken to be just about to arrive."""
        stop = next((stop for stop in self._to_make() if stop.request), None)
        if stop and now_ms + HEARTBEAT_MS >= stop.at_ms:
            drive_ms = self._drive_ms(self._state.trail.nodes[-1], stop.node, now_ms) or 0
            if self._cab.is_overdue(stop, drive_ms, now_ms):
                self._reported_node = ""
                yield Whereabouts(self._vehicle, stop.node, now_ms + HEARTBEAT_MS)

    def _cab_status(self) -> tuple[CabStatus, ...]:
        """It is said when it has changed."""
        was, self._status = self._status, self._cab.status
        status = CabStatus(self._vehicle, self._cab.status, self._cab.since_ms)
        return () if was == self._status else (status,)

    def _whereabouts(self, now_ms: int) -> Whereabouts:
        node, needed_ms = self._position.ahead or (self._state.trail.nodes[-1], 0)
        self._reported_node, self._reported_ms = node, now_ms
        return Whereabouts(self._vehicle, node, now_ms + needed_ms)

    def _late_ms(self, node: str, at_ms: int) -> int:
        stop = next(iter(self._to_make()), None)
        drive_ms = self._drive_ms(node, stop.node, at_ms) if stop else None
        if stop is None or drive_ms is None:
            return -NEVER
        has_begun = stop.is_pause and not drive_ms and at_ms >= stop.at_ms
        return 0 if has_begun else at_ms + drive_ms - stop.at_ms

    def _drive_ms(self, origin: str, destination: str, at_ms: int) -> int | None:
        index = self._streets.index
        direct = self._router.direct(index[origin], index[destination], at_ms)
        return direct[0] if direct else None

    def _to_make(self) -> list[Stop]:
        here = self._position.ahead[0] if self._position.ahead else None
        stops = self._all_to_make()
        return stops[1:] if stops and stops[0][:2] == ("move", here) else stops

    def _all_to_make(self) -> list[Stop]:
        return [stop for stop in self._state.stops if not self._state.logbook.has(stop)]

    def _display(self, now_ms: int) -> NextStops:
        streets, stops = self._streets, []
        self._state.stops = [stop for stop in self._state.stops if not stop.is_over(now_ms)]
        for action, node, at_ms, request, dwell_ms in self._to_make():
            until_s = (at_ms + dwell_ms) / 1000 if action in ("break", "charge") else None
            x, y = self._position.point_of(node)
            lat, lon = streets.projection.to_globe(x, y) if streets.projection else (None, None)
            assert action != "via"
            stop = NextStop(action, request, node, at_ms / 1000, x, y, lat, lon, until_s)
            for slot in self._state.slots if action == "charge" else ():
                if slot.from_ms <= at_ms < slot.until_ms:
                    stop = replace(stop, charger=slot.charger, plug=slot.plug)
            stops.append(stop)
        self._shown = next_number(self._shown, now_ms)
        return NextStops(self._vehicle, self._shown, stops, self._cab.status != "working")
