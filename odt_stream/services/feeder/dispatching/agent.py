"""The feeder's agent: it plans each wave, offers the trips to taxis, and follows the trains."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from odt_stream.agents.base import Actions, Remember, Subscribe, WakeAt
from odt_stream.agents.demand.assigner import FIRST_ALARM, Assigner
from odt_stream.agents.demand.source import Source
from odt_stream.agents.memory import next_number, recalled, remember
from odt_stream.agents.transit import as_bulletin
from odt_stream.model.lifecycle import Event
from odt_stream.model.request import Booking, Direction
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.booking import Book
from odt_stream.protocol.demand import Rebooked, assigned_id, booking_id
from odt_stream.protocol.driving import Alighted, AtStop, Boarded
from odt_stream.protocol.membership import Joined
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.transit import TripTimes
from odt_stream.services.feeder.dispatching.party_state import (
    Leg,
    Offer,
    PartyState,
    due_ms,
    legs_of,
    ride_of,
    routed,
    taxi_for,
    visits_of,
)
from odt_stream.services.feeder.dispatching.unserved_parties import UnservedParties
from odt_stream.services.feeder.hub import HUB_NAME
from odt_stream.services.feeder.messages import Charter, Chartered, Free, RollCall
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
_REPEAT, _TICK, _PLAN = FIRST_ALARM, FIRST_ALARM - 1, FIRST_ALARM - 2
_ANSWER_MS = 30_000
_PARTY, _OFFER = "party/", "offer/"


class Feeder(Assigner):
    """A party stays one row of demand. It becomes a ride when a taxi has taken its charter.

    One wave is planned at a time, so that each starts from what the last has left.
    """

    def __init__(
        self, source: Source, fleet: Sequence[Vehicle], rules: Rules, access: Access
    ) -> None:
        self.name = source.name
        self._source, self._rules = source, rules
        self._states: dict[str, PartyState] = {}
        self._unserved = UnservedParties(source)
        self._offers: dict[int, Offer] = {}
        self._number = -NEVER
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

    @property
    def finished(self) -> bool:
        return not self._states

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._states = dict(recalled(memory, _PARTY, PartyState))
        self._unserved.restore(memory)
        self._offers = {int(number): offer for number, offer in recalled(memory, _OFFER, Offer)}

    def start(self, now_ms: int) -> Actions:
        yield from (Subscribe(Chartered), WakeAt(now_ms, _REPEAT))
        yield from (Subscribe(Free), Subscribe(TripTimes), WakeAt(now_ms, _TICK))

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case Free() if self._roll_call and message.number == self._roll_call[0]:
                if message.gaps:
                    self._free[message.vehicle] = message
            case Joined():
                row = self._fleet[message.vehicle] = message.row
                lead_ms = Taxi(row, row.start, 0).lead_ms(self._access.settings)
                self._lead_ms = max(self._lead_ms, lead_ms)
            case TripTimes() if message.number > self._trips_number:
                self._trips_number, self._has_news, self._parties = message.number, True, {}
                planner = self._access.planner.with_bulletin(as_bulletin(message.runs))
                self._access = self._access.under(planner)
                yield WakeAt(self._rounds.after(now_ms), _TICK)
            case Chartered() if offer := self._offers.get(message.number):
                if offer.charter.vehicle == message.vehicle:
                    yield from self._settle(offer, message.taken, now_ms)
            case AtStop():  # The taxi may be at the door before its answer comes.
                for offer in list(self._offers.values()):
                    if any(request.id == message.request for request in offer.charter.requests):
                        yield from self._settle(offer, True, now_ms)
            case Heartbeat():  # A vehicle repeats only the reports on its own rides.
                for report in message.reports:
                    if isinstance(report, Boarded | Alighted):
                        yield from self._reinstate(report, now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _PLAN:
            return self._plan(now_ms)
        return self._tick(now_ms) if alarm == _TICK else self._repeat_offers(now_ms)

    def node_of(self, place: str) -> str | None:
        return self._access.hub.node if place == HUB_NAME else None

    def marked(self, booking: Booking, order: Book) -> Booking:
        ways: dict[str, Direction] = {order.origin: "from_hub", order.destination: "to_hub"}
        return replace(booking, feeder=ways.get(HUB_NAME))

    def takes(self, booking: Booking) -> bool:
        return booking.feeder is not None

    def book(self, booking: Booking, now_ms: int) -> Actions:
        state = self._states[booking.id] = PartyState(booking)
        return self._changed(state, now_ms)

    def request_of(self, booking_id: str) -> str | None:
        if state := self._states.get(booking_id):
            return state.request if state.leg else None
        return booking_id

    def is_offering(self, request_id: str) -> bool:
        return any(r.id == request_id for o in self._offers.values() for r in o.charter.requests)

    def on_end(self, request_id: str, event: Event, now_ms: int) -> Actions:
        state = self._states.get(booking_id(request_id))
        if state is None or state.request != request_id:
            return
        _, vehicle = self._source.stage_of(state.booking.id)
        del self._states[state.booking.id]
        self._parties.pop(state.booking.id, None)
        if self._rules.resilient:
            yield Remember(_PARTY + state.booking.id, None)
            if event != "alight" and state.attempts:
                yield from self._unserved.add(state, now_ms)
        if event == "cancel" and vehicle:
            yield self._drop(vehicle, [request_id], state.booking.cancel_ms or now_ms)

    def on_reopen(self, request_id: str) -> Actions:
        if state := self._unserved.get(booking_id(request_id)):
            self._states[state.booking.id] = state
            yield from (self._unserved.remove(state), *self._store(state))

    def abandon(self) -> list[str]:
        states, self._states = self._states, {}
        return [name for name, state in states.items() if not state.leg]

    def _reinstate(self, report: AtStop, now_ms: int) -> Actions:
        """A taxi may carry a party on a ride that was called off. That is then the party's ride."""
        name, request_id = booking_id(report.request), report.request
        state = self._states.get(name) or self._unserved.get(name)
        leg = state.offered.get(request_id) if state else None
        if not (state and leg) or request_id == state.request or self.is_offering(request_id):
            return
        if name in self._states:
            if self._is_aboard(state):
                return
        elif self._source.unserved_stage(state.request) == "aboard":
            return
        elif self._unserved.may_reopen(state, now_ms):
            yield from self._source.reopen(state.request, now_ms)
        else:
            return
        yield from self._assign(state, replace(leg, vehicle=report.vehicle), now_ms)
        self._postpone_to_a_train(state, now_ms)
        yield from self._notify(state, now_ms)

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
                self._postpone_to_a_train(state, now_ms)
            elif self._is_aboard(state):
                continue
            yield from self._notify(state, now_ms)

    def _postpone_to_a_train(self, state: PartyState, now_ms: int) -> None:
        while not self._connects(state, now_ms, with_buffer=False):
            if not self._postpone(state):
                return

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
        """The party is new, or has gained or lost a taxi."""
        if state.leg:
            yield from self._notify(state, now_ms)
            return
        state.planned_ms = -NEVER
        self._parties.pop(state.booking.id, None)
        yield from (*self._store(state), WakeAt(self._rounds.after(now_ms), _TICK))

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

    def _repeat_offers(self, now_ms: int) -> Actions:
        """Repeat each unanswered charter, for a while.

        A silent taxi may have taken the new rides and dropped the old, so both are then given up.
        """
        for offer in list(self._offers.values()):
            if now_ms < offer.until_ms:
                yield from (offer.charter, WakeAt(now_ms + 2 * self._rules.round_ms, _REPEAT))
                continue
            yield self._drop(offer.charter.vehicle, [r.id for r in offer.charter.requests], now_ms)
            for state in filter(None, map(self._states.get, offer.legs)):
                if state.leg and not self._is_aboard(state):
                    yield from self._assign(state, None, now_ms)
            yield from self._settle(offer, False, now_ms)

    def _offer(self, legs: Mapping[str, Leg], now_ms: int) -> Actions:
        """Ask a taxi for a trip. Its parties keep what they have until it has said yes."""
        number = self._next_number(now_ms)
        named, requests, drops = {}, [], []
        for name, leg in legs.items():
            state = self._states[name]
            state.attempts += 1
            named[name] = replace(leg, request=assigned_id(name, state.attempts), charter=number)
            state.offered[named[name].request] = named[name]
            requests.append(
                self._source.promise(ride_of(state.booking, named[name], self._rules))[0]
            )
            drops += [state.request] if state.leg else []
            yield from self._store(state)
        charter = Charter(leg.vehicle, number, tuple(requests), visits_of(requests), tuple(drops))
        offer = self._offers[number] = Offer(charter, named, now_ms + _ANSWER_MS)
        if self._rules.resilient:
            yield remember(f"{_OFFER}{number}", offer)
        yield from (charter, WakeAt(now_ms + 2 * self._rules.round_ms, _REPEAT))

    def _settle(self, offer: Offer, taken: bool, now_ms: int) -> Actions:
        del self._offers[offer.charter.number]
        if self._rules.resilient:
            yield Remember(f"{_OFFER}{offer.charter.number}", None)
        if not taken:
            states = list(filter(None, map(self._states.get, offer.legs)))
            for declined in states:
                declined.planned_ms = now_ms - AGAIN_MS + self._rules.retry_ms
            yield from self._review([each for each in states if each.leg], now_ms)
            return
        for name, leg in offer.legs.items():
            if (state := self._states.get(name)) and not self._is_aboard(state):
                yield from self._assign(state, leg, now_ms)
            else:
                yield self._drop(leg.vehicle, [leg.request], now_ms)

    def _assign(self, state: PartyState, leg: Leg | None, now_ms: int) -> Actions:
        """Give a party that is not on board another ride, or none."""
        before = state.request
        if state.leg:
            _, holder = self._source.stage_of(state.booking.id)
            yield from self._source.take_back(before, now_ms)
            if not (leg and leg.vehicle == holder):
                yield self._drop(holder or state.leg.vehicle, [before], now_ms)
        state.leg = leg
        if leg:
            ride = ride_of(state.booking, leg, self._rules)
            yield from self._source.assign(ride, leg.vehicle, before, now_ms)
        else:
            yield Rebooked(self.name, before, state.booking, None, None)
        yield from self._changed(state, now_ms)

    def _store(self, state: PartyState) -> Actions:
        return (remember(_PARTY + state.booking.id, state),) if self._rules.resilient else ()

    def _is_aboard(self, state: PartyState) -> bool:
        return self._source.stage_of(state.booking.id)[0] == "aboard"

    def _drop(self, vehicle: str, requests: list[str], now_ms: int) -> Charter:
        return Charter(vehicle, self._next_number(now_ms), (), (), tuple(requests))

    def _next_number(self, now_ms: int) -> int:
        self._number = next_number(self._number, now_ms)
        return self._number


def _without_passed_stops(party: Party, now_ms: int) -> Party:
    """Without the stations that its train has passed."""
    trains = party.trains.copy()
    trains["leave_ms"][party.sign * trains["leave_ms"] < now_ms] = -NEVER
    return replace(party, trains=trains)
