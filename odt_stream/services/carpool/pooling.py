"""Many offers and requests by their ids: who is matched, and why each of the others is not."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from odt_stream.model.errors import InputError
from odt_stream.services.carpool.search.matching import match
from odt_stream.services.carpool.search.meeting import BEST, Method, Outcome, meet
from odt_stream.services.carpool.search.parties import Driver, Rider

_Party = TypeVar("_Party", Driver, Rider)
_NOBODY = "No {} is left with whom sharing gains anything."


class Pool(NamedTuple):
    matches: dict[tuple[str, str], Outcome]
    """By offer and request."""
    unmatched_offers: dict[str, str]
    unmatched_requests: dict[str, str]


def pool(
    offers: Mapping[str, Callable[[], Driver]],
    requests: Mapping[str, Callable[[], Rider]],
    method: Method = BEST,
) -> Pool:
    """One that cannot be placed is left out with its error as the reason, and the rest go on."""
    drivers, bad_offers = _placed(offers)
    riders, bad_requests = _placed(requests)
    if len(drivers) == len(riders) == 1:
        matches, offer_reason = _one_pair(drivers, riders, method)
        request_reason = offer_reason
    else:
        offer_ids, request_ids = sorted(drivers), sorted(riders)
        parties = [drivers[name] for name in offer_ids], [riders[name] for name in request_ids]
        pairs = match(*parties, method)
        matches = {(offer_ids[d], request_ids[r]): outcome for (d, r), outcome in pairs.items()}
        offer_reason, request_reason = _NOBODY.format("rider"), _NOBODY.format("driver")
    for offer, request in matches:
        del drivers[offer], riders[request]
    return Pool(
        matches,
        dict.fromkeys(drivers, offer_reason) | bad_offers,
        {name: request_reason + _stranded(rider) for name, rider in riders.items()} | bad_requests,
    )


def _placed(makers: Mapping[str, Callable[[], _Party]]) -> tuple[dict[str, _Party], dict[str, str]]:
    parties, problems = {}, {}
    for name, make in makers.items():
        try:
            party = make()
            _ = party.alone_ms  # A driver who has no way is an error.
            parties[name] = party
        except InputError as error:
            problems[name] = str(error)
    return parties, problems


def _one_pair(
    drivers: Mapping[str, Driver], riders: Mapping[str, Rider], method: Method
) -> tuple[dict[tuple[str, str], Outcome], str]:
    """It needs no one-to-all searches, and gets the exact reason if it is no match."""
    [(offer, driver)], [(request, rider)] = drivers.items(), riders.items()
    try:
        outcome = meet(driver, rider, method)
    except InputError as error:
        return {}, str(error)
    return {(offer, request): outcome} if outcome.gains else {}, outcome.verdict


def _stranded(rider: Rider) -> str:
    if rider.alone_ms is not None:
        return ""
    request = rider.request
    return f' Without a car, there is no way from "{request.origin}" to "{request.destination}".'
