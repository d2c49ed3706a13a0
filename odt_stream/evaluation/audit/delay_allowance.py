"""How much of a delay is due to traffic, outages or the driver, and not to the plan."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from odt_stream.evaluation.audit.edge_times import TravelTimes
from odt_stream.evaluation.audit.motion import timeline
from odt_stream.evaluation.audit.outages import NO_GROUND, Outages
from odt_stream.evaluation.audit.traffic_delay import Delay, Span, grown_ms, update_delays
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.units import NEVER, seconds_text, to_ms
from odt_stream.protocol.disruptions import OffPlan

_RESTART_ROUNDS = 2
"""A host's first plan after a restart takes effect within this many rounds."""
_PAUSE_MS = 60_000
"""A vehicle that stands for longer, with nothing holding it up, has time to spare."""


class Allowance(NamedTuple):
    ms: int = 0
    is_known: bool = True
    """Whether the journal has all that could explain a delay."""
    causes: str = "traffic explains"

    def findings(self, problem: str, by_ms: int) -> Iterator[str]:
        """What to report of a limit that was missed by this much."""
        if by_ms <= self.ms:
            return
        if not self.is_known:
            yield Unchecked(f"{problem}, {NO_GROUND}")
        elif self.ms:
            yield f"{problem}, of which {self.causes} {seconds_text(self.ms)} s"
        else:
            yield problem


def ride_span(evidence: Evidence, request: str, until_ms: int) -> Span:
    """From the claim of the vehicle that carried a rider."""
    vehicle = evidence.boardings[request][0].vehicle
    return Span(vehicle, evidence.claimed_ms[vehicle].get(request, NEVER), until_ms, request)


def allowances(evidence: Evidence, outages: Outages, spans: Sequence[Span]) -> list[Allowance]:
    """For each span, the most that all which befell its vehicle during it can explain."""
    found, times = [], None
    for span, updates in zip(spans, update_delays(evidence, outages, spans), strict=True):
        traffic_ms = sum(delay.by_ms for delay in updates)
        hold_ups = _hold_ups(evidence, outages, span)
        held_ms = _not_made_up_ms(evidence, span, hold_ups, traffic_ms) if hold_ups else 0
        held_ms += outages.by_ms(span.vehicle, "out of turn", span.request)
        held_ms += to_ms(evidence.settings.clock_skew)  # A slow clock hands out plans that late.
        total_ms = traffic_ms + held_ms
        if total_ms and evidence.profile:
            times = times or TravelTimes(evidence.streets, evidence.profile, [])
            first_ms = min((delay.at_ms for delay in updates + hold_ups), default=NEVER)
            total_ms = grown_ms(evidence, times, span, Delay(first_ms, total_ms))
        # A claim bears the start of its round, in which the host may have started.
        since_ms = span.since_ms + to_ms(evidence.settings.auction + evidence.settings.clock_skew)
        causes = "its vehicle's delays explain" if held_ms else "traffic explains"
        found.append(Allowance(total_ms, outages.are_known(span.vehicle, since_ms), causes))
    return found


def _hold_ups(evidence: Evidence, outages: Outages, span: Span) -> list[Delay]:
    """Each with the time at which it ended, in order. A lost link alone holds nobody up."""
    vehicle, since_ms, until_ms, request = span
    round_ms = to_ms(evidence.settings.auction)
    # A wait for an answer is dated a round before the vehicle hears of it.
    skew_ms = to_ms(evidence.settings.clock_skew)
    entries = [
        e for e in outages.off_plan[vehicle] if since_ms - round_ms - skew_ms <= e.at_ms <= until_ms
    ]
    measured = [Delay(e.at_ms, e.by_ms) for e in entries if e.cause in ("slow", "no answer")]
    delays = measured + [
        Delay(e.at_ms, _detour_ms(evidence, e))
        for e in entries
        if e.cause == "out of turn" and e.request != request
    ]
    for down_ms, up_ms in outages.down(vehicle):
        down_ms, up_ms = max(down_ms, since_ms), min(up_ms + _RESTART_ROUNDS * round_ms, until_ms)
        counted_ms = sum(_overlap_ms(at_ms - ms, at_ms, down_ms, up_ms) for at_ms, ms in measured)
        delays.append(Delay(up_ms, up_ms - down_ms - counted_ms))
    return sorted(delay for delay in delays if delay.by_ms > 0)


def _detour_ms(evidence: Evidence, entry: OffPlan) -> int:
    """A rider who got in out of turn may be delivered first, which costs at most a round trip."""
    boarded, alighted = (
        next((s for s in stops.get(entry.request or "", ()) if s.vehicle == entry.vehicle), None)
        for stops in (evidence.boardings, evidence.alightings)
    )
    if not (boarded and alighted):
        return 0
    a, b = (evidence.streets.index.get(stop.node, 0) for stop in (boarded, alighted))
    ways = evidence.router.direct(a, b, boarded.at_ms), evidence.router.direct(b, a, alighted.at_ms)
    dwell_ms = evidence.dwell_ms(boarded) + evidence.dwell_ms(alighted)
    return dwell_ms + sum(way[0] for way in ways if way)


def _not_made_up_ms(evidence: Evidence, span: Span, delays: list[Delay], traffic_ms: int) -> int:
    """Their sum, less what the vehicle made up by having time to stand about afterwards."""
    moves = [(-NEVER, -NEVER), *(each[:2] for each in timeline(evidence, span.vehicle))]
    standing = [(a[1], b[0]) for a, b in pairwise(moves) if b[0] > delays[0].at_ms]
    least_ms = later_ms = total_ms = sum(delay.by_ms for delay in delays)
    for delay in delays:
        later_ms -= delay.by_ms
        stood_ms = sum(_overlap_ms(*each, delay.at_ms, span.until_ms) for each in standing)
        spare_ms = stood_ms - later_ms - traffic_ms - _PAUSE_MS
        least_ms = min(least_ms, max(total_ms - spare_ms, later_ms))
    return least_ms


def _overlap_ms(start_ms: int, end_ms: int, other_start_ms: int, other_end_ms: int) -> int:
    return max(min(end_ms, other_end_ms) - max(start_ms, other_start_ms), 0)
