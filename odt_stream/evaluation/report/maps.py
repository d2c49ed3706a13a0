"""Maps of the streets, with where requests started and where they were rejected."""

import math
from collections import defaultdict

import numpy as np
from markupsafe import Markup

from odt_stream.evaluation.pages.charts import plain, round_step
from odt_stream.evaluation.report.outlines import outlines
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.model.kernel import Floats
from odt_stream.network.roads.streets import Streets

_SIZE, _MARGIN, _CELL = 560, 24, 22  # pixels
_MAX_SEGMENTS = 20_000


def request_maps(stats: RunStatistics) -> tuple[Markup, Markup]:
    """They are framed on the demand, which may cover only a corner of the network."""
    streets = stats.streets
    origins = {streets.index[name]: name for name in stats.asked_at if name in streets.index}
    framed = list(origins) if len(origins) > 20 else slice(None)
    xs, ys = streets.x[framed], streets.y[framed]
    per_m = _SIZE / max(float(np.ptp(xs)), float(np.ptp(ys)), 1.0)
    width, height = _SIZE + 2 * _MARGIN, round(np.ptp(ys) * per_m) + 3 * _MARGIN
    x = (streets.x - (xs.min() + xs.max()) / 2) * per_m + width / 2
    y = (ys.max() - streets.y) * per_m + _MARGIN

    cells: dict[tuple[int, int], list[float]] = defaultdict(lambda: [0, 0, 0, 0])
    for node, name in origins.items():
        asked, left, top = stats.asked_at[name], float(x[node]), float(y[node])
        cell = cells[int(left // _CELL), int(top // _CELL)]
        for n, value in enumerate((asked, stats.rejected_at[name], left * asked, top * asked)):
            cell[n] += value
    base_map = (
        f'<svg class="map" viewBox="0 0 {width} {height}" role="img" aria-label="Street map">'
        f'<path d="{streets_path(streets, x, y, width, height)}" stroke="#bcc4cd" '
        f'stroke-width=".7" fill="none"/>{scale_bar(per_m, height)}'
    )
    base_map += outlines(stats.zones, streets, (x[0], y[0]), per_m)

    def drawn(column: int, colour: str) -> Markup:
        most = max((cell[column] for cell in cells.values()), default=0)
        circles = "".join(
            f'<circle cx="{cell[2] / cell[0]:.0f}" cy="{cell[3] / cell[0]:.0f}" '
            f'r="{max(_CELL / 2 * math.sqrt(cell[column] / most), 1.5):.1f}">'
            f"<title>{cell[1]:,.0f} of {cell[0]:,.0f} rejected</title></circle>"
            for cell in cells.values()
            if cell[column]
        )
        key = f"Largest circle: {most:,.0f}" if most else "There were none."
        return Markup(
            f'{base_map}<g fill="{colour}" fill-opacity=".7">{circles}</g>'
            f'<text x="{width - 14}" y="{height - 10}" text-anchor="end">{key}</text></svg>'
        )

    return drawn(0, "#0b6fa4"), drawn(1, "#d55e00")


def scale_bar(pixels_per_m: float, height: int) -> str:
    scale_m = round_step(50 / pixels_per_m)
    scale = f"{plain(scale_m / 1000)} km" if scale_m >= 1000 else f"{plain(scale_m)} m"
    return (
        f'<path d="M14 {height - 16}v4h{scale_m * pixels_per_m:.0f}v-4" stroke="#566070" '
        f'fill="none"/><text x="{20 + scale_m * pixels_per_m:.0f}" y="{height - 10}">{scale}</text>'
    )


def streets_path(
    streets: Streets, x: Floats, y: Floats, width: int, height: int, most: int = _MAX_SEGMENTS
) -> str:
    """Ends snap to a grid, which coarsens until a large network is few enough segments."""
    tails, heads = streets.edges.tails(), streets.edges.head
    in_frame = (x >= 0) & (x <= width) & (y >= 0) & (y <= height)
    shown = in_frame[tails] | in_frame[heads]
    ends = np.array([tails[shown], heads[shown]])
    grid = 1
    while True:
        # A point is one complex number, so that points sort and a two-way street is drawn once.
        points = np.sort((np.round(x / grid) + 1j * np.round(y / grid))[ends], axis=0) * grid
        segments = set(zip(*points[:, points[0] != points[1]].tolist(), strict=True))
        if len(segments) <= most:
            break
        grid *= 2
    return "".join(
        sorted(
            f"M{int(a.real)} {int(a.imag)}l{int(b.real - a.real)} {int(b.imag - a.imag)}"
            for a, b in segments
        )
    )
