"""The demo town: a river, arterials, a one-way centre, and a morning peak towards it."""

import math
import random
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from odt_stream.formats.tables.demand import Demand
from odt_stream.model.request import Booking
from odt_stream.model.services import Services
from odt_stream.model.units import to_ms
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

SETTINGS = {"vehicles": 60, "range": 600, "dwell": 15, "max_wait": 420, "max_delay": 600}

_COLUMNS, _ROWS = 16, 12  # blocks on each side of the centre
_BLOCK_M = 130
_ARTERIAL_EVERY = 4
_CENTRE = 3  # blocks of one-way streets on each side
_RIVER_ROW = -6  # it runs between this row and the next
_OPENS_S, _CLOSES_S, _PEAK_S = 7.5 * 3600, 8.25 * 3600, 7.9 * 3600
_REQUESTS = 420

_Cell = tuple[int, int]  # a column and a row of the grid
_Value = TypeVar("_Value")


def demo_world(changes: Mapping[str, Any], services: Services) -> World:
    settings = Settings.checked(SETTINGS, services).overridden(changes)
    streets = town_streets()
    return load_world(settings, streets, town_demand(streets, settings.seed))


def town_streets() -> Streets:
    rng = random.Random("town")
    grid = [
        (column, row)
        for row in range(-_ROWS, _ROWS + 1)
        for column in range(-_COLUMNS, _COLUMNS + 1)
        if _built_up(column, row)
    ]
    index = {cell: node for node, cell in enumerate(grid)}
    points = [_position(cell, rng) for cell in grid]
    edges = []
    for a in grid:
        for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)):
            if b in index:
                length_m = math.dist(points[index[a]], points[index[b]])
                for tail, head, km_per_h in _directions(a, b, rng):
                    time_ms = to_ms(length_m * 3.6 / km_per_h)
                    edges.append((index[tail], index[head], time_ms, round(length_m * 100)))
    x, y = np.array(points).T.copy()
    ids = [str(node) for node in range(len(grid))]
    return Streets(ids, x, y, Edges.build(len(ids), *np.array(edges).T))


def town_scenery() -> dict[str, list[tuple[float, float]]]:
    """The outlines of the river and the park, for a map."""
    columns = np.linspace(-4 * _COLUMNS, 4 * _COLUMNS, 400).tolist()
    river = [_bent(column, _RIVER_ROW + 0.5) for column in columns]
    sides = np.linspace(0.2, 3.8, 10).tolist()
    park = [(s, 0.2) for s in sides] + [(3.8, s) for s in sides]
    park += [(4 - column, 4 - row) for column, row in park]
    return {
        "water": [(x, y + 5) for x, y in river] + [(x, y - 95) for x, y in reversed(river)],
        "park": [_bent(4 + column, row) for column, row in park],
    }


def town_demand(streets: Streets, seed: int, requests: int = _REQUESTS) -> Demand:
    """Most trips lead from anywhere to the centre. A few are booked ahead, cancelled or missed."""
    rng = random.Random(f"{seed}:demand")
    nodes = np.flatnonzero(streets.in_core).tolist()
    central = np.exp(-((np.hypot(streets.x, streets.y)[nodes] / 500) ** 2)).cumsum().tolist()
    points = np.column_stack([streets.x, streets.y]).tolist()
    bookings: list[Booking] = []
    times_s = sorted(rng.triangular(_OPENS_S, _CLOSES_S, _PEAK_S) for _ in range(requests))
    for row, time_s in enumerate(times_s):
        origin = destination = rng.choices(nodes, cum_weights=_sometimes(central, 0.2, rng))[0]
        while math.dist(points[origin], points[destination]) < 600:
            destination = rng.choices(nodes, cum_weights=_sometimes(central, 0.65, rng))[0]
        time_ms = int(time_s) * 1000
        booking = Booking(
            row,
            f"r{row}",
            time_ms,
            streets.ids[origin],
            streets.ids[destination],
            seats=rng.choices((1, 2, 3), (16, 3, 1))[0],
            earliest_pickup_ms=_sometimes(time_ms + 360_000, 0.08, rng),
            cancel_ms=_sometimes(time_ms + 45_000, 0.02, rng),
            no_show=rng.random() < 0.01,
        )
        bookings.append(booking)
    return Demand(bookings, [])


def _sometimes(value: _Value, share: float, rng: random.Random) -> _Value | None:
    return value if rng.random() < share else None


def _built_up(column: int, row: int) -> bool:
    """An oval with a ragged edge, less a park."""
    angle = math.atan2(row, column)
    edge = 0.92 + 0.09 * math.sin(3 * angle + 1) + 0.05 * math.sin(7 * angle)
    in_park = 4 < column < 8 and 0 < row < 4
    return math.hypot(column / _COLUMNS, row / _ROWS) <= edge and not in_park


def _position(cell: _Cell, rng: random.Random) -> tuple[float, float]:
    """The grid bends, and grows looser away from the centre."""
    column, row = cell
    loose_m = 0 if _is_arterial(column) or _is_arterial(row) else 2 * math.hypot(column, row)
    x, y = (along + rng.uniform(-loose_m, loose_m) for along in _bent(column, row))
    return x, y - (90 if row <= _RIVER_ROW else 0)


def _bent(column: float, row: float) -> tuple[float, float]:
    x, y = column + 0.9 * math.sin(row / 5), row + 0.8 * math.sin(column / 4.5)
    return x * _BLOCK_M, y * _BLOCK_M


def _directions(a: _Cell, b: _Cell, rng: random.Random) -> list[tuple[_Cell, _Cell, int]]:
    """The directions in which the street between two neighbours runs, with its mean speed."""
    line = a[1] if a[1] == b[1] else a[0]
    if a[1] == _RIVER_ROW and b[1] != a[1] and line % (2 * _ARTERIAL_EVERY):
        return []
    if _is_arterial(line):
        return [(a, b, 38), (b, a, 38)]
    if max(map(abs, a + b)) <= _CENTRE + 1:
        return [(a, b, 17) if line % 2 else (b, a, 17)]
    return [] if rng.random() < 0.13 else [(a, b, 22), (b, a, 22)]


def _is_arterial(line: int) -> bool:
    return line % _ARTERIAL_EVERY == 0
