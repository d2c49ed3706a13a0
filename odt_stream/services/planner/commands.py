"""`odt plan`."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odt_stream.model.errors import InputError
from odt_stream.services.planner.settings import PlannerSettings
from odt_stream.terminal.commands import Json, command, flag, role

if TYPE_CHECKING:
    from odt_stream.journeys.planner import Planner
    from odt_stream.journeys.query import Traveller
    from odt_stream.runtime.nodes.launch import Launch
    from odt_stream.runtime.nodes.roles import Role

PLACE = "stop:ID, node:ID or LAT,LON."
_IN, _ASK, _WHO, _GRID = "Inputs", "Query", "Traveller", "All departure times (DMLC)"

Traffic = Annotated[Path | None, flag(_IN, "FILE", "Edge times by time of day, for cars.")]
Origin = Annotated[str | None, flag(_ASK, "PLACE", PLACE, "--from")]
Destination = Annotated[str | None, flag(_ASK, "PLACE", PLACE, "--to")]
Date = Annotated[
    datetime | None, flag(_IN, "DATE", "The day of times that name none.", formats=["%Y-%m-%d"])
]
GeoJson = Annotated[bool, typer.Option("--geojson", help="Print the legs as GeoJSON.")]
Realtime = Annotated[
    list[str] | None, flag(_IN, "FILE|URL", "GTFS-Realtime trip updates. Repeatable.")
]


@dataclass(frozen=True)
class InputFlags:
    gtfs: Annotated[list[Path], flag(_IN, "PATH", "A GTFS zip or folder. Repeatable.")]
    network: Annotated[
        Path | None, flag(_IN, "PATH", "Streets. Without them, walks are straight lines.")
    ] = None
    realtime: Realtime = None
    gbfs: Annotated[
        list[str] | None, flag(_IN, "DIR|URL", "A GBFS folder or gbfs.json. Repeatable.")
    ] = None
    stations: Annotated[Path | None, flag(_IN, "FILE", "A table of sharing stations.")] = None
    tariff: Annotated[Path | None, flag(_IN, "FILE", "Fares and waits, in TOML.")] = None
    traffic: Traffic = None

    def planner(self, modes: frozenset[str]) -> "Planner":
        from odt_stream.services.planner.loading import PlannerInputs, load_planner

        return load_planner(PlannerInputs(**{k: v for k, v in vars(self).items() if v}), modes)


@dataclass(frozen=True)
class TravellerFlags:
    max_walk: Annotated[float, flag(_WHO, "M", "The longest leg on foot.")] = 2000
    walk_speed: Annotated[float, flag(_WHO, "M/S", "The walking speed.")] = 1.4
    min_transfer: Annotated[float, flag(_WHO, "S", "The least time to change vehicles.")] = 60
    wheelchair: Annotated[
        bool, flag(_WHO, "", "Avoid stops and trips that take none.", "--wheelchair")
    ] = False
    avoid_route: Annotated[
        list[str] | None, flag(_WHO, "ROUTE", "A route's id or short name. Repeatable.")
    ] = None

    def traveller(self, modes: str | None) -> "Traveller":
        from odt_stream.journeys.query import Traveller, parse_modes

        chosen = parse_modes(modes.split(",")) if modes else Traveller.modes
        limits = self.max_walk, self.walk_speed, self.min_transfer, self.wheelchair
        return Traveller(chosen, *limits, frozenset(self.avoid_route or ()))


def style_of(json: bool, geojson: bool) -> str:
    if json and geojson:
        raise InputError("Give either --json or --geojson.")
    return "geojson" if geojson else "json" if json else "text"


@command()
def plan(
    *,
    inputs: InputFlags,
    origin: Origin = None,
    destination: Destination = None,
    at: Annotated[str | None, flag(_ASK, "TIME", "When to leave.", show_default="now")] = None,
    arrive_by: Annotated[
        bool, flag(_ASK, "", "Take the time as the latest arrival.", "--arrive-by")
    ] = False,
    date: Date = None,
    queries: Annotated[
        Path | None, flag(_ASK, "FILE", "A table of origin,destination,time.")
    ] = None,
    fastest: Annotated[bool, flag(_ASK, "", "Only the fastest journey.", "--fastest")] = False,
    slack: Annotated[
        float, flag(_ASK, "S", "How much slower than the fastest by transit a journey may be.")
    ] = 1800,
    max_legs: Annotated[int | None, flag(_ASK, "N", "The most legs in vehicles.")] = None,
    modes: Annotated[
        str | None,
        flag(
            _WHO,
            "LIST",
            "all, or some of walk, transit, taxi, ride-hail, shared-ride, car-share, bike-share.",
            show_default="walk, transit and any stations",
        ),
    ] = None,
    limits: TravellerFlags,
    span: Annotated[
        float | None, flag(_GRID, "S", "Also leave up to this much later, or arrive earlier.")
    ] = None,
    step: Annotated[float | None, flag(_GRID, "S", "The time step.", show_default="30")] = None,
    ratio: Annotated[
        float | None, flag(_GRID, "A", "At most 1 + A times as long as the fastest.")
    ] = None,
    epsilon: Annotated[
        float | None, flag(_GRID, "E", "Drop journeys within this share of another.")
    ] = None,
    buckets: Annotated[
        tuple[float, float, int] | None, flag(_GRID, "S MONEY LEGS", "Compare by buckets.")
    ] = None,
    json: Json = False,
    geojson: GeoJson = False,
) -> None:
    """Find the journeys that no other beats on time, money and legs."""
    if (bool(origin), bool(destination)) != (not queries,) * 2:
        raise InputError("Give either --from and --to, or --queries.")
    style = style_of(json, geojson)

    from odt_stream.journeys.query import Dmlc
    from odt_stream.services.planner.printing import Printer, check_available

    traveller = limits.traveller(modes)
    dmlc = None
    if any(flag is not None for flag in (span, step, ratio, epsilon, buckets)):
        if fastest:
            raise InputError("--fastest does not go with the flags for all departure times.")
        dmlc = Dmlc(30 if step is None else step, span or 0, ratio, epsilon or 0, buckets)
    planner = inputs.planner(traveller.modes)
    check_available(planner, traveller, modes)
    terms = {"arrive_by": arrive_by, "traveller": traveller, "fastest": fastest}
    terms |= {"slack_s": slack, "max_legs": max_legs, "dmlc": dmlc}
    asker = Printer(planner, terms, date and date.date(), at, style)
    if queries:
        asker.answer_table(queries)
    else:
        asker.answer(origin or "", destination or "")


@role("planner")
def planner(launch: "Launch", realtime: Realtime = None) -> "Role":
    """Answers asks for journeys. It needs no fleet, and streets only for walking and driving."""
    from odt_stream.services.planner.loading import PlannerInputs
    from odt_stream.services.planner.node import planner_role

    settings = launch.settings()
    if not settings.gtfs:
        raise InputError("There is no timetable. Pass --gtfs, or name it in the scenario.")
    own = settings.of(PlannerSettings)
    shared = own.gbfs, own.stations, own.tariff, settings.traffic
    inputs = PlannerInputs(settings.gtfs, settings.network, realtime or (), *shared)
    return planner_role(inputs, launch.broker("planner"), launch.services)
