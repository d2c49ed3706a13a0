"""Checks on vehicles that have shifts on a calendar: their hours, places and breaks."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from odt_stream.evaluation.audit.delay_allowance import allowances
from odt_stream.evaluation.audit.motion import timeline
from odt_stream.evaluation.audit.outages import Outages
from odt_stream.evaluation.audit.traffic_delay import Span, was_cut_off
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.shifts import Break, Duty, Shift
from odt_stream.model.units import DAY_MS, NEVER, seconds_text
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.driving import Alighted, Boarded

_MS = timedelta(milliseconds=1)


class _Miss(NamedTuple):
    problem: str
    by_ms: int
    at_ms: int
    or_ms: int | None = None
    """Another time up to which delays may explain it."""


class _Work:
    """What one vehicle did. A real vehicle's drives are only estimated, and are left out."""

    def __init__(self, evidence: Evidence, vehicle: Vehicle) -> None:
        self.name, self.text, self._start = vehicle.id, evidence.days.text, vehicle.start
        self.is_real, stops = vehicle.id in evidence.instrumented, evidence.stops[vehicle.id]
        at_stops = [
            (s.at_ms, s.at_ms + (0 if self.is_real else evidence.dwell_ms(s)), s.node, s.node)
            for s in stops
        ]
        self.spans = at_stops if self.is_real else timeline(evidence, vehicle.id)
        self.served_at = {stop.at_ms: stop.request for stop in stops}
        boarded_ms = {stop.request: stop.at_ms for stop in stops if isinstance(stop, Boarded)}
        rides = [
            (boarded_ms.get(s.request, s.at_ms), s.at_ms) for s in stops if isinstance(s, Alighted)
        ]
        self.riding = [*(span[:2] for span in at_stops if span[0] < span[1]), *rides]
        """When it had a rider, or was at a rider's stop."""
        self.busy: list[tuple[int, int]] = []
        """When it did that or drove. These do not overlap."""
        for start_ms, end_ms in sorted([*(span[:2] for span in self.spans), *rides]):
            if self.busy and start_ms < self.busy[-1][1]:
                self.busy[-1] = self.busy[-1][0], max(self.busy[-1][1], end_ms)
            else:
                self.busy.append((start_ms, end_ms))

    def busy_between(self, from_ms: int, until_ms: int) -> list[tuple[int, int]]:
        first = bisect_right(self.busy, from_ms, key=lambda each: each[1])
        return self.busy[first : bisect_left(self.busy, until_ms, key=lambda each: each[0])]

    def place_at(self, at_ms: int) -> str:
        """Where all that it had begun by then leads."""
        count = bisect_right(self.spans, at_ms, key=lambda span: span[0])
        while count and self.spans[count - 1][0] == at_ms < self.spans[count - 1][1]:
            count -= 1
        return self.spans[count - 1][3] if count else self._start

    def arrival_ms(self, place: str, from_ms: int) -> int:
        """When it is first at a place, from a time on."""
        first = bisect_left(self.spans, from_ms, key=lambda span: span[1])
        return next((end for _, end, _, node in self.spans[first:] if node == place), NEVER)


def check_roster(evidence: Evidence, outages: Outages, vehicle: Vehicle) -> Iterator[str]:
    work, name = _Work(evidence, vehicle), vehicle.id
    last_ms = max([evidence.closed_ms, *(end_ms for _, end_ms in work.busy[-1:])])
    duties = _duties(evidence, vehicle, last_ms)
    # When the run closes, vehicles go home and take no further notice of their rosters.
    open_ms = min(evidence.closed_ms if evidence.closed else last_ms, outages.lost_ms(name))
    joined_ms, left_ms = evidence.in_fleet_ms[name]
    from_ms, open_ms = max(evidence.start_ms, joined_ms or -NEVER), min(open_ms, left_ms or NEVER)
    edges = [Duty(-NEVER, -NEVER), *duties, Duty(NEVER, NEVER)]
    misses = [miss for pair in pairwise(edges) for miss in _off_duty_work(outages, work, *pair)]
    for duty in duties:
        rest = duty.rest
        if rest and from_ms <= rest.earliest_ms <= rest.latest_ms <= open_ms:
            misses += _short_break(work, rest)
        if not work.is_real:
            misses += _missed_places(evidence, work, duty, from_ms, open_ms)
    times_ms = [at_ms for miss in misses for at_ms in (miss.at_ms, miss.or_ms or miss.at_ms)]
    spans = [Span(name, _planned_ms(evidence, work, duties, at_ms), at_ms) for at_ms in times_ms]
    allowed = allowances(evidence, outages, spans)
    for miss, *either in zip(misses, allowed[::2], allowed[1::2], strict=True):
        yield from max(either).findings(f"{name} {miss.problem}", miss.by_ms)
    if work.is_real and work.spans:
        yield Unchecked(f"{name} is a real vehicle, so only its stops are held against its shifts")


def depot_at_close(evidence: Evidence, vehicle: Vehicle) -> str | None:
    """That of the duty in which the run closed. At the very edge of one, it may hear too late."""
    at_ms = evidence.closed_ms
    if (evidence.in_fleet_ms[vehicle.id][1] or NEVER) <= at_ms:
        return None
    under_way = (d for d in _duties(evidence, vehicle, at_ms) if d.start_ms < at_ms < d.end_ms)
    return next((duty.end_place for duty in under_way), None)


def _planned_ms(evidence: Evidence, work: _Work, duties: list[Duty], at_ms: int) -> int:
    """From when on a delay can bear on a time: the start of the last duty that had ended by then,
    or the claim of a ride that was made since, if that is earlier.
    """
    ended = [duty.start_ms for duty in duties if duty.end_ms < at_ms]
    since_ms = max([evidence.start_ms, *ended[-1:]])
    claims = evidence.claimed_ms[work.name]
    made = (name for ms, name in work.served_at.items() if since_ms <= ms <= at_ms)
    return min([since_ms, *(claims.get(name, NEVER) for name in made)])


def _off_duty_work(outages: Outages, work: _Work, last: Duty, following: Duty) -> Iterator[_Miss]:
    """Between two duties it may only drive, empty, to where the second starts."""
    from_ms, until_ms = last.end_ms, following.start_ms
    if from_ms == until_ms and not (last.end_place or following.start_place):
        return
    worked, place = work.busy_between(from_ms, until_ms), following.start_place
    if worked and place:
        # With no place to end at, it may go straight on from its last stop.
        leave_ms = from_ms if last.end_place else -NEVER
        drives = [s[:2] for s in work.spans if s[0] < leave_ms or s[2] == place]
        worked = [(a, b) for a, b in {*drives, *work.riding} if a < until_ms and b > from_ms]
    for start_ms, end_ms in sorted(worked):
        over_ms, early_ms = end_ms - from_ms, until_ms - start_ms
        if start_ms <= from_ms or over_ms <= early_ms:
            when, by = work.text(end_ms), seconds_text(over_ms)
            yield _Miss(f"works until {when}, after its shift by {by} s", over_ms, end_ms)
        elif early_ms > outages.by_ms(work.name, "early", work.served_at.get(start_ms), start_ms):
            # It may also be the last duty's work, which a closure has held up until now.
            yield _Miss(f"starts at {work.text(start_ms)}, before its shift", over_ms, end_ms)


def _short_break(work: _Work, rest: Break) -> Iterator[_Miss]:
    busy = work.busy_between(rest.earliest_ms, rest.latest_ms)
    edges = [(0, rest.earliest_ms), *busy, (rest.latest_ms, 0)]
    longest_ms, began_ms = max((max(b[0] - a[1], 0), a[1]) for a, b in pairwise(edges))
    if longest_ms < rest.length_ms:
        had, due = seconds_text(longest_ms), seconds_text(rest.length_ms)
        problem = f"rests for only {had} s of its {due} s break, due by {work.text(rest.latest_ms)}"
        # It is dated before the last rest or the longest, since a break is no time made up.
        yield _Miss(
            problem, rest.length_ms - longest_ms, min(busy[-1][1], rest.latest_ms), began_ms
        )


def _missed_places(
    evidence: Evidence, work: _Work, duty: Duty, from_ms: int, open_ms: int
) -> Iterator[_Miss]:
    ends = ("starts", duty.start_place, duty.start_ms), ("ends", duty.end_place, duty.end_ms)
    for verb, place, at_ms in ends:
        if not (place and from_ms < at_ms < open_ms):
            continue
        node = work.place_at(at_ms)
        if node != place and not was_cut_off(evidence, [node, place], at_ms - DAY_MS, at_ms):
            there_ms = min(work.arrival_ms(place, at_ms), open_ms)
            problem = f"{verb} its shift at {work.text(at_ms)} at node {node}, and not at {place}"
            yield _Miss(problem, there_ms - at_ms, there_ms)


def _duties(evidence: Evidence, vehicle: Vehicle, last_ms: int) -> list[Duty]:
    """From the day before the run to the day after it."""
    days = range(evidence.start_ms // DAY_MS - 2, last_ms // DAY_MS + 2)
    found = [duty for shift in vehicle.shifts for duty in _worked(evidence, shift, days)]
    found = [replace(duty, end_place=duty.end_place or vehicle.end) for duty in found]
    return sorted(found, key=lambda duty: duty.start_ms)


def _worked(evidence: Evidence, shift: Shift, days: range) -> Iterator[Duty]:
    times, midnight = shift.times, evidence.days.midnight or datetime(2024, 1, 1)
    if not (shift.weekdays or shift.day):
        yield times
        return

    def run_ms(day: datetime, clock_ms: int) -> int:
        moment = day + clock_ms * _MS
        if midnight.tzinfo is None:
            return (moment - midnight) // _MS
        return (moment.astimezone(UTC) - midnight.astimezone(UTC)) // _MS

    numbers = [(shift.day - midnight.date()).days] if shift.day else days
    for day in (midnight + timedelta(days=number) for number in numbers):
        if shift.day or day.weekday() in shift.weekdays:
            if rest := times.rest:
                latest_ms = run_ms(day, rest.latest_ms)
                earliest_ms = min(run_ms(day, rest.earliest_ms), latest_ms - rest.length_ms)
                rest = Break(earliest_ms, latest_ms, rest.length_ms)
            ends_ms = run_ms(day, times.start_ms), run_ms(day, times.end_ms)
            yield Duty(*ends_ms, rest, times.start_place, times.end_place)
