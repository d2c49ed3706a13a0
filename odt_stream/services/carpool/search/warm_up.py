"""Loads or compiles the kernels on a street of three nodes, so that no first query waits."""

import numpy as np

from odt_stream.journeys.query import Traveller
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.services.carpool.planner import CarpoolPlanner
from odt_stream.services.carpool.search.matching import match
from odt_stream.services.carpool.trips import Offer, Request


def warm_up() -> None:
    edges = Edges.build(3, [0, 1, 1, 2], [1, 0, 2, 1], [60_000] * 4, [50_000] * 4)
    street = Streets(["a", "b", "c"], np.array([0.0, 500, 1000]), np.zeros(3), edges)
    carpooler = CarpoolPlanner(street, street)
    driver = carpooler.driver(Offer("a", "c", 0))
    match(carpooler.meeting_points, [driver], [carpooler.rider(Request("a", "c", 0), Traveller())])
