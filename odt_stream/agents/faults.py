"""Fault injection: lost messages, partitions, crashes and wrong clocks, all from one seed."""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count

from sortedcontainers import SortedDict

from odt_stream.agents.base import Actions, Agent, Remember, Subscribe, Unsubscribe, WakeAt
from odt_stream.agents.charger_site import site_name
from odt_stream.model.faults import Faults
from odt_stream.model.rules import SOURCE
from odt_stream.model.units import NEVER
from odt_stream.protocol.booking import AboutBooking
from odt_stream.protocol.charging import PlugGrant, PlugRequest, Plugs
from odt_stream.protocol.demand import FromSource
from odt_stream.protocol.disruptions import Outage
from odt_stream.protocol.driving import Plan, Recall, Reconciliation, RiderAnswer
from odt_stream.protocol.message import Message
from odt_stream.protocol.v2v import Announcement, Cancellation

Interval = tuple[int, int]
_HOUR_MS = 3_600_000
_CRASH, _RESTART, _ALARM, _DELIVERY = range(4)


@dataclass(frozen=True)
class Outages:
    """The faults that are drawn for one node."""

    cut_off: list[Interval]
    crashed: list[Interval]
    """The intervals in which its deciding agent is down."""
    stalled: list[Interval]
    """Those of them that take its simulated drivers down too, as the end of a process does."""
    skew_ms: int


def draw_intervals(
    rng: random.Random, per_hour: float, mean_ms: float, span: Interval
) -> list[Interval]:
    """They begin within the span, at random, and have exponential lengths."""
    found, at_ms = [], span[0]
    while per_hour and (at_ms := at_ms + 1 + int(rng.expovariate(per_hour) * _HOUR_MS)) < span[1]:
        found.append((at_ms, at_ms + 1 + int(rng.expovariate(1) * mean_ms)))
        at_ms = found[-1][1]
    return found


def draw_outages(faults: Faults, seed: int, node: str, span: Interval, is_host: bool) -> Outages:
    rng = random.Random(f"{seed}:fate:{node}")

    cut_off = draw_intervals(rng, faults.partitions, faults.outage_ms, span)
    crashed = draw_intervals(rng, faults.crashes, faults.outage_ms, span)
    stalled = [interval for interval in crashed if rng.random() < 0.5]
    if is_host and rng.random() < faults.breakdowns:
        at_ms = rng.randint(*span) + 1
        crashed, stalled = (
            [*(interval for interval in intervals_of if interval[1] < at_ms), (at_ms, NEVER)]
            for intervals_of in (crashed, stalled)
        )
    return Outages(cut_off, crashed, stalled, int(rng.uniform(-1, 1) * faults.skew_ms) * is_host)


class LinkFaults:
    """Decides what becomes of each message on its way to a node.

    It leaves alone what does not travel by network: the radio service's physics, the state of the
    streets, the wire between a vehicle and its own driver, and the word of a rider at the kerb
    whom no source plays.
    """

    def __init__(
        self,
        faults: Faults,
        outages_by_node: Mapping[str, Outages],
        hosts: Mapping[str, str],
        source_of: Callable[[str], str],
        has_own_riders: bool,
    ) -> None:
        self.faults, self.outages = faults, outages_by_node
        self._hosts, self._source_of = hosts, source_of
        self._has_own_riders = has_own_riders

    def delays_ms(self, message: Message, node: str, now_ms: int, rng: random.Random) -> list[int]:
        """One delay for each copy that arrives."""
        if self._has_own_riders and isinstance(message, RiderAnswer):
            return [0]
        sender = self._sender(message)
        if message.channel in ("radio", "traffic") or (sender == node and message.channel != "v2v"):
            return [0]
        faults = self.faults
        is_cut_off = sender != node and any(
            start_ms <= now_ms < end_ms
            for end in (sender, node)
            for start_ms, end_ms in self.outages[end].cut_off
        )
        if is_cut_off or rng.random() < faults.loss:
            return []
        copies = 1 + (rng.random() < faults.duplication)
        return [int(rng.expovariate(1) * faults.delay_ms) for _ in range(copies)]

    def _sender(self, message: Message) -> str:
        if message.channel == "presence":
            return str(message.address)
        by_vehicle = (
            message.by_vehicle if isinstance(message, Recall) else isinstance(message, Plan)
        )
        if by_vehicle or message.channel == "vehicle":
            return self._hosts[str(message.address)]
        if message.channel == "telemetry" or isinstance(message, PlugRequest):
            return self._hosts[str(message.address)]
        if isinstance(message, PlugGrant | Plugs):
            return site_name(message.charger)
        speaker = message.speaker
        return self._source(message) if speaker is None else self._hosts[speaker]

    def _source(self, message: Message) -> str:
        match message:
            case FromSource() | Reconciliation():
                return message.source
            case Announcement():
                return self._source_of(message.request.id)
            case Cancellation() | RiderAnswer():
                return self._source_of(message.request)
            case Recall():
                return self._source_of(message.requests[0])
            case AboutBooking():
                return self._source_of(message.id)
        return SOURCE


class Faulty(Agent):
    """Stands between an agent and the runtime. A restart makes a new agent from its memory."""

    def __init__(
        self,
        make: Callable[[], Agent],
        node: str,
        link_faults: LinkFaults,
        down: list[Interval],
        skew_ms: int,
        seed: int,
    ) -> None:
        self._make, self._node, self.link_faults, self._skew_ms = make, node, link_faults, skew_ms
        agent = make()
        self._agent: Agent | None = agent
        self.name = agent.name
        self._down = down
        self._rng = random.Random(f"{seed}:weather:{self.name}")
        self._memory: dict[str, bytes] = {}
        self._subscriptions: dict[tuple[type[Message], str | int | None], None] = {}
        self._events: SortedDict[tuple[int, int, int], Message | None] = SortedDict()
        """By time, kind and number. Only a delivery has a message."""
        self._order = count()

    @property
    def finished(self) -> bool:
        if self._agent is None:
            return not any(kind == _RESTART for _, kind, _ in self._events)
        return self._agent.finished

    def start(self, now_ms: int) -> Actions:
        assert self._agent
        for crash_ms, restart_ms in self._down:
            yield self._later(crash_ms, _CRASH, restart_ms)
        yield from self._relay(self._agent.start(now_ms + self._skew_ms), now_ms)

    def receive(self, message: Message, now_ms: int) -> Actions:
        for delay_ms in self.link_faults.delays_ms(message, self._node, now_ms, self._rng):
            if delay_ms:
                yield self._later(now_ms + delay_ms, _DELIVERY, next(self._order), message)
            elif self._agent:
                yield from self._relay(self._agent.receive(message, now_ms + self._skew_ms), now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        for event in list(self._events.irange(maximum=(now_ms + 1, _CRASH, -NEVER))):
            if event not in self._events:
                continue  # A crash has just cancelled this alarm.
            (_, kind, number), message = event, self._events.pop(event)
            agent, own_ms = self._agent, now_ms + self._skew_ms
            if kind == _CRASH:
                yield from self._crash(number, now_ms)
            elif kind == _RESTART:
                yield from self._relay(self._restart().start(own_ms), now_ms)
            elif agent and message:
                yield from self._relay(agent.receive(message, own_ms), now_ms)
            elif agent:
                yield from self._relay(agent.wake(number, own_ms), now_ms)

    def stop(self, now_ms: int) -> Actions:
        agent = self._agent or (None if self.finished else self._restart())
        return self._relay(agent.stop(now_ms + self._skew_ms), now_ms) if agent else ()

    def _crash(self, restart_ms: int, now_ms: int) -> Actions:
        if restart_ms == NEVER:
            yield from self.stop(now_ms)  # so that the journal shows how far its vehicles got
        self._agent = None
        for alarm in [event for event in self._events if event[1] == _ALARM]:
            del self._events[alarm]
        yield from (Unsubscribe(*subscription) for subscription in self._subscriptions)
        self._subscriptions.clear()
        if restart_ms != NEVER:
            yield self._later(restart_ms, _RESTART, 0)

    def _restart(self) -> Agent:
        self._agent = self._make()
        self._agent.restore(self._memory)
        return self._agent

    def _relay(self, actions: Actions, now_ms: int) -> Actions:
        for action in actions:
            if isinstance(action, WakeAt):
                yield self._later(max(action.at_ms - self._skew_ms, now_ms), _ALARM, action.alarm)
            elif isinstance(action, Remember):
                action.apply(self._memory)
            else:
                if isinstance(action, Subscribe):
                    self._subscriptions[action.kind, action.address] = None
                elif isinstance(action, Unsubscribe):
                    self._subscriptions.pop((action.kind, action.address), None)
                yield action

    def _later(self, at_ms: int, kind: int, number: int, message: Message | None = None) -> WakeAt:
        self._events[at_ms, kind, number] = message
        return WakeAt(at_ms)


class OutageReports(Agent):
    """Puts each simulated outage into the journal as it begins."""

    name = "outages"

    def __init__(self, outages_by_node: Mapping[str, Outages]) -> None:
        self._outages: list[Outage] = []
        for node, own in outages_by_node.items():
            lost_ms = min((since for since, until in own.crashed if until == NEVER), default=NEVER)
            self._outages += [Outage(node, "no link", a, b) for a, b in own.cut_off if a < lost_ms]
            self._outages += [
                Outage(node, "down", since_ms, None if until_ms == NEVER else until_ms)
                for since_ms, until_ms in own.crashed
            ]

    @property
    def finished(self) -> bool:
        return True

    def start(self, now_ms: int) -> Actions:
        return (WakeAt(outage.since_ms, number) for number, outage in enumerate(self._outages))

    def wake(self, alarm: int, now_ms: int) -> Actions:
        return (self._outages[alarm],)
