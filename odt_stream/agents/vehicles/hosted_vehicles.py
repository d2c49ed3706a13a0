"""The vehicles of one host: their sets, their schedules and the rides that they answer for."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from odt_stream.agents.base import Actions
from odt_stream.agents.memory import next_number
from odt_stream.agents.vehicles.commitments import Commitments
from odt_stream.dispatch.schedules import Schedules
from odt_stream.model.request import Ride
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle, Visit
from odt_stream.network.roads.router import Router
from odt_stream.protocol.driving import AtStop, Boarded, NoShow, Plan, Whereabouts
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.v2v import Announcement, Cancellation, Claim

_RELEASED_KEPT = 4
_DONE_KEPT = 64


@dataclass(slots=True)
class HandOver:
    """A ride that has left the schedule, but that nobody has been heard to claim."""

    ride: Ride
    announce_ms: int
    attempts: int = 0


class HostedVehicles:
    """A vehicle lets go of a ride only when it hears a better claim, or that the rider is gone."""

    def __init__(
        self, fleet: Sequence[Vehicle], router: Router, rules: Rules, start_ms: int, set_id: int
    ) -> None:
        self.router = router
        self.rules = rules
        self.rounds = Rounds(rules.round_ms)
        self.schedules = Schedules(router, fleet, rules, start_ms, set_id)
        self.ids = [vehicle.id for vehicle in self.schedules.vehicles]
        self.numbers = {name: number for number, name in enumerate(self.ids)}
        self.sets = [set_id] * len(fleet)
        self.closed = False
        self.changed: set[int] = set()
        """Vehicles that have gained or lost a ride since the round opened."""
        self.moved: set[int] = set()
        """Vehicles that have joined a new set since then."""
        self.touched: set[int] = set()
        """Vehicles whose commitments have changed since they were stored."""
        self.disturbed: set[int] = set()
        """Vehicles that traffic may have made late."""
        self.replanned: set[int] = set()
        """Vehicles whose drivers need a new plan."""
        self.hand_overs: dict[tuple[str, int], HandOver] = {}
        self._holders: dict[str, set[int]] = {}
        self._released = [deque[Ride](maxlen=_RELEASED_KEPT) for _ in fleet]
        """Rides let go lately, whose riders a driver who is ahead of the plan may yet pick up."""
        self._done = [deque[str](maxlen=_DONE_KEPT) for _ in fleet]
        """Requests dealt with lately, which a vehicle that never heard so may yet announce."""
        self._edge_times_number = -NEVER
        self._plan_numbers = [0] * len(fleet)

    def join(self, vehicle: int, set_id: int, now_ms: int) -> None:
        self.sets[vehicle] = set_id
        self.schedules.join(vehicle, set_id, now_ms)
        self.moved.add(vehicle)

    def holders(self, request_id: str, set_id: int) -> list[int]:
        """The vehicles of a set that answer for a ride."""
        holders = self._holders.get(request_id)
        return [v for v in sorted(holders) if self.sets[v] == set_id] if holders else []

    def take(
        self, vehicle: int, rides: Sequence[Ride], max_cost: int = NEVER, drop: Ride | None = None
    ) -> bool:
        """Add rides to a schedule, in place of one that another vehicle is about to claim."""
        schedules = self.schedules
        for request_id in (ride.request.id for ride in rides):
            if schedules.ride(vehicle, request_id) or request_id in self._done[vehicle]:
                return False
        if drop and schedules.pickup_ms(vehicle, drop.request.id) is None:
            drop = None
        if not schedules.take(vehicle, rides, max_cost, drop.request.id if drop else None):
            return False
        self.note_exchange(vehicle, rides, [drop] if drop else [])
        return True

    def note_exchange(self, vehicle: int, taken: Sequence[Ride], given: Sequence[Ride]) -> None:
        for ride in taken:
            self._holders.setdefault(ride.request.id, set()).add(vehicle)
            self.hand_overs.pop((ride.request.id, vehicle), None)
            for old in [r for r in self._released[vehicle] if r.request.id == ride.request.id]:
                self._released[vehicle].remove(old)
        for ride in given:
            self.hand_overs[ride.request.id, vehicle] = HandOver(ride, self.schedules.horizon_ms)
            self._released[vehicle].append(ride)
        self.changed.add(vehicle)
        self.replan(vehicle)

    def claim(self, vehicle: int, ride: Ride, round_ms: int, kind: type[Claim] = Claim) -> Claim:
        request_id = ride.request.id
        pickup_ms = self.schedules.pickup_ms(vehicle, request_id)
        pickup_ms = round_ms if pickup_ms is None else pickup_ms
        return kind(
            self.sets[vehicle], round_ms, self.ids[vehicle], request_id, ride.version, pickup_ms
        )

    def on_claim(self, claim: Claim, now_ms: int) -> Actions:
        for vehicle in self.holders(claim.request, claim.set):
            if self.ids[vehicle] == claim.vehicle:
                continue
            ride = self.schedules.ride(vehicle, claim.request)
            if ride is None or claim.beats(ride.version, self.ids[vehicle]):
                self._let_go(vehicle, claim.request)
            else:
                yield self.claim(vehicle, ride, self.rounds.start(now_ms))

    def reclaim(self, announcement: Announcement) -> list[Claim]:
        """Answer an announcement of a ride that is already held, whose claim went unheard."""
        claims = []
        for vehicle in self.holders(announcement.request.id, announcement.set):
            ride = self.schedules.ride(vehicle, announcement.request.id)
            if ride and announcement.vehicle != self.ids[vehicle]:
                ride = replace(ride, version=max(ride.version, announcement.version))
                self.schedules.amend(vehicle, ride)
                claims.append(self.claim(vehicle, ride, announcement.round_ms))
        return claims

    def on_cancellation(self, cancellation: Cancellation) -> None:
        for vehicle in self.holders(cancellation.request, cancellation.set):
            self._let_go(vehicle, cancellation.request)

    def on_report(self, report: AtStop) -> None:
        vehicle, request_id = self.numbers.get(report.vehicle), report.request
        if vehicle is None:
            return
        if not self.schedules.ride(vehicle, request_id) and not (
            isinstance(report, Boarded) and self._take_back(vehicle, request_id)
        ):
            return
        self.touched.add(vehicle)
        pickup = isinstance(report, Boarded | NoShow)
        if pickup:
            self._done[vehicle].append(request_id)
        if self.schedules.confirm(vehicle, request_id, pickup, report.at_ms):
            self._disturb(vehicle)
        if isinstance(report, NoShow):
            self._remove(vehicle, request_id)
        elif not pickup:
            self.forget(vehicle, request_id)

    def on_whereabouts(self, report: Whereabouts) -> None:
        if (vehicle := self.numbers.get(report.vehicle)) is not None:
            self.schedules.relocate(vehicle, report.node, report.at_ms)
            self._disturb(vehicle)

    def commitments(self, vehicle: int) -> Commitments:
        handing = tuple(h.ride for (_, holder), h in self.hand_overs.items() if holder == vehicle)
        released, plans = tuple(self._released[vehicle]), self._plan_numbers[vehicle]
        return Commitments(
            self.schedules.unreported(vehicle), handing, released, tuple(self._done[vehicle]), plans
        )

    def restore(self, vehicle: int, commitments: Commitments) -> None:
        self.schedules.impose(vehicle, commitments.schedule)
        for ride in commitments.handing_over:
            self._holders.setdefault(ride.request.id, set()).add(vehicle)
        self.note_exchange(vehicle, commitments.schedule.rides, commitments.handing_over)
        self._released[vehicle].extend(commitments.released)
        self._done[vehicle].extend(commitments.done)
        self._plan_numbers[vehicle] = commitments.plan_number

    def held(self) -> list[str]:
        """The requests that are in a schedule."""
        return [
            request_id
            for request_id, holders in self._holders.items()
            if any((request_id, vehicle) not in self.hand_overs for vehicle in holders)
        ]

    def on_edge_times(self, news: EdgeTimes) -> None:
        if news.number <= self._edge_times_number:
            return
        self._edge_times_number = news.number
        self.router = self.router.under(news.updates)
        for vehicle in self.schedules.reroute(self.router):
            self._disturb(vehicle)

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self.replanned.update(self.schedules.send_home())

    def replan(self, vehicle: int) -> None:
        self.replanned.add(vehicle)

    def new_plans(self, now_ms: int) -> list[Plan]:
        plans = []
        for vehicle in sorted(self.replanned):
            number = self._plan_numbers[vehicle] = next_number(self._plan_numbers[vehicle], now_ms)
            plans.append(Plan(self.ids[vehicle], number, self.schedules.plan(vehicle)))
        self.touched |= self.replanned
        self.replanned.clear()
        return plans

    def forget(self, vehicle: int, request_id: str) -> None:
        self.hand_overs.pop((request_id, vehicle), None)
        self.touched.add(vehicle)
        holders = self._holders[request_id]
        holders.remove(vehicle)
        if not holders:
            del self._holders[request_id]

    def _let_go(self, vehicle: int, request_id: str) -> None:
        """A pickup before the anchor goes ahead regardless, and the kerb settles it."""
        if (request_id, vehicle) in self.hand_overs:
            self.forget(vehicle, request_id)
        elif self.schedules.pickup_ms(vehicle, request_id) is not None:
            self._released[vehicle].extend(filter(None, [self.schedules.ride(vehicle, request_id)]))
            self._remove(vehicle, request_id)

    def _take_back(self, vehicle: int, request_id: str) -> bool:
        """A rider got in just as the ride was let go, and is now this vehicle's to deliver."""
        released = self._released[vehicle]
        ride = next((ride for ride in released if ride.request.id == request_id), None)
        if ride is None:
            return False
        schedule, request = self.schedules.unreported(vehicle), ride.request
        at = len(schedule.rides)
        first = (
            Visit(at, True, request.latest_pickup_ms),
            Visit(at, False, request.latest_dropoff_ms),
        )
        self.schedules.impose(
            vehicle,
            replace(schedule, rides=(*schedule.rides, ride), visits=first + schedule.visits),
        )
        self.note_exchange(vehicle, [ride], [])
        return True

    def _remove(self, vehicle: int, request_id: str) -> None:
        if self.schedules.remove(vehicle, request_id):
            self.forget(vehicle, request_id)
            self.changed.add(vehicle)
            self.replan(vehicle)

    def _disturb(self, vehicle: int) -> None:
        """The streets have changed, or the vehicle is not where it was thought to be."""
        self.disturbed.add(vehicle)
        self.note_exchange(vehicle, [], self.schedules.work_round_closures(vehicle))
