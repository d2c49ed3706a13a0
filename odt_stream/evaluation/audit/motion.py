"""Checks on where each vehicle went."""

from collections.abc import Iterator
from itertools import pairwise

from odt_stream.evaluation.audit.evidence import Evidence
from odt_stream.model.units import NEVER, clock_text, seconds_text
from odt_stream.protocol.driving import AtStop, Drove

_Edges = dict[tuple[str, str], tuple[int, int]]


def check_motion(evidence: Evidence) -> Iterator[str]:
    """Drives and stops must join up into one path, which starts where the vehicle does."""
    ids, edges = evidence.streets.ids, evidence.streets.edges
    columns = (edges.tails(), edges.head, edges.time_ms, edges.length_cm)
    streets = {
        (ids[tail], ids[head]): (time_ms, length_cm)
        for tail, head, time_ms, length_cm in zip(*(c.tolist() for c in columns), strict=True)
    }
    for name in sorted({*evidence.drives, *evidence.stops} - evidence.fleet.keys()):
        yield f"{name} is not in the fleet"
    for name, vehicle in evidence.fleet.items():
        for drive in evidence.drives[name]:
            yield from _check_drive(drive, streets)
        node, free_ms = vehicle.start, -NEVER
        for start_ms, end_ms, first, last in _timeline(evidence, name):
            if first != node:
                yield f"{name} jumps from node {node} to {first} at {clock_text(start_ms)}"
            elif start_ms < free_ms:
                early = seconds_text(free_ms - start_ms)
                yield f"{name} goes on {early} s before it is free, at {clock_text(start_ms)}"
            node, free_ms = last, end_ms


def check_shifts(evidence: Evidence) -> Iterator[str]:
    for name, vehicle in evidence.fleet.items():
        timeline = _timeline(evidence, name)
        if timeline and timeline[0][0] < (vehicle.shift_start_ms or -NEVER):
            yield f"{name} starts at {clock_text(timeline[0][0])}, before its shift"
        if timeline and timeline[-1][1] > (vehicle.shift_end_ms or NEVER):
            yield f"{name} works until {clock_text(timeline[-1][1])}, after its shift"
        last = timeline[-1][3] if timeline else vehicle.start
        if evidence.closed and vehicle.end not in (None, last):
            yield f"{name} ends at node {last}, and not at its depot {vehicle.end}"


def _check_drive(drive: Drove, streets: _Edges) -> Iterator[str]:
    if len(drive.nodes) != len(drive.times_ms) or len(drive.nodes) < 2:
        yield f"{drive.vehicle} reports a drive whose nodes and times do not match"
        return
    length_cm = 0
    for (a, b), (left_ms, arrived_ms) in zip(
        pairwise(drive.nodes), pairwise(drive.times_ms), strict=True
    ):
        if (a, b) not in streets:
            yield f"{drive.vehicle} drives from node {a} to {b}, where there is no street"
            return
        time_ms, edge_cm = streets[a, b]
        length_cm += edge_cm
        if arrived_ms - left_ms < time_ms:
            yield (
                f"{drive.vehicle} takes {seconds_text(arrived_ms - left_ms)} s from node {a} "
                f"to {b} at {clock_text(left_ms)}, where the street takes {seconds_text(time_ms)} s"
            )
    if length_cm != drive.length_cm:
        yield f"{drive.vehicle} reports {drive.length_cm / 100} m, but drives {length_cm / 100} m"


def _timeline(evidence: Evidence, vehicle: str) -> list[tuple[int, int, str, str]]:
    """The start, end, first node and last node of each drive and stop, in order."""

    def of_stop(stop: AtStop) -> tuple[int, int, str, str]:
        return stop.at_ms, stop.at_ms + evidence.dwell_ms(stop), stop.node, stop.node

    drives = [d for d in evidence.drives[vehicle] if d.nodes and d.times_ms]
    spans = [(d.times_ms[0], d.times_ms[-1], d.nodes[0], d.nodes[-1]) for d in drives]
    return sorted([*spans, *map(of_stop, evidence.stops[vehicle])])
