"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

Json = Annotated[bool, typer.Option("--json", help="Print only JSON on stdout.")]
Scenario = Annotated[
    Path | None,
    typer.Argument(
        help="A scenario file, a Li & Lim or Cordeau file, or a run folder. Flags override it."
    ),
]

# name: type, placeholder, help
SETTING_FLAGS: dict[str, dict[str, tuple[type, str, str]]] = {
    "Streets, requests and fleet": {
        "network": (Path, "PATH", "OpenStreetMap, GraphML, or a folder of tables."),
        "demand": (Path, "FILE", "The table of requests: CSV, xlsx or Parquet."),
        "synthetic_demand": (float, "PER_HOUR", "Random requests, in place of --demand."),
        "fleet": (Path, "FILE", "The table of vehicles."),
        "vehicles": (int, "N", "This many vehicles at random nodes, in place of --fleet."),
        "capacity": (int, "SEATS", "Seats in each of --vehicles (4)."),
        "seed": (int, "N", "Seeds all that is random (0)."),
    },
    "Reading the requests": {
        "column": (list[str], "OURS=YOURS", "Names a column, as in time=booked_at. Repeatable."),
        "start": (str, "TIME", "Keep the requests made from this time on."),
        "end": (str, "TIME", "Keep the requests made before this time."),
        "timezone": (str, "NAME", "The local time zone, such as Europe/Lisbon."),
        "day_first": (bool, "", "Whether 03/04/2026 is 3 April or 4 March."),
        "zones": (Path, "FILE", "Zone shapes, for demand that gives zone ids."),
    },
    "Service": {
        "max_wait": (float, "S", "Pickup is due this long after the rider is ready (600)."),
        "max_delay": (float, "S", "Drop-off is due this long after a direct ride's (900)."),
        "dwell": (float, "S", "Time spent at each pickup and drop-off (30)."),
        "base_fare": (float, "MONEY", "Income from each ride (1.5)."),
        "fare_per_km": (float, "MONEY", "Income from each km of its direct distance (2)."),
        "cost_per_km": (float, "MONEY", "Cost of each km driven, unless the fleet says (1)."),
    },
    "Dispatch": {
        "strategy": (str, "NAME", "ornina (the default), insertion, greedy, milp or milp-sets."),
        "idle": (str, "NAME", "rebalance (the default), stay or cruise."),
        "range": (float, "METRES", "Radio range. It is unlimited if left out."),
        "time_weight": (float, "W", "What a second of driving adds to a bid (1)."),
        "distance_weight": (float, "W", "What a unit of distance cost adds to a bid (0)."),
        "delay_weight": (float, "W", "What a second of a rider's delay adds to a bid (0)."),
        "auction": (float, "S", "The length of a round, which holds one auction (1)."),
        "retry": (float, "S", "How often a request that nobody took is announced (15)."),
        "radio_period": (float, "S", "How often connected sets are worked out (5)."),
    },
    "Traffic": {
        "traffic": (Path, "FILE", "Edge times by time of day, known ahead."),
        "updates": (Path, "FILE", "Delays and closures that come as surprises."),
        "reauction": (bool, "", "Auction a ride again if traffic endangers it (yes)."),
    },
    "Timetable": {
        "gtfs": (list[Path], "PATH", "A GTFS zip or folder. Repeatable."),
        "date": (str, "DATE", "The timetable's day, if it is not the demand's."),
        "trip_updates": (Path, "FILE", "Delays and cancellations of its trips, as surprises."),
    },
    "Travellers": {
        "travellers": (Path, "FILE", "The table of those who want an itinerary. It needs --gtfs."),
        "capacities": (Path, "FILE", "The seats and boardings that they compete for."),
        "parking": (Path, "FILE", "A table of car parks."),
        "stations": (Path, "FILE", "A table of sharing stations."),
        "gbfs": (list[str], "DIR|URL", "A GBFS folder or gbfs.json. Repeatable."),
        "stock": (Path, "FILE", "Changes of the stations' stock, as surprises."),
        "tariff": (Path, "FILE", "Fares and waits, in TOML."),
        "replan": (bool, "", "Plan again as news comes (yes)."),
        "replan_period": (float, "S", "How often every itinerary is looked at again (300)."),
    },
    "Carpools": {
        "carpool_offers": (Path, "FILE", "The table of drivers who offer a seat. It needs --gtfs."),
        "carpool_requests": (Path, "FILE", "The table of riders who want one."),
    },
    "Feeder": {
        "airport": (str, "PLACE", "The hub to whose trains shared taxis connect."),
        "line": (list[str], "ROUTE", "Only this route counts as the hub's trains. Repeatable."),
        "radius": (float, "METRES", "A taxi sees the doors within this distance (4000)."),
        "first_mile_bound": (float, "S", "It sees only first miles at least this long (1800)."),
        "lead_time": (float, "S", "It sets off at most this long before the train (1800)."),
        "transfer_buffer": (float, "S", "The time between taxi and train (300)."),
        "first_mile_walk": (float, "METRES", "The longest walk from or to a door (5000)."),
        "max_pickups": (int, "N", "The most doors on one trip (3)."),
        "pool": (int, "N", "How many trips each taxi offers, or 0 for all (10)."),
        "solver": (str, "NAME", "dpop (the default), or milp for the central reference."),
        "dpop_memory": (float, "MB", "Beyond this, DPOP gives way to a bounded search (256)."),
    },
    "Faults": {
        "hosts": (int, "N", "How many nodes the fleet is spread over (1)."),
        "loss": (float, "SHARE", "The share of messages that a node misses (0)."),
        "duplication": (float, "SHARE", "The share of messages that it gets twice (0)."),
        "latency": (float, "S", "The mean delay of a message, which also reorders them (0)."),
        "partitions": (float, "PER_HOUR", "How often each node is cut off (0)."),
        "crashes": (float, "PER_HOUR", "How often each node crashes and restarts (0)."),
        "outage": (float, "S", "The mean length of a partition or a crash (60)."),
        "breakdowns": (float, "SHARE", "The share of hosts that stop for good (0)."),
        "clock_skew": (float, "S", "The most by which a host's clock is wrong (0)."),
    },
    "Results": {
        "report": (bool, "", "Write report.html into the run folder (yes)."),
    },
}
_SPELLINGS = {"day_first": ["--day-first/--month-first"]}


class Command(TyperCommand):
    """Its help shows no placeholder beside a flag that takes no value."""

    def get_params(self, ctx: Any) -> list[Any]:
        params = super().get_params(ctx)
        for param in params:
            if getattr(param, "is_flag", False):
                param.metavar = ""
        return params


def with_only(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """As `with_settings`, for a command on which the other settings have no bearing."""
    return functools.partial(with_settings, only=names)


def with_all_but(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """As `with_settings`, for a command on which these settings have no bearing."""
    return with_only(*{name for group in SETTING_FLAGS.values() for name in group} - set(names))


def with_settings(command: Callable[..., None], only: Collection[str] = ()) -> Callable[..., None]:
    """Give a command a flag for each setting. It gets those that were passed as `changes`."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=typer.Option(
                None,
                *_SPELLINGS.get(name, ()),
                metavar=placeholder,
                help=text,
                rich_help_panel=panel,
            ),
            annotation=kind | None,
        )
        for panel, group in SETTING_FLAGS.items()
        for name, (kind, placeholder, text) in group.items()
        if name in only or not only
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        values = {flag.name: arguments.pop(flag.name) for flag in flags}
        command(**arguments, changes={k: v for k, v in values.items() if v is not None})

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "changes"]
    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in [*own, *flags]}
    return run
