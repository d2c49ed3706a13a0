"""Time is whole milliseconds after the first midnight inside, and seconds in files."""

from typing import Final

NEVER: Final = 10**15
"""Later than any time and dearer than any cost, yet safe to add up and exact in JSON."""

DAY_MS: Final = 86_400_000


def to_ms(seconds: float) -> int:
    return round(seconds * 1000)


def seconds_text(time_ms: int) -> str:
    """Seconds with no needless decimals: `90` or `90.25`."""
    return str(time_ms / 1000) if time_ms % 1000 else str(time_ms // 1000)


def clock_text(time_ms: int) -> str:
    """`HH:MM:SS`, with hours that count on past midnight."""
    minutes, seconds = divmod(max(time_ms, 0) // 1000, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
