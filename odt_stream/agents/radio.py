"""The radio: works out who is in range of whom, and tells each party its connected set."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.memory import next_number
from odt_stream.model.kernel import Ints
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.connectivity import connected_parts
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.demand import Booked, Ended, Rebooked
from odt_stream.protocol.driving import Boarded
from odt_stream.protocol.membership import Joined
from odt_stream.protocol.message import Message
from odt_stream.protocol.radio import Positions, Sets, Waiting
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.v2v import NO_SET

_PLACE_NEWCOMERS, _REGROUP = range(2)


class Radio(Agent):
    """Each vehicle has a slot of its arrays, and waiting riders borrow the others.

    It stores nothing, since within one period everyone has said again where they are.
    """

    name = "radio"

    def __init__(self, fleet: Sequence[Vehicle], streets: Streets, rules: Rules) -> None:
        self._streets = streets
        self._rules = rules
        self._rounds = Rounds(rules.round_ms)
        fleet = sorted(fleet, key=lambda vehicle: vehicle.id)
        self._vehicles = {vehicle.id: slot for slot, vehicle in enumerate(fleet)}
        self._vehicle_slots = np.arange(len(fleet))
        self._riders: dict[str, int] = {}
        self._positions: dict[str, Positions] = {}
        self._newcomers: list[int] = []
        self._free: list[int] = []
        self._names = [vehicle.id for vehicle in fleet]
        self._party = np.full(len(fleet), "", object)
        self._x, self._y = np.zeros((2, len(fleet)))
        self._range_m = np.array([rules.range_of(vehicle) for vehicle in fleet])
        self._present = np.zeros(len(fleet), bool)
        self._set = np.full(len(fleet), NO_SET)
        self._sets_named, self._number, self._seen_ms = 0, -NEVER, 0

    def start(self, now_ms: int) -> Actions:
        return map(Subscribe, (Positions, Waiting, Booked, Rebooked, Boarded, Ended, Joined))

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case Positions():
                self._positions[message.party] = message
                yield WakeAt(self._rounds.start(message.at_ms) + self._rounds.regroup_ms, _REGROUP)
            case Booked() | Rebooked():
                if isinstance(message, Rebooked):
                    self._remove_rider(message.replaces)
                self._add_rider(message.source, message.booking.id, message.booking.origin)
                yield WakeAt(now_ms, _PLACE_NEWCOMERS)
            case Boarded() | Ended():
                self._remove_rider(message.request)
            case Joined():
                self._add_vehicle(message.row)
            case Waiting():
                for rider in sorted(self._riders.keys() - message.riders.keys()):
                    if self._party[self._riders[rider]] == message.party:
                        self._remove_rider(rider)
                for rider, node in message.riders.items():
                    self._add_rider(message.party, rider, node)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        slots = self._regroup() if alarm == _REGROUP else self._place_newcomers()
        by_party: dict[str, dict[str, int]] = defaultdict(dict)
        for slot in slots:
            by_party[self._party[slot]][self._names[slot]] = int(self._set[slot])
        self._number = next_number(self._number, now_ms)
        rules = self._rules
        until_ms = self._seen_ms + 2 * rules.radio_ms + rules.round_ms if rules.resilient else None
        return [Sets(party, self._number, by_party[party], until_ms) for party in sorted(by_party)]

    def _add_vehicle(self, vehicle: Vehicle) -> None:
        if vehicle.id not in self._vehicles:
            slot = self._vehicles[vehicle.id] = self._free_slot()
            self._vehicle_slots = np.append(self._vehicle_slots, slot)
            self._names[slot], self._set[slot] = vehicle.id, NO_SET
        self._range_m[self._vehicles[vehicle.id]] = self._rules.range_of(vehicle)

    def _add_rider(self, source: str, rider: str, origin: str) -> None:
        if rider in self._riders:
            return
        slot, node = self._free_slot(), self._streets.index[origin]
        self._riders[rider], self._party[slot], self._names[slot] = slot, source, rider
        self._x[slot], self._y[slot] = self._streets.x[node], self._streets.y[node]
        self._present[slot], self._set[slot] = True, NO_SET
        self._newcomers.append(slot)

    def _remove_rider(self, rider: str) -> None:
        if (slot := self._riders.pop(rider, None)) is not None:
            self._present[slot] = False
            self._free.append(slot)

    def _free_slot(self) -> int:
        if not self._free:
            self._grow()
        return self._free.pop()

    def _grow(self) -> None:
        size, more = len(self._names), len(self._riders) + 64
        self._free = list(range(size, size + more))
        self._names += [""] * more
        self._party, self._x, self._y, self._present, self._set = (
            np.pad(column, (0, more))
            for column in (self._party, self._x, self._y, self._present, self._set)
        )
        self._range_m = np.pad(self._range_m, (0, more), constant_values=self._rules.range_of(None))

    def _place_newcomers(self) -> list[int]:
        """Until the next regrouping, a new rider joins the largest set that is in range."""
        waiting = {slot for slot in self._newcomers if self._present[slot]}
        slots = sorted((s for s in waiting if self._set[s] == NO_SET), key=self._names.__getitem__)
        self._newcomers.clear()
        for slot in slots:
            reach_m = np.minimum(self._range_m, self._range_m[slot])
            near = (self._x - self._x[slot]) ** 2 + (self._y - self._y[slot]) ** 2 <= reach_m**2
            sets = self._set[self._present]
            heard = set(self._set[near & self._present].tolist()) - {NO_SET}
            ranked = [(-np.count_nonzero(sets == set_id), set_id) for set_id in heard]
            self._set[slot] = min(ranked)[1] if ranked else self._new_set()
        return slots

    def _regroup(self) -> list[int]:
        """Returns the slots that are to be told their set."""
        self._move_vehicles()
        riders = [self._riders[rider] for rider in sorted(self._riders)]
        vehicles = self._vehicle_slots[self._present[self._vehicle_slots]]
        slots = np.concatenate([vehicles, np.array(riders, dtype=np.int64)])
        parts = connected_parts(self._x[slots], self._y[slots], self._range_m[slots])
        before = self._set[slots]
        self._set[slots] = after = self._name_parts(parts, before)
        return [int(slot) for slot in slots[(before != after) | self._rules.resilient]]

    def _move_vehicles(self) -> None:
        """Those of a host that sent no positions this period are in no set, and relay nothing."""
        self._seen_ms = max(each.at_ms for each in self._positions.values())
        fresh_ms = self._seen_ms - self._rules.radio_ms
        self._present[self._vehicle_slots] = False
        for positions in self._positions.values():
            if positions.at_ms > fresh_ms:
                slots = np.array([self._vehicles[vehicle] for vehicle in positions.vehicles])
                self._x[slots], self._y[slots] = positions.x, positions.y
                self._party[slots], self._present[slots] = positions.party, True

    def _name_parts(self, parts: Ints, before: Ints) -> Ints:
        """An id stays with the part that has most of its members, so that few resubscribe."""
        names: dict[int, int] = {}
        taken = {NO_SET}
        overlaps = Counter(zip(parts.tolist(), before.tolist(), strict=True))
        for (part, old), _ in sorted(overlaps.items(), key=lambda item: (-item[1], item[0])):
            if part not in names and old not in taken:
                names[part] = old
                taken.add(old)
        named = np.zeros(len(parts), np.int64)
        for part in np.unique(parts).tolist():
            named[part] = names[part] if part in names else self._new_set()
        return named[parts]

    def _new_set(self) -> int:
        self._sets_named += 1
        return self._sets_named
