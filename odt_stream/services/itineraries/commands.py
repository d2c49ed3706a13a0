"""`odt itinerary`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odt_stream.model.errors import InputError
from odt_stream.services.planner.commands import (
    Date,
    Destination,
    GeoJson,
    InputFlags,
    Origin,
    TravellerFlags,
    style_of,
)
from odt_stream.terminal.commands import Json, command, flag, role

if TYPE_CHECKING:
    from odt_stream.runtime.nodes.launch import Launch
    from odt_stream.runtime.nodes.roles import Role

_IN, _ASK, _WHO, _HOW = "Inputs", "Query", "Traveller", "Method"


@command()
def itinerary(
    *,
    inputs: InputFlags,
    parking: Annotated[Path | None, flag(_IN, "FILE", "A table of car parks.")] = None,
    capacities: Annotated[
        Path | None, flag(_IN, "FILE", "Seats and boardings that --travellers compete for.")
    ] = None,
    origin: Origin = None,
    destination: Destination = None,
    at: Annotated[
        str | None, flag(_ASK, "TIME", "The earliest departure.", show_default="now")
    ] = None,
    by: Annotated[str | None, flag(_ASK, "TIME", "The latest arrival.")] = None,
    date: Date = None,
    queries: Annotated[
        Path | None,
        flag(_ASK, "FILE", "A table of origin,destination,time,by, planned one by one."),
    ] = None,
    travellers: Annotated[
        Path | None, flag(_ASK, "FILE", "A table of travellers, planned together.")
    ] = None,
    weights: Annotated[
        str, flag(_WHO, "TEXT", "balanced, time, money, comfort, co2, or as in time=3,co2=1.")
    ] = "balanced",
    modes: Annotated[
        str | None,
        flag(_WHO, "LIST", "As in odt plan.", show_default="walk, transit and any stations"),
    ] = None,
    limits: TravellerFlags,
    passes: Annotated[
        list[str] | None,
        flag(_WHO, "MODE|ROUTE", "What is paid for already. Repeatable.", "--pass"),
    ] = None,
    car: Annotated[str | None, flag(_WHO, "PLACE|origin", "Where one's own car is.")] = None,
    bike: Annotated[str | None, flag(_WHO, "PLACE|origin", "Where one's own bike is.")] = None,
    destination_parking: Annotated[
        float | None, flag(_WHO, "FEE", "The car can be left at the destination, for this much.")
    ] = None,
    solver: Annotated[
        str | None, flag(_HOW, "NAME", "dacsa, dpop, mgm2, greedy or milp.", show_default="dpop")
    ] = None,
    max_legs: Annotated[int, flag(_HOW, "K", "How many slots there are for rides.")] = 5,
    json: Json = False,
    geojson: GeoJson = False,
) -> None:
    """Find the best itinerary by one's own weights, alone or competing with others for places."""
    if bool(origin) != bool(destination) or sum(map(bool, (origin, queries, travellers))) != 1:
        raise InputError("Give either --from and --to, or --queries, or --travellers.")
    if origin and not by:
        raise InputError("There is no latest arrival. Pass --by.")
    if capacities and not travellers:
        raise InputError("--capacities needs --travellers to compete for them.")
    if travellers and (solver or at or by):
        raise InputError("--travellers bring their own times, and are solved by prices.")
    style = style_of(json, geojson)

    from odt_stream.journeys.query import MODES
    from odt_stream.services.itineraries.printing import Printer
    from odt_stream.services.itineraries.solving.planning import SOLVERS
    from odt_stream.services.itineraries.solving.request import Weights
    from odt_stream.services.itineraries.solving.supply import Capacities, Supply
    from odt_stream.services.itineraries.tables import read_capacities, read_parking
    from odt_stream.services.planner.printing import check_available

    if solver and solver not in SOLVERS:
        raise InputError(f'"{solver}" is not a solver. Choose from {", ".join(SOLVERS)}.')
    Weights.parse(weights)
    who = limits.traveller(modes)
    own = {mode for mode, place in (("own-car", car), ("own-bike", bike)) if place or travellers}
    planner = inputs.planner((frozenset(MODES) if travellers else who.modes) | own)
    check_available(planner, who, modes)
    room = read_capacities(capacities, planner.timetable) if capacities else Capacities()
    supply = Supply(planner, read_parking(parking) if parking else (), room)
    terms = {
        "weights": weights,
        "passes": tuple(passes or ()),
        "car": car,
        "bike": bike,
        "destination_parking": destination_parking,
        "max_legs": max_legs,
    }
    printer = Printer(supply, who, terms, date and date.date(), style)
    if travellers:
        printer.answer_together(travellers)
    elif queries:
        printer.answer_table(queries, at, by, solver or "dpop")
    else:
        printer.answer(origin or "", destination or "", at, by or "", solver or "dpop")


@role("travellers")
def travellers(
    launch: "Launch",
    stay_open: Annotated[
        bool, typer.Option("--stay-open", help="Go on taking travellers after the table's.")
    ] = False,
) -> "Role":
    """Plans travellers' itineraries, books their rides, and keeps them valid."""
    from odt_stream.runtime.nodes import roles
    from odt_stream.services.itineraries.run import Travelling

    if found := Travelling.of(world := launch.world()):
        return roles.service(world, found[0], stay_open)
    raise InputError("There are no travellers. Pass --travellers, or name them in the scenario.")
