"""The vehicles of one host: their sets, their schedules and the rides that they hold."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from odt_stream.agents.base import Action, Actions
from odt_stream.agents.memory import next_number, remember
from odt_stream.agents.vehicles.commitments import VEHICLE_KEY, BookedCharge, Commitments
from odt_stream.agents.vehicles.reports import UnacknowledgedReports
from odt_stream.agents.vehicles.ride_register import RideRegister
from odt_stream.agents.vehicles.schedule_news import ScheduleNews
from odt_stream.dispatch.disruption import Risk
from odt_stream.dispatch.rosters import Rosters
from odt_stream.dispatch.schedules import Schedules, Span
from odt_stream.model.request import Request, Ride
from odt_stream.model.rules import Rules
from odt_stream.model.slots import Slot
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Schedule, Vehicle, Visit
from odt_stream.network.roads.router import Router
from odt_stream.protocol.driving import (
    AtStop,
    Boarded,
    CabStatus,
    Instrumented,
    NoShow,
    Plan,
    Recall,
    Reconciliation,
    Whereabouts,
)
from odt_stream.protocol.presence import Heartbeat, Holding
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.v2v import NO_SET, Announcement, Claim

_NOT_BIDDING = NO_SET - 1
"""The kernels find a vehicle by its set, so in this one it wins nothing."""


class HostedVehicles:
    """A vehicle gives up a ride only when it hears a better claim, or that the rider is gone."""

    def __init__(
        self, fleet: Sequence[Vehicle], router: Router, rules: Rules, start_ms: int, set_id: int
    ) -> None:
        self.router = router
        self.rules = rules
        self.rounds = Rounds(rules.round_ms)
        self.schedules = Schedules(router, fleet, rules, start_ms, set_id)
        self.rosters = Rosters(self.schedules, rules.days)
        self.ids = [vehicle.id for vehicle in self.schedules.vehicles]
        self.numbers = {name: number for number, name in enumerate(self.ids)}
        self.sets = [set_id] * len(fleet)
        self.address = self.ids[0] if len(fleet) == 1 else None
        """What to subscribe to for messages about these vehicles. None stands for all."""
        self.closed = False
        self.news = ScheduleNews()
        self._unstored: set[int] = set()
        """Vehicles whose commitments have changed since they were stored."""
        self._disrupted: set[int] = set()
        """Vehicles that traffic may have made late."""
        self._replanned = {n for n, v in enumerate(self.schedules.vehicles) if v.end or v.shifts}
        """Vehicles whose drivers need a new plan."""
        self._register = RideRegister(len(fleet))
        self._plan_numbers = [0] * len(fleet)
        self._real: set[int] = set()
        """Vehicles with people at the wheel, who may be anywhere but where the plan has them."""
        self._paused: dict[int, CabStatus] = {}
        self.retiring: set[int] = set()
        self._reserved: set[int] = set()
        """Vehicles that have consented to a rebuild, and wait to hear whether it goes ahead."""
        self.charges: dict[int, tuple[BookedCharge, ...]] = {}
        self._reports = UnacknowledgedReports()

    def disrupted(self) -> list[int]:
        """The vehicles that may be late. Each is listed until `assess` finds nobody at risk."""
        return sorted(self._disrupted)

    def assess(self, vehicle: int) -> list[Risk]:
        risks = self.schedules.at_risk(vehicle)
        if not risks:
            self._disrupted.remove(vehicle)
        return risks

    def join(self, vehicle: int, set_id: int, now_ms: int) -> None:
        self.sets[vehicle] = set_id
        self.schedules.join(vehicle, self._bidding_set(vehicle), now_ms)
        self.news.note_move(vehicle)

    def takes_rides(self, vehicle: int) -> bool:
        return not (
            vehicle in self._paused or vehicle in self.retiring or vehicle in self._reserved
        )

    def is_reserved(self, vehicle: int) -> bool:
        return vehicle in self._reserved

    def reserve(self, vehicle: int, is_reserved: bool) -> None:
        (self._reserved.add if is_reserved else self._reserved.discard)(vehicle)
        self.schedules.join(vehicle, self._bidding_set(vehicle))

    def retire(self, vehicle: int) -> None:
        self.retiring.add(vehicle)
        self.schedules.join(vehicle, _NOT_BIDDING)

    def has_duties(self, vehicle: int) -> bool:
        """Whether it answers for a ride, or has a report that its source may lack."""
        holds = vehicle in self._register.busy_vehicles()
        return holds or bool(self._reports.of(self.ids[vehicle]))

    def take(
        self, vehicle: int, rides: Sequence[Ride], max_cost: int = NEVER, drop: Ride | None = None
    ) -> bool:
        """Add rides to a schedule, in place of one that another vehicle is about to claim."""
        schedules = self.schedules
        if not self.takes_rides(vehicle):
            return False
        for request_id in (ride.request.id for ride in rides):
            if schedules.ride(vehicle, request_id) or self._register.is_done(vehicle, request_id):
                return False
        if drop and schedules.pickup_ms(vehicle, drop.request.id) is None:
            drop = None
        if not schedules.take(vehicle, rides, max_cost, drop.request.id if drop else None):
            return False
        self._note_exchange(vehicle, rides, [drop] if drop else [])
        return True

    def adopt(
        self, vehicle: int, schedule: Schedule, taken: Sequence[Ride], given: Sequence[Ride] = ()
    ) -> bool:
        """Take on a schedule that was made elsewhere, if it keeps every promise.

        The rides in `given` are handed over. Any others that it leaves out are called off.
        """
        before = self.schedules.request_ids(vehicle)
        if (taken and not self.takes_rides(vehicle)) or not self.schedules.adopt(vehicle, schedule):
            return False
        self._note_exchange(vehicle, taken, given)
        for request_id in before - self.schedules.request_ids(vehicle):
            if not self._register.is_handing_over(vehicle, request_id):
                self._forget(vehicle, request_id)
        return True

    def cover(self, vehicle: int, request: Request) -> None:
        """Put into a schedule the duties in which a ride might fall."""
        if not self.closed and self.rosters.cover(vehicle, request):
            self._replanned.add(vehicle)

    def replan(self, vehicles: Iterable[int]) -> None:
        self._replanned.update(vehicles)

    def replanned(self) -> list[int]:
        """The vehicles whose drivers are about to get a new plan."""
        return sorted(self._replanned)

    def slots(self, vehicle: int) -> tuple[Slot, ...]:
        return tuple(charge.slot for charge in self.charges.get(vehicle, ()))

    def reorder(self, vehicle: int, min_gain: int, span_ms: Span) -> None:
        if self.schedules.reorder(vehicle, min_gain, span_ms):
            self._replanned.add(vehicle)

    def reinsert(self, vehicle: int, ride: Ride) -> None:
        """Move a ride to the best place in its schedule that keeps its promise, if there is one."""
        if self.schedules.take(vehicle, [ride], drop=ride.request.id):
            self.schedules.retime(vehicle)
            self._replanned.add(vehicle)

    def reposition(self, vehicle: int, node: int) -> None:
        if vehicle not in self.retiring and self.schedules.reposition(vehicle, node):
            self._replanned.add(vehicle)

    def announce_hand_overs(self, now_ms: int) -> tuple[list[Announcement], list[int]]:
        """Auction the rides that nobody was heard to claim. Also returns when to do so again."""
        announcements, due_ms = [], []
        for vehicle, hand_over in self._register.hand_overs():
            if now_ms > hand_over.ride.request.latest_pickup_ms:
                self._forget(vehicle, hand_over.ride.request.id)
                continue
            if now_ms >= hand_over.announce_ms:
                again_ms = self.rounds.at_or_after(now_ms + self.rules.retry_ms)
                name, set_id = self.ids[vehicle], self.sets[vehicle]
                announcements.append(hand_over.announce(name, set_id, now_ms, again_ms))
            due_ms.append(hand_over.announce_ms)
        return announcements, due_ms

    def claim(self, vehicle: int, ride: Ride, round_ms: int, kind: type[Claim] = Claim) -> Claim:
        request_id = ride.request.id
        pickup_ms = self.schedules.pickup_ms(vehicle, request_id)
        pickup_ms = round_ms if pickup_ms is None else pickup_ms
        held = request_id, ride.version, pickup_ms, ride.request.stops
        return kind(self.sets[vehicle], round_ms, self.ids[vehicle], *held)

    def on_claim(self, claim: Claim, now_ms: int) -> Actions:
        for vehicle in self._holders_in(claim.request, claim.set):
            if self.ids[vehicle] == claim.vehicle:
                continue
            ride = self.schedules.ride(vehicle, claim.request)
            # A hand-over goes on until a claim is heard that the source would accept.
            held = ride or self._register.handed_over(vehicle, claim.request)
            if held is None or claim.beats(held.version, self.ids[vehicle]):
                self._give_up(vehicle, claim.request)
            elif ride:
                yield self.claim(vehicle, ride, self.rounds.start(now_ms))

    def reclaim(self, announcement: Announcement) -> list[Claim]:
        """Answer an announcement of a ride that is already held, whose claim went unheard."""
        self.give_up_void(announcement)
        claims = []
        for vehicle in self._holders_in(announcement.request.id, announcement.set):
            ride = self.schedules.ride(vehicle, announcement.request.id)
            if ride and announcement.vehicle != self.ids[vehicle] and not announcement.voids(ride):
                ride = replace(ride, version=max(ride.version, announcement.version))
                self.schedules.amend(vehicle, ride)
                claims.append(self.claim(vehicle, ride, announcement.round_ms))
        return claims

    def give_up_void(self, announcement: Announcement) -> None:
        for vehicle in self._holders_in(announcement.request.id, announcement.set):
            ride = self.schedules.ride(vehicle, announcement.request.id)
            if ride and announcement.voids(ride):
                self._give_up(vehicle, ride.request.id)

    def is_done(self, vehicle: int, request_id: str) -> bool:
        return self._register.is_done(vehicle, request_id)

    def cancel(self, request_id: str, set_id: int) -> None:
        for vehicle in self._holders_in(request_id, set_id):
            self._give_up(vehicle, request_id)

    def on_report(self, report: AtStop) -> None:
        vehicle, request_id = self.numbers.get(report.vehicle), report.request
        if vehicle is None:
            return
        if self.rules.resilient and self._register.has_held(vehicle, request_id):
            self._reports.add(report)
            self._unstored.add(vehicle)
        if not self.schedules.ride(vehicle, request_id) and not (
            isinstance(report, Boarded) and self._take_back(vehicle, request_id)
        ):
            return
        self._unstored.add(vehicle)
        pickup = isinstance(report, Boarded | NoShow)
        if pickup:
            self._register.mark_done(vehicle, request_id)
        if self.schedules.confirm(vehicle, request_id, pickup, report.at_ms):
            self._disrupt(vehicle)
        if isinstance(report, NoShow):
            self._remove(vehicle, request_id)
        elif not pickup:
            self._forget(vehicle, request_id)

    def on_reconciliation(self, answer: Reconciliation, by_radio: bool) -> None:
        """A simulated vehicle with a limited range finds out at the kerb, as it would with no
        recovery. Its rides are then the same either way.
        """
        vehicle = self.numbers.get(answer.vehicle)
        if vehicle is None:
            return
        self._reports.acknowledge(answer.vehicle, answer.received)
        self._unstored.add(vehicle)
        if by_radio and vehicle not in self._real:
            return
        for request_id, version in answer.called_off.items():
            ride = self.schedules.ride(vehicle, request_id)
            if (
                ride
                and ride.version <= version
                and not self._register.is_called_off(vehicle, request_id)
            ):
                self._give_up(vehicle, request_id)

    def on_cab(self, report: Instrumented | CabStatus, now_ms: int) -> None:
        if (vehicle := self.numbers.get(report.vehicle)) is None:
            return
        self._real.add(vehicle)
        was_paused = self._paused.pop(vehicle, None)
        if isinstance(report, CabStatus) and report.status != "working":
            self._paused[vehicle] = report
        if was_paused or vehicle in self._paused:
            self.join(vehicle, self.sets[vehicle], now_ms)

    def paused(self) -> list[tuple[int, CabStatus]]:
        return sorted(self._paused.items())

    def is_paused(self, vehicle: int) -> bool:
        return vehicle in self._paused

    def on_whereabouts(self, report: Whereabouts) -> None:
        if (vehicle := self.numbers.get(report.vehicle)) is not None:
            self.schedules.relocate(vehicle, report.node, report.at_ms)
            self._disrupt(vehicle)

    def restore(self, name: str, commitments: Commitments) -> Recall:
        """Returns the question to the driver about what has happened since."""
        vehicle, schedule = self.numbers[name], commitments.schedule
        if commitments.shifts == self.schedules.vehicles[vehicle].shifts:
            self.rosters.restore(vehicle, schedule)
        else:
            soon_ms = self.schedules.horizon_ms + self.rules.max_wait_ms
            self.rosters.restore_edited(vehicle, schedule, soon_ms)
        kept = [ride for ride in schedule.rides if self.schedules.ride(vehicle, ride.request.id)]
        self._note_exchange(vehicle, kept, commitments.handing_over)
        self._register.restore(vehicle, commitments)
        self._plan_numbers[vehicle] = commitments.plan_number
        self.charges[vehicle] = commitments.charges
        self._reports.restore(name, commitments.reports)
        rides = schedule.rides + commitments.released
        return Recall(name, [ride.request.id for ride in rides], by_vehicle=True)

    @property
    def has_reports(self) -> bool:
        return bool(self._reports)

    @property
    def is_real(self) -> bool:
        return bool(self._real)

    def heartbeat(self, party: str) -> Heartbeat:
        vehicles = self._register.busy_vehicles()
        rides = tuple(holding for vehicle in vehicles for holding in self.holdings(vehicle))
        requests = list(dict.fromkeys(holding.request for holding in rides))
        paused = tuple(self._paused.values())
        return self._reports.added_to(Heartbeat(party, requests, rides, paused=paused))

    def holdings(self, vehicle: int) -> list[Holding]:
        stops = self.schedules.plan(vehicle)
        pickups_ms = {stop.request: stop.at_ms for stop in stops if stop.action == "pickup"}
        return [
            Holding(
                self.ids[vehicle],
                name,
                ride.version,
                pickups_ms.get(name),
                stop.at_ms,
                ride.request.stops,
            )
            for stop in stops
            if stop.action == "dropoff"
            and (name := stop.request)
            and (ride := self.schedules.ride(vehicle, name))
        ]

    def on_edge_times(self, times: EdgeTimes) -> None:
        self.router = self.router.under(times.updates)
        for vehicle in self.schedules.reroute(self.router):
            self._disrupt(vehicle)

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._replanned.update(self.schedules.return_to_depots())

    def flush(self, now_ms: int) -> list[Action]:
        """Give drivers their new plans, and store the commitments that have changed."""
        actions: list[Action] = []
        if self._replanned:
            for vehicle in sorted(self._replanned):
                number = next_number(self._plan_numbers[vehicle], now_ms)
                self._plan_numbers[vehicle] = number
                stops = self.schedules.plan(vehicle)
                actions.append(Plan(self.ids[vehicle], number, stops, self.slots(vehicle)))
            self._unstored |= self._replanned
            self._replanned.clear()
        if self.rules.resilient:
            actions += [
                remember(VEHICLE_KEY + self.ids[v], self._commitments(v)) for v in self._unstored
            ]
        self._unstored.clear()
        return actions

    def _commitments(self, vehicle: int) -> Commitments:
        return Commitments(
            self.schedules.unreported(vehicle),
            *self._register.to_store(vehicle),
            self._plan_numbers[vehicle],
            self._reports.of(self.ids[vehicle]),
            self.schedules.vehicles[vehicle].shifts,
            self.charges.get(vehicle, ()),
        )

    def _bidding_set(self, vehicle: int) -> int:
        return self.sets[vehicle] if self.takes_rides(vehicle) else _NOT_BIDDING

    def _holders_in(self, request_id: str, set_id: int) -> list[int]:
        """The vehicles of a set that are responsible for a ride."""
        return [v for v in self._register.holders(request_id) if self.sets[v] == set_id]

    def _note_exchange(self, vehicle: int, taken: Sequence[Ride], given: Sequence[Ride]) -> None:
        self._register.exchange(vehicle, taken, given, self.schedules.horizon_ms)
        self.news.note_change(vehicle, [*taken, *given], self.schedules.horizon_ms)
        self._replanned.add(vehicle)

    def _forget(self, vehicle: int, request_id: str) -> None:
        self._register.forget(vehicle, request_id)
        self._unstored.add(vehicle)

    def _give_up(self, vehicle: int, request_id: str) -> None:
        """A simulated driver goes through with a pickup before the anchor, and the rider takes
        whoever comes first. A person can be stopped until the rider is on board.
        """
        ride = self.schedules.ride(vehicle, request_id)
        if self._register.is_handing_over(vehicle, request_id):
            self._forget(vehicle, request_id)
        elif ride and vehicle in self._real:
            to_make = ((stop.action, stop.request) for stop in self.schedules.plan(vehicle))
            if ("pickup", request_id) in to_make:
                self._register.release(vehicle, ride)
                self._remove(vehicle, request_id)
        elif ride:
            self._register.call_off(vehicle, request_id)
            if self.schedules.pickup_ms(vehicle, request_id) is not None:
                self._register.release(vehicle, ride)
                self._remove(vehicle, request_id)

    def _take_back(self, vehicle: int, request_id: str) -> bool:
        """A rider got in just as the ride was given up, and is now this vehicle's to deliver."""
        ride = self._register.released(vehicle, request_id)
        if ride is None:
            return False
        schedule, request = self.schedules.unreported(vehicle), ride.request
        visits = (
            Visit(0, True, request.latest_pickup_ms),
            Visit(0, False, request.latest_dropoff_ms),
        )
        first = sum(stop.begun for stop in schedule.internal)
        self.schedules.impose(vehicle, schedule.with_trip(first, [ride], visits))
        self._note_exchange(vehicle, [ride], [])
        return True

    def _remove(self, vehicle: int, request_id: str) -> None:
        ride = self.schedules.ride(vehicle, request_id)
        if not self.schedules.remove(vehicle, request_id):
            if vehicle not in self._real:
                return
            self.schedules.impose(vehicle, self.schedules.unreported(vehicle).without([request_id]))
        self._forget(vehicle, request_id)
        self.news.note_change(vehicle, [ride] if ride else [], self.schedules.horizon_ms)
        self._replanned.add(vehicle)

    def _disrupt(self, vehicle: int) -> None:
        """The streets have changed, or the vehicle is not where it was thought to be."""
        self._disrupted.add(vehicle)
        self._note_exchange(vehicle, [], self.schedules.avoid_closures(vehicle))
