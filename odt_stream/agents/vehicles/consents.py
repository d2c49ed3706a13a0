"""How the members of a rebuild take it on together, or not at all, whatever messages are lost."""

from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.dispatch.stretches import Stretch
from odt_stream.model.request import Ride
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Schedule
from odt_stream.protocol.v2v import Consent, Rebuild, RebuildCall

HOLD_ROUNDS = 60
"""For how many rounds after its call a member waits to hear the others' consent."""

_KEPT = 4
_Name = tuple[str, int]
"""Of a rebuild: its caller, and the round of the call."""


@dataclass(slots=True, eq=False)
class _Part:
    """One member's share in a rebuild."""

    name: _Name
    stretch: Stretch
    rebuilt: Schedule | None = None
    members: frozenset[str] = frozenset()
    agreed: set[str] = field(default_factory=set)
    """Who is known to have consented. It holds this member once that is bound."""
    is_refused: bool = False
    books: list[BidBook] = field(default_factory=list)
    """Those of the rounds that it has waited through, which show who has cancelled."""

    @property
    def new(self) -> list[Ride]:
        """The rides that the member would gain."""
        own = _ids(self.stretch.schedule)
        return [r for r in self.rebuilt.rides if r.request.id not in own] if self.rebuilt else []

    @property
    def given(self) -> set[str]:
        return _ids(self.stretch.schedule) - _ids(self.rebuilt or self.stretch.schedule)


class Consents:
    """A member that can drive its part says so, and takes no other ride until it is settled.

    It changes its schedule only when it knows that all have consented. A consent lists who has and
    who is awaited, and is repeated in each round. One that is awaited and missed the proposal
    refuses, and one that has changed over answers with the full list. So only a long silence
    leaves a member in doubt. It then takes rides again, but still changes over if it is told to.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        self._hosted = hosted
        self._offered: dict[int, _Part] = {}
        self._proposed: dict[int, _Part] = {}
        """By vehicle, the last stretch that it laid open, and one that it is asked to change."""
        self._adopted: dict[int, deque[_Part]] = defaultdict(partial(deque, maxlen=_KEPT))
        self._lapsed: dict[int, deque[_Part]] = defaultdict(partial(deque, maxlen=_KEPT))
        """The last few that it took on, and that it consented to with no outcome heard in time."""
        self._quiet_ms = np.full(len(hosted.ids), -NEVER)
        """When the last proposal that each vehicle heard should be settled."""

    def note_stretch(self, vehicle: int, call: RebuildCall, stretch: Stretch) -> None:
        self._offered[vehicle] = _Part((call.vehicle, call.round_ms), stretch)

    def is_quiet(self, vehicle: int, now_ms: int) -> bool:
        """Whether it may call a rebuild: not while it is in one, or its neighbours settle one."""
        return self._hosted.takes_rides(vehicle) and bool(self._quiet_ms[vehicle] <= now_ms)

    def on_proposal(self, proposal: Rebuild, now_ms: int) -> Actions:
        hosted, rounds = self._hosted, self._hosted.rounds
        self._quiet_ms[np.array(hosted.sets) == proposal.set] = (
            proposal.round_ms + 2 * rounds.length_ms
        )
        members = frozenset(schedule.vehicle for schedule in proposal.schedules)
        for rebuilt in proposal.schedules:
            vehicle = hosted.numbers.get(rebuilt.vehicle)
            if vehicle is None or vehicle in self._proposed or hosted.sets[vehicle] != proposal.set:
                continue
            part = self._offered.get(vehicle)
            if part and part.name == (proposal.vehicle, proposal.round_ms):
                part.rebuilt, part.members = rebuilt, members
                self._proposed[vehicle] = self._offered.pop(vehicle)
                yield WakeAt(rounds.after(now_ms), Step.OPEN)

    def on_consent(self, consent: Consent, now_ms: int) -> Actions:
        hosted, name = self._hosted, (consent.caller, consent.called_ms)
        for vehicle, part in self._proposed.items():
            if part.name == name and hosted.sets[vehicle] == consent.set:
                part.agreed.update(each for each in consent.agreed if each != hosted.ids[vehicle])
                part.is_refused |= not consent.agreed
        for vehicle, part in self._members(self._adopted, consent):
            if consent.awaited:
                yield self._consent(vehicle, part, hosted.rounds.start(now_ms))
        for vehicle in (hosted.numbers[each] for each in consent.awaited if each in hosted.numbers):
            if hosted.sets[vehicle] == consent.set:
                yield from self._answer_awaited(vehicle, name, hosted.rounds.start(now_ms))
        for vehicle, part in self._members(self._lapsed, consent):
            if part.members.issubset(consent.agreed) and vehicle not in self._proposed:
                self._lapsed[vehicle].remove(part)
                part.agreed.update(consent.agreed)
                self._proposed[vehicle] = part
                yield WakeAt(hosted.rounds.next_close(now_ms), Step.CLOSE)

    def answer(self, book: BidBook) -> Actions:
        hosted, rounds = self._hosted, self._hosted.rounds
        for vehicle, part in sorted(self._proposed.items()):
            if hosted.ids[vehicle] not in part.agreed:
                if not self._can_drive(vehicle, part, book.round_ms):
                    del self._proposed[vehicle]
                    yield self._refusal(vehicle, part.name, book.round_ms)
                    continue
                part.agreed.add(hosted.ids[vehicle])
                hosted.reserve(vehicle, True)
            part.books.append(book)
            yield self._consent(vehicle, part, book.round_ms)
            yield WakeAt(book.round_ms + rounds.close_ms, Step.CLOSE)
            yield WakeAt(rounds.after(book.round_ms), Step.OPEN)

    def settle(self, book: BidBook) -> Actions:
        hosted = self._hosted
        for vehicle, part in sorted(self._proposed.items()):
            is_agreed = part.agreed >= part.members
            is_over = is_agreed or part.is_refused or self._is_late(part, book.round_ms)
            if is_over and hosted.ids[vehicle] in part.agreed:
                del self._proposed[vehicle]
                hosted.reserve(vehicle, False)
                if is_agreed:
                    yield from self._adopt(vehicle, part, book)
                elif not part.is_refused:
                    self._lapsed[vehicle].append(part)

    def remind(self, book: BidBook) -> Actions:
        """If a giver has to auction a ride, its taker may not know that the rebuild went ahead."""
        for heard in book.announcements() if self._adopted else ():
            vehicle = self._hosted.numbers.get(heard.vehicle or "")
            if vehicle is None or self._hosted.schedules.ride(vehicle, heard.request.id):
                continue
            for part in self._adopted.get(vehicle, ()):
                if heard.request.id in part.given:
                    yield self._consent(vehicle, part, book.round_ms)

    def _members(self, parts: dict[int, deque[_Part]], heard: Consent) -> list[tuple[int, _Part]]:
        """The vehicles that heard a consent and have one of these parts in its rebuild."""
        return [
            (vehicle, part)
            for vehicle in sorted(parts)
            for part in parts[vehicle]
            if part.name == (heard.caller, heard.called_ms)
            and self._hosted.sets[vehicle] == heard.set
        ]

    def _answer_awaited(self, vehicle: int, name: _Name, round_ms: int) -> Actions:
        """A refusal is final, so the proposal is not taken up if it comes late."""
        parts = self._proposed.get(vehicle), *self._adopted.get(vehicle, ())
        if any(part and part.name == name for part in parts):
            return
        lapsed = next((p for p in self._lapsed.get(vehicle, ()) if p.name == name), None)
        if vehicle in self._offered and self._offered[vehicle].name == name:
            del self._offered[vehicle]
        # A lapsed member awaits nobody, or two of them would answer each other for ever.
        refusal = self._refusal(vehicle, name, round_ms)
        yield replace(refusal, agreed=tuple(sorted(lapsed.agreed))) if lapsed else refusal

    def _refusal(self, vehicle: int, name: _Name, round_ms: int) -> Consent:
        return Consent(
            self._hosted.sets[vehicle], round_ms, self._hosted.ids[vehicle], *name, (), ()
        )

    def _is_late(self, part: _Part, now_ms: int) -> bool:
        return now_ms >= part.name[1] + HOLD_ROUNDS * self._hosted.rounds.length_ms

    def _can_drive(self, vehicle: int, part: _Part, now_ms: int) -> bool:
        """It must still have all that it laid open, since others count on getting some of that."""
        hosted, schedules = self._hosted, self._hosted.schedules
        assert part.rebuilt
        if self._is_late(part, now_ms) or not hosted.takes_rides(vehicle):
            return False
        whole, offered = schedules.schedule(vehicle), part.stretch.schedule
        new = {ride.request.id for ride in part.new}
        return (
            set(offered.rides) <= set(whole.waiting())
            and new.isdisjoint(schedules.request_ids(vehicle))
            and not any(hosted.is_done(vehicle, request_id) for request_id in new)
            and schedules.allows(vehicle, part.stretch.replaced_by(part.rebuilt, whole))
        )

    def _adopt(self, vehicle: int, part: _Part, book: BidBook) -> Actions:
        hosted, set_id = self._hosted, self._hosted.sets[vehicle]
        assert part.rebuilt
        self._adopted[vehicle].append(part)
        whole = hosted.schedules.schedule(vehicle)
        held, taken, gone = _ids(whole), [], set()
        for ride in part.new:
            name = ride.request.id
            is_cancelled = any(each.is_cancelled(set_id, name) for each in part.books)
            if is_cancelled or name in held or hosted.is_done(vehicle, name):
                gone.add(name)
            else:
                taken.append(ride)
        part.books.clear()
        planned = part.stretch.replaced_by(part.rebuilt, whole, gone)
        kept = _ids(planned)
        given = [ride for ride in whole.rides if ride.request.id not in kept]
        is_sound = whole.on_board().isdisjoint(_ids(part.stretch.schedule))
        if is_sound and hosted.adopt(vehicle, planned, taken, given):
            hosted.news.withhold(vehicle)  # A trade would find little, and might undo the room.
        else:  # Time or traffic has spoiled the plan, and the others still count on this member.
            taken = [ride for ride in taken if hosted.take(vehicle, [ride])]
        yield from (hosted.claim(vehicle, ride, book.round_ms) for ride in taken)
        yield WakeAt(hosted.rounds.after(book.round_ms), Step.OPEN)

    def _consent(self, vehicle: int, part: _Part, round_ms: int) -> Consent:
        hosted = self._hosted
        lists = tuple(sorted(part.agreed)), tuple(sorted(part.members - part.agreed))
        return Consent(hosted.sets[vehicle], round_ms, hosted.ids[vehicle], *part.name, *lists)


def _ids(schedule: Schedule) -> set[str]:
    return {ride.request.id for ride in schedule.rides}
