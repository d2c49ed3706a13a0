"""The clock of a live run."""

import logging
import time

_MAX_BACKLOG_S = 1.0
_FAR_BEHIND_S = 600
"""In the run's own time. A very fast run can end before it is a whole second behind."""

log = logging.getLogger(__name__)


class Pace:
    """Says what time it should be at `speed` times real time.

    A run that falls a little behind catches up. Beyond a second, the lost time is written off, so
    the clock is slower than was asked but skips nothing.
    """

    def __init__(self, start_ms: int, speed: float) -> None:
        self._speed = speed
        self._start_ms = start_ms
        self._started_s = self._origin_s = time.monotonic()
        self._warned = False

    def target_ms(self) -> int:
        return self._start_ms + int((time.monotonic() - self._origin_s) * self._speed * 1000)

    def seconds_until(self, at_ms: int) -> float:
        return self._origin_s + (at_ms - self._start_ms) / 1000 / self._speed - time.monotonic()

    def resume(self, now_ms: int) -> None:
        """Go on from here after a pause."""
        self._origin_s -= self.seconds_until(now_ms)

    def note(self, now_ms: int) -> None:
        """Note how far the run has got."""
        backlog_s = -self.seconds_until(now_ms)
        if backlog_s > _MAX_BACKLOG_S:
            self._origin_s += backlog_s - _MAX_BACKLOG_S
        if not self._warned and backlog_s > min(_MAX_BACKLOG_S, _FAR_BEHIND_S / self._speed):
            self._warned = True
            log.warning(
                "This machine or broker cannot hold %g times real time, so the clock slows "
                "down. No rider is dropped for it.",
                self._speed,
            )

    def achieved(self, now_ms: int) -> float:
        """The mean speed so far."""
        return (now_ms - self._start_ms) / 1000 / max(time.monotonic() - self._started_s, 1e-6)
