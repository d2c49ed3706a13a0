"""The one clock of a run. A source sets it, and every node stores it."""

import hashlib
import json
import logging
import math
import time
from collections.abc import Collection
from typing import Any

from odt_stream.model.errors import InputError
from odt_stream.model.rules import SOURCE
from odt_stream.protocol.codec import adapter, encode
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Clock, ClockOffer, Hello
from odt_stream.protocol.rounds import Rounds
from odt_stream.runtime.local_time import today
from odt_stream.runtime.nodes.node import Duty
from odt_stream.runtime.storage.node_state import CLOCK, State
from odt_stream.scenario.node_names import is_back_office
from odt_stream.scenario.world import World

_BEAT_S = 10.0
_ASK_S = 1.0
_LEAD_S = 1.0
"""Recorded demand starts this long after the clock is set, so that others can subscribe."""
_LISTEN_S = 3.0
"""How long one of several sources listens for a clock before it offers or repeats its own."""

log = logging.getLogger(__name__)


def terms_of(world: World) -> str:
    """Names the things on which nodes must agree if they are to understand each other's bids."""
    streets, rules = world.router.streets, world.rules
    limits = rules.round_ms, rules.radio_ms, rules.dwell_ms, rules.max_wait_ms, rules.max_delay_ms
    given = world.settings  # `cost` is left out, so that vehicles can be upgraded one by one.
    weights = [float(w) for w in (given.time_weight, given.distance_weight, given.delay_weight)]
    graph = list(streets.ids), streets.edges.head.tolist()
    terms: list[Any] = [graph, rules.strategy, world.by_radio, limits, weights, *rules.sources[1:]]
    # These count only where they are in use, so that an earlier release's run can go on.
    if (factor := world.settings.travel_time_factor) != 1:
        terms.append({"travel_time_factor": float(factor)})
    if streets.no_stopping is not None:
        terms.append({"no_stopping": streets.no_stopping.nonzero()[0].tolist()})
    if rules.stop_dwell_ms:
        terms.append({"stop_dwell": rules.stop_dwell_ms})
    if world.settings.max_walk:
        terms.append({"walk_weight": float(rules.walk_weight)})
    if world.chargers:
        sites = sorted((c.id, c.node, c.plugs, float(c.power_kw)) for c in world.chargers)
        terms.append({"chargers": sites})
    text = json.dumps(terms).encode()
    return hashlib.sha256(text).hexdigest()[:16]


def stored_clock(state: State) -> Clock | None:
    stored = state.memory(CLOCK).get("clock")
    return adapter(Clock).validate_json(stored) if stored else None


class _Timed(Duty):
    """Where there are several sources, any node of the back office offers them the clock."""

    def __init__(self, world: World) -> None:
        self._world, self._terms = world, terms_of(world)
        self._offers_to: Collection[str] = ()
        self._due_s = 0.0

    def prepare(self) -> None:
        sources = self._world.rules.sources
        if len(sources) > 1 and is_back_office(self.node.name, self._world.settings):
            self._offers_to = set(sources) - {self.node.name}
        self._stored = stored_clock(self.node.state)
        if self._stored and self._stored.terms != self._terms:
            raise InputError(
                f"{self.node.state.path} belongs to a run with other streets or settings. "
                "Use those again, or start a new run with another --run-id."
            )

    def hear(self, message: Message, heard_s: float) -> None:
        if isinstance(message, Hello) and message.party in self._offers_to and self.node.clock:
            self.node.say(ClockOffer(SOURCE, self.node.clock))

    def work(self, now_s: float) -> float:
        if self._stored and not self.node.clock:
            self._join(self._stored)
        return math.inf

    def _adopt(self, clock: Clock) -> None:
        if clock.terms != self._terms:
            raise InputError(
                "This node's streets or settings differ from the source's. "
                "Give every node of a run the same scenario."
            )
        self.node.state.save({(CLOCK, "clock"): encode(clock)})
        self._join(clock)

    def _join(self, clock: Clock) -> None:
        self.node.begin(clock)
        fields = {"event": "joined", "time_s": clock.at(time.time()) / 1000, "speed": clock.speed}
        log.info("Joined the run under %s#.", self.node.topics.prefix, extra=fields)

    def _go_astray(self, is_newcomer: bool) -> None:
        problem = (
            f"{self.node.state.path} belongs to another run of this name than the source's. "
            "Remove it to join the source's run."
        )
        if is_newcomer:
            raise InputError(problem)
        if not self.node.in_wrong_run:
            log.error("%s", problem, extra={"event": "astray"})
        self.node.in_wrong_run = True


class Timekeeper(_Timed):
    """With no demand the clock is local time. Recorded demand is held until a fleet is there."""

    def __init__(self, world: World, speed: float, wait_for: Collection[str]) -> None:
        super().__init__(world)
        self._speed = speed
        self._awaited = set(wait_for)
        self._needs_vehicles = bool(world.request_times_ms)
        self._said_s = -math.inf

    def prepare(self) -> None:
        super().prepare()
        self.node.listen(Hello, None)
        if self._stored and self._stored.speed != self._speed:
            raise InputError(
                f"{self.node.state.path} belongs to a run at --speed {self._stored.speed:g}."
            )
        if not self._stored and (self._awaited or self._needs_vehicles):
            whom = ", ".join(sorted(self._awaited)) or "a node with vehicles"
            log.info("The clock waits for %s.", whom, extra={"event": "waiting"})

    def on_connect(self) -> None:
        self._due_s = 0

    def hear(self, message: Message, heard_s: float) -> None:
        super().hear(message, heard_s)
        if isinstance(message, Hello):
            self._awaited.discard(message.party)
            self._needs_vehicles &= not message.has_vehicles
            self._due_s = min(self._due_s, self._said_s + _ASK_S)

    def work(self, now_s: float) -> float:
        super().work(now_s)
        node = self.node
        if not (node.clock or self._awaited or self._needs_vehicles) and node.connection.connected:
            self._set_clock(now_s)
        if not node.clock:
            return math.inf
        if now_s >= self._due_s:
            node.say(node.clock)
            self._said_s, self._due_s = now_s, now_s + _BEAT_S
        return self._due_s

    def _set_clock(self, now_s: float) -> None:
        self._adopt(self._new_clock(now_s))

    def _new_clock(self, now_s: float) -> Clock:
        world = self._world
        if world.request_times_ms:
            days, start_ms = world.demand.calendar, world.start_ms
            origin_ms = int((now_s + _LEAD_S) * 1000)
        else:
            days, day_ms = today(world.settings.timezone, now_s)
            start_ms = Rounds(world.rules.round_ms).start(day_ms)
            origin_ms = int(now_s * 1000 - (day_ms - start_ms) / self._speed)
        dated = days.midnight, self._terms, days.zone_name
        return Clock(SOURCE, origin_ms, start_ms, self._speed, *dated)


class SharedTimekeeper(Timekeeper):
    """One of several sources. It asks for the run's clock, and offers a new one if nobody has it.

    It takes the first offer that the broker hands it, which may be its own. So do the others.
    """

    def __init__(self, world: World, speed: float, wait_for: Collection[str]) -> None:
        super().__init__(world, speed, wait_for)
        self._listens_until_s = math.inf
        self._offer: ClockOffer | None = None
        self._ask_s = 0.0

    def prepare(self) -> None:
        super().prepare()
        self.node.listen(Clock, SOURCE)
        self.node.listen(ClockOffer, SOURCE)

    def on_connect(self) -> None:
        super().on_connect()
        self._listens_until_s, self._offer, self._ask_s = time.time() + _LISTEN_S, None, 0

    def hear(self, message: Message, heard_s: float) -> None:
        super().hear(message, heard_s)
        own = self.node.clock
        if own is None and isinstance(message, Clock | ClockOffer):
            clock = message if isinstance(message, Clock) else message.clock
            if clock.speed != self._speed:
                raise InputError(f"The run goes at --speed {clock.speed:g}. Give each source that.")
            self._adopt(clock)
            self._listens_until_s = 0
        elif own and isinstance(message, Clock):
            if message == own:
                self._listens_until_s = 0
            # Of two that were set out of each other's hearing, the earlier stands.
            elif self._said_s == -math.inf or message.origin_unix_ms < own.origin_unix_ms:
                self._go_astray(is_newcomer=self._said_s == -math.inf)

    def work(self, now_s: float) -> float:
        node = self.node
        if now_s < self._listens_until_s:
            due_s = min(_Timed.work(self, now_s), self._listens_until_s)
        else:
            due_s = super().work(now_s)
        if node.clock and now_s >= self._listens_until_s:
            return due_s
        if now_s >= self._ask_s:
            node.say(Hello(node.name, has_vehicles=False), *filter(None, [self._offer]))
            self._ask_s = now_s + _ASK_S
        return min(due_s, self._ask_s)

    def _set_clock(self, now_s: float) -> None:
        if self._offer is None:
            log.info("Nobody has the run's clock, so this source offers one.")
            self._offer, self._ask_s = ClockOffer(SOURCE, self._new_clock(now_s)), 0


class Follower(_Timed):
    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._is_confirmed = False

    def prepare(self) -> None:
        super().prepare()
        self.node.listen(Clock, SOURCE)
        for name in self._offers_to:
            self.node.listen(Hello, name)
        if not self._stored:
            log.info("Waiting for the source's clock.", extra={"event": "waiting"})

    def on_connect(self) -> None:
        self._due_s = 0

    def hear(self, message: Message, heard_s: float) -> None:
        super().hear(message, heard_s)
        node = self.node
        if not isinstance(message, Clock):
            return
        if node.clock is None:
            self._adopt(message)
        if message == node.clock:
            self._is_confirmed, node.in_wrong_run = True, False
        else:
            self._go_astray(is_newcomer=not self._is_confirmed)

    def work(self, now_s: float) -> float:
        super().work(now_s)
        if now_s >= self._due_s:
            self.node.say(Hello(self.node.name, bool(self.node.vehicles)))
            self._due_s = math.inf if self.node.clock else now_s + _ASK_S
        return self._due_s
