"""Why there is no itinerary."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from odt_stream.journeys.local_time import local
from odt_stream.journeys.query import MAX_LEGS, Traveller
from odt_stream.model.errors import InputError
from odt_stream.services.itineraries.solving.chain import chain_of
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.plan import Step, steps_of
from odt_stream.services.itineraries.solving.request import MAX_WINDOW_MS, ItineraryRequest, Weights
from odt_stream.services.itineraries.solving.supply import Supply, Waits

_LONG_WALK_M = 2000
_LATER_MS = (1_800_000, 7_200_000)


def why_none(supply: Supply, wish: ItineraryRequest, waits: Waits | None = None) -> str:
    """Lift the traveller's limits one by one, and name the first that stands in the way."""
    chain_of(offer_for(supply, wish, waits))  # This refuses a wish that is too large.
    fastest = partial(_fastest, supply, waits)
    for reason, easier in _without_each_limit(wish):
        if easier != wish and fastest(easier) is not None:
            return reason
    for more_ms in _LATER_MS:
        later = replace(wish, by_ms=min(wish.by_ms + more_ms, wish.from_ms + MAX_WINDOW_MS))
        if steps := fastest(later):
            zone = supply.planner.timetable.zone
            return (
                f"The latest arrival, {local(wish.by_ms, zone):%H:%M}, is too soon. "
                f"One can be there by {local(steps[-1].leg.arrive_ms + 59_999, zone):%H:%M}."
            )
    if wish.car and fastest(replace(wish, destination_parking=0)):
        return "There is nowhere to park the car."
    return (
        f"Nothing connects the two places, even two hours later, with walks of up to "
        f"{wish.traveller.reach_m:,.0f} m."
    )


def _fastest(supply: Supply, waits: Waits | None, wish: ItineraryRequest) -> list[Step] | None:
    with suppress(InputError):  # It may be too large.
        offer = offer_for(supply, replace(wish, weights=Weights(1, 0, 0, 0)), waits)
        legs, cost = chain_of(offer).cheapest()
        return steps_of(offer, legs) if cost < float("inf") else None
    return None


def _without_each_limit(wish: ItineraryRequest) -> Iterator[tuple[str, ItineraryRequest]]:
    who = wish.traveller
    yield "The only way is to walk, and an itinerary has a ride.", replace(wish, may_walk=True)
    yield f"Every itinerary needs more rides than {wish.slots}.", replace(wish, slots=MAX_LEGS)
    for reason, easier in (
        ("uses a stop or a vehicle that takes no wheelchair", replace(who, wheelchair=False)),
        ("uses a route that is to be avoided", replace(who, avoided_routes=frozenset())),
        (
            f"uses a mode other than {', '.join(sorted(who.modes))}",
            replace(who, modes=who.modes | Traveller.modes),
        ),
        (
            f"has a walk of over {who.max_walk_m:,.0f} m",
            replace(who, max_walk_m=max(who.max_walk_m, _LONG_WALK_M)),
        ),
        (
            f"has a change of under {who.min_transfer_s:,.0f} s",
            replace(who, min_transfer_s=min(who.min_transfer_s, Traveller.min_transfer_s)),
        ),
    ):
        yield f"Every itinerary {reason}.", replace(wish, traveller=easier)
