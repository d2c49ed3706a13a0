"""A DRT mode's limits, as our settings."""

import logging
import math
from dataclasses import dataclass
from typing import Any

from odt_stream.formats.matsim.config import Group

SOFT_MARGIN_S = 3600
"""How far past a soft limit a ride may go."""
_MOST_S, _MOST_FACTOR = 1e6, 100

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Constraints:
    halt_s: float
    wait_s: float
    """Until the end of the halt at which the rider gets in."""
    alpha: float
    beta_s: float
    is_hard: bool
    detour_alpha: float
    detour_beta_s: float
    least_detour_s: float
    most_detour_s: float

    def settings(self) -> dict[str, Any]:
        """Our pickup is at the start of its halt, so it is due one halt sooner."""
        margin_s = 0 if self.is_hard else SOFT_MARGIN_S
        return {
            "dwell": 0,
            "stop_dwell": self.halt_s,
            "max_wait": min(self.wait_s - self.halt_s + margin_s, _MOST_S),
            "max_delay": min(self.beta_s + margin_s, _MOST_S),
            "detour_factor": min(self.alpha, _MOST_FACTOR),
        } | ({} if self.is_hard else {"delay_weight": 1})

    @property
    def limits_rides(self) -> bool:
        return self.longest_ride_s(1) < _MOST_S

    def longest_ride_s(self, direct_s: float) -> float:
        """From the end of the pickup's halt."""
        by_ratio_s = (self.detour_alpha - 1) * direct_s + self.detour_beta_s
        detour_s = min(self.most_detour_s, max(self.least_detour_s, by_ratio_s))
        return direct_s + detour_s + (0 if self.is_hard else SOFT_MARGIN_S)


def holder(drt: Group, name: str) -> Group:
    """The group that has a limit. Each version of MATSim has nested them one deeper."""
    outer = drt.group("drtOptimizationConstraints")
    sets = outer.groups("drtOptimizationConstraintsSet")
    default = [
        each
        for each in sets
        if each.peek("constraintSetName", each.peek("name", "default")) == "default"
    ]
    for each in default:
        each.text("constraintSetName"), each.text("name")
    return next((group for group in (*default, outer) if group.has(name)), drt)


def read_constraints(drt: Group) -> Constraints:
    def number(name: str, default: float | None = None, least: float = 0) -> float:
        return holder(drt, name).number(name, default, least)

    detour = (
        number("maxDetourAlpha", math.inf, 1),
        number("maxDetourBeta", math.inf),
        number("minimumAllowedDetour", 0),
        number("maxAbsoluteDetour", math.inf),
    )
    # A limit on the ride can stand in for the one on the whole trip.
    unset = math.inf if min(max(detour[:2]), detour[3]) < math.inf else None
    rejects = "rejectRequestIfMaxWaitOrTravelTimeViolated"
    found = Constraints(
        drt.number("stopDuration"),
        number("maxWaitTime"),
        number("maxTravelTimeAlpha", unset, 1),
        number("maxTravelTimeBeta", unset),
        holder(drt, rejects).choice(rejects, "true", "false") == "true",
        *detour,
    )
    if found.wait_s < found.halt_s:
        raise drt.error("maxWaitTime is less than stopDuration, which is a part of each wait")
    if not found.is_hard:
        log.warning(
            "The limits are soft. Each is taken as %d s longer, and delay_weight as 1.",
            SOFT_MARGIN_S,
        )
    return found
