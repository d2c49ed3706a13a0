"""`odt plan`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odt_stream.model.errors import InputError
from odt_stream.services.planner.settings import PlannerSettings
from odt_stream.terminal.commands import command, role
from odt_stream.terminal.flags import Json, flag

if TYPE_CHECKING:
    from odt_stream.runtime.nodes.launch import Launch
    from odt_stream.runtime.nodes.roles import Role

PLACE = "stop:ID, node:ID or LAT,LON."
_IN, _ASK, _WHO, _GRID = "Inputs", "Query", "Traveller", "All departure times (DMLC)"

Gtfs = Annotated[list[Path], flag(_IN, "PATH", "A GTFS zip or folder. Repeatable.")]
Network = Annotated[
    Path | None, flag(_IN, "PATH", "Streets. Without them, walks are straight lines.")
]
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
Gbfs = Annotated[list[str] | None, flag(_IN, "DIR|URL", "A GBFS folder or gbfs.json. Repeatable.")]
Stations = Annotated[Path | None, flag(_IN, "FILE", "A table of sharing stations.")]
Tariff = Annotated[Path | None, flag(_IN, "FILE", "Fares and waits, in TOML.")]
MaxWalk = Annotated[float, flag(_WHO, "M", "The longest leg on foot.")]
WalkSpeed = Annotated[float, flag(_WHO, "M/S", "The walking speed.")]
MinTransfer = Annotated[float, flag(_WHO, "S", "The least time to change vehicles.")]
Wheelchair = Annotated[
    bool, flag(_WHO, "", "Avoid stops and trips that take none.", "--wheelchair")
]
AvoidRoute = Annotated[
    list[str] | None, flag(_WHO, "ROUTE", "A route's id or short name. Repeatable.")
]


def style_of(json: bool, geojson: bool) -> str:
    if json and geojson:
        raise InputError("Give either --json or --geojson.")
    return "geojson" if geojson else "json" if json else "text"


@command()
def plan(
    gtfs: Gtfs,
    network: Network = None,
    realtime: Realtime = None,
    gbfs: Gbfs = None,
    stations: Stations = None,
    tariff: Tariff = None,
    traffic: Traffic = None,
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
    max_walk: MaxWalk = 2000,
    walk_speed: WalkSpeed = 1.4,
    min_transfer: MinTransfer = 60,
    wheelchair: Wheelchair = False,
    avoid_route: AvoidRoute = None,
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

    from odt_stream.journeys.query import Dmlc, Traveller, parse_modes
    from odt_stream.services.planner.loading import PlannerInputs, load_planner
    from odt_stream.services.planner.printing import Asker, check_wishes

    chosen = parse_modes(modes.split(",")) if modes else Traveller.modes
    avoided = frozenset(avoid_route or ())
    traveller = Traveller(chosen, max_walk, walk_speed, min_transfer, wheelchair, avoided)
    dmlc = None
    if any(flag is not None for flag in (span, step, ratio, epsilon, buckets)):
        if fastest:
            raise InputError("--fastest does not go with the flags for all departure times.")
        dmlc = Dmlc(30 if step is None else step, span or 0, ratio, epsilon or 0, buckets)
    inputs = PlannerInputs(gtfs, network, realtime or (), gbfs or (), stations, tariff, traffic)
    planner = load_planner(inputs, chosen)
    check_wishes(planner, traveller, named=modes.split(",") if modes else ())
    terms = {"arrive_by": arrive_by, "traveller": traveller, "fastest": fastest}
    terms |= {"slack_s": slack, "max_legs": max_legs, "dmlc": dmlc}
    asker = Asker(planner, terms, date and date.date(), at, style)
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
    shared = own.gbfs, own.stations, own.tariff
    inputs = PlannerInputs(
        settings.gtfs, settings.network, realtime or (), *shared, settings.traffic
    )
    return planner_role(inputs, launch.broker("planner"), launch.services)
