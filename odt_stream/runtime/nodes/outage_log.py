"""Notices a deployed node's own outages, for the journal."""

from collections.abc import Mapping

from odt_stream.protocol.disruptions import Outage
from odt_stream.protocol.presence import HEARTBEAT_MS

_REACHED, _HEARD = "reached", "heard"


class OutageLog:
    """A node cannot tell when its process or its link died, only when they last worked."""

    def __init__(self, party: str, stored: Mapping[str, bytes], now_ms: int) -> None:
        self.entries: list[Outage] = []
        """Those not yet in the outbox."""
        self._party, self._stored_ms = party, now_ms
        self._heard_ms = int(stored.get(_HEARD, now_ms))
        if _REACHED in stored:
            self.down(int(stored[_REACHED]), now_ms)

    def down(self, since_ms: int, until_ms: int | None) -> None:
        self.entries.append(Outage(self._party, "down", since_ms, until_ms))

    def on_message(self, heard_ms: int) -> None:
        self._heard_ms = heard_ms

    def on_connect(self, now_ms: int) -> None:
        self.entries.append(Outage(self._party, "no link", self._heard_ms, now_ms))
        self._heard_ms = now_ms

    def is_due(self, now_ms: int) -> bool:
        """Even an idle node stores the time now and then, or a short crash would look long."""
        return now_ms >= self._stored_ms + HEARTBEAT_MS

    def to_store(self, now_ms: int) -> dict[str, bytes]:
        self._stored_ms = now_ms
        return {_REACHED: b"%d" % now_ms, _HEARD: b"%d" % self._heard_ms}
