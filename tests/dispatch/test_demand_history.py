import numpy as np

from odt_stream.demo import town
from odt_stream.dispatch.demand_history import HEARD, MISSED, DemandHistory

HOUR_MS = 3_600_000
STREETS = town.town_streets()
WEST, EAST = int(STREETS.x.argmin()), int(STREETS.x.argmax())


def near(history, hour, node, vehicle=0, kind=HEARD):
    learned = history.at(int(hour * HOUR_MS))
    return learned.counts[learned.around[learned.cells[node]], vehicle, kind].sum()


def test_a_vehicle_counts_only_what_its_own_set_said_and_only_where_it_was_said():
    history = DemandHistory(STREETS, 60_000, listeners=2)
    for is_missed in (True, False, False):
        history.note(WEST, is_missed, np.array([7, 8]), 7, 0)
    assert (near(history, 0, WEST), near(history, 0, WEST, kind=MISSED)) == (3, 1)
    assert (near(history, 0, WEST, vehicle=1), near(history, 0, EAST)) == (0, 0)


def test_a_request_counts_around_its_time_of_day_and_half_as_much_each_day():
    history = DemandHistory(STREETS, 60_000, listeners=1)
    history.note(WEST, False, np.array([0]), 0, int(8.5 * HOUR_MS))
    hours = 9.9, 10.1, 24 + 6.9, 24 + 7.1, 24 + 8.5, 72 + 8.5
    assert [near(history, hour, WEST) for hour in hours] == [1, 0, 0, 0.5, 0.5, 0.125]
