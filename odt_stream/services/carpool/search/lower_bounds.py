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


class Guide(NamedTuple):
    bearings: Ints32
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
    """Marks the pickup kerbs, and in a second row the drop-off kerbs."""
    on_foot: Ints32


def unguided() -> Guide:
    return Guide(np.empty((0, 0), np.int32), np.empty(0, np.int32), np.empty((0, 0), np.int64))


def guide_for(ends: Ends, bearings: Ints32, rider_left_ms: Ints32) -> Guide:
    guide = Guide(bearings, rider_left_ms, np.full((6, bearings.shape[1]), NEVER))
    guide.goals[DRIVER_END] = bearings[ends.driver_destination]
    _aim(guide, ends)
    return guide


@inline
def towards_ms(guide: Guide, node: int, goal: int) -> int:
    most = 0
    for k in range(guide.bearings.shape[1]):
        most = max(most, guide.goals[goal, k] - guide.bearings[node, k])
    return most


@inline
def away_ms(guide: Guide, goal: int, node: int) -> int:
    most = 0
    for k in range(guide.bearings.shape[1]):
        most = max(most, guide.goals[goal, k] + guide.bearings[node, k])
    return most


@inline
def together_ms(guide: Guide, node: int) -> int:
    """What is still to come for two people in a car at a node."""
    each_ms = towards_ms(guide, node, DRIVER_END) + towards_ms(guide, node, RIDER_END)
    return max(each_ms, 2 * towards_ms(guide, node, BOTH_ENDS))


@inline
def _include(guide: Guide, goal: int, sign: int, node: int, time_ms: int) -> None:
    for k in range(guide.bearings.shape[1]):
        guide.goals[goal, k] = min(guide.goals[goal, k], time_ms + sign * guide.bearings[node, k])


@threaded_kernel
def _aim(guide: Guide, ends: Ends) -> None:
    nodes, bearings = len(guide.bearings), guide.bearings
    for node in range(nodes):
        if ends.areas[1, node]:
            rider_ms = guide.rider_left_ms[ends.on_foot[node]]
            _include(guide, RIDER_END, 1, node, rider_ms)
            both_ms = rider_ms + towards_ms(guide, node, DRIVER_END)
            _include(guide, BOTH_ENDS, 1, node, both_ms // 2)
    for node in range(nodes):
        if ends.areas[0, node]:
            _include(guide, PICKUP, 1, node, together_ms(guide, node) // 2)
            drive_ms = 0
            for k in range(bearings.shape[1]):
                drive_ms = max(drive_ms, bearings[node, k] - bearings[ends.driver_origin, k])
            _include(guide, FROM_PICKUP, -1, node, max(ends.driver_ms + drive_ms, ends.rider_ms))
    for node in range(nodes):
        if ends.areas[1, node]:
            both_ms = 2 * away_ms(guide, FROM_PICKUP, node) - ends.driver_ms - ends.rider_ms
            rider_ms = guide.rider_left_ms[ends.on_foot[node]]
            _include(guide, FROM_DROPOFF, -1, node, both_ms + rider_ms)
