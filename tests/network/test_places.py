import numpy as np
import pytest

from odt_stream.model.errors import InputError
from odt_stream.network.geometry.polygons import within
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.places import parse_place
from odt_stream.network.roads.edges import Edges
from odt_stream.network.roads.streets import Streets

IDS = ["17", "1,2", "node:17"]
EDGES = Edges.build(3, [0], [1], [1], [1])
STREETS = Streets(IDS, np.zeros(3), np.zeros(3), EDGES, Projection(50, 8))


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (" 17 ", "node:17"),
        ("17.0", "node:17"),
        ("node:1,2", "node:1,2"),
        ("1,2", "node:1,2"),
        ("node:17", "node:node:17"),
        ("1, 3", "1.0,3.0"),
    ],
)
def test_a_nodes_own_id_comes_before_any_other_reading(text, place):
    assert parse_place(text, "origin", [STREETS]).id == place


@pytest.mark.parametrize(
    ("text", "networks", "problem"),
    [
        ("18", [STREETS], "is not a node of the network, and is not stop:ID or LAT,LON"),
        ("node:17", [], "needs a network of streets"),
        ("stop:A", [STREETS], "needs a timetable"),
        ("91,0", [STREETS], "is not a latitude and longitude"),
        ("nan,0", [STREETS], "is not a latitude and longitude"),
    ],
)
def test_an_error_names_the_place_and_what_it_is_for(text, networks, problem):
    with pytest.raises(InputError, match=f'The origin "{text}" {problem}'):
        parse_place(text, "origin", networks)


def test_a_point_on_a_border_is_in_exactly_one_zone():
    x, y = 1000.0 * np.indices((4, 4)).reshape(2, -1)
    lower, upper = 4000 * np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]])
    assert within([lower], x, y).tolist() == (x >= y).tolist()
    assert within([upper], x, y).tolist() == (x < y).tolist()
