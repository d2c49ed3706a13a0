"""Random timetables on the line of stops, as both the oracle and the model see them."""

from odt_stream.formats.transit.gtfs.reader import read_gtfs
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Traveller
from odt_stream.journeys.tariff import Fare, Tariff
from odt_stream.services.itineraries.solving.request import ItineraryRequest, Weights
from oracles.itineraries import itineraries, rides_of
from tests.journeys.kit import LETTERS, feed, moment

FARE = 2
STOPS = 6


class Town:
    def __init__(self, folder, dice, runs=9):
        self._dice, trips = dice, {}
        for number in range(runs):
            stops, minute, calls = dice.sample(range(STOPS), 3), dice.randrange(60), []
            for stop in stops:
                calls.append((stop, minute))
                minute += dice.randint(2, 9)
            trips[f"{dice.choice('wxyz')}{number}"] = calls
        lines = [
            f"{name}: " + ", ".join(f"{LETTERS[s]} {8 + m // 60}:{m % 60:02}" for s, m in calls)
            for name, calls in trips.items()
        ]
        tariff = Tariff(transit=Fare(base=FARE))
        self.planner = Planner(read_gtfs([feed(folder, *lines)]), tariff=tariff)
        self._rides = rides_of(trips)

    def ask(self):
        """A random one, and all of its itineraries with their costs."""
        dice, eight_ms = self._dice, moment(self.planner, "08:00")
        ends, window = dice.sample(range(STOPS), 2), (dice.randrange(15), dice.randint(40, 90))
        weights = Weights.parse(" ".join(f"{n}={dice.randint(1, 9)}" for n in Weights._fields))
        slots, reach_km = dice.randint(1, 4), dice.randint(0, 1)
        # A hair over 100 m a minute, since a stop is a hair over a kilometre from the next.
        who = Traveller(max_walk_m=1100 * reach_km, walk_speed_mps=1.6672)
        places = (self.planner.network.sites[end] for end in ends)
        ask = ItineraryRequest(
            *places, *(eight_ms + m * 60_000 for m in window), who, weights, slots=slots
        )
        return ask, itineraries(self._rides, *ends, window, weights, slots, reach_km, FARE)
