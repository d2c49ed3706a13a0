"""Many offers and requests by their ids: who is matched, and why each of the others is not."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from odt_stream.carpool.kerbs import Kerbs
from odt_stream.carpool.matching import match
from odt_stream.carpool.meeting import BEST, Method, Outcome, meet
from odt_stream.carpool.parties import Driver, Rider
from odt_stream.model.errors import InputError

_Party = TypeVar("_Party", Driver, Rider)


class Pool(NamedTuple):
    matches: dict[tuple[str, str], Outcome]
    """By offer and request."""
    unmatched_offers: dict[str, str]
    unmatched_requests: dict[str, str]


def pool(
    kerbs: Kerbs,
    offers: Mapping[str, Callable[[], Driver]],
    requests: Mapping[str, Callable[[], Rider]],
    method: Method = BEST,
) -> Pool:
    """One that cannot be placed is left out with its error as the reason, and the rest go on."""
    drivers, bad_offers = _placed(offers)
    riders, bad_requests = _placed(requests)
    offer_ids, request_ids = sorted(drivers), sorted(riders)
    pairs = match(
        kerbs, [drivers[name] for name in offer_ids], [riders[name] for name in request_ids], method
    ).pairs
    matches = {(offer_ids[d], request_ids[r]): outcome for (d, r), outcome in pairs.items()}
    for offer, request in matches:
        del drivers[offer], riders[request]
    left_offers = dict.fromkeys(drivers, "No rider is left with whom sharing gains anything.")
    left_requests = dict.fromkeys(riders, "No driver is left with whom sharing gains anything.")
    if len(offer_ids) == len(request_ids) == 1 and not matches:
        reason = _why_not(kerbs, drivers[offer_ids[0]], riders[request_ids[0]], method)
        left_offers, left_requests = dict.fromkeys(drivers, reason), dict.fromkeys(riders, reason)
    else:
        for name, rider in riders.items():
            if rider.alone_ms is None:
                left_requests[name] += (
                    f' Without a car, there is no way from "{rider.request.origin}" '
                    f'to "{rider.request.destination}".'
                )
    return Pool(matches, left_offers | bad_offers, left_requests | bad_requests)


def _placed(
    makers: Mapping[str, Callable[[], _Party]],
) -> tuple[dict[str, _Party], dict[str, str]]:
    parties, problems = {}, {}
    for name, make in makers.items():
        try:
            party = make()
            _ = party.alone_ms  # A driver who has no way is an error.
            parties[name] = party
        except InputError as error:
            problems[name] = str(error)
    return parties, problems


def _why_not(kerbs: Kerbs, driver: Driver, rider: Rider, method: Method) -> str:
    try:
        return meet(kerbs, driver, rider, method).verdict
    except InputError as error:
        return str(error)
