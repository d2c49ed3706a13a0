"""How vehicles and their stops are laid out for the kernels."""

import functools
import hashlib
from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Ints, Record, Records, inline, view

NOWHERE = -1
NOBODY = -1
NO_JOB = -2

PICKUP, DROPOFF, BREAK, CHARGE, SHIFT_END, SHIFT_START = range(6)
"""The kinds of stop. Each has a node, a window and a dwell, and all are timed alike.

All but the first two are internal: they serve no rider, and the vehicle must be empty for them.
"""

STOP = np.dtype(
    [
        ("job", "i8"),  # `key` of the request's id, or NO_JOB
        ("barred", "i8"),  # `key` of the vehicle that may not take this ride in a trade
        ("earliest_ms", "i8"),
        ("latest_ms", "i8"),
        ("max_ride_ms", "i8"),  # on a drop-off
        ("promised_ms", "i8"),  # the two limits as they were before traffic made them too tight
        ("promised_ride_ms", "i8"),
        ("ideal_ms", "i8"),  # on a drop-off: the time that delay counts from; on a charge: its end
        # and on a break: its preferred start
        ("slack_weight", "f8"),  # on a drop-off: the cost of the square of its delay
        ("node", "i4"),
        ("dwell_ms", "i4"),
        ("seats", "i4"),  # taken here, so negative at a drop-off
        ("wheelchairs", "i4"),
        ("reserve_cm", "i4"),  # from here to the nearest charger
        ("cm_per_s", "i4"),  # on a charge: the range that it adds
        ("kind", "i1"),
        ("tradable", "?"),  # on a pickup
        ("anywhere", "?"),  # it is made at the node of the stop before, whichever that is
        # Worked out by `timing.retime`:
        ("off_duty", "?"),  # on the way here
        ("halt_ms", "i4"),  # after its dwell, if it is the last stop of a halt
        ("leg_ms", "i8"),  # from the stop before
        ("leg_cost", "i8"),
        ("start_ms", "i8"),
        ("last_ms", "i8"),  # a later start would break this window or a later one
        ("seats_free", "i4"),  # on leaving
        ("wheelchairs_free", "i4"),
        ("put_off_ms", "i8"),  # on a break: how long after `start_ms` it is planned to begin
        ("charged_cm", "i4"),  # on a charge that the anchor has passed
        ("cut_off", "i4"),  # 1 more than its own node, while a closure keeps it from that
    ],
    align=True,
)

VEHICLE = np.dtype(
    [
        # The anchor: the first place and time at which the vehicle can do something new.
        ("node", "i4"),  # a vertex, since a moving vehicle may not be free to turn
        ("set", "i4"),
        ("ready_ms", "i8"),
        ("seats_free", "i4"),
        ("wheelchairs_free", "i4"),
        # Stops before `passed` lie before the anchor, and await the driver's report.
        ("passed", "i4"),
        ("count", "i4"),
        ("key", "i8"),
        ("shift_end_ms", "i8"),
        ("promised_end_ms", "i8"),
        ("time_weight", "f8"),
        ("cost_per_cm", "f8"),
        ("delay_weight", "f8"),
        ("end", "i4"),
        ("target", "i4"),  # where it is heading with no rider to serve
        ("depot_ms", "i8"),  # when it is to arrive at `end`
        ("may_trade", "?"),  # false only if no stop is tradable, which saves reading them
        ("joined_ms", "i8"),  # since when it has been in its set
        # The leg that it is on or waiting to start, if `leg_to` is a node.
        ("leg_from", "i4"),
        ("leg_to", "i4"),
        ("leg_left_ms", "i8"),
        ("leg_steps", "i8"),
        ("leg_cm", "i8"),
        ("halt_ms", "i8"),  # what each halt for riders takes
        # The battery at the anchor, if `full_cm` is not 0.
        ("range_cm", "i8"),
        ("full_cm", "i8"),
        ("floor_cm", "i8"),
        ("promised_floor_cm", "i8"),
        ("end_reserve_cm", "i8"),
    ],
    align=True,
)


class Fleet(NamedTuple):
    """One host's vehicles in the order of their ids, which is how ties break."""

    vehicles: Records
    stops: Records
    """A row for each vehicle, with room to spare."""
    paths: Ints
    """For each vehicle, a window on the trace of its leg."""
    drafts: Records
    """Scratch rows, as long as those of `stops`."""


@functools.lru_cache(maxsize=16_384)
def key(name: str) -> int:
    """A number that stands for an id, the same on every host."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest()) >> 1


@view
def open_stops(fleet: Fleet, index: int) -> Records:
    """The stops after the anchor, which are the ones that can still be changed."""
    vehicle = fleet.vehicles[index]
    return fleet.stops[index][vehicle.passed : vehicle.count]


@inline
def find(stops: Records, job: int, kind: int) -> int:
    for position in range(len(stops)):
        if stops[position].job == job and stops[position].kind == kind:
            return position
    return -1


@inline
def is_internal(stop: Record) -> bool:
    return bool(stop.kind > DROPOFF)


@inline
def done_ms(stop: Record) -> int:
    return int(stop.start_ms + stop.dwell_ms + stop.halt_ms)


@inline
def has_rides(stops: Records) -> bool:
    position = len(stops) - 1
    while position >= 0 and stops[position].kind != DROPOFF:
        position -= 1
    return position >= 0


@view
def copied(stops: Records, out: Records) -> Records:
    for position in range(len(stops)):
        out[position] = stops[position]
    return out[: len(stops)]


@view
def without(stops: Records, job: int, out: Records) -> Records:
    """`stops` less those of one job, written to `out`, which may be `stops` itself."""
    count = 0
    for position in range(len(stops)):
        if stops[position].job != job:
            out[count] = stops[position]
            count += 1
    return out[:count]


@view
def with_ride(
    stops: Records, pickup: Record, dropoff: Record, first: int, second: int, out: Records
) -> Records:
    """`stops` with a pickup before position `first` and its drop-off before `second`."""
    for position in range(len(stops)):
        out[position + (position >= first) + (position >= second)] = stops[position]
    out[first] = pickup
    out[second + 1] = dropoff
    return out[: len(stops) + 2]


@inline
def state_before(
    vehicle: Record, stops: Records, position: int, pickup: Record
) -> tuple[int, int, bool]:
    """Where and when the vehicle is free before a position, and whether the party can board there.

    The time leaves out any halt, which a new stop at the same node would share.
    """
    is_open = position == len(stops) or not (
        stops[position].off_duty or stops[position].latest_ms < pickup.earliest_ms
    )
    if position == 0:
        return vehicle.node, vehicle.ready_ms, is_open and has_room(vehicle, pickup)
    stop = stops[position - 1]
    return stop.node, stop.start_ms + stop.dwell_ms, is_open and has_room(stop, pickup)


@inline
def can_stay_aboard(stop: Record, pickup: Record) -> bool:
    return not is_internal(stop) and has_room(stop, pickup)


@inline
def has_room(state: Record, pickup: Record) -> bool:
    return bool(state.seats_free >= pickup.seats and state.wheelchairs_free >= pickup.wheelchairs)
