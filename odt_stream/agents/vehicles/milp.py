"""The paper's MILP baselines: a connected set pools its schedules, and one member re-plans them."""

from collections import defaultdict
from collections.abc import Sequence

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.dispatch.milp.allocation import Allocator
from odt_stream.model.request import Ride
from odt_stream.model.vehicle import Schedule
from odt_stream.protocol.v2v import Allocation, Offer


class MilpAllocation(Behaviour):
    """With `on_requests` a rider's call starts a solve, and otherwise a vehicle's arrival does.

    Members answer with their schedules, the one with the lowest id publishes the allocation, and
    each takes on its part when the round closes. Rides change hands as they do in a trade. A ride
    that a vehicle itself puts up, because it is late or has given it up, is always auctioned.
    """

    def __init__(self, hosted: HostedVehicles, on_requests: bool) -> None:
        super().__init__(hosted)
        self._on_requests = on_requests
        self._allocator = Allocator(hosted.router, hosted.rules)
        self._causes: dict[int, tuple[list[Ride], str]] = {}
        """For each set being solved, its new rides and the node at which the news arose."""

    def open(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for vehicle in () if self._on_requests else hosted.news.newcomers():
            if vehicle not in hosted.retiring:
                yield Offer(hosted.sets[vehicle], book.round_ms, hosted.schedules.schedule(vehicle))

    def price(self, book: BidBook) -> Actions:
        hosted = self.hosted
        self._allocator.router = hosted.router
        for announcement in book.announcements():
            hosted.give_up_void(announcement)
        self._causes = self._find_causes(book)
        book.leave_to_solver(self._causes)
        members: dict[int, list[Schedule]] = defaultdict(list)
        for vehicle, set_id in enumerate(hosted.sets if self._causes else ()):
            if set_id in self._causes and vehicle not in hosted.retiring:
                members[set_id].append(hosted.schedules.schedule(vehicle))
        offered = {(offer.set, offer.schedule.vehicle) for offer in book.offers()}
        for set_id, schedules in sorted(members.items()):
            for schedule in self._worth_offering(schedules, set_id):
                if (set_id, schedule.vehicle) not in offered:
                    yield Offer(set_id, book.round_ms, schedule)
        if members:
            # Halfway to the close, which leaves the offers and the allocation the same time.
            rounds = hosted.rounds
            yield WakeAt(book.round_ms + (rounds.price_ms + rounds.close_ms) // 2, Step.SOLVE)

    def price_late(self, book: BidBook) -> Actions:
        """A rider who calls too late for a solve waits for the next, and is not auctioned."""
        for announcement in book.unpriced() if self._on_requests else ():
            if announcement.vehicle is None:
                book.mark_priced(announcement)
        return ()

    def solve(self, book: BidBook) -> Actions:
        self._allocator.router = self.hosted.router
        heard: dict[int, list[Schedule]] = defaultdict(list)
        for offer in book.offers():
            if book.is_left_to_solver(offer.set):
                heard[offer.set].append(offer.schedule)
        for set_id, schedules in heard.items():
            announced, near = self._causes[set_id]
            members = [
                schedules[at] for at in self._allocator.shortlist(schedules, announced, near)
            ]
            solver = members[0].vehicle
            if solver not in self.hosted.numbers:
                continue
            held = {ride.request.id for member in members for ride in member.rides}
            known = held | {ride.request.id for ride in announced}
            settled = {name for name in known if book.is_settled(set_id, name)}
            new = [ride for ride in announced if ride.request.id not in held | settled]
            if new or any(_waiting(member) for member in members):
                changed, optimal = self._allocator.solve(members, new, settled)
                optimal &= len(members) == len(schedules)
                yield Allocation(set_id, book.round_ms, solver, changed, optimal)

    def close(self, book: BidBook) -> Actions:
        for allocation in book.allocations():
            for schedule in allocation.schedules:
                if (vehicle := self.hosted.numbers.get(schedule.vehicle)) is not None:
                    yield from self._adopt(vehicle, schedule, allocation.set, book)

    def _find_causes(self, book: BidBook) -> dict[int, tuple[list[Ride], str]]:
        announced: dict[int, list[Ride]] = defaultdict(list)
        for announcement in book.announcements():
            if announcement.vehicle is None:
                told_ms = self.hosted.rounds.after(book.round_ms)
                request = announcement.request.at_nearest_stops(told_ms)  # It chooses none.
                announced[announcement.set].append(Ride(request, announcement.version))
        causes = {set_id: (rides, rides[0].request.origin) for set_id, rides in announced.items()}
        if self._on_requests:
            return causes
        arrivals = reversed(book.offers())
        return {offer.set: causes.get(offer.set, ([], offer.schedule.node)) for offer in arrivals}

    def _worth_offering(self, schedules: Sequence[Schedule], set_id: int) -> list[Schedule]:
        """Those that could make the shortlist, and enough others to show that one is needed."""
        named = set(self._allocator.shortlist(schedules, *self._causes[set_id]))
        others = [at for at in range(len(schedules)) if at not in named]
        named.update(others[: max(self._allocator.limits.members + 1 - len(named), 1)])
        return [schedules[at] for at in sorted(named)]

    def _adopt(self, vehicle: int, planned: Schedule, set_id: int, book: BidBook) -> Actions:
        """Riders may have cancelled, or failed to show, since the schedules were offered."""
        hosted = self.hosted
        current = hosted.schedules.schedule(vehicle)
        held, waiting = {ride.request.id for ride in current.rides}, _waiting(planned)
        gone = {
            name
            for name in (ride.request.id for ride in planned.rides)
            if name not in held and (name not in waiting or book.is_settled(set_id, name))
        }
        planned = planned.without(gone)
        taken = [ride for ride in planned.rides if ride.request.id not in held]
        given = [ride for name, ride in _waiting(current).items() if name not in waiting]
        is_current = planned.on_board() == current.on_board()
        if is_current and hosted.adopt(vehicle, planned, taken, given):
            yield from (hosted.claim(vehicle, ride, book.round_ms) for ride in taken)


def _waiting(schedule: Schedule) -> dict[str, Ride]:
    return {ride.request.id: ride for ride in schedule.waiting()}
