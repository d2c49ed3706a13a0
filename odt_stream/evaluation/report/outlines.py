"""The borders of a service's area and zones, for the report's maps."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from odt_stream.model.flex import Zone
from odt_stream.network.geometry.rings import on_plane
from odt_stream.network.roads.streets import Streets


def outlines(
    zones: Sequence[Zone], streets: Streets, first_node: tuple[float, float], pixels_per_m: float
) -> str:
    """`first_node` is where the map has the network's first node."""
    rings = []
    for ring in (ring for zone in zones for ring in zone.rings if ring):
        away_m = on_plane(ring, streets.projection) - (streets.x[0], streets.y[0])
        pixels = np.round(away_m * (pixels_per_m, -pixels_per_m) + first_node).astype(int)
        rings.append("M" + " ".join(f"{x} {y}" for (x, y), _ in groupby(pixels.tolist())) + "z")
    if not rings:
        return ""
    return (
        f'<path d="{"".join(rings)}" stroke="#00795a" stroke-width="1.5" stroke-dasharray="6 3" '
        'fill="none"><title>Service area</title></path>'
    )
