"""Which vehicles are in a deployed run. Each host says so of its own, and every node stores it."""

import logging
import math
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

from odt_stream.agents.memory import recalled
from odt_stream.agents.vehicles.commitments import VEHICLE_KEY, Commitments
from odt_stream.model.errors import InputError
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.codec import encode
from odt_stream.protocol.journal import entry_line
from odt_stream.protocol.membership import FleetChange, Joined, Left
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Clock, FleetNotice
from odt_stream.runtime.nodes.node import Duty
from odt_stream.scenario.node_names import is_back_office
from odt_stream.scenario.world import World

_OWNER = "/fleet"
_REPEAT_S = 10.0
_REPEAT_S_PER_VEHICLE = 0.5
"""A larger fleet repeats itself less often, so that no node has more of it to read."""

log = logging.getLogger(__name__)


class FleetRegister(Duty):
    """A node knows the vehicles of its fleet file, and all that it has ever heard to join.

    It keeps each vehicle's latest joining and latest leaving, so the order of news does not matter.
    """

    def __init__(self, world: World, records: bool = False) -> None:
        """With `records`, news goes into the outbox, ahead of all that the node says of it."""
        self.on_change: Callable[[FleetChange], None] = lambda change: None
        self._world, self._records = world, records
        self._joined: dict[str, Joined] = {}
        self._left: dict[str, Left] = {}
        self._due_s = 0.0

    @property
    def changes(self) -> list[FleetChange]:
        return [*self._joined.values(), *self._left.values()]

    def has_left(self, vehicle: str) -> bool:
        joined, left = self._joined.get(vehicle), self._left.get(vehicle)
        return left is not None and (joined is None or joined.at_ms <= left.at_ms)

    def prepare(self) -> None:
        stored = self.node.state.memory(_OWNER)
        self._joined = dict(recalled(stored, f"{Joined.kind}/", Joined))
        self._left = dict(recalled(stored, f"{Left.kind}/", Left))
        self.node.validator.admit(self._joined)

    def begin(self, clock: Clock) -> None:
        """Notices are retained, and only the clock tells this run's from an earlier one's."""
        self.node.listen(FleetNotice, None)

    def on_connect(self) -> None:
        self._due_s = 0

    def hear(self, message: Message, heard_s: float) -> None:
        clock = self.node.clock
        if not (clock and isinstance(message, FleetNotice)):
            return
        if message.origin_unix_ms != clock.origin_unix_ms:
            return
        is_own = all(change.vehicle == message.party for change in message.changes)
        if is_own or is_back_office(message.party, self._world.settings):
            self.note(message.changes)
        else:
            self.node.drop(f'"{message.party}" announces another vehicle than itself')

    def work(self, now_s: float) -> float:
        clock = self.node.clock
        if clock and now_s >= self._due_s:
            self._due_s = math.inf
            if (names := self._announced()) is not None:
                joined = [self._joined[name] for name in names if name in self._joined]
                left = [self._left[name] for name in names if name in self._left]
                notice = FleetNotice(self.node.name, clock.origin_unix_ms, joined, left)
                self.node.say(notice, retain=True)
                self._due_s = now_s + max(_REPEAT_S, _REPEAT_S_PER_VEHICLE * len(self._joined))
        return self._due_s if clock else math.inf

    def note(self, changes: Iterable[FleetChange]) -> None:
        news = [change for change in changes if self._keep(change)]
        if not (news and self.node.clock):
            return
        now_ms = self._now_ms(self.node.clock)
        lines = [entry_line(now_ms, change) for change in news if self._is_recorded(change)]
        stored = {(_OWNER, f"{change.kind}/{change.vehicle}"): encode(change) for change in news}
        self.node.state.save(stored, lines, durable=bool(lines))
        self.node.validator.admit(change.vehicle for change in news)
        for change in news:
            self.on_change(change)

    def _announced(self) -> Collection[str] | None:
        """The vehicles of this node's notice, if it gives one."""
        return None

    def _is_recorded(self, change: FleetChange) -> bool:
        return self._records

    def _keep(self, change: FleetChange) -> bool:
        """Tells whether it is news."""
        name = change.vehicle
        known = (self._joined if isinstance(change, Joined) else self._left).get(name)
        if known and known.at_ms >= change.at_ms:
            return False
        if isinstance(change, Joined):
            self._joined[name] = change
        elif isinstance(change, Left):
            self._left[name] = change
        return True

    def _now_ms(self, clock: Clock) -> int:
        return max(clock.at(time.time()), clock.start_ms)


class HostRegister(FleetRegister):
    """The register of a node with vehicles, which it announces."""

    def __init__(self, world: World, own: Sequence[Vehicle], retiring: Collection[str]) -> None:
        super().__init__(world)
        self._own, self._retiring = {vehicle.id: vehicle for vehicle in own}, retiring

    def prepare(self) -> None:
        super().prepare()
        path, memory = self.node.state.path, self.node.state.memory(self.node.name)
        for name, held in recalled(memory, VEHICLE_KEY, Commitments):
            own, joined = self._own.get(name), self._joined.get(name)
            if own is None and (held.schedule.rides or held.handing_over or held.reports):
                raise InputError(
                    f'{path} has rides of "{name}", which this node would no longer run. '
                    f"Start it with the fleet that it had, and with --retire {name}."
                )
            if own and joined and _without_shift(own) != _without_shift(joined.row):
                raise InputError(
                    f'"{name}" has worked in this run with another row of the fleet, and only its '
                    "shifts may change. Restore the row, or retire it and add it under a new id."
                )

    def begin(self, clock: Clock) -> None:
        super().begin(clock)
        self.note(
            self._joining(name, clock)
            for name, row in self._own.items()
            if name not in self._joined or self._joined[name].row != row or self._is_back(name)
        )
        for name in filter(self.has_left, self._retiring):
            _log_leaving(name)

    def note(self, changes: Iterable[FleetChange]) -> None:
        """A vehicle that another process has retired in its name joins again."""
        changes, clock = list(changes), self.node.clock
        super().note(changes)
        if clock:
            back = (change.vehicle for change in changes if change.vehicle in self._own)
            super().note([self._joining(name, clock) for name in back if self._is_back(name)])

    def _is_back(self, name: str) -> bool:
        return self.has_left(name) and name not in self._retiring

    def _joining(self, name: str, clock: Clock) -> Joined:
        """It is later than the vehicle's last change, even if this computer's clock is not."""
        known = filter(None, (self._joined.get(name), self._left.get(name)))
        at_ms = max([self._now_ms(clock), *(change.at_ms + 1 for change in known)])
        return Joined(name, at_ms, self._own[name])

    def _announced(self) -> Collection[str]:
        return self._own

    def _is_recorded(self, change: FleetChange) -> bool:
        return change.vehicle in self._own

    def _keep(self, change: FleetChange) -> bool:
        is_news = super()._keep(change)
        if is_news and change.vehicle in self._own:
            self._due_s = 0
            if isinstance(change, Left) and change.vehicle in self._retiring:
                _log_leaving(change.vehicle)
        return is_news


class MapRegister(FleetRegister):
    """Tells the map's server, which stores nothing, how the fleet differs from the file."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._filed = set(world.fleet)

    def _announced(self) -> Collection[str]:
        new = (name for name, joined in self._joined.items() if joined.row not in self._filed)
        return sorted({*new, *self._left})

    def _keep(self, change: FleetChange) -> bool:
        is_news = super()._keep(change)
        if is_news:
            self._due_s = 0
        return is_news


def _without_shift(vehicle: Vehicle) -> Vehicle:
    return replace(vehicle, shift_start_ms=None, shift_end_ms=None, shifts=())


def _log_leaving(name: str) -> None:
    log.info('"%s" has left the fleet.', name, extra={"event": "left", "vehicle": name})
