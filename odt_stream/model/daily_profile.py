"""How a day's trips are shared among its hours."""

import math
from typing import Any

WEEKDAY = "0,0,0,0,0,1,3,8,9,6,5,5,6,5,6,8,9,9,7,5,3,2,2,1"
"""Per cent in each hour from midnight. It is an assumption with two peaks, and not a survey's."""


def hourly_weights(text: str) -> list[float]:
    try:
        weights = [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError("it must be 24 numbers with commas between them") from None
    if len(weights) != 24:
        raise ValueError(f"it must have 24 numbers, one for each hour, and has {len(weights)}")
    if min(weights) < 0 or not 0 < sum(weights) < math.inf:
        raise ValueError("no hour may be negative, and some must be above 0")
    return weights


def checked_profile(value: Any) -> Any:
    """As text. A scenario file may also give it as a list."""
    if value is None:
        return None
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return ",".join(f"{weight:.10g}" for weight in hourly_weights(text))
