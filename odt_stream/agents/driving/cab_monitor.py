"""Notices when a real vehicle has stalled, or when nobody seems to be in its cab."""

import math
from typing import Literal

from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Stop

STALL_MS = 30_000
OVERDUE_MS = 30_000
OVERDUE_SHARE = 0.25
"""With no GPS, a stop is overdue `OVERDUE_MS` after its time, plus this share of the drive."""

_MOVED_M = 25
_FIRST_PAUSE_MS = 120_000


class CabMonitor:
    """A stalled vehicle that is left with nothing to do has no reason to move. So its pause lapses,
    later each time. A silent cab stays paused until there is a word from it.
    """

    def __init__(self) -> None:
        self.status: Literal["working", "stalled", "silent"] = "working"
        self.since_ms = -NEVER
        self._word_ms = self._late_ms = -NEVER
        self._stands_at = (math.inf, math.inf)
        self._behind_since_ms = NEVER
        self._pause_ms = _FIRST_PAUSE_MS
        self._overdue: tuple[str, str | None] | None = None

    def on_button(self, now_ms: int) -> None:
        self._word_ms, self._overdue = now_ms, None
        self._is_under_way(now_ms)

    def on_fix(self, point: tuple[float, float], is_late: bool, now_ms: int) -> None:
        """`is_late` says whether it has fallen behind its plan since that was last corrected."""
        self._word_ms, self._overdue = now_ms, None
        if self.status == "silent" or math.dist(point, self._stands_at) > _MOVED_M:
            self._stands_at = point
            self._is_under_way(now_ms)
        elif is_late:
            self._late_ms, self._behind_since_ms = now_ms, min(self._behind_since_ms, now_ms)
            if now_ms >= self._behind_since_ms + STALL_MS:
                self._become("stalled", self._behind_since_ms)
        elif now_ms > self._late_ms + (self._pause_ms if self.status == "stalled" else STALL_MS):
            self._pause_ms *= 2 if self.status == "stalled" else 1
            self._behind_since_ms = NEVER
            self._become("working", now_ms)

    def is_overdue(self, stop: Stop, drive_ms: int, now_ms: int) -> bool:
        """Of the next stop, for a cab that sends no fixes. It stays so as its time is put back."""
        due_ms = max(stop.at_ms + int(OVERDUE_SHARE * drive_ms), self._word_ms) + OVERDUE_MS
        if now_ms >= due_ms or (self.status == "silent" and now_ms >= stop.at_ms):
            self._overdue = stop.action, stop.request
            if stop.action == "pickup":
                self._become("silent", stop.at_ms)
        return self._overdue == (stop.action, stop.request)

    def _is_under_way(self, now_ms: int) -> None:
        self._behind_since_ms, self._pause_ms = NEVER, _FIRST_PAUSE_MS
        self._become("working", now_ms)

    def _become(self, status: Literal["working", "stalled", "silent"], since_ms: int) -> None:
        if status != self.status:
            self.status, self.since_ms = status, since_ms
