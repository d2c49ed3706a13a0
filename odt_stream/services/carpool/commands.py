"""`odt carpool`."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from odt_stream.model.errors import InputError
from odt_stream.services.planner.commands import PLACE, Date, GeoJson, Realtime, Traffic, style_of
from odt_stream.terminal.commands import Json, command, flag, role

if TYPE_CHECKING:
    from odt_stream.runtime.nodes.launch import Launch
    from odt_stream.runtime.nodes.roles import Role

_AREA = "MINUTES from the rider's {}, MINUTES@PLACE, or a file of polygons."
_PATTERN = 'The vehicles that the rider may take {} the car, such as "walk" or "bus? metro+".'
_IN, _DRIVER, _RIDER, _MANY, _SEARCH = "Inputs", "Driver", "Rider", "Many of each", "Search"


class Dominance(StrEnum):
    EXACT = "exact"
    HEURISTIC = "heuristic"


@command()
def carpool(
    network: Annotated[Path, flag(_IN, "PATH", "The streets.")],
    gtfs: Annotated[
        list[Path] | None, flag(_IN, "PATH", "A GTFS zip or folder. Repeatable.")
    ] = None,
    realtime: Realtime = None,
    traffic: Traffic = None,
    updates: Annotated[
        Path | None, flag(_IN, "FILE", "Delays and closures, up to the driver's departure.")
    ] = None,
    date: Date = None,
    driver_from: Annotated[str | None, flag(_DRIVER, "PLACE", PLACE)] = None,
    driver_to: Annotated[str | None, flag(_DRIVER, "PLACE", PLACE)] = None,
    at: Annotated[str | None, flag(_DRIVER, "TIME", "When to leave.", show_default="now")] = None,
    max_detour: Annotated[
        float | None, flag(_DRIVER, "S", "How much longer than alone, waiting included.")
    ] = None,
    rider_from: Annotated[str | None, flag(_RIDER, "PLACE", PLACE)] = None,
    rider_to: Annotated[str | None, flag(_RIDER, "PLACE", PLACE)] = None,
    rider_at: Annotated[
        str | None, flag(_RIDER, "TIME", "When to leave.", show_default="--at")
    ] = None,
    pickup_area: Annotated[str | None, flag(_RIDER, "AREA", _AREA.format("origin"))] = None,
    dropoff_area: Annotated[str | None, flag(_RIDER, "AREA", _AREA.format("destination"))] = None,
    before: Annotated[str, flag(_RIDER, "PATTERN", _PATTERN.format("before"))] = "transit*",
    after: Annotated[str, flag(_RIDER, "PATTERN", _PATTERN.format("after"))] = "transit*",
    walk_speed: Annotated[float, flag(_RIDER, "M/S", "The walking speed.")] = 1.4,
    min_transfer: Annotated[float, flag(_RIDER, "S", "The least time to change vehicles.")] = 60,
    offers: Annotated[
        Path | None, flag(_MANY, "FILE", "Drivers, as id,origin,destination,time.")
    ] = None,
    requests: Annotated[Path | None, flag(_MANY, "FILE", "Riders, with the same columns.")] = None,
    dominance: Annotated[
        Dominance,
        flag(_SEARCH, "RULE", "exact, or heuristic, which may miss the best drop-off."),
    ] = Dominance.EXACT,
    json: Json = False,
    geojson: GeoJson = False,
) -> None:
    """Find where a driver and a rider should meet and part, or match many of each."""
    places = (driver_from, driver_to, rider_from, rider_to)
    is_one_pair = all(places) and not (offers or requests)
    if not (is_one_pair or (offers and requests and not any(places))):
        raise InputError(
            "Give either --driver-from, --driver-to, --rider-from and --rider-to, "
            "or --offers and --requests."
        )
    style = style_of(json, geojson)

    from odt_stream.journeys.local_time import local, moment_or_now
    from odt_stream.journeys.query import Traveller
    from odt_stream.services.carpool.documents import as_geojson, outcome_json, pool_json
    from odt_stream.services.carpool.loading import Parties, load_carpool_planner
    from odt_stream.services.carpool.pooling import pool
    from odt_stream.services.carpool.printing import show_outcome, show_pool
    from odt_stream.services.carpool.search.meeting import Method, meet
    from odt_stream.services.carpool.tables import read_area
    from odt_stream.services.carpool.trips import Offer, Request
    from odt_stream.services.planner.loading import PlannerInputs
    from odt_stream.terminal.output import notice, show_json

    traveller = Traveller(walk_speed_mps=walk_speed, min_transfer_s=min_transfer)
    near, far = (read_area(text, Path()) if text else None for text in (pickup_area, dropoff_area))
    offer = Offer(driver_from or "", driver_to or "", 0, max_detour)
    inputs = PlannerInputs(gtfs or (), network, realtime or (), traffic=traffic)
    matcher = load_carpool_planner(network, inputs, at)
    if geojson and matcher.meeting_points.car.projection is None:
        raise InputError(f"{network} has only x and y. GeoJSON needs latitude and longitude.")
    at_ms = moment_or_now(at, matcher.zone, date and date.date())
    day = (date or local(at_ms, matcher.zone)).date()
    rider_at_ms = moment_or_now(rider_at, matcher.zone, day) if rider_at else at_ms
    offer = replace(offer, at_ms=at_ms)
    request = Request(rider_from or "", rider_to or "", rider_at_ms, near, far, before, after)
    parties = Parties(matcher, traveller, day, updates)
    method = Method(exact=dominance is Dominance.EXACT)
    if offers and requests:
        pooled = pool(parties.offers(offers, offer), parties.requests(requests, request), method)
        document = pool_json(pooled, matcher, lines=geojson)
    else:
        outcome = meet(parties.driver(offer), parties.rider(request), method)
        document = outcome_json(outcome, matcher, lines=geojson)
    document["notices"] = parties.notices
    if style != "text":
        show_json(as_geojson(document) if geojson else document)
        return
    for text in parties.notices:
        notice(text)
    if offers:
        show_pool(pooled, matcher)
    else:
        show_outcome(outcome, matcher)


@role("carpools")
def carpools(launch: "Launch") -> "Role":
    """Pairs the drivers and riders of the carpool tables."""
    from odt_stream.runtime.nodes import roles
    from odt_stream.services.carpool.run import CarpoolTrips

    if found := CarpoolTrips.of(world := launch.world()):
        return roles.service(world, found[0])
    raise InputError("There are no carpools. Pass --carpool-offers and --carpool-requests.")
