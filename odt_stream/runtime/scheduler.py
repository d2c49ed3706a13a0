"""What the runtimes keep for their agents: alarms and subscriptions."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Sequence

from odt_stream.agents.base import Actions, Agent, Remember, Subscribe, Unsubscribe, WakeAt
from odt_stream.model.units import NEVER
from odt_stream.protocol.message import Message


class EventScheduler:
    """Carries out agents' actions. Published messages wait in `outbox` for a runtime to carry."""

    def __init__(self, agents: Sequence[Agent], start_ms: int) -> None:
        self.agents = agents
        self.now_ms = start_ms
        self.outbox: deque[tuple[int, Message]] = deque()
        self.on_subscription: Callable[[int, Subscribe | Unsubscribe], None] | None = None
        self.on_memory: Callable[[int, Remember], None] | None = None
        self._moments_ms: list[int] = []
        self._alarms: dict[int, set[tuple[int, int]]] = {}
        """The agents and alarms that are due at each moment of the heap."""
        self._pending = [0] * len(agents)
        self._listeners: dict[type[Message], dict[str | int | None, list[int]]] = defaultdict(dict)
        self._unaddressed: dict[type[Message], list[int] | None] = {}
        """The listeners of each kind for which the address makes no difference."""

    @property
    def next_alarm_ms(self) -> int:
        for number, pending in enumerate(self._pending):
            if pending and not self.agents[number].finished:
                return self._moments_ms[0]
        return NEVER

    def start(self) -> None:
        for number, agent in enumerate(self.agents):
            self.perform(number, agent.start(self.now_ms))

    def fire_alarms(self) -> None:
        """Move to the next alarm's time, and wake everyone who is due then.

        No message is delivered in between, so what an agent knows when it wakes does not depend on
        its place among the agents.
        """
        moments_ms = self._moments_ms
        now_ms = self.now_ms = max(moments_ms[0], self.now_ms)
        due = []
        while moments_ms and moments_ms[0] <= now_ms:
            due += sorted(self._alarms.pop(heapq.heappop(moments_ms)))
        for number, alarm in due:
            self._pending[number] -= 1
            self.perform(number, self.agents[number].wake(alarm, now_ms))

    def listeners(self, message: Message) -> list[int]:
        if everyone := self._unaddressed.get(type(message)):
            return everyone
        by_address = self._listeners[type(message)]
        return sorted({*by_address.get(None, ()), *by_address.get(message.address, ())})

    def deliver(self, number: int, message: Message) -> None:
        self.perform(number, self.agents[number].receive(message, self.now_ms))

    def deliver_at_once(self) -> None:
        """Hand over every waiting message in memory, and all that it leads to."""
        outbox, agents, now_ms = self.outbox, self.agents, self.now_ms
        while outbox:
            _, message = outbox.popleft()
            for number in self.listeners(message):
                if actions := agents[number].receive(message, now_ms):
                    self.perform(number, actions)

    def stop(self) -> None:
        """Cut the run short. Last words go by memory, so that they are recorded come what may."""
        self.on_subscription = None
        for number, agent in enumerate(self.agents):
            self.deliver_at_once()
            self.perform(number, agent.stop(self.now_ms))
        self.deliver_at_once()

    def perform(self, number: int, actions: Actions) -> None:
        for action in actions:
            if type(action) is WakeAt:
                at_ms = action.at_ms if action.at_ms > self.now_ms else self.now_ms
                alarms = self._alarms.get(at_ms)
                if alarms is None:
                    alarms = self._alarms[at_ms] = set()
                    heapq.heappush(self._moments_ms, at_ms)
                if (alarm := (number, action.alarm)) not in alarms:
                    alarms.add(alarm)
                    self._pending[number] += 1
            elif isinstance(action, Message):
                self.outbox.append((number, action))
            elif isinstance(action, Remember):
                if self.on_memory:
                    self.on_memory(number, action)
            elif isinstance(action, Subscribe | Unsubscribe):
                self._subscribe(number, action)

    def _subscribe(self, number: int, action: Subscribe | Unsubscribe) -> None:
        by_address = self._listeners[action.kind]
        before = set(by_address.pop(action.address, ()))
        after = before | {number} if isinstance(action, Subscribe) else before - {number}
        if after:
            by_address[action.address] = sorted(after)
        self._unaddressed[action.kind] = by_address.get(None) if len(by_address) == 1 else None
        if after != before and self.on_subscription:
            self.on_subscription(number, action)
