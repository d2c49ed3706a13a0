"""When one vehicle wants to charge, and when it should think about that again."""

import random
from collections.abc import Iterator

from odt_stream.dispatch.charge_choice import LONG_GAP_MS, NEARLY_FULL, break_after
from odt_stream.dispatch.energy_profile import EnergyProfile, Opening
from odt_stream.model.request import Request
from odt_stream.model.units import NEVER

LOW = 0.2, 0.35
"""Each vehicle draws the share that it calls low from this span, so that few are low at once."""
PART_EMPTY = 0.7
IDLE_MS = 600_000
"""A battery that is part empty is charged once its vehicle has had no rider for this long."""
NOTICE_MS = 1_800_000
"""How long before a break or a shift's end a vehicle asks for a plug for that time."""


class ChargeNeeds:
    def __init__(self, seed: int, vehicle: str) -> None:
        self._low = random.Random(f"{seed}:charge:{vehicle}").uniform(*LOW)
        self._idle_ms = NEVER
        """From when it counts as idle."""
        self.missed_ms: int | None = None
        """The latest pickup of a ride that nobody took, and for which it lacked only the range."""

    def wanted(self, profile: EnergyProfile, now_ms: int) -> list[tuple[Opening, bool]]:
        """The openings in which it would charge, each with whether that is urgent."""
        roomy = next((each for each in profile.openings if _has_room(profile, each)), None)
        is_free = roomy and not roomy.gap.position and roomy.gap.from_ms < now_ms + IDLE_MS
        idle_ms = roomy.gap.from_ms + IDLE_MS if roomy else NEVER
        self._idle_ms = min(self._idle_ms, idle_ms) if is_free else idle_ms
        missed = None if self.missed_ms is None else profile.opening_at(self.missed_ms)
        wanted = []
        for each in profile.openings:
            if each.least_cm < profile.reserve_cm:
                wanted.append((each, True))
            elif each.next_charge_ms - each.gap.from_ms < LONG_GAP_MS:
                continue
            elif each is missed or each.least_cm < self._low * profile.full_cm:
                wanted.append((each, True))
            elif self._convenient_ms(profile, each) <= now_ms:
                wanted.append((each, False))
        return wanted

    def next_ms(self, profile: EnergyProfile, now_ms: int) -> int:
        """When time alone will next make it want to charge."""
        times_ms = (self._convenient_ms(profile, each) for each in profile.openings)
        return min((ms for ms in (*times_ms, *_charges_ms(profile)) if ms > now_ms), default=NEVER)

    def _convenient_ms(self, profile: EnergyProfile, opening: Opening) -> int:
        gap, share = opening.gap, opening.left_cm / profile.full_cm
        if gap.off_duty:
            return gap.from_ms - NOTICE_MS if share <= NEARLY_FULL else NEVER
        if share > PART_EMPTY:
            return NEVER
        if break_after(opening):
            return gap.next_ms - NOTICE_MS
        if not _has_room(profile, opening):
            return NEVER
        return gap.from_ms + IDLE_MS if gap.position else self._idle_ms


def lacks_range(profile: EnergyProfile, request: Request, ride_cm: int, onward_cm: int) -> bool:
    """Whether it could be at a pickup in time, and would need a charge to make the ride.

    `onward_cm` is the way from the drop-off to the nearest charger.
    """
    opening = profile.opening_at(request.latest_pickup_ms)
    if opening is None or opening.gap.off_duty:
        return False
    gap = opening.gap
    in_ms, in_cm = profile.way(gap.node, request.origin, gap.from_ms)
    pickup_ms = max(gap.from_ms + in_ms, request.earliest_pickup_ms)
    if pickup_ms > request.latest_pickup_ms or pickup_ms + request.direct_ms > gap.last_ms:
        return False
    if gap.next_node:
        least_cm = opening.least_cm + profile.way(gap.node, gap.next_node, pickup_ms)[1]
        least_cm -= profile.way(request.destination, gap.next_node, pickup_ms)[1]
    else:
        least_cm = opening.least_cm if opening.before else opening.left_cm - onward_cm
    return least_cm - in_cm - ride_cm < profile.reserve_cm


def _has_room(profile: EnergyProfile, opening: Opening) -> bool:
    gap = opening.gap
    return (
        gap.next_ms - gap.from_ms - profile.way(gap.node, gap.next_node, gap.from_ms)[0] > IDLE_MS
    )


def _charges_ms(profile: EnergyProfile) -> Iterator[int]:
    """A planned charge is looked at again shortly before it, and when it is over."""
    for opening, following in zip(profile.openings, profile.openings[1:], strict=False):
        if opening.gap.position in profile.on_arrival_cm:
            yield from (opening.gap.next_ms - NOTICE_MS, following.gap.from_ms)
