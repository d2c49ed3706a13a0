"""The announcements of one round, kept for an auction that is held in the next."""

from collections.abc import Callable

from odt_stream.agents.base import WakeAt
from odt_stream.agents.vehicles.behaviour import Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.v2v import Announcement


class LastRound:
    def __init__(self, rounds: Rounds, is_wanted: Callable[[Announcement], bool] = bool) -> None:
        self._rounds, self._is_wanted = rounds, is_wanted
        self._book = BidBook(0)
        self._heard: list[Announcement] = []

    def heard(self, book: BidBook) -> list[tuple[Announcement, bool]]:
        """Those of the round before this book's, each with whether anybody answered it."""
        last = self._book
        if last.round_ms + self._rounds.length_ms != book.round_ms:
            return []
        return [(each, last.is_answered(each.set, each.request.id)) for each in self._heard]

    def keep(self, book: BidBook) -> tuple[WakeAt, ...]:
        """Returns the alarm for the next round's pricing, if there is anything to price."""
        self._book, self._heard = book, list(filter(self._is_wanted, book.announcements()))
        at_ms = book.round_ms + self._rounds.length_ms + self._rounds.price_ms
        return (WakeAt(at_ms, Step.PRICE),) if self._heard else ()
