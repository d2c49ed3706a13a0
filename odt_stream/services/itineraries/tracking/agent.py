"""Takes travellers' requests, plans them in rounds, and plans again as news comes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.memory import recall, recalled, remember
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.units import NEVER, to_ms
from odt_stream.protocol.booking import Done, Progress, Refusal
from odt_stream.protocol.codec import adapter
from odt_stream.protocol.demand import STOPPED, Booked, Closed, Ended, OpenSources
from odt_stream.protocol.driving import Boarded
from odt_stream.protocol.message import Message
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.scenario.world import World
from odt_stream.services.itineraries.messages import (
    QUIT,
    SERVICE,
    Asked,
    Itinerary,
    Offered,
    Quit,
    Replanned,
    Restocked,
    Stock,
    Travel,
    Unheeded,
    traveller_of,
)
from odt_stream.services.itineraries.settings import TravellerSettings
from odt_stream.services.itineraries.solving.course import FLEET_MODE, Course
from odt_stream.services.itineraries.solving.forecast import Forecaster, Promise
from odt_stream.services.itineraries.solving.plan import Reason, Step
from odt_stream.services.itineraries.solving.planning import request_of
from odt_stream.services.itineraries.solving.replanning import Round
from odt_stream.services.itineraries.solving.supply import Terms
from odt_stream.services.itineraries.tracking.fleet_bookings import FleetBookings
from odt_stream.services.itineraries.tracking.network_state import Ledger, NetworkState
from odt_stream.services.itineraries.tracking.reviews import Reviews
from odt_stream.services.itineraries.tracking.tracker import Tracker
from odt_stream.services.itineraries.tracking.waiting_times import Zones
from odt_stream.services.planner.loading import planner_of

MAX_OPEN = 10_000
USUAL = Traveller(Traveller.modes | {FLEET_MODE}, max_walk_m=1000)
_GATHER_MS = 5000
"""Rounds are at least this far apart, so that those whom one delay hits are planned together."""
_REPEAT_MS = 30_000
_RELEASE, _PERIOD, _ROUND, _DONE = range(-4, 0)  # Every other alarm is a tracker's number.
_TRACKER, _LEDGER, _RELEASED = "guide/", "ledger", "released"


class TravellerService(Agent):
    """It is given times since the run's midnight, and plans in Unix time."""

    name = SERVICE

    def __init__(
        self, script: Sequence[tuple[int, Travel | Quit | Stock]], terms: Terms, world: World
    ) -> None:
        """`script` is what clients would send, and when."""
        planner = planner_of(world, terms.stations, terms.tariff)
        self._script, self._released = sorted(script, key=lambda timed: timed[0]), 0
        self._terms, self._rules, self._stays_open = terms, world.rules, world.stays_open
        self._settings = world.settings.of(TravellerSettings)
        self._midnight_ms, self._zone = planner.midnight_before(0), planner.timetable.zone
        self._state = NetworkState(planner, terms)
        usual_ms = to_ms(terms.tariff.of(FLEET_MODE).wait_s)
        self._zones = Zones(
            world.router.streets, planner.network, usual_ms, world.rules.max_wait_ms
        )
        self._trackers: dict[str, Tracker] = {}
        self._open: dict[int, Tracker] = {}
        """Those with an itinerary or a booking that has not ended, by number."""
        self._due: set[int] = set()
        self._reviews = Reviews(self._settings.replan, self._zones)
        self._forecaster = Forecaster(self._state.supply.planner, self._promise)
        self._unix_ms = 0
        self._is_done, self._open_sources = False, OpenSources(world.rules.sources)

    @property
    def finished(self) -> bool:
        return not self._open_sources

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._released = recall(memory, _RELEASED, 0)
        for _, ledger in recalled(memory, _LEDGER, Ledger):
            self._state.restore(ledger)
        for kind in (TripTimes, EdgeTimes):
            for _, news in recalled(memory, kind.kind, kind):
                self._apply_update(cast(TripTimes | EdgeTimes, news))
        self._trackers = dict(recalled(memory, _TRACKER, Tracker))
        by_number = sorted(self._trackers.values(), key=lambda tracker: tracker.number)
        self._open = {g.number: g for g in by_number if g.course or g.hires.open}

    def start(self, now_ms: int) -> Actions:
        heard = Travel, Quit, Stock, Progress, Refusal, TripTimes, EdgeTimes, Booked, Boarded, Ended
        yield from (*map(Subscribe, heard), Subscribe(Closed))
        yield Offered(
            self.name, adapter(Terms).dump_python(self._terms, mode="json", by_alias=True)
        )
        for tracker in self._open.values():
            tracker.hires.resume(self._midnight_ms + now_ms)
        yield from (WakeAt(now_ms, alarm) for alarm in (_RELEASE, _PERIOD, *self._open))

    def receive(self, message: Message, now_ms: int) -> Actions:
        self._unix_ms = self._midnight_ms + int(now_ms)
        match message:
            case Travel():
                yield from self._on_travel(message, now_ms)
            case Quit():
                yield from self._on_quit(message.id)
            case Stock() if self._state.restock(message, self._courses()):
                yield Restocked(self.name, now_ms, message)
                yield from self._stored(_LEDGER, self._state.ledger)
                yield from self._follow_all()
            case TripTimes() | EdgeTimes() if self._apply_update(message):
                yield from self._stored(message.kind, message)
                yield from self._follow_all()
            case Progress() if message.reason == STOPPED:
                pass  # It strands nobody: this service is stopped next.
            case Progress() | Refusal() if tracker := self._trackers.get(traveller_of(message.id)):
                tracker.hires.hear(message, self._unix_ms)
                yield from self._follow(tracker)
            case Booked() | Boarded() | Ended():
                self._zones.hear(message)
            case Closed():
                self._open_sources.hear(message)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        self._unix_ms = self._midnight_ms + int(now_ms)
        if alarm == _RELEASE:
            yield from self._release(now_ms)
        elif alarm == _PERIOD and self._settings.replan and not self._is_done:
            self._due.update(self._open)
            yield self._next_round()
            yield WakeAt(now_ms + to_ms(self._settings.replan_period), _PERIOD)
        elif alarm == _ROUND:
            yield from self._plan_round()
        elif alarm == _DONE and self._is_idle:
            self._is_done = True
            yield from (Done(self.name), WakeAt(now_ms + _REPEAT_MS, _DONE))
        elif tracker := self._open.get(alarm):
            yield from self._follow(tracker)

    def stop(self, now_ms: int) -> Actions:
        for at_ms, message in self._script[self._released :]:
            if isinstance(message, Travel):
                yield Asked(message.id, at_ms, message)
                yield Itinerary(message.id, 1, "cancelled", reason="The run was stopped.")
        self._released = len(self._script)
        for tracker in self._open.values():
            if tracker.course:
                yield tracker.end("cancelled", "The run was stopped.")

    @property
    def _is_idle(self) -> bool:
        return not (self._open or self._released < len(self._script) or self._stays_open)

    def _apply_update(self, news: TripTimes | EdgeTimes) -> bool:
        if is_new := self._state.hear(news):
            self._forecaster = Forecaster(self._state.supply.planner, self._promise)
        return is_new

    def _release(self, now_ms: int) -> Actions:
        for at_ms, message in self._script[self._released :]:
            if at_ms > now_ms:
                yield WakeAt(at_ms, _RELEASE)
                break
            self._released += 1
            yield from self.receive(message, now_ms)
        yield from self._stored(_RELEASED, self._released)
        yield WakeAt(now_ms, _DONE)

    def _on_travel(self, travel: Travel, now_ms: int) -> Actions:
        if known := self._trackers.get(travel.id):
            if known.travel != travel:
                yield Unheeded(travel.id, "A different request already has this id.")
            elif known.told.number:
                yield known.told
            return
        if self._is_done or len(self._open) >= MAX_OPEN:
            yield Unheeded(travel.id, "The run takes no more travellers.")
            return
        bookings = FleetBookings(travel.id, self._midnight_ms, self._rules.resilient)
        tracker = Tracker(len(self._trackers), travel, bookings, Itinerary(travel.id, 0, "waiting"))
        self._trackers[travel.id] = self._open[tracker.number] = tracker
        yield Asked(travel.id, now_ms, travel)
        try:
            request = request_of(
                travel, self._state.supply.planner, self._midnight_ms, now_ms, USUAL
            )
        except InputError as error:
            yield tracker.end("invalid", str(error))
        else:
            who = replace(request.traveller, modes=request.traveller.modes & USUAL.modes)
            tracker.course = Course(replace(request, traveller=who), request.from_ms)
        yield from self._follow(tracker)

    def _on_quit(self, name: str) -> Actions:
        tracker = self._trackers.get(name)
        if tracker is None:
            yield Unheeded(name, "No traveller has this id.")
        elif tracker.course is None:
            yield tracker.told
        else:
            yield tracker.end("cancelled", QUIT)
            yield from self._follow(tracker)

    def _follow_all(self) -> Actions:
        for tracker in list(self._open.values()):
            yield from self._follow(tracker)

    def _follow(self, tracker: Tracker, why: Reason | None = None) -> Actions:
        """Bring one traveller up to now. `why` is given for a plan that has just been made."""
        now_ms = self._unix_ms
        if course := tracker.course:
            for step, has_ended in tracker.advance(self._forecaster, now_ms):
                course.steps[0] = self._state.apply_rental(step, has_ended=has_ended)
                if step.uses or step.stations:
                    yield from self._stored(_LEDGER, self._state.ledger)
            if tracker.is_lost:
                yield tracker.end("stranded", "Contact with the vehicle was lost.")
            elif course.whole and not course.steps:
                yield tracker.end("arrived")
            elif self._reviews.is_due(tracker, course, now_ms):
                self._due.add(tracker.number)
                yield self._next_round()
        yield from tracker.hires.settle(tracker.course, now_ms)
        if tracker.course and (why is not None or tracker.course.is_feasible):
            yield from tracker.notify(self._zone, now_ms, why)
        yield from self._stored(_TRACKER + tracker.travel.id, tracker)
        pauses_ms = (ms for ms in (tracker.retry_ms, tracker.quiet_ms) if ms > now_ms)
        next_ms = min(tracker.next_ms(), tracker.hires.next_ms(tracker.course, now_ms), *pauses_ms)
        if next_ms != NEVER:
            yield WakeAt(next_ms - self._midnight_ms, tracker.number)
        if not (tracker.course or tracker.hires.open):
            self._open.pop(tracker.number, None)
            yield WakeAt(now_ms - self._midnight_ms, _DONE)

    def _plan_round(self) -> Actions:
        trackers = [tracker for number in sorted(self._due) if (tracker := self._open.get(number))]
        for tracker in trackers:
            yield from self._follow(tracker)
        self._due.clear()
        waits = partial(self._reviews.waits, now_ms=self._unix_ms)
        taken = self._state.taken(self._courses())
        planning = Round(self._state.supply, taken, waits, self._unix_ms)
        decisions, outcome = self._reviews.review(trackers, planning, self._unix_ms)
        for tracker, why, ending in decisions:
            if ending:
                yield tracker.end(ending, why.text if why else "")
            yield from self._follow(tracker, why)
        if decisions:
            changed = sum(decision.why is not None for decision in decisions)
            yield Replanned(self.name, len(decisions), changed, outcome.iterations, outcome.gap)

    def _next_round(self) -> WakeAt:
        return WakeAt(((self._unix_ms - self._midnight_ms) // _GATHER_MS + 1) * _GATHER_MS, _ROUND)

    def _courses(self) -> list[Course]:
        return [tracker.course for tracker in self._open.values() if tracker.course]

    def _promise(self, step: Step) -> Promise | None:
        tracker = self._trackers.get(traveller_of(step.booking or ""))
        return tracker.hires.promise(step, self._unix_ms) if tracker else None

    def _stored(self, key: str, record: object) -> Actions:
        return (remember(key, record),) if self._rules.resilient else ()
