"""Checks on where each vehicle went."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from odt_stream.evaluation.audit.edge_times import Edge, TravelTimes
from odt_stream.evaluation.audit.outages import NO_GROUND, Outages
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.units import NEVER, seconds_text, to_ms
from odt_stream.protocol.driving import AtStop, Drove


def check_motion(
    evidence: Evidence, outages: Outages, excused: set[tuple[str, int]]
) -> Iterator[str]:
    """Drives and stops must join up into one path, which starts where the vehicle does.

    `excused` gets the vehicle and the start of each drive made before an update was heard.
    """
    streets = evidence.streets
    times = TravelTimes(streets, evidence.profile, evidence.edge_times)
    stop_only = {streets.ids[node] for node in streets.stop_only}
    bans: dict[Edge, list[list[str]]] = defaultdict(list)
    for ban in streets.banned_turns:
        bans[streets.ids[ban[0]], streets.ids[ban[1]]].append([streets.ids[node] for node in ban])
    for name in sorted({*evidence.drives, *evidence.stops} - evidence.fleet.keys()):
        yield f"{name} is not in the fleet"
    for name, vehicle in evidence.fleet.items():
        is_real = name in evidence.instrumented
        for drive in evidence.drives[name]:
            yield from (problems := list(_check_path(drive, times)))
            if not (problems or is_real):
                yield from _check_times(evidence, outages, drive, times, excused)
                yield from _check_turns(drive, bans, stop_only)
        spans = timeline(evidence, name)
        if is_real and spans:
            yield Unchecked(f"{name} is a real vehicle, whose times and turns are only estimated")
            continue
        yield from _check_halts(evidence, name)
        node, free_ms = vehicle.start, -NEVER
        for start_ms, end_ms, first, last in spans:
            if first != node:
                yield f"{name} jumps from node {node} to {first} at {evidence.days.text(start_ms)}"
            elif start_ms < free_ms:
                early = seconds_text(free_ms - start_ms)
                when = evidence.days.text(start_ms)
                yield f"{name} goes on {early} s before it is free, at {when}"
            node, free_ms = last, end_ms


def _check_halts(evidence: Evidence, name: str) -> Iterator[str]:
    """A vehicle stays for `stop_dwell` after the last rider of a halt has got in or out."""
    halt_ms, stops = to_ms(evidence.settings.stop_dwell), evidence.stops[name]
    for drive in evidence.drives[name] if halt_ms else ():
        left_ms = drive.times_ms[0] if drive.times_ms else -NEVER
        if count := bisect_right(stops, left_ms, key=lambda stop: stop.at_ms):
            free_ms = stops[count - 1].at_ms + evidence.dwell_ms(stops[count - 1])
            if free_ms <= left_ms < free_ms + halt_ms:
                stood, when = seconds_text(left_ms - free_ms), evidence.days.text(left_ms)
                yield f"{name} halts for only {stood} s before it leaves at {when}"


def _check_path(drive: Drove, times: TravelTimes) -> Iterator[str]:
    if len(drive.nodes) != len(drive.times_ms) or len(drive.nodes) < 2:
        yield f"{drive.vehicle} reports a drive whose nodes and times do not match"
        return
    length_cm = 0
    for edge in pairwise(drive.nodes):
        if edge not in times.numbers:
            yield f"{drive.vehicle} drives from node {edge[0]} to {edge[1]} by no street"
            return
        length_cm += times.length_cm[times.numbers[edge]]
    if length_cm != drive.length_cm:
        yield f"{drive.vehicle} reports {drive.length_cm / 100} m, but drives {length_cm / 100} m"


def _check_times(
    evidence: Evidence,
    outages: Outages,
    drive: Drove,
    times: TravelTimes,
    excused: set[tuple[str, int]],
) -> Iterator[str]:
    name, round_ms = drive.vehicle, to_ms(evidence.settings.auction)
    for edge, (left_ms, arrived_ms) in zip(
        pairwise(drive.nodes), pairwise(drive.times_ms), strict=True
    ):
        took_ms, time_ms = arrived_ms - left_ms, times.time_ms(edge, left_ms, left_ms)
        if took_ms >= time_ms:
            continue
        # On a broker, a driver who waits for an answer at a stop may leave under the next update.
        next_ms = drive.times_ms[0] + round_ms
        if next_ms > left_ms and took_ms >= times.time_ms(edge, left_ms, next_ms):
            continue
        since_ms, until_ms = outages.without_updates(name, left_ms)
        if since_ms < until_ms and took_ms >= times.least_ms(edge, left_ms, since_ms - 1, left_ms):
            excused.add((name, drive.times_ms[0]))
            continue
        where = f"from node {edge[0]} to {edge[1]} at {evidence.days.text(left_ms)}"
        if time_ms == math.inf:
            problem = f"{name} drives {where}, where the street is closed"
        else:
            took, takes = seconds_text(took_ms), seconds_text(int(time_ms))
            problem = f"{name} takes {took} s {where}, where the street takes {takes} s"
        may_be_stale = took_ms >= times.least_ms(edge, left_ms, -NEVER, left_ms)
        is_open = may_be_stale and not outages.are_known(name, left_ms)
        yield Unchecked(f"{problem}, {NO_GROUND}") if is_open else problem


def _check_turns(
    drive: Drove, bans: dict[Edge, list[list[str]]], stop_only: set[str]
) -> Iterator[str]:
    """Bans hold within a drive. From a standstill, a vehicle may leave in any direction."""
    for node in sorted(stop_only.intersection(drive.nodes[1:-1])):
        yield f"{drive.vehicle} drives through node {node}, which is only for stopping"
    for position, edge in enumerate(pairwise(drive.nodes) if bans else ()):
        for ban in bans.get(edge, ()):
            if drive.nodes[position : position + len(ban)] == ban:
                yield f"{drive.vehicle} makes the banned turn {' '.join(ban)}"


def timeline(evidence: Evidence, vehicle: str) -> list[tuple[int, int, str, str]]:
    """The start, end, first node and last node of each drive and stop, in order."""

    def of_stop(stop: AtStop) -> tuple[int, int, str, str]:
        return stop.at_ms, stop.at_ms + evidence.dwell_ms(stop), stop.node, stop.node

    drives = [d for d in evidence.drives[vehicle] if d.nodes and d.times_ms]
    spans = [(d.times_ms[0], d.times_ms[-1], d.nodes[0], d.nodes[-1]) for d in drives]
    return sorted([*spans, *map(of_stop, evidence.stops[vehicle])])
