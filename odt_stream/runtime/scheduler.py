"""What the runtimes keep for their agents: alarms and subscriptions."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence

from sortedcontainers import SortedDict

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
        self._alarms: SortedDict[int, set[tuple[int, int]]] = SortedDict()
        """The agents and alarms that are due at each moment."""
        self._first_ms = NEVER
        """The first of those moments, which is asked for far more often than it changes."""
        self._pending = [0] * len(agents)
        self._listeners: dict[type[Message], dict[str | int | None, list[int]]] = defaultdict(dict)
        self._unaddressed: dict[type[Message], list[int] | None] = {}
        """The listeners of each kind for which the address makes no difference."""

    @property
    def next_alarm_ms(self) -> int:
        for number, pending in enumerate(self._pending):
            if pending and not self.agents[number].finished:
                return self._first_ms
        return NEVER

    def start(self) -> None:
        for number, agent in enumerate(self.agents):
            self.perform(number, agent.start(self.now_ms))

    def fire_alarms(self) -> None:
        """Move to the next alarm's time, and wake everyone who is due then.

        No message is delivered in between, so what an agent knows when it wakes does not depend on
        its place among the agents.
        """
        alarms, due = self._alarms, []
        now_ms = self.now_ms = max(self._first_ms, self.now_ms)
        while self._first_ms <= now_ms:
            due += sorted(alarms.popitem(0)[1])
            self._first_ms = alarms.peekitem(0)[0] if alarms else NEVER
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

    def deliver_at_once(self, said: list[Message] | None = None) -> None:
        """Hand over every waiting message in memory, and all that it leads to, into `said` too."""
        outbox, agents, now_ms = self.outbox, self.agents, self.now_ms
        while outbox:
            _, message = outbox.popleft()
            if said is not None:
                said.append(message)
            for number in self.listeners(message):
                if actions := agents[number].receive(message, now_ms):
                    self.perform(number, actions)

    def stop(self) -> list[Message]:
        """Cut the run short. Returns the last words, which go by memory and so are recorded."""
        self.on_subscription, said = None, list[Message]()
        for number, agent in enumerate(self.agents):
            self.deliver_at_once(said)
            self.perform(number, agent.stop(self.now_ms))
        self.deliver_at_once(said)
        return said

    def perform(self, number: int, actions: Actions) -> None:
        for action in actions:
            if type(action) is WakeAt:
                at_ms = action.at_ms if action.at_ms > self.now_ms else self.now_ms
                alarms = self._alarms.get(at_ms)
                if alarms is None:
                    alarms = self._alarms[at_ms] = set()
                    self._first_ms = min(self._first_ms, at_ms)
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
