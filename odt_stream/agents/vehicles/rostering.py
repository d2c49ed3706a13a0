"""Keeps the shifts and breaks in each schedule as far ahead as they are needed."""

from collections.abc import Iterable

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.model.request import Request
from odt_stream.model.units import NEVER


class Rostering(Behaviour):
    """A schedule gains its next duty as the last one ends, or sooner if a ride may fall in it.

    So a day with no booking costs each vehicle one alarm.
    """

    def open(self, book: BidBook) -> Actions:
        hosted, rounds = self.hosted, self.hosted.rounds
        lead_ms = 2 * rounds.length_ms
        if hosted.closed:
            return
        hosted.replan(hosted.rosters.renew(book.round_ms + lead_ms))
        if (ends_ms := hosted.rosters.renew_ms) != NEVER:
            yield WakeAt(rounds.at_or_after(ends_ms - lead_ms), Step.OPEN)

    def price(self, book: BidBook) -> Actions:
        self._cover((o.set, ride.request) for o in book.offers() for ride in o.schedule.rides[-1:])
        return self.price_late(book)

    def price_late(self, book: BidBook) -> Actions:
        self._cover((each.set, each.request) for each in book.unpriced())
        return ()

    def _cover(self, heard: Iterable[tuple[int, Request]]) -> None:
        hosted = self.hosted
        for set_id, request in heard:
            for vehicle in hosted.rosters.short_of(request):
                if hosted.sets[vehicle] == set_id:
                    hosted.cover(vehicle, request)

    @staticmethod
    def is_needed(hosted: HostedVehicles) -> bool:
        return any(vehicle.shifts for vehicle in hosted.schedules.vehicles)
