"""Live runs: each agent has its own connection, and all that agents say goes through the broker."""

import logging
import math
import secrets
import time
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from odt_stream.agents.base import Subscribe, Unsubscribe
from odt_stream.model.errors import InputError
from odt_stream.model.units import NEVER
from odt_stream.protocol.booking import Progress
from odt_stream.protocol.codec import BadMessageError, Topics, encode_batch
from odt_stream.protocol.message import Message
from odt_stream.runtime.mqtt.clock import Pace
from odt_stream.runtime.mqtt.driver import Delivery, Driver
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.scheduler import EventScheduler

GIVE_UP_S = 120.0
"""How long a run waits for a broker that it has lost."""

_MAX_BACKLOG = 1_000
_LOST_AFTER_S = 5.0
_POLL_S, _SHORT_POLL_S = 0.1, 0.001
_REMEMBERED = 100_000

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _InFlight:
    messages: list[Message]
    sent_ms: int
    sent_s: float
    copies: int = 0


class PacedRun(Driver):
    """The clock never gets more than `latency_ms` ahead of a message that is still on its way.

    So a busy machine or a slow broker costs speed, and agents keep the time to answer that they
    would have at walking pace. While the broker is away, the clock stands still. What the broker
    loses is handed over in memory, so each agent hears each message exactly once.
    """

    def __init__(
        self,
        scheduler: EventScheduler,
        broker: BrokerAddress,
        topics: Topics,
        speed: float,
        latency_ms: int,
        stays_open: bool,
        should_stop: Callable[[], bool],
        on_start: Callable[[], None],
    ) -> None:
        """`on_start` is called once every agent is listening."""
        token = secrets.token_hex(4)
        super().__init__(broker, topics, (f"odt-{token}-{each.name}" for each in scheduler.agents))
        for connection in self.connections:
            connection.is_quiet, connection.max_backlog = True, math.inf
        self._scheduler, self._broker, self._stays_open = scheduler, broker, stays_open
        self._speed, self._latency_ms = speed, latency_ms
        self._should_stop, self._on_start = should_stop, on_start
        self._pace: Pace | None = None
        self._in_flight: dict[Delivery, _InFlight] = {}
        self._sent: OrderedDict[int, None] = OrderedDict()
        """Marks of recent payloads, which tell a late copy from another client's forgery."""
        self._lost_s: float | None = None
        scheduler.on_subscription = self._on_subscription
        scheduler.start()

    @property
    def achieved_speed(self) -> float:
        return self._pace.achieved(self._scheduler.now_ms) if self._pace else 0

    def on_failure(self, error: InputError) -> None:
        if self._pace is None:
            raise error

    def admit(self, delivery: Delivery) -> Iterator[Message]:
        if self._pace:
            limit_ms = min(self._limit_ms(self._pace), self._scheduler.next_alarm_ms - 1)
            self._scheduler.now_ms = max(self._scheduler.now_ms, limit_ms)
        if awaited := self._in_flight.get(delivery):
            awaited.copies -= 1
            if not awaited.copies:
                del self._in_flight[delivery]
            yield from self.topics.decode(delivery.topic, delivery.payload)
        elif hash(delivery[1:]) not in self._sent:
            yield from super().admit(delivery)

    def check(self, message: Message) -> None:
        """Agents trust each other's messages, and check only those that are meant for clients."""
        if not message.public:
            raise BadMessageError("only the run's own agents may say this")

    def hear(self, connection: int, message: Message, heard_s: float) -> None:
        self._scheduler.deliver(connection, message)

    def work(self, now_s: float) -> float:
        if not all(connection.connected for connection in self.connections):
            self._wait_for_the_broker(now_s)
            return now_s + _POLL_S
        # A publish can overtake another client's subscription. And what no agent listens to, such
        # as positions for a map, is not in flight, yet must not pile up.
        if any(each.is_subscribing or each.backlog > _MAX_BACKLOG for each in self.connections):
            return now_s + _SHORT_POLL_S
        scheduler = self._scheduler
        if self._pace is None:
            self._on_start()
            self._pace = Pace(scheduler.now_ms, self._speed)
        if self._lost_s:
            log.warning("The broker is back, and the run goes on.")
            self._pace.resume(scheduler.now_ms)
            self._lost_s = None
        if scheduler.outbox:
            self._send()
        if self._hand_over(sent_before_s=time.monotonic() - _LOST_AFTER_S):
            self.drop("The broker did not deliver it, so it was handed over in memory.")
            return now_s
        return now_s + self._keep_time(self._pace)

    def _keep_time(self, pace: Pace) -> float:
        """Takes one step, and returns the seconds until the next."""
        scheduler, alarm_ms = self._scheduler, self._scheduler.next_alarm_ms
        if alarm_ms == NEVER and not (self._in_flight or self._stays_open):
            self.stop()
        elif self._should_stop():
            if not self._in_flight:
                self._cut_short()
        elif alarm_ms <= self._limit_ms(pace):
            scheduler.fire_alarms()
            pace.note(scheduler.now_ms)
            return 0
        elif alarm_ms <= self._held_at_ms():
            return min(pace.seconds_until(alarm_ms), _POLL_S)
        return _POLL_S

    def _limit_ms(self, pace: Pace) -> int:
        return self._scheduler.now_ms if self._lost_s else min(pace.target_ms(), self._held_at_ms())

    def _held_at_ms(self) -> int:
        if self._scheduler.outbox:
            return self._scheduler.now_ms
        oldest = next(iter(self._in_flight.values()), None)
        return oldest.sent_ms + self._latency_ms if oldest else NEVER

    def _wait_for_the_broker(self, now_s: float) -> None:
        if self._pace and not self._lost_s:
            log.warning("Lost the broker at %s. The clock waits for it.", self._broker)
            self._lost_s = now_s
        self._hand_over(sent_before_s=math.inf)
        if self._should_stop():
            self._cut_short()
        elif self._lost_s and now_s > self._lost_s + GIVE_UP_S:
            self._cut_short()
            raise InputError(
                f"Lost the broker at {self._broker}, and it was not back in {GIVE_UP_S:g} s. "
                "The results so far are complete."
            )

    def _hand_over(self, sent_before_s: float) -> bool:
        """Deliver in memory what has been in flight since then. Tells whether there was any."""
        overdue = []
        for delivery, awaited in self._in_flight.items():
            if awaited.sent_s >= sent_before_s:
                break
            overdue.append(delivery)
        for delivery in overdue:
            if lost := self._in_flight.pop(delivery, None):
                for message in lost.messages * lost.copies:
                    self._scheduler.deliver(delivery.connection, message)
        return bool(overdue)

    def _cut_short(self) -> None:
        """Last words go by memory, so those that clients are waiting for are passed on."""
        last_words = self._scheduler.stop()
        self.say(*(message for message in last_words if isinstance(message, Progress)))
        self.stop()

    def _send(self) -> None:
        scheduler, by_sender = self._scheduler, defaultdict[int, list[Message]](list)
        while scheduler.outbox:
            sender, message = scheduler.outbox.popleft()
            by_sender[sender].append(message)
        for sender, messages in by_sender.items():
            for topic, batch in self.batches(messages):
                payload = encode_batch(batch)
                self.connections[sender].publish(topic, payload)
                self._sent[mark := hash((topic, payload))] = None
                self._sent.move_to_end(mark)
                if len(self._sent) > _REMEMBERED:
                    self._sent.popitem(last=False)
                for listener in scheduler.listeners(batch[0]):
                    first = _InFlight(batch, scheduler.now_ms, time.monotonic())
                    awaited = self._in_flight.setdefault(Delivery(listener, topic, payload), first)
                    awaited.copies += 1

    def _on_subscription(self, listener: int, action: Subscribe | Unsubscribe) -> None:
        wanted = isinstance(action, Subscribe)
        self.connections[listener].listen(self.topics.filter(action.kind, action.address), wanted)
        for delivery in [] if wanted else [d for d in self._in_flight if d.connection == listener]:
            if listener not in self._scheduler.listeners(self._in_flight[delivery].messages[0]):
                del self._in_flight[delivery]
