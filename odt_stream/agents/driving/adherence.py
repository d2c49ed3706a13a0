"""Schedule adherence: how far a real vehicle is from its plan, measured for the journal."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile

from odt_stream.agents.base import Actions, Agent, Subscribe
from odt_stream.agents.memory import recall, remember
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Stop
from odt_stream.network.roads.router import Router
from odt_stream.protocol.disruptions import OffPlan, Outage
from odt_stream.protocol.driving import AtStop, Boarded, NoShow, Plan, Recall, Whereabouts
from odt_stream.protocol.message import Message
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.traffic import EdgeTimes

_DROPPED_KEPT = 32
_KEY = "adherence"


@dataclass(slots=True)
class _State:
    plan_number: int = -NEVER
    stops: list[Stop] = field(default_factory=list)
    """The pickups and drop-offs still to make."""
    dropped: list[Stop] = field(default_factory=list)
    """Pickups that have left the plan, which the driver may make all the same."""
    late_ms: int = 0
    """How far behind this plan the journal already has the vehicle."""


class ScheduleAdherence(Agent):
    """Stands around a vehicle's telematics, and compares each of its reports with the plan.

    A report moves the plan, so the entries add up to the time lost. A plan that is itself late
    makes no entry.
    """

    def __init__(self, telematics: Agent, vehicle: str, router: Router, round_ms: int) -> None:
        self.name = telematics.name
        self._telematics, self._vehicle, self._router = telematics, vehicle, router
        self._rounds = Rounds(round_ms)
        self._state = _State()
        self._started_ms = self._edge_times_number = -NEVER

    @property
    def finished(self) -> bool:
        return self._telematics.finished

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._telematics.restore(memory)
        self._state = recall(memory, _KEY, self._state)

    def start(self, now_ms: int) -> Actions:
        self._started_ms = now_ms
        return Subscribe(EdgeTimes), *self._telematics.start(now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        return self._measured(self._telematics.wake(alarm, now_ms), now_ms)

    def stop(self, now_ms: int) -> Actions:
        return self._telematics.stop(now_ms)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, EdgeTimes) and message.number > self._edge_times_number:
            self._edge_times_number = message.number
            self._router = self._router.under(message.updates)
            if (since_ms := max(message.from_ms, self._started_ms)) < now_ms:
                yield Outage(self._vehicle, "late update", since_ms, now_ms)
        elif isinstance(message, Plan) and message.number > self._state.plan_number:
            yield from self._on_plan(message, now_ms)
        actions = self._telematics.receive(message, now_ms)
        yield from self._measured(actions, now_ms, are_repeats=isinstance(message, Recall))

    def _on_plan(self, plan: Plan, now_ms: int) -> Actions:
        """The first plan after a restart has the outage in it, so that is measured beforehand."""
        state, stops = self._state, [stop for stop in plan.stops if stop.request]
        if now_ms == self._started_ms and plan.stops and plan.stops[0].action == "via":
            yield from self._leaving(plan.stops[0].node, plan.stops[0].at_ms, now_ms)
        held = {stop.request for stop in stops}
        pickups = (stop for stop in state.dropped + state.stops if stop.action == "pickup")
        dropped = [stop for stop in pickups if stop.request not in held][-_DROPPED_KEPT:]
        self._state = _State(plan.number, stops, dropped)
        yield remember(_KEY, self._state)

    def _measured(self, actions: Actions, now_ms: int, are_repeats: bool = False) -> Actions:
        for action in actions:
            yield action
            if isinstance(action, Whereabouts):
                free_ms = max(action.at_ms, self._rounds.horizon(now_ms))
                yield from self._leaving(action.node, free_ms, now_ms)
            elif isinstance(action, AtStop) and not are_repeats:
                yield from self._on_stop(action)

    def _on_stop(self, report: AtStop) -> Actions:
        state, request, at_ms = self._state, report.request, report.at_ms
        key = "pickup" if isinstance(report, Boarded | NoShow) else "dropoff", request
        stop = next((s for s in state.stops + state.dropped if (s.action, s.request) == key), None)
        late_ms = at_ms - stop.at_ms if stop else 0
        if late_ms < 0:
            yield OffPlan(self._vehicle, "early", at_ms, -late_ms, request)
        in_turn = list(takewhile(lambda each: each.action == "pickup", state.stops))
        if isinstance(report, Boarded) and stop not in in_turn:
            own_ms = 0 if stop in state.stops else max(late_ms, 0)
            yield OffPlan(self._vehicle, "out of turn", at_ms, own_ms, request)
        if stop in state.stops:
            state.stops.remove(stop)
            yield from self._behind(late_ms, at_ms)
        if isinstance(report, NoShow):
            state.stops = [each for each in state.stops if each.request != request]
        yield from self._leaving(report.node, at_ms + (stop.dwell_ms if stop else 0), at_ms)
        yield remember(_KEY, state)

    def _leaving(self, node: str, free_ms: int, now_ms: int) -> Actions:
        index, stop = self._router.streets.index, next(iter(self._state.stops), None)
        if stop and (direct := self._router.direct(index[node], index[stop.node], free_ms)):
            yield from self._behind(free_ms + direct[0] - stop.at_ms, now_ms)

    def _behind(self, late_ms: int, at_ms: int) -> Actions:
        if (more_ms := late_ms - self._state.late_ms) > 0:
            self._state.late_ms = late_ms
            yield OffPlan(self._vehicle, "slow", at_ms, more_ms)
