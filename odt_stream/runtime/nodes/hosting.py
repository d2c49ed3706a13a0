"""Drives a node's agents by the run's clock."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from odt_stream.agents.base import Agent, Remember, Subscribe, Unsubscribe
from odt_stream.model.errors import InputError
from odt_stream.model.units import NEVER
from odt_stream.protocol.demand import Closed, ReportRefused
from odt_stream.protocol.journal import entry_line
from odt_stream.protocol.membership import FleetChange, Left
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Clock
from odt_stream.protocol.presence import Gone
from odt_stream.protocol.traffic import Delay
from odt_stream.protocol.v2v import Bid
from odt_stream.runtime.nodes.fleet_register import FleetRegister
from odt_stream.runtime.nodes.node import Duty
from odt_stream.runtime.nodes.outage_log import OutageLog
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.storage.node_state import CLOCK

_FROM_OUTSIDE = (Delay, Gone)
"""No node says these, so the one that acts on them records them."""
_LONGEST_TURN_S = 0.05
_MAX_LAG_S = 2.0
_REST_S = 1.0
_REPEAT_S = 5.0

log = logging.getLogger(__name__)


class Hosting(Duty):
    """The agents hear each other in memory, and the broker is told only what is safely stored.

    What they remember and what they say for the journal go into one transaction. So a crash at any
    point leaves a node that has either done a thing and recorded it, or done neither.
    """

    def __init__(
        self,
        make: Callable[[Clock], Sequence[Agent]],
        inward: tuple[type[Message], ...] = (),
        register: FleetRegister | None = None,
    ) -> None:
        """Messages of the kinds in `inward` are taken only from the node's own agents.

        Changes of the fleet come only from the `register`, which must be an earlier duty.
        """
        self.turns_s: deque[float] = deque(maxlen=10_000)
        """For recent alarms, how long after they were due their messages were handed over."""
        self.bids_s: deque[float] = deque(maxlen=10_000)
        """For recent bids, that time for the alarm that sent it plus the one that priced it."""
        self._make, self._inward, self._register = make, (*inward, FleetChange), register
        if register:
            register.on_change = self._on_fleet_change
        self._scheduler: EventScheduler | None = None
        self._subscriptions: set[tuple[int, type[Message], str | int | None]] = set()
        self._changes: dict[tuple[str, str], bytes | None] = {}
        self._said: list[Message] = []
        self._overheard: list[Message] = []
        self._outages: OutageLog | None = None
        self._fired_s = math.inf
        self._is_stopping = False
        self._resting_until_s = 0.0

    @property
    def finished(self) -> bool:
        return self._scheduler is not None and all(
            agent.finished for agent in self._scheduler.agents
        )

    def begin(self, clock: Clock) -> None:
        self._clock, state = clock, self.node.state
        # A computer with no battery for its clock can wake up in the past.
        reached_ms = int(state.memory(CLOCK).get("reached", clock.start_ms))
        agents = self._make(clock)
        for agent in agents:
            agent.restore(state.memory(agent.name))
        now_ms = max(clock.at(time.time()), reached_ms)
        self._outages = OutageLog(self.node.name, state.memory(CLOCK), now_ms)
        scheduler = self._scheduler = EventScheduler(agents, now_ms)
        scheduler.on_memory, scheduler.on_subscription = self._on_memory, self._on_subscription
        scheduler.start()
        for change in self._register.changes if self._register else ():
            self._on_fleet_change(change)
        scheduler.deliver_at_once(self._said)
        self._commit(scheduler)

    def on_connect(self) -> None:
        if self._outages:
            self._outages.on_connect(self._clock.at(time.time()))

    def linger(self) -> bool:
        """A node that is stopped with work left says so, as its last entry."""
        if self._scheduler and self._outages and not (self.finished or self._is_stopping):
            self._outages.down(self._scheduler.now_ms, None)
            self._commit(self._scheduler)
        self._is_stopping = True
        return False

    def hear(self, message: Message, heard_s: float) -> None:
        scheduler = self._scheduler
        if self._outages and self.node.connection.connected:  # Or `on_connect` is still to come.
            self._outages.on_message(self._clock.at(heard_s))
        if scheduler is None or isinstance(message, self._inward):
            return
        with self._restarting_on_failure():
            heard_ms = self._clock.at(heard_s)
            while scheduler.next_alarm_ms <= heard_ms:
                self._fire_alarms(scheduler)
            scheduler.now_ms = max(scheduler.now_ms, heard_ms)
            for number in scheduler.listeners(message):
                scheduler.deliver(number, message)
            if isinstance(message, _FROM_OUTSIDE):
                self._overheard.append(message)
            scheduler.deliver_at_once(self._said)

    def work(self, now_s: float) -> float:
        scheduler = self._scheduler
        if scheduler is None:
            if not self.node.clock or now_s < self._resting_until_s:
                return self._resting_until_s if self.node.clock else math.inf
            self.begin(self._clock)
            return now_s
        with self._restarting_on_failure():
            now_ms = self._clock.at(now_s)
            while scheduler.next_alarm_ms <= now_ms and time.time() < now_s + _LONGEST_TURN_S:
                self._fire_alarms(scheduler)
            self._commit(scheduler)
            alarm_ms = scheduler.next_alarm_ms
            return math.inf if alarm_ms == NEVER else self._clock.unix_s(alarm_ms)
        return self._resting_until_s

    def _fire_alarms(self, scheduler: EventScheduler) -> None:
        self._fired_s = min(self._fired_s, self._clock.unix_s(scheduler.next_alarm_ms))
        self._keep_up(scheduler)
        scheduler.fire_alarms()
        scheduler.deliver_at_once(self._said)

    def _keep_up(self, scheduler: EventScheduler) -> None:
        """Agents that are far behind wake once, now, as they would after a restart.

        Going through the past alarm by alarm would have them plan for times that are gone, and
        keep the node from its broker meanwhile.
        """
        now_s = time.time()
        if self._clock.unix_s(max(scheduler.now_ms, scheduler.next_alarm_ms)) > now_s - _MAX_LAG_S:
            return
        assert self._outages
        self._outages.down(max(scheduler.now_ms, scheduler.next_alarm_ms), self._clock.at(now_s))
        scheduler.now_ms = self._clock.at(now_s)
        self.node.counts["skips"] += 1
        if self.node.counts["skips"].bit_count() == 1:
            fields = {"event": "behind", "skips": self.node.counts["skips"]}
            log.warning("This node fell behind the clock, and skips ahead.", extra=fields)

    def _commit(self, scheduler: EventScheduler) -> None:
        # Entries bear the time at which others could first hear them, so cause precedes effect.
        at_ms = max(scheduler.now_ms, self._clock.at(time.time()))
        outages = self._outages
        assert outages
        recorded = (m for m in (*outages.entries, *self._overheard, *self._said) if m.recorded)
        lines, outages.entries = [entry_line(at_ms, message) for message in recorded], []
        if self._changes or lines or outages.is_due(scheduler.now_ms):
            reached = {(CLOCK, key): ms for key, ms in outages.to_store(scheduler.now_ms).items()}
            self.node.state.save(self._changes | reached, lines, durable=bool(self._changes))
        self.node.say(*self._said)
        for refused in (each for each in self._said if isinstance(each, ReportRefused)):
            self.node.drop(f'{refused.vehicle} reports on "{refused.request}", which it never held')
        if self._fired_s != math.inf:
            priced_s = self.turns_s[-1] if self.turns_s else 0
            self.turns_s.append(time.time() - self._fired_s)
            if any(isinstance(message, Bid) for message in self._said):
                self.bids_s.append(priced_s + self.turns_s[-1])
        leavings = [each for each in self._said if isinstance(each, Left)]
        self._forget_the_turn()
        if self._register and leavings:
            self._register.note(leavings)

    def _forget_the_turn(self) -> None:
        self._changes, self._said, self._overheard, self._fired_s = {}, [], [], math.inf

    @contextmanager
    def _restarting_on_failure(self) -> Iterator[None]:
        """An agent that fails may be half changed, so all start again from what is stored."""
        try:
            yield
        except InputError:
            raise
        except Exception:
            log.exception("An agent failed, and is restarted.", extra={"event": "failed"})
            self.node.counts["failures"] += 1
            for number, kind, address in list(self._subscriptions):
                self._on_subscription(number, Unsubscribe(kind, address))
            self._forget_the_turn()
            self._scheduler, self._resting_until_s = None, time.time() + _REST_S

    def _on_fleet_change(self, change: FleetChange) -> None:
        if scheduler := self._scheduler:
            for number in scheduler.listeners(change):
                scheduler.deliver(number, change)

    def _on_memory(self, number: int, action: Remember) -> None:
        assert self._scheduler
        self._changes[self._scheduler.agents[number].name, action.key] = action.value

    def _on_subscription(self, number: int, action: Subscribe | Unsubscribe) -> None:
        if not issubclass(action.kind, self._inward):
            wanted = isinstance(action, Subscribe)
            note = self._subscriptions.add if wanted else self._subscriptions.remove
            note((number, action.kind, action.address))
            self.node.listen(action.kind, action.address, wanted)


class ClosingNotice(Duty):
    """A source that has finished is woken no more, yet latecomers need to hear that it has."""

    def __init__(self, source: Hosting) -> None:
        self._source = source
        self._due_s = 0.0

    def work(self, now_s: float) -> float:
        if not self._source.finished:
            return math.inf
        if not self._due_s:
            log.info("Every request has ended.", extra={"event": "closed"})
        if now_s >= self._due_s:
            self.node.say(Closed(self.node.name))
            self._due_s = now_s + _REPEAT_S
        return self._due_s
