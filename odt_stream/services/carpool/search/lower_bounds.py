"""Lower bounds on the whole cost of any carpool that a label could become part of.

The paper guides each search to the nearest node of an area. Here each node of an area counts with
a bound on all that comes after it. The five searches can then be compared on one scale, all end as
soon as the best carpool is known, and guidance needs no area at all.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Flags, Ints, Ints32, inline, threaded_kernel
from odt_stream.model.units import NEVER

DRIVER_END, RIDER_END, BOTH_ENDS, PICKUP, FROM_PICKUP, FROM_DROPOFF = range(6)


class Bounds(NamedTuple):
    landmark_ms: Ints32
    rider_left_ms: Ints32
    """By place, the least time to the rider's destination without the car."""
    goals: Ints
    """Each row stands for a set of nodes, each with a time that is added to the drive."""


class Ends(NamedTuple):
    """What is known before the search."""

    driver_origin: int
    driver_destination: int
    driver_ms: int
    rider_ms: int
    """With the one before, how long after the earlier of the two each leaves."""
    areas: Flags
    """Marks the pickup points, and in a second row the drop-off points."""
    on_foot: Ints32


def no_bounds() -> Bounds:
    return Bounds(np.empty((0, 0), np.int32), np.empty(0, np.int32), np.empty((0, 0), np.int64))


def bounds_for(ends: Ends, landmark_ms: Ints32, rider_left_ms: Ints32) -> Bounds:
    bounds = Bounds(landmark_ms, rider_left_ms, np.full((6, landmark_ms.shape[1]), NEVER))
    bounds.goals[DRIVER_END] = landmark_ms[ends.driver_destination]
    _fill_goals(bounds, ends)
    return bounds


@inline
def towards_ms(bounds: Bounds, node: int, goal: int) -> int:
    most = 0
    for k in range(bounds.landmark_ms.shape[1]):
        most = max(most, bounds.goals[goal, k] - bounds.landmark_ms[node, k])
    return most


@inline
def away_ms(bounds: Bounds, goal: int, node: int) -> int:
    most = 0
    for k in range(bounds.landmark_ms.shape[1]):
        most = max(most, bounds.goals[goal, k] + bounds.landmark_ms[node, k])
    return most


@inline
def together_ms(bounds: Bounds, node: int) -> int:
    """What is still to come for two people in a car at a node."""
    each_ms = towards_ms(bounds, node, DRIVER_END) + towards_ms(bounds, node, RIDER_END)
    return max(each_ms, 2 * towards_ms(bounds, node, BOTH_ENDS))


@inline
def _include(bounds: Bounds, goal: int, sign: int, node: int, time_ms: int) -> None:
    for k in range(bounds.landmark_ms.shape[1]):
        bounds.goals[goal, k] = min(
            bounds.goals[goal, k], time_ms + sign * bounds.landmark_ms[node, k]
        )


@threaded_kernel
def _fill_goals(bounds: Bounds, ends: Ends) -> None:
    nodes, landmark_ms = len(bounds.landmark_ms), bounds.landmark_ms
    for node in range(nodes):
        if ends.areas[1, node]:
            rider_ms = bounds.rider_left_ms[ends.on_foot[node]]
            _include(bounds, RIDER_END, 1, node, rider_ms)
            both_ms = rider_ms + towards_ms(bounds, node, DRIVER_END)
            _include(bounds, BOTH_ENDS, 1, node, both_ms // 2)
    for node in range(nodes):
        if ends.areas[0, node]:
            _include(bounds, PICKUP, 1, node, together_ms(bounds, node) // 2)
            drive_ms = 0
            for k in range(landmark_ms.shape[1]):
                drive_ms = max(drive_ms, landmark_ms[node, k] - landmark_ms[ends.driver_origin, k])
            _include(bounds, FROM_PICKUP, -1, node, max(ends.driver_ms + drive_ms, ends.rider_ms))
    for node in range(nodes):
        if ends.areas[1, node]:
            both_ms = 2 * away_ms(bounds, FROM_PICKUP, node) - ends.driver_ms - ends.rider_ms
            rider_ms = bounds.rider_left_ms[ends.on_foot[node]]
            _include(bounds, FROM_DROPOFF, -1, node, both_ms + rider_ms)
