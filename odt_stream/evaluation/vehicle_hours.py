"""The hours that the fleet is on duty, from its roster and the period that the run covers."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from odt_stream.formats.tables.table import CellError
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.roster import duties_between
from odt_stream.model.shifts import Duty
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.demand import STOPPED, Ended
from odt_stream.protocol.driving import Alighted
from odt_stream.protocol.journal import Header
from odt_stream.protocol.membership import FleetChange, Joined
from odt_stream.protocol.message import Message
from odt_stream.scenario.settings import Settings

HOUR_MS = 3_600_000


class Period(NamedTuple):
    start_ms: int
    end_ms: int


class VehicleHours:
    """docs/evaluation.md gives the definitions, under "The operator's figures"."""

    def __init__(self, header: Header, settings: Settings) -> None:
        self._header, self._settings, self._days = header, settings, header.days
        self._rows: dict[str, list[tuple[int, Vehicle | None]]] = {
            vehicle.id: [(-NEVER, vehicle)] for vehicle in header.fleet
        }
        """Each vehicle's row of the fleet from each time on, or None once it has left."""
        self._first_ready_ms, self._last_ready_ms = NEVER, -NEVER
        self._last_dropoff_ms: dict[str, int] = {}
        self._now_ms, self._was_stopped = header.start_ms, False

    def add(self, at_ms: int, message: Message) -> None:
        self._now_ms = max(self._now_ms, at_ms)
        if isinstance(message, Alighted):
            last_ms = self._last_dropoff_ms.get(message.vehicle, -NEVER)
            self._last_dropoff_ms[message.vehicle] = max(last_ms, message.at_ms)
        elif isinstance(message, Ended):
            self._was_stopped |= message.reason == STOPPED
        elif isinstance(message, FleetChange):
            row = message.row if isinstance(message, Joined) else None
            self._rows.setdefault(message.vehicle, []).append((message.at_ms, row))

    def add_request(self, ready_ms: int) -> None:
        self._first_ready_ms = min(self._first_ready_ms, ready_ms)
        self._last_ready_ms = max(self._last_ready_ms, ready_ms)

    @property
    def ready(self) -> Period | None:
        """From when the first rider was ready until the last was."""
        ready = Period(self._first_ready_ms, self._last_ready_ms)
        return ready if ready.start_ms <= ready.end_ms else None

    def duties(self) -> Iterator[tuple[str, Duty]]:
        """Each vehicle's duties, cut to the part that counts. A break's window is left whole."""
        if not (periods := self._periods()):
            return
        rostered, unrostered = periods
        for name, rows in self._rows.items():
            dropoff_ms = self._last_dropoff_ms.get(name, -NEVER)
            for row, since_ms, until_ms in _memberships(rows):
                low_ms = max(rostered.start_ms, since_ms)
                high_ms = min(max(rostered.end_ms, dropoff_ms), until_ms)
                for duty in duties_between(row, self._days, low_ms, high_ms):
                    if _is_another_days(duty, rostered, unrostered):
                        continue
                    start_ms = unrostered.start_ms if duty.start_ms == -NEVER else duty.start_ms
                    end_ms = min(duty.end_ms, high_ms)
                    if duty.end_ms == NEVER:
                        end_ms = max(unrostered.end_ms, dropoff_ms)
                    start_ms, end_ms = max(start_ms, low_ms), min(end_ms, until_ms)
                    if start_ms < end_ms:
                        yield name, replace(duty, start_ms=start_ms, end_ms=end_ms)

    def on_duty(self) -> dict[Period, float]:
        """Numbers of vehicles, which add up where periods overlap.

        The journal does not say when a break was taken, so it is spread over its window.
        """
        vehicles: dict[Period, float] = {}
        for (start_ms, end_ms, rest), number in Counter(
            (duty.start_ms, duty.end_ms, duty.rest) for _, duty in self.duties()
        ).items():
            period = Period(start_ms, end_ms)
            vehicles[period] = vehicles.get(period, 0) + number
            if rest:
                period = Period(max(rest.earliest_ms, start_ms), min(rest.latest_ms, end_ms))
                if period.start_ms < period.end_ms:
                    resting = number * rest.length_ms / (rest.latest_ms - rest.earliest_ms)
                    vehicles[period] = vehicles.get(period, 0) - resting
        return vehicles

    def total(self) -> float:
        return sum(n * (end - start) for (start, end), n in self.on_duty().items()) / HOUR_MS

    def _periods(self) -> tuple[Period, Period] | None:
        """The one in which shifts count, and the one for vehicles that have none."""
        if self._header.open_ended:
            whole = Period(self._header.start_ms, self._now_ms)
            return whole, whole
        if not self.ready:
            return None
        (first_ms, last_ms), days = self.ready, self._days
        low_ms, high_ms = days.at(days.day_of(first_ms)), days.at(days.day_of(last_ms) + 1)
        start_ms, end_ms = first_ms, max([last_ms, *self._last_dropoff_ms.values()])
        if (given_ms := self._given_ms(self._settings.start, first_ms)) is not None:
            start_ms = low_ms = min(max(given_ms, low_ms), first_ms)
        if (given_ms := self._given_ms(self._settings.end, last_ms)) is not None:
            end_ms = high_ms = max(min(given_ms, high_ms), last_ms)
        if self._was_stopped:
            end_ms = high_ms = min(high_ms, self._now_ms)
        return Period(low_ms, high_ms), Period(start_ms, end_ms)

    def _given_ms(self, text: str | None, near_ms: int) -> int | None:
        """`--start` or `--end`. If the demand settled the order of day and month, it does again."""
        readings = []
        for day_first in (True, False) if text else ():
            with suppress(CellError):
                readings.append(Calendar(self._days.midnight, day_first).parse(str(text), ""))
        return min(readings, key=lambda ms: abs(ms - near_ms), default=None)


def _memberships(rows: list[tuple[int, Vehicle | None]]) -> Iterator[tuple[Vehicle, int, int]]:
    ordered = sorted(rows, key=lambda change: (change[0], change[1] is None))
    ends_ms = [at_ms for at_ms, _ in ordered[1:]] + [NEVER]
    for (since_ms, row), until_ms in zip(ordered, ends_ms, strict=True):
        if row:
            yield row, since_ms, until_ms


def _is_another_days(duty: Duty, days: Period, riding: Period) -> bool:
    """Whether it is a night shift that is over before the first rider, or starts after the last."""
    is_before = duty.start_ms < days.start_ms and duty.end_ms <= riding.start_ms
    return is_before or (duty.end_ms > days.end_ms and duty.start_ms > riding.end_ms)
