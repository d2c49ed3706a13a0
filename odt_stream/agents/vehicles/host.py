"""The agent that runs vehicles: it listens for them, and takes them through each round."""

from collections.abc import Mapping, Sequence

from odt_stream.agents.base import Action, Actions, Agent, Subscribe, Unsubscribe, WakeAt
from odt_stream.agents.memory import recalled, remember
from odt_stream.agents.vehicles.commitments import Commitments
from odt_stream.agents.vehicles.crew import Crew
from odt_stream.agents.vehicles.desk import Step
from odt_stream.agents.vehicles.floor import Floor
from odt_stream.agents.vehicles.strategies import desks_for
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.router import Router
from odt_stream.protocol.demand import Closed
from odt_stream.protocol.driving import (
    Alighted,
    AtStop,
    Boarded,
    NoShow,
    Passed,
    Recall,
    Whereabouts,
)
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import HEARTBEAT_MS, Heartbeat
from odt_stream.protocol.radio import Sets
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.v2v import (
    EVERYONE,
    NO_SET,
    Allocation,
    Announcement,
    AnyBid,
    Bid,
    Broadcast,
    Cancellation,
    Claim,
    Clear,
    CoverBid,
    Offer,
    TradeBid,
)

_BROADCASTS = (Announcement, Offer, Bid, TradeBid, CoverBid, Claim, Clear, Cancellation, Allocation)
_FOR_THE_FLOOR = (AnyBid, Offer, Announcement, Allocation)
_TYPICAL_COST = 300_000
_HEARTBEAT = -1  # Every other alarm is a `Step`.
_VEHICLE = "vehicle/"


class VehicleHost(Agent):
    """A host of one vehicle subscribes to that vehicle's set. A host of many subscribes to every
    set, which spares it the churn, and passes each vehicle only what its own set said.
    """

    def __init__(
        self,
        name: str,
        fleet: Sequence[Vehicle],
        router: Router,
        rules: Rules,
        by_radio: bool,
        start_ms: int,
    ) -> None:
        self.name = name
        self._crew = Crew(fleet, router, rules, start_ms, NO_SET if by_radio else EVERYONE)
        self._rounds = self._crew.rounds
        self._desks = desks_for(self._crew)
        self._floors: dict[int, Floor] = {}
        self._alone = len(fleet) == 1
        self._sets_number = self._opens_ms = -NEVER
        self._sets_until_ms = NEVER
        self._stored: list[tuple[str, Commitments]] = []

    @property
    def finished(self) -> bool:
        return self._crew.closed

    def restore(self, memory: Mapping[str, bytes]) -> None:
        stored = recalled(memory, _VEHICLE, Commitments)
        self._stored = [(name, record) for name, record in stored if name in self._crew.numbers]

    def start(self, now_ms: int) -> Actions:
        crew = self._crew
        for broadcast in _BROADCASTS:
            yield Subscribe(broadcast, crew.sets[0] if self._alone else None)
        for report in (Boarded, Alighted, NoShow, Passed, Whereabouts):
            yield Subscribe(report, crew.ids[0] if self._alone else None)
        yield from (Subscribe(Sets, self.name), Subscribe(EdgeTimes), Subscribe(Closed))
        for number, vehicle in enumerate(crew.schedules.vehicles):
            if vehicle.end is not None:
                crew.replan(number)
        yield WakeAt(self._rounds.after(now_ms), Step.OPEN)
        crew.schedules.advance(self._rounds.horizon(now_ms))
        for name, commitments in self._stored:
            crew.restore(crew.numbers[name], commitments)
        yield from self._follow_up(now_ms)
        for name, commitments in self._stored:
            requests = [
                ride.request.id for ride in commitments.schedule.rides + commitments.released
            ]
            yield Recall(name, requests, by_vehicle=True)
        self._stored.clear()
        if crew.rules.resilient:
            yield WakeAt(now_ms, _HEARTBEAT)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Broadcast):
            if message.set == NO_SET:
                return ()
            if isinstance(message, _FOR_THE_FLOOR):
                return self._hear(message, now_ms)
        crew = self._crew
        answers: list[Action] = []
        crew.schedules.advance(self._rounds.horizon(now_ms))
        match message:
            case Claim():
                self._settle(message, now_ms)
                answers += crew.on_claim(message, now_ms)
            case AtStop():
                crew.on_report(message)
            case Whereabouts():
                crew.on_whereabouts(message)
            case Cancellation():
                self._settle(message, now_ms)
                crew.on_cancellation(message)
            case Sets() if message.number > self._sets_number:
                answers += self._retune(message, now_ms)
            case EdgeTimes():
                crew.on_edge_times(message)
            case Closed():
                crew.close()
        return answers + self._follow_up(now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        self._crew.schedules.advance(self._rounds.horizon(now_ms))
        floor = self._floor(self._rounds.start(now_ms), now_ms)
        assert floor
        match alarm:
            case _ if alarm == _HEARTBEAT:
                yield Heartbeat(self.name, self._crew.held())
                yield WakeAt(now_ms + HEARTBEAT_MS, _HEARTBEAT)
            case Step.OPEN | Step.PRICE if now_ms >= self._sets_until_ms:
                pass  # It is off the air until the radio is heard again.
            case Step.OPEN:
                for desk in self._desks:
                    yield from desk.open(floor)
                self._crew.changed.clear()
                self._crew.moved.clear()
            case Step.PRICE:
                for desk in self._desks:
                    for action in desk.price(floor):
                        if isinstance(action, AnyBid):
                            yield from self._bid(floor, action, now_ms)
                        else:
                            yield action
            case Step.BID:
                yield from floor.release(now_ms)
            case Step.SOLVE:
                for desk in self._desks:
                    yield from desk.solve(floor)
            case Step.CLOSE:
                for desk in self._desks:
                    yield from desk.close(floor)
        yield from self._follow_up(now_ms)

    def _bid(self, floor: Floor, bid: AnyBid, now_ms: int) -> Actions:
        """The dearer a bid, the longer it waits, so that most hear a better one and stay silent.

        A host of many has already kept all but its best bid silent, and so waits less.
        """
        share = 0.5 + 0.5 * bid.cost / (abs(bid.cost) + _TYPICAL_COST)
        window_ms = self._rounds.last_bid_ms - self._rounds.price_ms
        if wait_ms := int(share * window_ms) // len(self._crew.ids):
            floor.hold(bid, now_ms + wait_ms)
            yield WakeAt(now_ms + wait_ms, Step.BID)
        elif floor.hear(bid):
            yield bid
        yield WakeAt(floor.round_ms + self._rounds.close_ms, Step.CLOSE)

    def _hear(self, message: AnyBid | Announcement | Offer | Allocation, now_ms: int) -> Actions:
        floor = self._floor(message.round_ms, now_ms)
        if floor is None:
            return ()
        step, at_ms = Step.PRICE, floor.round_ms + self._rounds.price_ms
        match message:
            case AnyBid():
                if not floor.hear(message):
                    return ()
                step, at_ms = Step.CLOSE, floor.round_ms + self._rounds.close_ms
            case Announcement():
                floor.hear_announcement(message)
            case Offer():
                floor.offers[message.set, message.schedule.vehicle] = message
            case Allocation():
                floor.allocations[message.set] = message
                step, at_ms = Step.CLOSE, floor.round_ms + self._rounds.close_ms
        return (WakeAt(at_ms, step),) if now_ms < at_ms else ()

    def _settle(self, message: Claim | Cancellation, now_ms: int) -> None:
        if floor := self._floors.get(self._rounds.start(now_ms)):
            floor.settled.add((message.set, message.request))

    def _floor(self, round_ms: int, now_ms: int) -> Floor | None:
        """The floor of this round, or of the next if a sender's clock is a little ahead."""
        current_ms = self._rounds.start(now_ms)
        if round_ms not in (current_ms, current_ms + self._rounds.length_ms):
            return None
        if round_ms not in self._floors:
            self._floors = {at: floor for at, floor in self._floors.items() if at >= current_ms}
            self._floors[round_ms] = Floor(round_ms)
        return self._floors[round_ms]

    def _retune(self, sets: Sets, now_ms: int) -> Actions:
        if now_ms >= self._sets_until_ms:
            yield WakeAt(self._rounds.after(now_ms), Step.OPEN)
        self._sets_number, self._sets_until_ms = sets.number, sets.until_ms or NEVER
        crew = self._crew
        for name, set_id in sets.members.items():
            vehicle = crew.numbers.get(name)
            if vehicle is None or crew.sets[vehicle] == set_id:
                continue
            if self._alone:
                for broadcast in _BROADCASTS:
                    yield Unsubscribe(broadcast, crew.sets[vehicle])
                    yield Subscribe(broadcast, set_id)
            crew.join(vehicle, set_id, now_ms)

    def _follow_up(self, now_ms: int) -> list[Action]:
        crew = self._crew
        actions: list[Action] = [*crew.new_plans(now_ms)] if crew.replanned else []
        if (crew.changed or crew.moved) and self._opens_ms <= now_ms:
            self._opens_ms = self._rounds.after(now_ms)
            actions.append(WakeAt(self._opens_ms, Step.OPEN))
        if crew.rules.resilient:
            actions += [remember(_VEHICLE + crew.ids[v], crew.commitments(v)) for v in crew.touched]
        crew.touched.clear()
        return actions
