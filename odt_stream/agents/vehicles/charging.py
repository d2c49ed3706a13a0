"""How a vehicle with a battery books plugs, and puts its charges into its schedule."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from odt_stream.agents.base import Actions, Subscribe, WakeAt
from odt_stream.agents.memory import next_number
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.charge_needs import NOTICE_MS, ChargeNeeds, lacks_range
from odt_stream.agents.vehicles.commitments import BookedCharge
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.dispatch.charge_choice import PATIENCE_MS, ChargeChoice, Choice, Site, is_same_break
from odt_stream.dispatch.energy_profile import EnergyProfile, Opening
from odt_stream.model.charging import RESERVE_SHARE, Battery, Charger
from odt_stream.model.slots import Slot
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import InternalStop, Schedule
from odt_stream.protocol.charging import PlugGrant, PlugRequest, Plugs
from odt_stream.protocol.driving import BatteryLevel
from odt_stream.protocol.message import Message
from odt_stream.protocol.v2v import Announcement

_NEEDLESS = 0.95
"""A charge is given up if the battery would arrive with more than this share."""
_TOLERANCE = 0.002
"""The share of the battery by which dead reckoning may be off before it is corrected."""
_CHOICES_TRIED = 20
_MAX_DOUBLINGS = 5
_TOP_SPEED_CM_PER_MS = 4


@dataclass(slots=True)
class _State:
    battery: Battery
    needs: ChargeNeeds
    due_ms: int = -NEVER
    number: int = -NEVER
    """Of its last request."""
    asked: Choice | None = None
    answer: PlugGrant | None = None
    unanswered: Counter[str] = field(default_factory=Counter)
    """By charger, how many requests in a row."""
    owes_release: bool = False
    """Whether a charger may hold a slot that the vehicle does not want."""
    least_cm: int = 0
    """The least that its schedule leaves, as of its last review."""


class Charging(Behaviour):
    """A vehicle reviews its battery when its plan has changed, and otherwise only when it is due.

    It asks as a round opens, and takes the slot as one closes, after any ride that it has won. So
    this behaviour comes last. A charge enters a schedule only with a slot that was granted.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        super().__init__(hosted)
        self._chargers = {charger.id: charger for charger in hosted.rules.chargers}
        self._plugs: dict[str, Plugs] = {}
        self._states = {
            number: _State(vehicle.battery, ChargeNeeds(hosted.rules.seed, vehicle.id))
            for number, vehicle in enumerate(hosted.schedules.vehicles)
            if vehicle.battery
        }
        self._answered: set[int] = set()
        self._first_due_ms = -NEVER

    def subscriptions(self) -> Iterable[Subscribe]:
        address = self.hosted.address
        return Subscribe(Plugs), Subscribe(PlugGrant, address), Subscribe(BatteryLevel, address)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Plugs) and message.charger in self._chargers:
            known = self._plugs.get(message.charger)
            if known is None or message.number > known.number:
                self._plugs[message.charger] = message
        elif isinstance(message, PlugGrant | BatteryLevel):
            vehicle = self.hosted.numbers.get(message.vehicle)
            if vehicle is not None and vehicle in self._states:
                if isinstance(message, PlugGrant):
                    return self._on_grant(vehicle, message, now_ms)
                return self._on_level(vehicle, message, now_ms)
        return ()

    def open(self, book: BidBook) -> Actions:
        hosted, now_ms = self.hosted, book.round_ms
        if hosted.closed or not self._chargers:
            return
        changed = filter(hosted.news.has_changed, hosted.news.vehicles())
        self._review_soon([*changed, *hosted.replanned()], now_ms)
        if self._first_due_ms <= now_ms:
            for vehicle, state in self._states.items():
                if state.due_ms <= now_ms and not hosted.is_reserved(vehicle):
                    yield from self._review(vehicle, state, now_ms)
            self._first_due_ms = min(state.due_ms for state in self._states.values())
        yield from self._alarm()

    def price(self, book: BidBook) -> Actions:
        """A request that is announced again was taken by nobody. Later attempts are sampled."""
        for heard in book.announcements() if self._chargers else ():
            if heard.attempt > 1 and heard.attempt.bit_count() == 1:
                self._review_soon(self._short_of_range(heard), book.round_ms + 1)
        return self._alarm()

    def close(self, book: BidBook) -> Actions:
        for vehicle in sorted(self._answered):
            if not self.hosted.is_reserved(vehicle):
                self._answered.remove(vehicle)
                self._take_slot(vehicle, self._states[vehicle], book.round_ms)
        self._review_soon(self.hosted.replanned(), book.round_ms + 1)
        return self._alarm()

    def _alarm(self) -> Actions:
        if self._first_due_ms >= NEVER or self.hosted.closed or not self._chargers:
            return ()
        due_ms = max(self._first_due_ms, self.hosted.schedules.horizon_ms)
        return (WakeAt(self.hosted.rounds.at_or_after(due_ms), Step.OPEN),)

    def _review_soon(self, vehicles: Iterable[int], at_ms: int) -> None:
        """One that is waiting for an answer reviews when it has that."""
        for state in filter(None, map(self._states.get, vehicles)):
            if state.asked is None:
                state.due_ms = min(state.due_ms, at_ms)
                self._first_due_ms = min(self._first_due_ms, at_ms)

    def _review(self, vehicle: int, state: _State, now_ms: int) -> Actions:
        hosted = self.hosted
        if state.asked:
            state.unanswered[state.asked.site.charger.id] += 1
            state.asked, state.answer, state.owes_release = None, None, True
        self._tidy(vehicle, state, now_ms)
        profile = self._profile(vehicle)
        state.least_cm = min(opening.least_cm for opening in profile.openings)
        wanted = [] if vehicle in hosted.retiring else state.needs.wanted(profile, now_ms)
        state.due_ms = state.needs.next_ms(profile, now_ms)
        if wanted:
            chooser = self._chooser(vehicle, profile, now_ms)
            if choice := self._best(vehicle, chooser, wanted):
                yield self._ask(vehicle, state, choice, now_ms)
                return
            # Time alone helps only by ending a ride, or by freeing a plug.
            ends_ms = (slot.until_ms for site in chooser.sites for slot in site.taken)
            later_ms = [ms for ms in ends_ms if ms > now_ms]
            later_ms += [each.gap.from_ms for each in profile.openings if each.gap.position]
            again_ms = max(min(later_ms, default=NEVER), now_ms + PATIENCE_MS)
            state.due_ms = min(state.due_ms, again_ms)
        state.needs.missed_ms = None
        if state.owes_release:
            yield self._request(vehicle, state, now_ms)

    def _best(
        self, vehicle: int, chooser: ChargeChoice, wanted: list[tuple[Opening, bool]]
    ) -> Choice | None:
        """The best choice that would keep every promise."""
        for choice in chooser.ranked(wanted)[:_CHOICES_TRIED]:
            times_ms = choice.from_ms, choice.from_ms + choice.duration_ms
            if self._placed(vehicle, chooser, choice, Slot(choice.site.charger.id, 1, *times_ms)):
                return choice
        return None

    def _ask(self, vehicle: int, state: _State, choice: Choice, now_ms: int) -> PlugRequest:
        rules, charger = self.hosted.rules, choice.site.charger.id
        wait_ms = max(rules.retry_ms, 2 * rules.round_ms)
        state.due_ms = now_ms + wait_ms * 2 ** min(state.unanswered[charger], _MAX_DOUBLINGS)
        state.asked = choice
        request = self._request(vehicle, state, now_ms)
        request.charger, request.duration_ms = charger, choice.duration_ms
        request.earliest_ms, request.latest_ms = choice.from_ms, choice.latest_ms
        return request

    def _request(self, vehicle: int, state: _State, now_ms: int) -> PlugRequest:
        state.number, state.owes_release = next_number(state.number, now_ms), False
        return PlugRequest(self.hosted.ids[vehicle], state.number, self.hosted.slots(vehicle))

    def _on_grant(self, vehicle: int, grant: PlugGrant, now_ms: int) -> Actions:
        state, rounds = self._states[vehicle], self.hosted.rounds
        if not state.asked or (grant.number, grant.charger) != (
            state.number,
            state.asked.site.charger.id,
        ):
            return ()
        state.answer = grant
        self._answered.add(vehicle)
        return (WakeAt(rounds.next_close(now_ms), Step.CLOSE),)

    def _take_slot(self, vehicle: int, state: _State, now_ms: int) -> None:
        hosted, choice, grant = self.hosted, state.asked, state.answer
        if not (choice and grant) or hosted.closed:
            return
        state.asked = state.answer = None
        del state.unanswered[grant.charger]
        if slot := grant.slot:
            chooser = self._chooser(vehicle, self._profile(vehicle), now_ms)
            if schedule := self._placed(vehicle, chooser, choice, slot):
                hosted.schedules.set_floor(vehicle, choice.floor_cm)
                self._adopt(vehicle, schedule)
                booked = BookedCharge(slot, choice.rest)
                hosted.charges[vehicle] = (*hosted.charges.get(vehicle, ()), booked)
                state.needs.missed_ms = None
            else:  # It has won a ride meanwhile.
                state.owes_release = True
        self._review_soon([vehicle], now_ms + 1)

    def _placed(
        self, vehicle: int, chooser: ChargeChoice, choice: Choice, slot: Slot
    ) -> Schedule | None:
        allows = self.hosted.schedules.allows
        return next(
            (s for s in chooser.schedules(choice, slot) if allows(vehicle, s, choice.floor_cm)),
            None,
        )

    def _adopt(self, vehicle: int, schedule: Schedule) -> bool:
        if adopted := self.hosted.adopt(vehicle, schedule, ()):
            self.hosted.schedules.retime(vehicle)
        return adopted

    def _tidy(self, vehicle: int, state: _State, now_ms: int) -> None:
        """Forget the slots that are over or that a closure has cut off, and drop needless ones."""
        hosted, schedules = self.hosted, self.hosted.schedules
        if not (booked := hosted.charges.get(vehicle)):
            return
        self._drop_needless(vehicle, booked, now_ms)
        planned = [s for s in schedules.unreported(vehicle).internal if s.kind == "charge"]
        kept = tuple(each for each in booked if any(_is_in(s, each.slot) for s in planned))
        if kept == booked:
            return
        hosted.charges[vehicle] = kept
        for lost in (each for each in booked if each not in kept and each.slot.from_ms > now_ms):
            state.owes_release = True
            if lost.rest:
                self._put_back(vehicle, lost.rest)
        battery = schedules.battery(vehicle)
        if battery and battery.floor_cm < int(RESERVE_SHARE * battery.full_cm):
            schedules.retime(vehicle)  # With its charge made, it keeps the whole reserve again.
            hosted.replan([vehicle])

    def _drop_needless(self, vehicle: int, booked: Iterable[BookedCharge], now_ms: int) -> None:
        profile = self._profile(vehicle)
        for position, left_cm in profile.on_arrival_cm.items():
            stop, stops = profile.stops[position], profile.stops
            assert isinstance(stop, InternalStop)
            is_full = (
                left_cm > _NEEDLESS * profile.full_cm and stop.earliest_ms <= now_ms + NOTICE_MS
            )
            is_break = any(each.rest and _is_in(stop, each.slot) for each in booked)
            if not stop.dwell_ms or (is_full and not is_break):
                others = stops[:position] + stops[position + 1 :]
                if self._adopt(
                    vehicle, profile.schedule.with_stops(profile.schedule.rides, others)
                ):
                    return

    def _put_back(self, vehicle: int, rest: InternalStop) -> None:
        """The break that a lost charge had replaced."""
        schedule = self.hosted.schedules.schedule(vehicle)
        stops = schedule.stops()
        if not any(is_same_break(stop, rest) for stop in stops):
            for at in schedule.empty_positions():
                with_break = schedule.with_stops(schedule.rides, [*stops[:at], rest, *stops[at:]])
                if self._adopt(vehicle, with_break):
                    return

    def _on_level(self, vehicle: int, level: BatteryLevel, now_ms: int) -> Actions:
        """The anchor may lie beyond a charge that is under way, and then counts the rest of it."""
        schedules, state = self.hosted.schedules, self._states[vehicle]
        believed, ready_ms = schedules.battery(vehicle), schedules.schedule(vehicle).ready_ms
        assert believed
        left_cm = int(level.charge * believed.full_cm)
        for stop in schedules.unreported(vehicle).internal:
            if stop.kind == "charge" and (end_ms := stop.earliest_ms + stop.dwell_ms) <= ready_ms:
                left_cm += stop.cm_per_s * (
                    max(end_ms - max(level.at_ms, stop.earliest_ms), 0) // 1000
                )
        left_cm = min(left_cm, believed.full_cm)
        if abs(left_cm - believed.left_cm) <= _TOLERANCE * believed.full_cm:
            return ()
        schedules.set_range(vehicle, left_cm)
        state.least_cm = min(state.least_cm, left_cm)
        self.hosted.replan([vehicle])
        self._review_soon([vehicle], now_ms + 1)
        return self._alarm()

    def _short_of_range(self, heard: Announcement) -> Iterable[int]:
        hosted, request = self.hosted, heard.request
        index = hosted.router.streets.index
        direct = hosted.router.direct(
            index[request.origin], index[request.destination], request.earliest_pickup_ms
        )
        if direct is None:
            return
        onward_cm = hosted.schedules.reserve_cm(request.destination)
        need_cm = direct[1] + onward_cm
        # The ways there and back are not known yet, so these are taken to be as long as can be.
        ample_cm = 2 * (need_cm + _TOP_SPEED_CM_PER_MS * hosted.rules.max_wait_ms)
        for vehicle, state in self._states.items():
            spec, full_cm = (
                hosted.schedules.vehicles[vehicle],
                state.battery.range_cm(state.battery.kwh),
            )
            if (
                state.least_cm - RESERVE_SHARE * full_cm < ample_cm
                and need_cm <= (1 - RESERVE_SHARE) * full_cm
                and hosted.sets[vehicle] == heard.set
                and request.seats <= spec.capacity
                and request.wheelchairs <= spec.wheelchairs
                and not hosted.schedules.ride(vehicle, request.id)
                and lacks_range(self._profile(vehicle), request, direct[1], onward_cm)
            ):
                state.needs.missed_ms = request.latest_pickup_ms
                yield vehicle

    def _profile(self, vehicle: int) -> EnergyProfile:
        return EnergyProfile(self.hosted.schedules, self.hosted.router, vehicle)

    def _chooser(self, vehicle: int, profile: EnergyProfile, now_ms: int) -> ChargeChoice:
        sites = [self._site(vehicle, charger, now_ms) for charger in self._chargers.values()]
        return ChargeChoice(profile, [s for s in sites if s.cm_per_s], self.hosted.rules.round_ms)

    def _site(self, vehicle: int, charger: Charger, now_ms: int) -> Site:
        """A charger that has not been heard from counts as free, as do slots that it will free."""
        state, name, kept = (
            self._states[vehicle],
            self.hosted.ids[vehicle],
            self.hosted.slots(vehicle),
        )
        plugs, misses = self._plugs.get(charger.id), state.unanswered[charger.id]
        cm_per_s = state.battery.range_cm(charger.power_kw / 3600)
        taken = [
            slot
            for holder, slots in (plugs.taken.items() if plugs else ())
            for slot in slots
            if holder != name or slot in kept or slot.from_ms <= now_ms
        ]
        return Site(charger, cm_per_s, taken, misses**2 * PATIENCE_MS)


def _is_in(stop: InternalStop, slot: Slot) -> bool:
    return slot.from_ms <= stop.earliest_ms < slot.until_ms
