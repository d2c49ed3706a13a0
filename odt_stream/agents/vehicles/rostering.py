"""Keeps the shifts and breaks in each schedule as far ahead as they are needed."""

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles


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
        if (ends_ms := hosted.rosters.next_end_ms) is not None:
            yield WakeAt(rounds.at_or_after(ends_ms - lead_ms), Step.OPEN)

    def price(self, book: BidBook) -> Actions:
        hosted = self.hosted
        heard = [(each.set, each.request) for each in book.announcements()]
        heard += [(o.set, ride.request) for o in book.offers() for ride in o.schedule.rides[-1:]]
        for set_id, request in heard:
            for vehicle in hosted.rosters.short_of(request):
                if hosted.sets[vehicle] == set_id:
                    hosted.cover(vehicle, request)
        return ()

    @staticmethod
    def is_needed(hosted: HostedVehicles) -> bool:
        return any(vehicle.shifts for vehicle in hosted.schedules.vehicles)
