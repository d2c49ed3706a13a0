"""Why there is no journey."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from odt_stream.journeys.local_time import local
from odt_stream.journeys.network import Windows
from odt_stream.journeys.query import Query, Traveller
from odt_stream.model.errors import InputError
from odt_stream.network.transit.runs import Runs

_NIGHT_MS = 6 * 3_600_000


def check_date(runs: Runs, query: Query) -> None:
    """The night after the last service day counts as within the feed while its trips still run."""
    day = local(query.at_ms, runs.timetable.zone).date()
    first, last = runs.timetable.dates
    if first <= day <= last or "transit" not in query.traveller.modes:
        return
    from_ms = query.at_ms - _NIGHT_MS * query.arrive_by
    if day < first or not len(runs.between(from_ms, from_ms + _NIGHT_MS)):
        covers = f"covers {first} to {last}" if first <= last else "has no day of service"
        raise InputError(f"The timetable {covers}, and the journey is on {day}.")


def why_none(windows: Windows, query: Query, is_possible: Callable[[Query], bool]) -> str:
    """Lift the traveller's limits one by one, and name the first that stands in the way."""
    for reason, easier in _without_each_limit(query):
        if easier != query and is_possible(easier):
            return reason
    reach_m = query.traveller.reach_m
    from_origin, to_destination = windows.walks[:2]
    for name, walks in (("origin", from_origin), ("destination", to_destination)):
        if not len(walks) and not windows.on_demand_modes:
            return f"No stop is within a walk of {reach_m:,.0f} m of the {name}."
    when = "in the 24 hours before" if query.arrive_by else "within 24 hours of"
    modes = query.traveller.modes & {"walk", "transit"} | windows.on_demand_modes
    return (
        f"Nothing connects the two places {when} that time, by {', '.join(sorted(modes))} "
        f"and with walks of up to {reach_m:,.0f} m."
    )


def _without_each_limit(query: Query) -> Iterator[tuple[str, Query]]:
    yield "Every journey is lost to the time step or the ratio.", replace(query, dmlc=None)
    too_many = f"more than {query.max_legs} legs in vehicles"
    yield f"Every journey has {too_many}.", replace(query, max_legs=None)
    for reason, traveller in without_each_ban(query.traveller):
        yield f"Every journey {reason}.", replace(query, traveller=traveller)


def without_each_ban(who: Traveller) -> Iterator[tuple[str, Traveller]]:
    yield "uses a stop or a vehicle that takes no wheelchair", replace(who, wheelchair=False)
    yield "uses a route that is to be avoided", replace(who, avoided_routes=frozenset())
