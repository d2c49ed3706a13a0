"""Keeps a traveller's bookings with the fleet in step with their plan."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from odt_stream.model.units import NEVER, to_ms
from odt_stream.protocol.booking import Book, Progress, Refusal, Unbook
from odt_stream.services.itineraries.messages import PREFIX
from odt_stream.services.itineraries.solving.course import FLEET_MODE, Course
from odt_stream.services.itineraries.solving.forecast import Promise, suits
from odt_stream.services.itineraries.solving.plan import Step

AHEAD_MS = 1_800_000
"""How long before its pickup a ride is booked."""
UNTAKEN_LIMIT_MS = 60_000
"""A ride that no vehicle has taken for this long counts as refused."""
_REPEAT_MS = 20_000


@dataclass
class FleetBooking:
    order: Book
    step: Step
    sent_ms: int
    untaken_ms: int
    """Since when no vehicle has had it."""
    progress: Progress
    wanted: bool = True

    @property
    def has_begun(self) -> bool:
        return self.progress.status in ("aboard", "served")

    def is_refused(self, now_ms: int) -> bool:
        if self.progress.status == "waiting":
            return now_ms >= self.untaken_ms + UNTAKEN_LIMIT_MS
        return self.progress.ended and not self.has_begun


@dataclass
class FleetBookings:
    """Times are Unix milliseconds. A booking is forgotten only when the source has ended it."""

    traveller: str
    midnight_ms: int
    lossy: bool
    """Whether news of a booking can be lost, so that it has to be asked for again."""
    count: int = 0
    open: dict[str, FleetBooking] = field(default_factory=dict)
    insists: bool = False
    """Whether to book with no deadline, since one was refused."""

    def of(self, step: Step) -> FleetBooking | None:
        ride = self.open.get(step.booking or "")
        return ride if ride and ride.wanted else None

    def promise(self, step: Step, now_ms: int) -> Promise | None:
        if (ride := self.of(step)) is None:
            return None
        times_s = ride.progress.pickup_s, ride.progress.dropoff_s
        pickup_ms, dropoff_ms = (None if s is None else self._unix_ms(s) for s in times_s)
        return Promise(self._ready_ms(ride), pickup_ms, dropoff_ms, ride.is_refused(now_ms))

    def hear(self, news: Progress | Refusal, now_ms: int) -> None:
        if (ride := self.open.get(news.id)) is None:
            return
        if isinstance(news, Refusal):
            if ride.wanted and not ride.progress.number:
                ride.progress = Progress(news.id, 1, "invalid", news.reason)
        elif news.number > ride.progress.number:
            if ride.progress.status != "waiting":
                ride.untaken_ms = now_ms
            ride.progress = news

    def resume(self, now_ms: int) -> None:
        """After a crash. A vehicle may have taken a ride meanwhile, so the wait starts afresh."""
        for ride in self.open.values():
            ride.untaken_ms = now_ms

    def settle(self, course: Course | None, now_ms: int) -> Iterator[Book | Unbook]:
        """Book what the plan needs, move what it needs at another time, and cancel the rest."""
        needed, orders = set(), []
        steps = course.steps[: course.broken.step if course.broken else None] if course else []
        for number, step in enumerate(steps):
            is_due = step.booking or step.begin_ms <= now_ms + AHEAD_MS
            if course and step.leg.mode == FLEET_MODE and is_due:
                due_ms = NEVER if self.insists else _due_ms(course, number)
                ride = self._matching_booking(step, due_ms, now_ms)
                if ride is None:
                    ride = self._book(course, step, due_ms, now_ms)
                    orders.append(ride.order)
                ride.step = course.steps[number] = step._replace(booking=ride.order.id)
                needed.add(ride.order.id)
        for booking, ride in list(self.open.items()):
            if booking not in needed and ride.progress.ended:
                del self.open[booking]
            elif (booking not in needed and ride.wanted) or now_ms >= self._repeat_ms(ride):
                ride.wanted, ride.sent_ms = booking in needed, now_ms
                # A cancellation that overtook its booking would leave that standing.
                if ride.wanted or not ride.progress.number or ride.has_begun:
                    yield ride.order
                if not (ride.wanted or ride.has_begun):
                    yield Unbook(booking)
        yield from orders

    def next_ms(self, course: Course | None, now_ms: int) -> int:
        """When there is next something to do, whatever is heard."""
        times_ms = [self._repeat_ms(ride) for ride in self.open.values()]
        times_ms += [
            h.untaken_ms + UNTAKEN_LIMIT_MS for h in self.open.values() if not h.progress.vehicle
        ]
        steps = course.steps if course else []
        times_ms += [step.begin_ms - AHEAD_MS for step in steps if step.leg.mode == FLEET_MODE]
        return min((at_ms for at_ms in times_ms if at_ms > now_ms), default=NEVER)

    def _matching_booking(self, step: Step, due_ms: int, now_ms: int) -> FleetBooking | None:
        """The step's own booking, or that of the plan before if it will do."""
        for ride in self.open.values():
            if ride is self.of(step) and ride.has_begun:
                return ride
            if not (ride.wanted and suits(self._ready_ms(ride), step.begin_ms, now_ms)):
                continue
            dropoff_s = ride.progress.dropoff_s
            is_in_time = dropoff_s is not None and self._unix_ms(dropoff_s) <= due_ms
            is_alike = _ends(ride.step) == _ends(step) and not ride.progress.ended
            if ride.order.id == step.booking or (is_alike and is_in_time):
                return ride
        return None

    def _book(self, course: Course, step: Step, due_ms: int, now_ms: int) -> FleetBooking:
        self.count += 1
        booking = f"{PREFIX}{self.traveller}/{self.count}"
        wheelchairs = course.request.traveller.wheelchair
        order = Book(
            booking,
            *_ends(step),
            1 - wheelchairs,
            int(wheelchairs),
            (step.begin_ms - self.midnight_ms) / 1000,
            None if due_ms == NEVER else (due_ms - self.midnight_ms) / 1000,
            door_to_door=True,  # The itinerary has its own walks.
        )
        progress = Progress(booking, 0, "waiting")
        self.open[booking] = FleetBooking(order, step, now_ms, now_ms, progress)
        return self.open[booking]

    def _repeat_ms(self, ride: FleetBooking) -> int:
        is_unsure = self.lossy or not (ride.wanted and ride.progress.number)
        return ride.sent_ms + _REPEAT_MS if is_unsure and not ride.progress.ended else NEVER

    def _ready_ms(self, ride: FleetBooking) -> int:
        return self._unix_ms(ride.order.earliest_pickup_s or 0)

    def _unix_ms(self, seconds: float) -> int:
        return self.midnight_ms + to_ms(seconds)


def _ends(step: Step) -> tuple[str, str]:
    start, end = step.leg.places
    return f"{start.lat},{start.lon}", f"{end.lat},{end.lon}"


def _due_ms(course: Course, number: int) -> int:
    """The onward connection, or else the latest arrival if that can be met."""
    if onward := course.steps[number + 1 : number + 2]:
        return onward[0].begin_ms - onward[0].lead_ms
    return course.request.by_ms if course.arrive_ms <= course.request.by_ms else NEVER
