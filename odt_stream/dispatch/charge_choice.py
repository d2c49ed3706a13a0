"""Where and when a vehicle could charge, and what each choice is worth."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from odt_stream.dispatch.energy_profile import EnergyProfile, Opening
from odt_stream.model.charging import Charger
from odt_stream.model.slots import MAX_SLOT_MS, Slot, free_times
from odt_stream.model.vehicle import InternalStop, Schedule, Visit

NEARLY_FULL = 0.9
"""No charge is planned for a battery that would arrive with more than this share."""
LONG_GAP_MS = 2 * 3_600_000
"""A vehicle expects to be given more rides in a gap that is this long."""
PATIENCE_MS = 300_000
"""How much later than it had hoped a vehicle will still take a plug."""

_MAX_ON_DUTY_MS = 3_600_000
_MIN_GAIN_SHARE, _MIN_GAIN_MS = 0.1, 600_000
"""A charge must add this share of the battery, or else what its plug gives in this time."""
_FIXED_COST_MS = 300_000
_SPARE_SHARE = 3
"""A ride may cut into the first part of a slot, up to one in this many."""


class Site(NamedTuple):
    """A charger as one vehicle knows it."""

    charger: Charger
    cm_per_s: int
    taken: Sequence[Slot]
    penalty_ms: int = 0

    def free_times(self, from_ms: int, until_ms: int) -> Iterator[tuple[int, int, int]]:
        return free_times(self.taken, self.charger.plugs, from_ms, until_ms)


class Choice(NamedTuple):
    worth: float
    """The range that it adds, less its detour, for each millisecond that it costs."""
    site: Site
    from_ms: int
    latest_ms: int
    duration_ms: int
    rest: InternalStop | None
    """The break that it replaces."""
    short_cm: int
    """How much of the reserve it takes to get there."""
    floor_cm: int


class ChargeChoice:
    def __init__(self, profile: EnergyProfile, sites: Sequence[Site], round_ms: int) -> None:
        self._profile, self.sites, self._round_ms = profile, sites, round_ms
        self._soonest_ms = profile.schedule.ready_ms + 2 * round_ms

    def ranked(self, wanted: Iterable[tuple[Opening, bool]]) -> list[Choice]:
        """The best first. Each opening comes with whether a charge there is urgent."""
        choices = [
            choice
            for opening, is_urgent in wanted
            for site in self.sites
            for choice in self._choices(opening, site, is_urgent)
        ]
        return sorted(choices, key=lambda c: (c.short_cm, -c.worth, c.from_ms, c.site.charger.id))

    def schedules(self, choice: Choice, slot: Slot) -> Iterator[Schedule]:
        """The schedule with this slot, in each gap that might hold it."""
        profile, rest, node = self._profile, choice.rest, choice.site.charger.node
        length_ms = slot.until_ms - slot.from_ms
        least_ms = max(2 * self._round_ms, rest.dwell_ms if rest else 0)
        late_ms = max(min(length_ms // _SPARE_SHARE, length_ms - least_ms), 0)
        window = slot.from_ms, slot.from_ms + late_ms
        charge = InternalStop("charge", node, *window, length_ms, 0, choice.site.cm_per_s)
        for opening in reversed(profile.openings):
            gap, stops = opening.gap, list(profile.stops)
            if gap.from_ms > window[1] or not _may_charge_at(opening, node):
                continue
            if rest and is_same_break(opening.before, rest):
                stops[gap.position] = charge
            elif not rest and slot.until_ms <= (gap.next_ms if gap.off_duty else gap.last_ms):
                stops.insert(gap.position, charge)
            else:
                continue
            yield profile.schedule.with_stops(profile.schedule.rides, stops)

    def _choices(self, opening: Opening, site: Site, is_urgent: bool) -> Iterator[Choice]:
        if not _may_charge_at(opening, site.charger.node):
            return
        if rest := break_after(opening):
            following = self._profile.openings[self._profile.openings.index(opening) + 1]
            yield from self._between(opening, following, site, is_urgent, rest)
        if is_urgent or not rest:
            yield from self._between(opening, opening, site, is_urgent, None)

    def _between(
        self, first: Opening, last: Opening, site: Site, is_urgent: bool, rest: InternalStop | None
    ) -> Iterator[Choice]:
        """From the start of one gap to the end of another, with only a break between them."""
        profile, node, off_duty = self._profile, site.charger.node, first.gap.off_duty
        start, onward, free_ms = first.gap.node, last.gap.next_node, first.gap.from_ms
        due_ms = last.gap.last_ms if is_urgent and not off_duty else last.gap.next_ms
        least_ms = max(2 * self._round_ms, rest.dwell_ms if rest else 0)
        if not least_ms <= min(due_ms - free_ms, MAX_SLOT_MS):
            return
        in_ms, in_cm = profile.way(start, node, free_ms)
        out_ms, out_cm = profile.way(node, onward, free_ms)
        direct_ms, direct_cm = profile.way(start, onward, free_ms)
        left_cm = first.left_cm - in_cm
        # Only a schedule that is already short may use the reserve to reach a charger.
        short_cm = max(profile.reserve_cm - left_cm, 0)
        floor_cm = min(profile.floor_cm, 0) if short_cm else profile.floor_cm
        if left_cm < 0 or (short_cm and first.least_cm >= profile.reserve_cm):
            return
        from_ms, until_ms = max(free_ms, self._soonest_ms) + in_ms, due_ms - out_ms
        if rest:
            from_ms = max(from_ms, rest.earliest_ms)
            until_ms = min(until_ms, rest.latest_ms + rest.dwell_ms)
            if not is_urgent and rest.preferred_ms is not None:
                from_ms = max(from_ms, min(rest.preferred_ms, until_ms - least_ms))
        detour_cm = in_cm + out_cm - direct_cm
        cost_ms = _FIXED_COST_MS + site.penalty_ms + max(in_ms + out_ms - direct_ms, 0)
        least_cm = min(_MIN_GAIN_SHARE * profile.full_cm, site.cm_per_s * _MIN_GAIN_MS / 1000)

        def rated(
            room_cm: int, start_ms: int, length_ms: int, end_ms: int, wait_ms: int
        ) -> Iterator[Choice]:
            gain_cm = min(site.cm_per_s * (length_ms // 1000), room_cm)
            pays = gain_cm > detour_cm * (1 if is_urgent else 2)
            if length_ms >= least_ms and gain_cm >= least_cm and pays:
                busy_ms = 0 if off_duty else length_ms - (rest.dwell_ms if rest else 0)
                worth = (gain_cm - detour_cm) / (cost_ms + busy_ms + wait_ms / 2)
                latest_ms = min(start_ms + PATIENCE_MS, end_ms - length_ms)
                yield Choice(worth, site, start_ms, latest_ms, length_ms, rest, short_cm, floor_cm)

        if left_cm <= NEARLY_FULL * profile.full_cm:
            room_cm = profile.full_cm - left_cm
            most_ms = MAX_SLOT_MS if off_duty else _MAX_ON_DUTY_MS
            if rest and not is_urgent:
                most_ms = least_ms
            fill_ms = max(min(_fill_ms(room_cm, site), most_ms), least_ms)
            for start_ms, _, end_ms in site.free_times(from_ms, until_ms):
                if is_urgent or off_duty or rest or start_ms <= from_ms + PATIENCE_MS:
                    length_ms = min(fill_ms, end_ms - start_ms)
                    yield from rated(room_cm, start_ms, length_ms, until_ms, start_ms - from_ms)
        # Rides that are booked for much later must not keep the vehicle from those that come first.
        # So it books a whole charge just before them, however full it would be as things stand.
        if is_urgent and isinstance(first.before, Visit):
            room_cm = profile.full_cm - profile.reserve_cm
            span = from_ms + LONG_GAP_MS, last.gap.next_ms - out_ms
            fill_ms = max(min(_fill_ms(room_cm, site), MAX_SLOT_MS), least_ms)
            for start_ms, _, end_ms in site.free_times(*span):
                length_ms = min(fill_ms, end_ms - start_ms)
                yield from rated(room_cm, end_ms - length_ms, length_ms, span[1], span[1] - end_ms)


def break_after(opening: Opening) -> InternalStop | None:
    stop = opening.before
    return stop if isinstance(stop, InternalStop) and stop.kind == "break" else None


def is_same_break(stop: Visit | InternalStop | None, rest: InternalStop) -> bool:
    """Traffic may have moved its latest start, and rides its position."""
    if not isinstance(stop, InternalStop):
        return False
    return stop.kind == "break" and stop.earliest_ms == rest.earliest_ms


def _may_charge_at(opening: Opening, node: str) -> bool:
    """Nobody drives a vehicle that is off duty."""
    return not opening.gap.off_duty or (opening.is_parked and opening.gap.node == node)


def _fill_ms(room_cm: int, site: Site) -> int:
    return -(-room_cm // site.cm_per_s) * 1000
