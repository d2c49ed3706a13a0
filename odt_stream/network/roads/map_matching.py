"""Matches a vehicle's GPS fixes to the streets as they come."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odt_stream.network.roads.router import Router

MAX_OFF_STREET_M = 60
_NOISE_M = 10
_DETOUR_M = 15
_MAX_PENALTY = 50
_CANDIDATES = 8


class Match(NamedTuple):
    tail: int
    head: int
    edge: int
    share: float
    """How much of the edge lies behind."""


class Matcher:
    """The forward pass of a hidden Markov model over the edges near each fix.

    An edge is the likelier the nearer it is, and the better the drive to it from an earlier
    candidate agrees with the distance between the two fixes. That tells parallel streets apart,
    and the two directions of one.
    """

    def __init__(self, router: Router) -> None:
        self._router = router
        streets = router.streets
        self._tails, self._heads = streets.edges.tails(), streets.edges.head
        self._length_m = streets.edges.length_cm / 100
        ends = np.array([self._tails, self._heads])
        self._x, self._y = streets.x[ends].mean(axis=0), streets.y[ends].mean(axis=0)
        chord_m = np.hypot(np.ptp(streets.x[ends], axis=0), np.ptp(streets.y[ends], axis=0))
        self._reach_m = np.maximum(self._length_m, chord_m) / 2 + MAX_OFF_STREET_M
        self._penalties: dict[Match, float] = {}
        self._last = (0.0, 0.0)

    def match(self, x: float, y: float) -> Match | None:
        """Where the vehicle most likely is, or None if the fix is near no street."""
        near = np.flatnonzero((self._x - x) ** 2 + (self._y - y) ** 2 <= self._reach_m**2)
        candidates = sorted(self._project(int(edge), x, y) for edge in near)[:_CANDIDATES]
        moved_m = math.dist(self._last, (x, y))
        penalties = {
            match: 0.5 * (off_m / _NOISE_M) ** 2 + self._transition_penalty(match, moved_m)
            for off_m, match in candidates
            if off_m <= MAX_OFF_STREET_M
        }
        if not penalties:
            return None
        best = min(penalties, key=penalties.__getitem__)
        self._penalties = {match: value - penalties[best] for match, value in penalties.items()}
        self._last = x, y
        return best

    def _project(self, edge: int, x: float, y: float) -> tuple[float, Match]:
        tail, head = int(self._tails[edge]), int(self._heads[edge])
        best, along_m = (math.inf, 0.0), 0.0
        for (ax, ay), (bx, by) in pairwise(self._router.streets.shape(tail, head)):
            piece_m = max(math.hypot(bx - ax, by - ay), 1e-9)
            share = min(max(((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / piece_m**2, 0), 1)
            off_m = math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y)
            best, along_m = min(best, (off_m, along_m + share * piece_m)), along_m + piece_m
        return best[0], Match(tail, head, edge, best[1] / along_m)

    def _transition_penalty(self, match: Match, moved_m: float) -> float:
        """The penalty has a cap, so that the matcher recovers from a tunnel or a wrong turn."""
        ways = (
            penalty + min(abs(self._driven_m(before, match) - moved_m) / _DETOUR_M, _MAX_PENALTY)
            for before, penalty in self._penalties.items()
        )
        return min(ways, default=0)

    def _driven_m(self, a: Match, b: Match) -> float:
        """It is negative for a slip back along one edge, as noise makes at a standstill."""
        a_m, b_m = float(self._length_m[a.edge]), float(self._length_m[b.edge])
        if a.edge == b.edge:
            return (b.share - a.share) * a_m
        between = self._router.direct(a.head, b.tail)
        return (1 - a.share) * a_m + (between[1] / 100 if between else math.inf) + b.share * b_m
