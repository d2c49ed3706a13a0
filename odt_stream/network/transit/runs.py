"""The timetable on actual dates, as hops from one call to the next. Times are Unix milliseconds."""

from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Ints, Records
from odt_stream.model.units import DAY_MS
from odt_stream.network.geometry.great_circle import apart_m
from odt_stream.network.ragged import spread
from odt_stream.network.transit.timetable import Route, Timetable
from odt_stream.network.transit.transfer_nodes import TransferNodes

SHUT = -1

HOP = np.dtype(
    [
        ("leave_ms", "i8"),
        ("arrive_ms", "i8"),
        ("run", "i8"),  # see `Runs.number`
        ("tail", "i8"),  # the transfer node at which one boards, or SHUT
        ("head", "i8"),  # the one at which one alights plus their number, or SHUT
        ("position", "i4"),  # of the call that it leaves, within its trip
        ("length_m", "i4"),
        ("leave_late_s", "i4"),
        ("arrive_late_s", "i4"),
        ("cost", "i4"),  # this and the next are filled in for each search
        ("previous", "i4"),
    ]
)
_EPOCH = date(1970, 1, 1)


class Run(NamedTuple):
    """What a traveller is told about a vehicle."""

    trip_id: str
    day: date
    route: Route
    headsign: str
    stops: Ints
    step_free: bool = True


class Runs:
    """Lays each day out when it is first asked for, and remembers the last few."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        self.transfer_nodes = TransferNodes(timetable)
        self.starts = len(timetable.start_trip)
        longest_s = timetable.calls["arrive_s"][timetable.first_call[1:] - 1]
        last_s = (longest_s[timetable.start_trip] + timetable.start_shift_s).max(initial=0)
        self.days_long = int(last_s) // 86_400 + 1
        """How many dates a service day can touch."""
        self._leaving_on = lru_cache(8)(self._lay_out)
        self.describe = lru_cache(16_384)(self._describe)

    def number(self, day: date, start: int) -> int:
        """Identifies a run. Runs that are not in the timetable have negative numbers."""
        return day.toordinal() * self.starts + start

    def _describe(self, run: int) -> Run:
        ordinal, start = divmod(run, self.starts)
        number = int(self.timetable.start_trip[start])
        trip = self.timetable.trips[number]
        route, stops = self.timetable.routes[trip.route], self.timetable.calls_of(number)["stop"]
        return Run(trip.id, date.fromordinal(ordinal), route, trip.headsign, stops, trip.step_free)

    def between(self, from_ms: int, until_ms: int) -> Records:
        """A copy of the scheduled hops that leave in a span, ends included, in order."""
        parts = []
        for day in range(from_ms // DAY_MS, until_ms // DAY_MS + 1):
            hops, leave_ms = self._leaving_on(day)
            low, high = np.searchsorted(leave_ms, [from_ms, until_ms + 1])
            parts.append(hops[low:high])
        return joined(parts)

    def hops(self, run: Ints, position: Ints, node: Ints, calls: Records, times_s: Ints) -> Records:
        """Join up calls, which are listed run by run. `times_s` has arrivals and departures."""
        here = np.flatnonzero(position[1:] > 0)
        there, nodes = here + 1, self.transfer_nodes
        hops = np.zeros(len(here), HOP)
        hops["leave_ms"], hops["arrive_ms"] = times_s[here, 1] * 1000, times_s[there, 0] * 1000
        hops["run"], hops["position"] = run[here], position[here]
        hops["tail"] = np.where(calls["boards"][here], node[here], SHUT)
        hops["head"] = np.where(calls["alights"][there], len(nodes) + node[there], SHUT)
        points = nodes.points.take(nodes.stop[node], axis=0)
        hops["length_m"] = np.rint(apart_m(points[:-1], points[1:]))[here]
        return hops

    def _lay_out(self, utc_day: int) -> tuple[Records, Ints]:
        today = _EPOCH + timedelta(utc_day)
        days = [today + timedelta(k) for k in range(-self.days_long, 2)]
        hops = joined([self._service_day(day, utc_day * 86_400) for day in days])
        hops = in_order(hops.compress(hops["leave_ms"] // DAY_MS == utc_day))
        return hops, hops["leave_ms"].copy()

    def _service_day(self, day: date, from_s: int) -> Records:
        """The hops of those runs that are under way in the 24 hours from a Unix time."""
        timetable, first = self.timetable, self.timetable.first_call
        starts = np.flatnonzero(timetable.running_on(day))
        origin_s = np.array([service.origin_s(day) for service in timetable.services], np.int64)
        shift_s = origin_s[timetable.start_service[starts]] + timetable.start_shift_s[starts]
        trips, leave_s = timetable.start_trip[starts], timetable.calls["leave_s"]
        under_way = shift_s + leave_s[first[trips]] < from_s + 86_400
        under_way &= shift_s + leave_s[first[trips + 1] - 1] >= from_s
        starts, trips, shift_s = starts[under_way], trips[under_way], shift_s[under_way]
        call, owner = spread(first[trips], first[trips + 1])
        calls = timetable.calls.take(call)
        times_s = np.column_stack([calls["arrive_s"], calls["leave_s"]]) + shift_s[owner, None]
        run, position = self.number(day, 0) + starts[owner], call - first[trips][owner]
        return self.hops(run, position, self.transfer_nodes.of_call[call], calls, times_s)


def joined(parts: list[Records], kind: np.dtype[np.void] = HOP) -> Records:
    """NumPy joins plain bytes many times faster than it does records."""
    raw = np.dtype((np.void, kind.itemsize))
    return np.concatenate([np.empty(0, raw), *(part.view(raw) for part in parts)]).view(kind)


def order_of(hops: Records) -> Ints:
    """By departure, with hops that take no time first. A run's hops keep their order."""
    takes_time = hops["arrive_ms"] > hops["leave_ms"]
    return np.argsort(2 * hops["leave_ms"] + takes_time, kind="stable")


def in_order(hops: Records) -> Records:
    return hops.take(order_of(hops))
