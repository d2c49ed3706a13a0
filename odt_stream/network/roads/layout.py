"""How the streets are laid out for routing kernels. Few arrays make for cheap calls."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from odt_stream.model.kernel import Ints, Ints32, Records, kernel
from odt_stream.model.units import NEVER

_Function = TypeVar("_Function", bound=Callable[..., Any])

NO_WAY = NEVER + 1
"""The time to a node that cannot be reached. It misses even a deadline of `NEVER`."""

PLACE, TIME, LENGTH = range(3)
"""The rows of a trace: each vertex of a path, and the time and length up to it."""

VERTEX = np.dtype(
    [
        ("label", "u4"),  # where its label starts
        ("visit", "i4"),
        ("node", "i4"),
        ("arrival", "i4"),
        ("first_arc", "i4"),
        ("end_arc", "i4"),
        ("x_cm", "f4"),  # shrunk until no edge is shorter than the straight line
        ("y_cm", "f4"),
    ]
)

ARC = np.dtype(
    [
        ("head", "i4"),
        ("length_cm", "i4"),
        ("time_ms", "i4"),  # until its first change
        ("first_change", "i4"),
        ("end_change", "i4"),
    ]
)

CHANGE = np.dtype([("from_ms", "i8"), ("time_ms", "i8")])

PERIOD = np.dtype(
    [
        ("from_ms", "i8"),
        ("until_ms", "i8"),
        ("labels", "i4"),  # which set to ask
        ("exact", "?"),  # whether no edge changes within it
        ("bounded", "?"),  # whether the first set of labels is a lower bound throughout it
    ],
    align=True,
)

MARK = np.dtype(
    [("search", "i8"), ("at_ms", "i8"), ("left_ms", "i8"), ("parent", "i4"), ("arc", "i4")]
)


class Traffic(NamedTuple):
    changes: Records
    periods: Records
    marks: Records
    """Scratch for searches: one for each vertex, and a last one that counts the searches."""
    heap: Records
    memo: Ints
    """Recent searches: start, end, departure and time."""


class Roads(NamedTuple):
    vertices: Records
    arcs: Records
    least_depths: Ints32
    labels: Ints32
    """Sets of labels. The first is for each edge's least time, and the others for periods."""
    arc_ms: Ints32
    """For each set of labels, the arcs' times."""
    landmarks: NDArray[np.int16]
    """For each set of labels, the landmark rows of `landmarks.py`."""
    traffic: Traffic | None


def road_kernel(function: _Function) -> _Function:
    """A `kernel` on `Roads` that Python calls for every request.

    Numba takes longer to tell the types of these arguments than most calls take to run, so that is
    done once for each kind of roads. Later calls must pass arrays of the same type and layout.

    That saves about 2 microseconds a call, which is 4% of the Manhattan job's CPU time.
    """
    compiled: Any = kernel(function)
    entries: dict[bool, Callable[..., Any]] = {}

    def call(roads: Roads, *arguments: Any) -> Any:
        is_static = roads.traffic is None
        if is_static not in entries:
            plain = (each.item() if isinstance(each, np.generic) else each for each in arguments)
            entries[is_static] = compiled.compile(tuple(map(numba.typeof, (roads, *plain))))
        return entries[is_static](roads, *arguments)

    return cast(_Function, call)
