"""The legs that could be part of one traveller's itinerary, and the walks that join them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from odt_stream.journeys.connection_scan import earliest_arrivals
from odt_stream.journeys.graph import LINK, WALK, Graph, Layer, chained, links, mirrored_hops
from odt_stream.journeys.query import Query
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Floats, Ints, Records
from odt_stream.network.places import Place
from odt_stream.network.ragged import spread
from odt_stream.network.transit.runs import joined
from odt_stream.services.itineraries.solving.own_vehicles import OwnVehicles
from odt_stream.services.itineraries.solving.request import (
    MODES,
    STEP_MS,
    Aboard,
    Criteria,
    ItineraryRequest,
)
from odt_stream.services.itineraries.solving.supply import AS_TARIFF, Supply, Waits

TRANSIT, FLEET = MODES.index("transit"), MODES.index("shared-ride")
MAX_LEGS = 2_000_000
LEG = np.dtype(
    [
        ("leave_ms", "i8"),  # for an on-demand vehicle, when it is called
        ("arrive_ms", "i8"),
        ("tail", "i8"),  # vertices of the planner's network
        ("head", "i8"),
        ("line", "i4"),  # the mode, or a higher number for each route
        ("mode", "i4"),
        ("wait_ms", "i4"),
        ("fare", "i4"),
        ("length_m", "i4"),
        ("first", "i4"),  # the hops of a scheduled leg
        ("last", "i4"),
    ]
)
_MINUTE_MS = 60_000


@dataclass(frozen=True, eq=False)
class Offer:
    supply: Supply
    request: ItineraryRequest
    legs: Records
    hops: Records
    """Run by run."""
    walks: Sequence[Layer]
    first_lot: int
    """The vertex of the first car park."""
    own_places: Sequence[Place]

    def only(self, legs: Ints) -> "Offer":
        return replace(self, legs=self.legs.take(legs))

    def place(self, vertex: int) -> Place:
        own = self.request.origin, self.request.destination, *self.own_places
        return self.supply.planner.network.place(vertex, own)


def offer_for(
    supply: Supply, request: ItineraryRequest, waits: Waits | None = None, below: float = math.inf
) -> Offer:
    """Two scans find when each vertex can first be reached and must last be left.

    Legs may be left out if they can only be part of itineraries that cost `below` or more.
    """
    from_ms = request.from_ms
    by_ms = from_ms + int(min(request.by_ms - from_ms, request.weights.most_ms(below)))
    planner, own = supply.planner, OwnVehicles(supply, request)
    layout = planner.network.layout
    query = Query(request.origin, request.destination, from_ms, traveller=request.traveller)
    graph = planner.windows(query).open(by_ms - from_ms, on_demand=True).forwards
    hops = graph.hops
    hops = hops.compress((hops["leave_ms"] >= from_ms) & (hops["arrive_ms"] <= by_ms))
    table = joined([graph.layers[1].links, graph.layers[2].links, *own.links()], LINK)
    if waits is not None:
        _use_waits(table, waits)
    soonest_ms = np.maximum(table["from_ms"], from_ms)
    table = table.compress(
        soonest_ms <= np.minimum(table["until_ms"], by_ms - table["time_ms"].astype(np.int64))
    )
    if below < math.inf:
        table = table.compress((table["mode"] == WALK) | (_riding_costs(request, table) < below))
    if request.aboard:
        onto = _put_aboard(hops, request.aboard, vertex := own.first_lot + len(supply.lots))
        table = table.compress(table["tail"] != layout.start)
        table = joined([table, links(layout.start, np.full(onto, vertex))], LINK)
    vertices = own.first_lot + len(supply.lots) + 1
    changes, back = (
        _padded(c, vertices) for c in planner.network.footpaths.changes(request.traveller)
    )
    rides, walks = (
        Layer.build(vertices, [table.compress(kept)])
        for kept in (table["mode"] != WALK, table["mode"] == WALK)
    )
    forwards = Graph(chained(hops), (changes, rides, walks), layout.start, layout.end, 0)
    reached = earliest_arrivals(forwards, from_ms, by_ms, everywhere=True)
    hops = hops.compress(reached.ridden)
    mirror, original = mirrored_hops(hops)
    backwards = Graph(
        mirror, (back, rides.mirrored(), walks.mirrored()), layout.end, layout.start, 0
    )
    left = earliest_arrivals(backwards, -by_ms, -from_ms, everywhere=True)
    hops = hops.take(original[left.ridden])
    hops = hops.take(np.lexsort((hops["position"], hops["run"])))
    span = reached.at_ms, -left.at_ms
    scheduled = _scheduled(supply, request, hops, span, graph.boarding_cost)
    legs = joined([scheduled, _on_the_grid(request, rides.links, *span)], LEG)
    legs["fare"][_is_paid(request, legs["mode"])] = 0
    return Offer(supply, request, legs, hops, (changes, walks), own.first_lot, own.places)


def _is_paid(request: ItineraryRequest, modes: Ints) -> Flags:
    return np.array([mode in request.passes for mode in MODES])[modes]


def _riding_costs(request: ItineraryRequest, rides: Records) -> Floats:
    fare = np.where(_is_paid(request, rides["mode"]), 0, rides["cost"])
    riding = Criteria.of_leg(rides["mode"], rides["time_ms"], fare, rides["length_m"])
    return request.weights.cost(riding)


def _padded(layer: Layer, vertices: int) -> Layer:
    more = np.full(vertices + 1 - len(layer.first), len(layer.links))
    return layer._replace(first=np.append(layer.first, more))


def _use_waits(table: Records, waits: Waits) -> None:
    known_ms = waits.take(table["tail"], mode="clip")
    more_ms = (known_ms - table["wait_ms"]) * ((table["mode"] == FLEET) & (known_ms != AS_TARIFF))
    table["time_ms"] += more_ms
    table["wait_ms"] += more_ms


def _put_aboard(hops: Records, aboard: Aboard, vertex: int) -> int:
    """Make `vertex` the one way onto the run, and shut the calls that it has passed."""
    on_run = hops["run"] == aboard.run
    boarded = on_run & (hops["position"] == aboard.position)
    hops["tail"][on_run] = -1
    hops["tail"][boarded] = vertex
    hops["head"][on_run & (hops["arrive_ms"] < aboard.now_ms)] = -1
    return int(boarded.sum())


def _scheduled(
    supply: Supply, request: ItineraryRequest, hops: Records, span: tuple[Ints, Ints], base: int
) -> Records:
    """One leg for each call of a run that can be boarded and each later one that can be left."""
    first_ms, last_ms = span
    boards = np.flatnonzero((hops["tail"] >= 0) & (first_ms[hops["tail"]] <= hops["leave_ms"]))
    alights = np.flatnonzero((hops["head"] >= 0) & (last_ms[hops["head"]] >= hops["arrive_ms"]))
    runs, run_of = np.unique(hops["run"], return_inverse=True)
    ends = run_of[alights].searchsorted(run_of[boards], "right")
    last, first = _ranges(alights.searchsorted(boards), ends)
    first, last = boards[first], alights[last]
    routes = [supply.planner.now.transit.describe(run).route for run in runs.tolist()]
    numbers = {route: number for number, route in enumerate(dict.fromkeys(routes), len(MODES))}
    is_due = np.array([request.passes.isdisjoint((r.id, r.name)) for r in routes], bool)
    legs = np.zeros(len(first), LEG)
    for name, hop in (("leave_ms", first), ("tail", first), ("arrive_ms", last), ("head", last)):
        legs[name] = hops[name][hop]
    for name, column in (("fare", "cost"), ("length_m", "length_m")):
        totals = np.cumsum(hops[column], dtype=np.int64)
        legs[name] = totals[last] - totals[first] + hops[column][first]
    legs["fare"] = (legs["fare"] + base) * is_due[run_of[first]]
    legs["line"] = np.array([numbers[route] for route in routes], int)[run_of[first]]
    legs["mode"], legs["first"], legs["last"] = TRANSIT, first, last
    return legs


def _on_the_grid(
    request: ItineraryRequest, rides: Records, first_ms: Ints, last_ms: Ints
) -> Records:
    """One leg for each link and step. Rounding arrivals up to the minute lets many share one."""
    time_ms = -(-rides["time_ms"].astype(np.int64) // _MINUTE_MS) * _MINUTE_MS
    low_ms = np.maximum(rides["from_ms"], first_ms[rides["tail"]]) - request.from_ms
    high_ms = np.minimum(rides["until_ms"], last_ms[rides["head"]] - time_ms) - request.from_ms
    step, link = _ranges(-(-low_ms // STEP_MS), high_ms // STEP_MS + 1)
    legs = np.zeros(len(link), LEG)
    for name in ("tail", "head", "mode", "wait_ms", "length_m"):
        legs[name] = rides[name][link]
    legs["line"], legs["fare"] = legs["mode"], rides["cost"][link]
    legs["leave_ms"] = request.from_ms + step * STEP_MS
    legs["arrive_ms"] = legs["leave_ms"] + time_ms[link]
    return legs


def _ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    ends = np.maximum(starts, ends)
    if (ends - starts).sum() > MAX_LEGS:
        raise too_large(f"{MAX_LEGS:,} legs")
    return spread(starts, ends)


def too_large(what: str) -> InputError:
    return InputError(
        f"There are over {what} to choose from. Allow less time, shorter walks or fewer modes."
    )
