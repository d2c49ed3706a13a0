"""Which of a host's vehicles have something new to tell their neighbours."""

from collections.abc import Sequence

from odt_stream.dispatch.schedules import Span
from odt_stream.model.request import Ride


class ScheduleNews:
    """It is cleared when a round has opened."""

    def __init__(self) -> None:
        self._changed: set[int] = set()
        """Vehicles that have gained or lost a ride."""
        self._moved: set[int] = set()
        """Vehicles that have joined a new set."""
        self._spans_ms: dict[int, Span] = {}
        """For each, the first and last time that its latest change is about."""

    def __bool__(self) -> bool:
        return bool(self._changed or self._moved)

    def vehicles(self) -> list[int]:
        return sorted(self._changed | self._moved)

    def newcomers(self) -> list[int]:
        return sorted(self._moved)

    def has_changed(self, vehicle: int) -> bool:
        return vehicle in self._changed

    def span_ms(self, vehicle: int, now_ms: int) -> Span:
        """The times that its news bears on. Meeting other vehicles bears on the present."""
        first_ms, last_ms = (
            self._spans_ms[vehicle] if vehicle in self._changed else (now_ms, now_ms)
        )
        return now_ms if vehicle in self._moved else first_ms, last_ms

    def note_move(self, vehicle: int) -> None:
        self._moved.add(vehicle)

    def note_change(self, vehicle: int, rides: Sequence[Ride], now_ms: int) -> None:
        """A change to no ride in particular is about the present."""
        requests = [ride.request for ride in rides]
        times_ms = [ms for r in requests for ms in (r.earliest_pickup_ms, r.latest_pickup_ms)]
        times_ms = times_ms or [now_ms]
        if vehicle in self._changed:
            times_ms += self._spans_ms[vehicle]
        self._spans_ms[vehicle] = min(times_ms), max(times_ms)
        self._changed.add(vehicle)

    def repeat(self, vehicle: int, now_ms: int) -> None:
        self._spans_ms.setdefault(vehicle, (now_ms, now_ms))
        self._changed.add(vehicle)

    def withhold(self, vehicle: int) -> None:
        self._changed.discard(vehicle)

    def clear(self) -> None:
        self._changed.clear()
        self._moved.clear()
