"""Checks that a run's carpools are ones that their drivers and riders asked for."""

from collections import Counter
from collections.abc import Iterator

from odt_stream.model.units import to_ms
from odt_stream.services.carpool.messages import AboutCarpool, Paired, Posted, Unpaired


def check_carpools(entries: list[AboutCarpool]) -> Iterator[str]:
    posted = {(said.side, said.id): said for said in entries if isinstance(said, Posted)}
    endings: Counter[tuple[str, str]] = Counter()
    for said in entries:
        if isinstance(said, Unpaired):
            endings[said.side, said.id] += 1
        elif isinstance(said, Paired):
            endings.update([("offer", said.id), ("request", said.request)])
            driver, rider = posted.get(("offer", said.id)), posted.get(("request", said.request))
            if driver and rider:
                yield from _check_terms(said, driver, rider)
    for side, name in sorted({*posted, *endings}):
        if (side, name) not in posted:
            yield f"carpool {side} {name} is answered, but was never posted"
        elif endings[side, name] != 1:
            yield f"carpool {side} {name} is answered {endings[side, name]} times"


def _check_terms(pair: Paired, driver: Posted, rider: Posted) -> Iterator[str]:
    # Times are rounded to the second.
    if not max(driver.leaves_ms, rider.leaves_ms) - 1000 < pair.pickup_ms <= pair.dropoff_ms:
        yield f"carpool offer {pair.id} picks up {pair.request} at a time that cannot be"
    cap_s = driver.offer.max_detour_s if driver.offer else None
    if cap_s is not None and pair.detour_ms > to_ms(cap_s):
        yield f"carpool offer {pair.id} makes a longer detour than its driver allows"
