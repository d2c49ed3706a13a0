"""Parties that have ended unserved, but that a taxi may yet turn out to have carried."""

from collections.abc import Mapping

from odt_stream.agents.base import Actions, Remember
from odt_stream.agents.demand.source import Source
from odt_stream.agents.memory import recalled, remember
from odt_stream.model.lifecycle import REOPEN_MS
from odt_stream.services.feeder.dispatching.party_state import PartyState

_KEY = "unserved-party/"


class UnservedParties:
    """One that ended with a ride is kept for as long as the source keeps that ride."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._states: dict[str, PartyState] = {}
        self.get = self._states.get

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._states.update(recalled(memory, _KEY, PartyState))

    def add(self, state: PartyState, now_ms: int) -> Actions:
        while (oldest := next(iter(self._states.values()), None)) and not self.may_reopen(
            oldest, now_ms
        ):
            yield self.remove(oldest)
        self._states[state.booking.id] = state
        yield remember(_KEY + state.booking.id, state)

    def remove(self, state: PartyState) -> Remember:
        del self._states[state.booking.id]
        return Remember(_KEY + state.booking.id, None)

    def may_reopen(self, state: PartyState, now_ms: int) -> bool:
        if state.leg:
            return self._source.unserved_stage(state.request) is not None
        return now_ms < state.booking.ready_ms + REOPEN_MS
