"""The ways of getting about that a network can be read for."""

from typing import Literal

import numpy as np

from odt_stream.network.roads.streets import Edges

Mode = Literal["car", "bike", "foot"]

OWN_SPEED_M_S = {"bike": 4.2, "foot": 1.4}


def for_mode(edges: Edges, mode: Mode) -> Edges:
    """Edges that were given for vehicles, at the mode's own speed, and two-way on foot."""
    if mode == "car":
        return edges
    table = np.array([edges.tails(), edges.head, edges.length_cm])
    if mode == "foot":
        table = np.hstack([table, table[[1, 0, 2]]])
    tail, head, length_cm = table
    time_ms = np.round(length_cm * 10 / OWN_SPEED_M_S[mode])
    return Edges.build(len(edges.first) - 1, tail, head, time_ms, length_cm)
