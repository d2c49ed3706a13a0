"""The requests that a source has open, and those that it may have to open again."""

from collections.abc import Iterator, Mapping

from odt_stream.agents.base import Actions, Remember
from odt_stream.agents.demand.rider import Rider
from odt_stream.agents.memory import recalled, remember
from odt_stream.model.lifecycle import REOPEN_MS

_OPEN, _UNSERVED = "rider/", "unserved/"


class Riders:
    """With `durable`, each change is stored, and an unserved request is kept for a while."""

    def __init__(self, durable: bool) -> None:
        self._durable = durable
        self._open: dict[str, Rider] = {}
        self._by_row: dict[int, Rider] = {}
        self._unserved: dict[str, Rider] = {}
        self.get, self.in_row, self.unserved = self._open.get, self._by_row.get, self._unserved.get

    def __iter__(self) -> Iterator[Rider]:
        return iter(self._open.values())

    def __len__(self) -> int:
        return len(self._open)

    def __getitem__(self, request_id: str) -> Rider:
        return self._open[request_id]

    def find(self, request_id: str) -> Rider | None:
        """Open or unserved."""
        return self.get(request_id) or self.unserved(request_id)

    def restore(self, memory: Mapping[str, bytes]) -> None:
        for _, rider in recalled(memory, _OPEN, Rider):
            self._open[rider.booking.id] = self._by_row[rider.booking.row] = rider
        self._unserved.update(recalled(memory, _UNSERVED, Rider))

    def add(self, rider: Rider) -> Actions:
        self._open[rider.booking.id] = self._by_row[rider.booking.row] = rider
        if self._unserved.pop(rider.booking.id, None):
            return Remember(_UNSERVED + rider.booking.id, None), *self.store(rider)
        return self.store(rider)

    def store(self, rider: Rider) -> Actions:
        return (remember(_OPEN + rider.booking.id, rider),) if self._durable else ()

    def remove(self, rider: Rider, may_reopen: bool = False) -> Actions:
        request_id = rider.booking.id
        del self._open[request_id], self._by_row[rider.booking.row]
        if not self._durable:
            return ()
        if not may_reopen:
            return (Remember(_OPEN + request_id, None),)
        self._unserved[request_id] = rider
        return Remember(_OPEN + request_id, None), remember(_UNSERVED + request_id, rider)

    def expire(self, now_ms: int) -> Actions:
        """They are looked at in the order in which they ended, which is near enough."""
        while rider := next(iter(self._unserved.values()), None):
            if now_ms < rider.booking.ready_ms + REOPEN_MS:
                return
            del self._unserved[rider.booking.id]
            yield Remember(_UNSERVED + rider.booking.id, None)

    def clear(self) -> None:
        self._open.clear()
        self._by_row.clear()
