"""Drives between many places, on the router that the fleet uses."""

import numpy as np

from odt_stream.model.kernel import Ints, kernel
from odt_stream.network.roads.layout import NO_WAY, PLACE, Roads, road_kernel
from odt_stream.network.roads.paths import length_cm, trace, travel_ms
from odt_stream.network.roads.router import Router


def drives(router: Router, starts: Ints, ends: Ints, at_ms: int, most_ms: int) -> Ints:
    """The milliseconds and centimetres between each pair of nodes.

    A negative node has NO_WAY, and so has a drive that takes longer than `most_ms`.
    """
    found = np.empty((len(starts), 2), np.int64)
    # A router's scratch space is shared, so the kernel keeps other threads out: briefly.
    for low in range(0, len(starts), 256):
        _drives(router.roads, starts[low : low + 256], ends[low:], at_ms, most_ms, found[low:])
    return found.T


def drive_path(router: Router, start: int, end: int, at_ms: int) -> list[tuple[float, float]]:
    out = np.empty((3, len(router.node)), np.int64)
    vertices = out[PLACE, : _trace(router.roads, start, end, at_ms, out)].tolist()
    return router.streets.on_globe([start, *(router.node[vertex] for vertex in vertices)])


@road_kernel
def _drives(roads: Roads, starts: Ints, ends: Ints, at_ms: int, most_ms: int, found: Ints) -> None:
    for k in range(len(starts)):
        found[k, 0], found[k, 1] = NO_WAY, 0
        if starts[k] >= 0 and ends[k] >= 0:
            time_ms = travel_ms(roads, starts[k], ends[k], at_ms)
            if time_ms <= most_ms:
                found[k, 0], found[k, 1] = time_ms, length_cm(roads, starts[k], ends[k], at_ms)


@kernel
def _trace(roads: Roads, start: int, end: int, at_ms: int, out: Ints) -> int:
    if travel_ms(roads, start, end, at_ms) in (0, NO_WAY):
        return 0
    return trace(roads, start, end, at_ms, 0, out)
