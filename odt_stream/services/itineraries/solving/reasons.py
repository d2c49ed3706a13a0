"""Why there is no itinerary."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from odt_stream.journeys.local_time import local
from odt_stream.journeys.query import MAX_LEGS, Traveller
from odt_stream.journeys.reasons import without_each_ban
from odt_stream.model.errors import InputError
from odt_stream.services.itineraries.solving.chain import chain_of
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.plan import Step, steps_of
from odt_stream.services.itineraries.solving.request import MAX_WINDOW_MS, ItineraryRequest, Weights
from odt_stream.services.itineraries.solving.supply import Supply, Waits

_LONG_WALK_M = 2000
_LATER_MS = (1_800_000, 7_200_000)


def why_none(supply: Supply, request: ItineraryRequest, waits: Waits | None = None) -> str:
    """Lift the traveller's limits one by one, and name the first that stands in the way."""
    chain_of(offer_for(supply, request, waits))  # This refuses a request that is too large.
    fastest = partial(_fastest, supply, waits)
    for reason, easier in _without_each_limit(request):
        if easier != request and fastest(easier) is not None:
            return reason
    for more_ms in _LATER_MS:
        by_ms = min(request.by_ms + more_ms, request.from_ms + MAX_WINDOW_MS)
        if steps := fastest(replace(request, by_ms=by_ms)):
            zone = supply.planner.timetable.zone
            return (
                f"The latest arrival, {local(request.by_ms, zone):%H:%M}, is too soon. "
                f"One can be there by {local(steps[-1].leg.arrive_ms + 59_999, zone):%H:%M}."
            )
    if request.car and fastest(replace(request, destination_parking=0)):
        return "There is nowhere to park the car."
    return (
        f"Nothing connects the two places, even two hours later, with walks of up to "
        f"{request.traveller.reach_m:,.0f} m."
    )


def _fastest(supply: Supply, waits: Waits | None, request: ItineraryRequest) -> list[Step] | None:
    with suppress(InputError):  # It may be too large.
        offer = offer_for(supply, replace(request, weights=Weights(1, 0, 0, 0)), waits)
        legs, cost = chain_of(offer).cheapest()
        return steps_of(offer, legs) if cost < float("inf") else None
    return None


def _without_each_limit(request: ItineraryRequest) -> Iterator[tuple[str, ItineraryRequest]]:
    who = request.traveller
    yield "The only way is to walk, and an itinerary has a ride.", replace(request, may_walk=True)
    more_slots = replace(request, slots=MAX_LEGS)
    yield f"Every itinerary needs more rides than {request.slots}.", more_slots
    for reason, easier in (
        *without_each_ban(who),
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
        yield f"Every itinerary {reason}.", replace(request, traveller=easier)
