"""Which parts of a run are there. In `odt live` they are one process, so none can be missing."""

import math
import time
from collections.abc import Callable
from typing import Literal

from fastapi import HTTPException

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.roster import duties_between
from odt_stream.protocol.demand import Closed
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Alive, Clock, Ping
from odt_stream.protocol.radio import Positions
from odt_stream.web.bodies import Health, Missing
from odt_stream.web.client import RunClient
from odt_stream.web.map_state import VehicleState

PING, PING_EVERY_S = Ping("map"), 2
SILENCE_S = 10
"""A node is missing after this long. So is a vehicle, or after `_PERIODS` if that is longer."""

_PERIODS = 3.5
_FIRST_ANSWERS_S = 3
_PROBLEMS = {
    "offline": "is not in contact",
    "stalled": "stands still when it should drive",
    "silent": "has a pickup overdue, with no word from its cab",
}

Condition = Literal["working", "offline", "stalled", "silent"]


class HealthMonitor:
    """Nodes answer pings, and vehicles send their positions. Silence is measured in real time."""

    def __init__(self, client: RunClient, now_s: Callable[[], float] = time.monotonic) -> None:
        deployment = client.config.deployment
        self._client, self._now_s = client, now_s
        self._nodes = deployment.nodes if deployment else {}
        self._clock = deployment.clock if deployment else None
        self.days = client.config.days
        self._answers: dict[str, tuple[Alive, float]] = {}
        self._vehicle_heard_s: dict[str, float] = {}
        self._closed: set[str] = set()
        if deployment:
            client.follow((Alive, Clock, Positions, Closed), self._hear)

    @property
    def is_closed(self) -> bool:
        """Whether a deployed run takes no more requests. Its vehicles then fall silent."""
        return self._closed.issuperset(self._client.rules.sources)

    @property
    def now_ms(self) -> int:
        return self._clock.at(time.time()) if self._clock else self._client.map_state.now_ms

    def is_missing(self, node: str) -> bool:
        answer = self._answer_of(node)
        return node in self._nodes and not (answer and answer.has_clock)

    def attempts(self, node: str) -> int:
        """How often to ask a node, a second apart, before a client is told that it is missing."""
        return 2 if self.is_missing(node) else 4 if node in self._nodes else 10

    def condition(self, state: VehicleState) -> Condition:
        if not self._nodes or self.is_closed:
            return state.cab
        period_s = self._client.rules.radio_ms / 1000 / (self._clock.speed if self._clock else 1)
        silent_s = self._now_s() - self._vehicle_heard_s.get(state.vehicle.id, -math.inf)
        return state.cab if silent_s < max(_PERIODS * period_s, SILENCE_S) else "offline"

    async def require(self, node: str) -> None:
        """Refuse a request unless a node that it needs answers now."""
        if node in self._nodes:
            wanted = Alive(node, has_clock=True)
            if not await self._client.request(PING, lambda m: m == wanted, self.attempts(node), 1):
                raise HTTPException(503, self._problem_of(node))

    async def report(self) -> Health:
        """Just after connecting, it waits a little for the first word from each part."""
        client, wait_s = self._client, self._client.connected_s + _FIRST_ANSWERS_S - self._now_s()

        def is_complete(_: Message | None = None) -> bool:
            return not (self.missing_nodes() or self._missing_vehicles())

        if wait_s > 0 and not (client.problem or is_complete()):
            await client.wait_for(is_complete, wait_s)
        missing = self.missing_nodes()
        detail = client.problem or " ".join(m.problem for m in missing if self._stops_bookings(m))
        missing += [] if client.problem else self._missing_vehicles()
        return Health(
            status="down" if detail else "degraded" if missing else "ok",
            time_s=client.map_state.now_ms / 1000,
            vehicles=len(client.map_state.vehicles),
            topics=client.config.topics.prefix,
            missing=missing,
            detail=detail,
        )

    def missing_nodes(self) -> list[Missing]:
        """Without the broker, nothing can be told of the others."""
        if not self._client.connection.connected:
            return [Missing(kind="broker", name="broker", problem=self._client.problem)]
        nodes = filter(self.is_missing, self._nodes)
        return [Missing(kind="node", name=node, problem=self._problem_of(node)) for node in nodes]

    def _missing_vehicles(self) -> list[Missing]:
        """One that is off its shift and has no stops to make may be switched off."""
        now_ms = self.now_ms
        return [
            Missing(kind="vehicle", name=name, problem=f'Vehicle "{name}" {_PROBLEMS[condition]}.')
            for name, state in self._client.map_state.vehicles.items()
            if (condition := self.condition(state)) != "working"
            and _is_needed(state, self.days, now_ms)
        ]

    def _stops_bookings(self, missing: Missing) -> bool:
        sources = self._client.rules.sources
        is_last_source = missing.name in sources and all(map(self.is_missing, sources))
        return is_last_source or missing.name == "radio"

    def _problem_of(self, node: str) -> str:
        answer = self._answer_of(node)
        is_waiting = answer and not answer.has_clock
        problem = "is waiting for the run to start" if is_waiting else "does not answer"
        return f'Node "{node}" {problem}, so {self._nodes[node]}.'

    def _answer_of(self, node: str) -> Alive | None:
        answer, heard_s = self._answers.get(node, (None, -math.inf))
        return answer if self._now_s() < heard_s + SILENCE_S else None

    def _hear(self, message: Alive | Clock | Positions | Closed) -> None:
        match message:
            case Alive() if message.party in self._nodes:
                self._answers[message.party] = message, self._now_s()
            case Clock() if self._clock is None:
                self._clock = message
                zone = message.timezone or self._client.config.settings.timezone
                self.days = ServiceDays.in_zone(message.midnight, zone or self.days.zone_name)
            case Positions():
                known = self._client.map_state.vehicles.keys() & message.vehicles
                self._vehicle_heard_s |= dict.fromkeys(known, self._now_s())
            case Closed():
                self._closed.add(message.source)


def _is_needed(state: VehicleState, days: ServiceDays, now_ms: int) -> bool:
    """One with shifts is needed only during them, even if it has rides booked for the next."""
    if state.stops and not state.vehicle.shifts:
        return True
    return bool(duties_between(state.vehicle, days, now_ms, now_ms))
