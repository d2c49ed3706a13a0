"""A feeder's plan as a page with a map."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from markupsafe import Markup, escape

from odt_stream.evaluation.measures import minutes
from odt_stream.evaluation.pages import write_page
from odt_stream.evaluation.pages.charts import colour
from odt_stream.evaluation.report.maps import scale_bar, streets_path
from odt_stream.scenario.world import World
from odt_stream.services.feeder.plan_summary import Plan, figure_rows, trip_rows, warnings
from odt_stream.services.feeder.planning.access import access_of

_WIDTH, _MAX_HEIGHT, _MARGIN = 1072, 820, 50  # pixels
_SEGMENTS = 80_000
_INK, _GREY, _RED = "#1c2430", "#7b8594", "#c0182b"
_LABEL = f'style="fill: {_INK}; font-weight: 600; paint-order: stroke; stroke: #fff"'
_LABEL += ' stroke-width="4"'

_Point = tuple[float, float]


def write_feeder_page(path: Path, plan: Plan, world: World) -> None:
    heads, *rows = trip_rows(plan, world.rules.days)
    drawing = _Map(plan, world)
    trips = [number for number, trip in enumerate(plan["taxis"]) for _ in trip["parties"]]
    write_page(
        path,
        f"{__package__}:plan.html",
        title=f"Feeder for {drawing.hub_name}",
        warnings=warnings(plan),
        figures=figure_rows(plan),
        map=drawing.svg(),
        heads=heads,
        rows=list(zip(map(colour, trips), rows, strict=True)),
        stranded=[party for party in plan["parties"] if party["mode"] == "unreachable"],
    )


class _Map:
    """It is framed on the doors, the taxis and their stations. The hub may be far outside."""

    def __init__(self, plan: Plan, world: World) -> None:
        assert world.transit
        self._plan, self._world, self._streets = plan, world, world.router.streets
        self._timetable, self._hub = world.transit.timetable, access_of(world).hub
        stop = self._hub.stop
        self.hub_name = self._hub.place if stop is None else self._timetable.stops[stop].name
        self._parties = {party["id"]: party for party in plan["parties"]}
        streets = self._streets
        nodes = [party["door"] for party in plan["parties"]] + [self._hub.node]
        nodes += [node for trip in plan["taxis"] for node in self._calls(trip)]
        xs, ys = (axis[[streets.index[node] for node in nodes]] for axis in (streets.x, streets.y))
        wide_m, tall_m = max(float(np.ptp(xs)), 1.0), max(float(np.ptp(ys)), 1.0)
        self._per_m = min((_WIDTH - 4 * _MARGIN) / wide_m, (_MAX_HEIGHT - 2 * _MARGIN) / tall_m)
        self._height = round(tall_m * self._per_m) + 2 * _MARGIN
        self._left = (xs.min() + xs.max()) / 2 - _WIDTH / 2 / self._per_m
        self._top = ys.max() + _MARGIN / self._per_m

    def svg(self) -> Markup:
        streets, size = self._streets, (_WIDTH, self._height)
        x, y = (streets.x - self._left) * self._per_m, (self._top - streets.y) * self._per_m
        parts = [
            f'<svg class="map" style="max-height: none" viewBox="0 0 {size[0]} {size[1]}" '
            'role="img" aria-label="Map of the taxis\' trips">',
            f'<path d="{streets_path(streets, x, y, *size, _SEGMENTS)}" stroke="#d5dae0" '
            'stroke-width=".7" fill="none"/>',
            *self._lines(),
            *self._others(),
            *self._trips(),
            *self._stations(),
            scale_bar(self._per_m, self._height),
        ]
        return Markup("".join(parts) + "</svg>")

    def _lines(self) -> Iterator[str]:
        """Every line faintly, and those of the parties' trains boldly."""
        timetable = self._timetable
        taken = {party["train"]["trip_id"] for party in self._parties.values() if party["train"]}
        at = [self._on_globe(stop.lat, stop.lon) for stop in timetable.stops]
        stops, first = timetable.calls["stop"], timetable.first_call
        for bold, style in (
            (False, f'"{_GREY}" stroke-width="1"'),
            (True, f'"{_INK}" stroke-width="4.5"'),
        ):
            courses = {
                tuple(stops[first[number] : first[number + 1]].tolist())
                for number, trip in enumerate(timetable.trips)
                if (trip.id in taken) == bold
            }
            hops = sorted({tuple(sorted(hop)) for course in courses for hop in pairwise(course)})
            path = "".join(_path([at[a], at[b]]) for a, b in hops)
            yield f'<path d="{path}" stroke={style} stroke-linecap="round" fill="none"/>'
        yield f'<path d="{path}" stroke="#fff" stroke-width="2" stroke-dasharray="7" fill="none"/>'

    def _others(self) -> Iterator[str]:
        for party in self._parties.values():
            if party["mode"] == "transit":
                yield self._dot(party, f'fill="{_GREY}" fill-opacity=".6"')
            elif party["mode"] == "unreachable":
                yield self._dot(party, f'fill="none" stroke="{_RED}" stroke-width="2"')

    def _trips(self) -> Iterator[str]:
        for number, trip in enumerate(self._plan["taxis"]):
            calls, paint = self._calls(trip), colour(number)
            for leg, ends in enumerate(pairwise(calls)):
                style = 'stroke-width="3"' if leg else 'stroke-width="2" stroke-dasharray="4 3"'
                course = _path(self._drive(*ends))
                yield f'<path d="{course}" stroke="{paint}" {style} fill="none"/>'
            x, y = self._at_node(calls[0])
            yield (
                f'<rect x="{x - 5:.0f}" y="{y - 5:.0f}" width="10" height="10" fill="{paint}" '
                f'stroke="#fff"><title>{escape(trip["id"])}</title></rect>'
            )
            for name in trip["parties"]:
                yield self._dot(
                    self._parties[name], f'fill="{paint}" stroke="#fff" stroke-width="1.5"'
                )

    def _stations(self) -> Iterator[str]:
        """A name that would run into another is left to the tooltip."""
        used = {tuple(trip["station"].values())[1:] for trip in self._plan["taxis"]}
        named: list[_Point] = []
        hub = self.hub_name, self._hub.lat, self._hub.lon
        for name, lat, lon in [hub, *sorted(used)]:
            x, y = self._on_globe(lat, lon)
            yield (
                f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{5 if named else 8}" fill="#fff" '
                f'stroke="{_INK}" stroke-width="2.5"><title>{escape(name)}</title></circle>'
            )
            if all(abs(x - other_x) > 120 or abs(y - other_y) > 14 for other_x, other_y in named):
                named.append((x, y))
                yield (f'<text x="{x + 11:.0f}" y="{y - 6:.0f}" {_LABEL}>{escape(name)}</text>')

    def _dot(self, party: Plan, style: str) -> str:
        (x, y), first_mile_s = self._at_node(party["door"]), party["first_mile_s"]
        about = party["reason"] or f"{party['people']} by {party['mode']}, {minutes(first_mile_s)}"
        radius = 1.5 * (party["mode"] == "taxi") + 3.5 * min(party["people"], 9) ** 0.5
        return (
            f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius:.1f}" {style}>'
            f"<title>{escape(party['id'])}: {escape(about)}</title></circle>"
        )

    def _calls(self, trip: Plan) -> list[str]:
        streets, station = self._streets, trip["station"]
        assert streets.projection
        node, _ = streets.snap(*streets.projection.to_plane(station["lat"], station["lon"]))
        doors = [self._parties[name]["door"] for name in trip["parties"]]
        doors.insert(len(doors) if trip["direction"] == "to_hub" else 0, streets.ids[node])
        return [trip["start"], *doors]

    def _drive(self, start: str, end: str) -> list[_Point]:
        router, index = self._world.router, self._streets.index
        path = router.path(index[start], index[end])
        nodes = [index[start], *(router.node[vertex] for vertex in (path.vertices if path else ()))]
        return [self._at(*xy) for edge in pairwise(nodes) for xy in self._streets.shape(*edge)]

    def _at(self, x_m: float, y_m: float) -> _Point:
        return (x_m - self._left) * self._per_m, (self._top - y_m) * self._per_m

    def _at_node(self, name: str) -> _Point:
        node = self._streets.index[name]
        return self._at(self._streets.x[node], self._streets.y[node])

    def _on_globe(self, lat: float, lon: float) -> _Point:
        assert self._streets.projection
        return self._at(*self._streets.projection.to_plane(lat, lon))


def _path(points: list[_Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points) if points else ""
