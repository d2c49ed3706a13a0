"""What goes wrong in the cab of a simulated real vehicle, all from one seed."""

import random
from typing import Literal, get_args

from odt_stream.agents.faults import Interval, draw_intervals
from odt_stream.model.faults import Faults

Mishap = Literal["slow", "stall", "wrong turns", "no GPS", "presses twice", "forgets", "away"]
"""A driver who is `away` neither drives nor sends anything, as if the cab were empty."""

WITHOUT_GPS = 0.25
"""The share of cabs that send only door events."""


class Mishaps:
    def __init__(self, faults: Faults, seed: int, vehicle: str, span: Interval) -> None:
        self.rng = rng = random.Random(f"{seed}:mishaps:{vehicle}")
        self.has_gps = rng.random() >= WITHOUT_GPS
        self.intervals = {
            mishap: draw_intervals(rng, faults.driver_faults, faults.outage_ms, span)
            for mishap in get_args(Mishap)
        }

    def has(self, mishap: Mishap, now_ms: int) -> bool:
        return any(start_ms <= now_ms < end_ms for start_ms, end_ms in self.intervals[mishap])
