"""One taxi's best trips, by a depth-first search over orders of pickup.

A trip never waits on its way, so each door is a fixed time after the start, and every limit narrows
the span in which it may start. Trips rank by most people and then least driving, as in the paper.
An order is dropped as soon as that span is empty, or it cannot rank among the best found so far.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Ints, Records, inline, kernel
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads
from odt_stream.network.roads.paths import estimate_ms

NOBODY = -1
MAX_ORDERS = 2**22
_PERSON = 2**40
"""The paper's reward for each person, which outweighs any driving."""

DOOR = np.dtype(
    [
        ("seats", "i8"),
        ("wheelchairs", "i8"),
        ("from_ms", "i8"),  # the span in which the taxi may come
        ("until_ms", "i8"),
        ("start_ms", "i8"),  # the earliest start of any trip with this party
        ("max_ride_ms", "i8"),
        ("first_ms", "i8"),  # the drive from the taxi's start
    ]
)
_STEP = np.dtype(
    [(name, "i8") for name in ("party", "seats", "wheelchairs", "driven_ms", "gone_ms", "mark")]
    + [(name, "i8") for name in ("earliest_ms", "latest_ms", "longest_ms")]
)
RANK, STATION, EARLIEST, LATEST, PARTIES = range(5)
"""The columns of a trip: the span in which it may start, and then the parties in order."""


class View(NamedTuple):
    """What a taxi knows of the parties that it sees, and of the stations."""

    doors: Records
    between_ms: Ints
    to_station_ms: Ints
    opens_ms: Ints
    closes_ms: Ints
    """For each party and station, the span in which the taxi may get there."""
    extra_ms: Ints
    """For each station, time that counts as driving but is outside the trip's own."""
    seats: int
    wheelchairs: int
    boarding_ms: int


class _Scratch(NamedTuple):
    steps: Records
    """The state after each pickup of the order at hand. Step 0 is the start."""
    rest_ms: Ints
    """For each party, a lower bound on the driving from its door to the end."""
    best: Ints
    """The rank and the mark of each of the best sets of parties so far."""
    found: Ints


def best_trips(view: View, max_pickups: int, size: int) -> Ints:
    """The best trip of each of the `size` best sets of parties, best first. 0 asks for all."""
    last_ms = (view.to_station_ms + view.extra_ms).min(axis=1, initial=NEVER)
    rest_ms = last_ms
    for _ in range(max_pickups - 1):  # With turn bans, a stop can be a short cut.
        rest_ms = np.minimum(last_ms, (view.between_ms + rest_ms).min(axis=1, initial=NEVER))
    room = 2**12
    while True:
        best = np.zeros((size, 2), np.int64)
        found = np.empty((room, PARTIES + max_pickups), np.int64)
        count = _search(view, _Scratch(np.zeros(max_pickups + 1, _STEP), rest_ms, best, found))
        if count < room:
            break
        if room >= MAX_ORDERS:
            raise InputError(
                f"A taxi has over {MAX_ORDERS:,} ways to share a trip. "
                "Lower --pool, --max-pickups or --radius."
            )
        room *= 4
    found = found[:count]
    if count < 2:
        return found
    found = found[np.lexsort((*found.T[: PARTIES - 1 : -1], found[:, RANK]))]
    _, first = np.unique(np.sort(found[:, PARTIES:]), axis=0, return_index=True)
    return found[np.sort(first)[: size or None]]


@kernel
def fill_drives(roads: Roads, starts: Ints, ends: Ints, at_ms: int, times_ms: Ints) -> None:
    for row in range(len(starts)):
        for column in range(len(ends)):
            times_ms[row, column] = estimate_ms(roads, starts[row], ends[column], at_ms)


@kernel
def _search(view: View, scratch: _Scratch) -> int:
    """Returns how many trips it has listed. It gives up when the list is full."""
    steps, count, depth = scratch.steps, 0, 1
    largest = 0
    for door in view.doors:
        largest = max(largest, door.seats + door.wheelchairs)
    steps[0].earliest_ms, steps[0].latest_ms, steps[0].longest_ms = -NEVER, NEVER, NEVER
    steps[1].party = NOBODY
    worst = 0
    while depth and count < len(scratch.found):
        step = steps[depth]
        step.party += 1
        if step.party == len(view.doors):
            depth -= 1
            continue
        if not _pick_up(view, steps, depth):
            continue
        people, pickups_left = step.seats + step.wheelchairs, len(steps) - 1 - depth
        most = min(people + pickups_left * largest, view.seats + view.wheelchairs)
        least_ms = step.driven_ms + scratch.rest_ms[step.party]
        if least_ms - most * _PERSON > worst:
            continue
        trip = scratch.found[count]
        if least_ms - people * _PERSON <= worst and _finish(view, steps, depth, worst, trip):
            count += 1
            worst = _keep(scratch.best, trip[RANK], step.mark)
        if most > people:
            depth += 1
            steps[depth].party = NOBODY
    return count


@inline
def _pick_up(view: View, steps: Records, depth: int) -> bool:
    """Fill in a step from the one before, and tell whether it is possible."""
    before, step = steps[depth - 1], steps[depth]
    door = view.doors[step.party]
    step.seats, step.wheelchairs = before.seats + door.seats, before.wheelchairs + door.wheelchairs
    if step.seats > view.seats or step.wheelchairs > view.wheelchairs:
        return False
    for earlier in range(1, depth):
        if steps[earlier].party == step.party:
            return False
    drive_ms = view.between_ms[before.party, step.party] if depth > 1 else door.first_ms
    come_ms = before.gone_ms + drive_ms
    step.driven_ms, step.gone_ms = before.driven_ms + drive_ms, come_ms + view.boarding_ms
    step.earliest_ms = max(before.earliest_ms, door.start_ms, door.from_ms - come_ms)
    step.latest_ms = min(before.latest_ms, door.until_ms - come_ms)
    step.longest_ms = min(before.longest_ms, come_ms + door.max_ride_ms)
    # Two sets with the same mark are taken for one, which only makes the pruning more cautious.
    step.mark = before.mark + (step.party + 1) ** 5
    return bool(step.earliest_ms <= step.latest_ms)


@inline
def _finish(view: View, steps: Records, depth: int, worst: int, trip: Ints) -> bool:
    """Write the order at hand into `trip` with its best station, if it can rank with one."""
    step = steps[depth]
    trip[RANK] = worst + 1
    for station in range(len(view.extra_ms)):
        drive_ms = view.to_station_ms[step.party, station]
        rank = step.driven_ms + drive_ms + view.extra_ms[station]
        rank -= (step.seats + step.wheelchairs) * _PERSON
        length_ms = step.gone_ms + drive_ms
        if rank >= trip[RANK] or length_ms > step.longest_ms:
            continue
        earliest_ms, latest_ms = step.earliest_ms, step.latest_ms
        for at in range(1, depth + 1):
            earliest_ms = max(earliest_ms, view.opens_ms[steps[at].party, station] - length_ms)
            latest_ms = min(latest_ms, view.closes_ms[steps[at].party, station] - length_ms)
        if earliest_ms <= latest_ms:
            trip[RANK], trip[STATION] = rank, station
            trip[EARLIEST], trip[LATEST] = earliest_ms, latest_ms
    for at in range(1, len(steps)):
        trip[PARTIES + at - 1] = steps[at].party if at <= depth else NOBODY
    return bool(trip[RANK] <= worst)


@inline
def _keep(best: Ints, rank: int, mark: int) -> int:
    """Note a set of parties, and return the worst rank that can still be among the best."""
    if not len(best):
        return 0
    place = 0
    for row in range(len(best)):
        if best[row, 1] == mark:
            place = row
            break
        if best[row, 0] > best[place, 0]:
            place = row
    if rank < best[place, 0]:
        best[place, 0], best[place, 1] = rank, mark
    worst = best[0, 0]
    for row in range(len(best)):
        worst = max(worst, best[row, 0])
    return int(worst)
