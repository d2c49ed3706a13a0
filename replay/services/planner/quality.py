"""How close a heuristic's journeys are to the full Pareto set."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from odt_stream.journeys.journey import Journey


class Quality(NamedTuple):
    optimal: float
    """The share of the heuristic's journeys that are in the full set."""
    missed: float
    """The share of the full set that the heuristic lacks."""
    euclidean: float
    """The mean distance from a full-set journey to the nearest, with criteria scaled to [0, 1]."""
    jaccard: float
    """The same for the stretches that they travel."""


def quality(full: Sequence[Journey], found: Sequence[Journey]) -> Quality:
    """Neither set may be empty."""
    wanted, got = [j.criteria for j in full], [j.criteria for j in found]
    ranges = [max(values) - min(values) or 1 for values in zip(*wanted, *got, strict=True)]

    def apart(one: tuple[int, ...], other: tuple[int, ...]) -> float:
        return math.hypot(*((a - b) / span for a, b, span in zip(one, other, ranges, strict=True)))

    stretches = [_stretches(journey) for journey in found]
    return Quality(
        fmean(mine in wanted for mine in got),
        fmean(theirs not in got for theirs in wanted),
        fmean(min(apart(theirs, mine) for mine in got) for theirs in wanted),
        fmean(
            min(len(theirs ^ mine) / (len(theirs | mine) or 1) for mine in stretches)
            for theirs in map(_stretches, full)
        ),
    )


def _stretches(journey: Journey) -> set[tuple[str, str, str, str]]:
    return {
        (leg.mode, leg.ride.route.id if leg.ride else "", here.id, there.id)
        for leg in journey.legs
        for here, there in pairwise(leg.places)
    }
