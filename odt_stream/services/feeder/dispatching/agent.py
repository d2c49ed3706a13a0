"""When the feeder plans each wave, and what it does when trains change."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from odt_stream.agents.base import Actions, Subscribe, WakeAt
from odt_stream.agents.demand.source import Source
from odt_stream.agents.transit import as_bulletin
from odt_stream.model.request import Booking, Direction
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.booking import Book
from odt_stream.protocol.message import Message
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.transit import TripTimes
from odt_stream.services.feeder.dispatching.charters import REPEAT, Charters
from odt_stream.services.feeder.dispatching.party_state import (
    PartyState,
    due_ms,
    legs_of,
    routed,
    taxi_for,
)
from odt_stream.services.feeder.hub import HUB_NAME
from odt_stream.services.feeder.messages import Free, RollCall
from odt_stream.services.feeder.planning.access import (
    Access,
    Party,
    hub_time_ms,
    sign_of,
    wave_of,
    why_unreachable,
)
from odt_stream.services.feeder.planning.pools import Taxi
from odt_stream.services.feeder.planning.trains import HORIZON_MS
from odt_stream.services.feeder.planning.waves import plan_wave

TICK_MS = 30_000
AGAIN_MS = 300_000
"""How often a party without a taxi is offered to the taxis."""
FROZEN_MS = 60_000
"""A trip that is this near its first pickup is not moved."""
GRACE_MS, MAX_GRACE_MS = 600_000, 7_200_000
_TICK, _PLAN = REPEAT - 1, REPEAT - 2


class Feeder(Charters):
    """One wave is planned at a time, so that each starts from what the last has left."""

    def __init__(
        self, source: Source, fleet: Sequence[Vehicle], rules: Rules, access: Access
    ) -> None:
        super().__init__(source, rules)
        self._rounds = Rounds(rules.round_ms)
        self._access = access
        self._fleet = {vehicle.id: vehicle for vehicle in fleet}
        self._lead_ms = max(Taxi(v, v.start, 0).lead_ms(access.settings) for v in fleet)
        self._parties: dict[str, Party] = {}
        """Under the latest news, for the parties that have been looked at since."""
        self._trips_number, self._has_news = -NEVER, False
        self._roll_call: tuple[int, tuple[int, int]] | None = None
        """The number of the roll call that is under way, and its wave."""
        self._free: dict[str, Free] = {}

    def start(self, now_ms: int) -> Actions:
        yield from super().start(now_ms)
        yield from (Subscribe(Free), Subscribe(TripTimes), WakeAt(now_ms, _TICK))

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Free):
            if self._roll_call and message.number == self._roll_call[0] and message.gaps:
                self._free[message.vehicle] = message
        elif not isinstance(message, TripTimes):
            return super().receive(message, now_ms)
        elif message.number > self._trips_number:
            self._trips_number, self._has_news, self._parties = message.number, True, {}
            planner = self._access.planner.with_bulletin(as_bulletin(message.runs))
            self._access = self._access.under(planner)
            return (WakeAt(self._rounds.after(now_ms), _TICK),)
        return ()

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _PLAN:
            return self._plan(now_ms)
        return self._tick(now_ms) if alarm == _TICK else super().wake(alarm, now_ms)

    def node_of(self, place: str) -> str | None:
        return self._access.hub.node if place == HUB_NAME else None

    def marked(self, booking: Booking, order: Book) -> Booking:
        ways: dict[str, Direction] = {order.origin: "from_hub", order.destination: "to_hub"}
        return replace(booking, feeder=ways.get(HUB_NAME))

    def _tick(self, now_ms: int) -> Actions:
        if self._states:
            yield WakeAt(now_ms - now_ms % TICK_MS + TICK_MS, _TICK)
        if self._has_news and not self._offers:
            self._has_news = False
            yield from self._follow_trains(now_ms)
        due = []
        for state in self._waiting():
            cancel_ms = state.booking.cancel_ms
            if cancel_ms is not None and cancel_ms <= now_ms:
                yield from self._source.cancel(state.booking.id, now_ms)
            elif hub_time_ms(state.booking) - now_ms <= HORIZON_MS + self._lead_ms:
                opens_ms, closes_ms = self._span_ms(self._party(state, now_ms), now_ms)
                if state.planned_ms != -NEVER and closes_ms < now_ms + TICK_MS:
                    yield from self._give_up(state, now_ms)
                elif max(opens_ms, state.planned_ms + AGAIN_MS) <= now_ms:
                    due.append((closes_ms, wave_of(state.booking)))
        if due and not (self._roll_call or self._offers):
            self._roll_call, self._free = (self._next_number(now_ms), min(due)[1]), {}
            yield RollCall(self.name, self._roll_call[0])
            yield WakeAt(now_ms + self._rules.round_ms, _PLAN)

    def _span_ms(self, party: Party, now_ms: int) -> tuple[int, int]:
        """When to look for a taxi: from when one could set off, until the party has to know."""
        first_ms, last_ms = party.train_span_ms or (NEVER, now_ms)
        closes_ms = party.first_mile.decide_ms if party.first_mile else last_ms
        return min(first_ms - self._lead_ms, closes_ms) - 3 * TICK_MS, closes_ms

    def _plan(self, now_ms: int) -> Actions:
        assert self._roll_call
        (_, wave), self._roll_call = self._roll_call, None
        yield WakeAt(now_ms + self._rules.round_ms, _TICK)
        states = [state for state in self._waiting() if wave_of(state.booking) == wave]
        for state in states:
            state.planned_ms = now_ms
        parties = [_without_passed_stops(self._party(state, now_ms), now_ms) for state in states]
        calls_ms = [ms for party in parties for ms in party.train_span_ms or ()]
        if not calls_ms:
            return
        soon_ms, taxis = now_ms + 3 * self._rules.round_ms, []
        span_ms = (
            max(min(calls_ms) - self._lead_ms, soon_ms),
            max(calls_ms) + self._lead_ms * (wave[1] < 0),
        )
        for name in sorted(self._free.keys() & self._fleet.keys()):
            taxi = taxi_for(self._fleet[name], self._free[name].gaps, *span_ms)
            taxis.append(taxi._replace(free_ms=max(taxi.free_ms, soon_ms)))
        for trip in plan_wave(self._access, parties, taxis).trips:
            node = self._source.router.streets.ids[self._access.taxi_node[trip.station]]
            yield from self._offer(legs_of(trip, self._access, node), now_ms)

    def _give_up(self, state: PartyState, now_ms: int) -> Actions:
        """A party that has lost its taxi and every other way is brought late, if it can be."""
        party = self._party(state, now_ms)
        if not party.first_mile and state.told and self._postpone(state):
            yield from self._changed(state, now_ms)
            return
        yield from self._notify(state, now_ms)
        stays = "it stays on public transport"
        reason = stays if party.first_mile else why_unreachable(party, self._access)
        yield from self._source.end(state.booking.id, "reject", reason, now_ms)

    def _follow_trains(self, now_ms: int) -> Actions:
        """A trip that has not begun moves with its train, if its taxi can do that.

        One that cannot move, but is planned to end in time, is offered with the new deadlines.
        """
        trips = defaultdict(list)
        for state in self._states.values():
            if state.leg:
                trips[state.leg.charter].append((state.leg, state))
            else:
                state.planned_ms = -NEVER
        for number in sorted(trips):
            riders = sorted(trips[number], key=lambda pair: (pair[0].door_ms, pair[1].booking.row))
            first, sign = riders[0][0], sign_of(riders[0][1].booking)
            dues_ms = [
                due_ms(self._access, self._party(c, now_ms), first.station) for _, c in riders
            ]
            binding = min if sign > 0 else max
            by_ms = binding(dues_ms) - binding(leg.due_ms for leg, _ in riders)
            pickup_ms = min(first.door_ms, first.station_ms) + min(by_ms, 0)
            moves = 0 < abs(by_ms) < HORIZON_MS and pickup_ms > now_ms + FROZEN_MS
            timed = list(zip(riders, dues_ms, strict=True))
            is_tighter = sign > 0 and any(due < leg.due_ms for (leg, _), due in timed)
            has_begun = any(self._is_aboard(state) for _, state in riders)
            if moves or (is_tighter and not has_begun and first.station_ms <= min(dues_ms)):
                legs = {
                    state.booking.id: leg.moved(by_ms * moves, due) for (leg, state), due in timed
                }
                yield from self._offer(legs, now_ms)
            else:
                yield from self._review([state for _, state in riders], now_ms)

    def _review(self, states: list[PartyState], now_ms: int) -> Actions:
        """Keep each ride that still meets a train. One that has begun gets a later train."""
        for state in states:
            if not self._is_aboard(state) and not self._connects(state, now_ms, with_buffer=True):
                yield from self._assign(state, None, now_ms)
                continue
            if sign_of(state.booking) > 0:
                while not self._connects(state, now_ms, with_buffer=False):
                    if not self._postpone(state):
                        break
            elif self._is_aboard(state):
                continue
            yield from self._notify(state, now_ms)

    def _connects(self, state: PartyState, now_ms: int, *, with_buffer: bool) -> bool:
        """A taxi that takes on other riders may be at the station as late as it has promised."""
        assert state.leg
        party = self._party(state, now_ms)
        station_ms = state.leg.due_ms if party.sign > 0 else state.leg.station_ms
        spare_ms = party.sign * (due_ms(self._access, party, state.leg.station) - station_ms)
        return spare_ms >= (0 if with_buffer else -self._access.buffer_ms)

    def _postpone(self, state: PartyState) -> bool:
        if sign_of(state.booking) < 0 or state.grace_ms >= MAX_GRACE_MS:
            return False
        state.grace_ms += GRACE_MS
        self._parties.pop(state.booking.id, None)
        return True

    def _changed(self, state: PartyState, now_ms: int) -> Actions:
        if state.leg:
            yield from self._notify(state, now_ms)
            return
        state.planned_ms = -NEVER
        self._parties.pop(state.booking.id, None)
        yield from (*self._store(state), WakeAt(self._rounds.after(now_ms), _TICK))

    def _declined(self, states: list[PartyState], now_ms: int) -> Actions:
        for state in states:
            state.planned_ms = now_ms - AGAIN_MS + self._rules.retry_ms
        return self._review([state for state in states if state.leg], now_ms)

    def _close(self, state: PartyState) -> Actions:
        self._parties.pop(state.booking.id, None)
        return super()._close(state)

    def _notify(self, state: PartyState, now_ms: int) -> Actions:
        news = routed(state, self._party(state, now_ms), self._access)
        if news != state.told:
            state.told = replace(news, number=news.number + 1)
            yield from (*self._store(state), state.told)

    def _waiting(self) -> list[PartyState]:
        offered = {name for offer in self._offers.values() for name in offer.legs}
        states = (
            state for name, state in self._states.items() if not (state.leg or name in offered)
        )
        return sorted(states, key=lambda state: state.booking.row)

    def _party(self, state: PartyState, now_ms: int) -> Party:
        if state.booking.id not in self._parties:
            self._parties[state.booking.id] = self._access.party(state.with_grace(), now_ms)
        return self._parties[state.booking.id]


def _without_passed_stops(party: Party, now_ms: int) -> Party:
    """Without the stations that its train has passed."""
    trains = party.trains.copy()
    trains["leave_ms"][party.sign * trains["leave_ms"] < now_ms] = -NEVER
    return replace(party, trains=trains)
